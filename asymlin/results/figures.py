"""Numbers in print. No figure is shown to more digits than its error allows."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..rendering.document import Table

_MOST_DIGITS = 7
_MOST_DECIMALS, _LARGEST_PLAIN = 8, 1e10
_VAGUE = 0.1  # a figure lost in a smaller error than this is as good as zero


class Figure(NamedTuple):
    """A value, or None if there is none, with its absolute error and the words for its unit.

    >>> mean = Figure(10.722891, 6e-4, "in levels")
    >>> str(mean), mean.text(3)
    ('10.7229 ± 6e-04 in levels', '10.7 in levels')
    """

    value: float | None
    error: float = 0.0
    unit: str = ""

    def __str__(self) -> str:
        if self._is_missing:
            return "-"
        return self._with_unit(f"{self._digits(_MOST_DIGITS)} ± {error_text(self.error)}")

    def text(self, most_digits: int = _MOST_DIGITS) -> str:
        """The value, down to the first digit of its error."""
        return "-" if self._is_missing else self._with_unit(self._digits(most_digits))

    def cells(self, most_digits: int = _MOST_DIGITS) -> tuple[str, str]:
        """The value and its error, for two columns of a table."""
        if self._is_missing:
            return "-", "-"
        return self.text(most_digits), self._with_unit(error_text(self.error))

    @property
    def _is_missing(self) -> bool:
        return self.value is None or math.isnan(self.value)

    def _with_unit(self, text: str) -> str:
        return text + self.unit if self.unit in ("", "%") else f"{text} {self.unit}"

    def _digits(self, most_digits: int) -> str:
        value, error = self.value, self.error
        assert value is not None
        if math.isinf(value):
            return "> 1e280"
        if not error < math.inf:
            return "?"
        if error > 0:
            place = math.floor(math.log10(error))
            if abs(value) < error:
                return "0" if error < _VAGUE else "?"
            value = round(value, -place)
            most_digits = min(most_digits, math.floor(math.log10(abs(value))) - place + 1)
        if not value:
            return "0"
        text = f"{value:#.{max(most_digits, 1)}g}".replace(".e", "e").rstrip(".")
        is_short_integer = "e+0" in text and abs(value) < 1e7
        return f"{float(text):.0f}" if is_short_integer else text


def error_text(error: float) -> str:
    if math.isnan(error):
        return "-"
    return f"{error:.1g}" if 0.1 <= error < 9 or not error else f"{error:.0e}"


def percent(share: float, digits: int = 2, *, error: float | None = None) -> str:
    """To so many significant `digits`, or fewer if the share's absolute `error` allows no more.

    >>> percent(0.01234), percent(12.34), percent(0.01234, 5, error=2e-4)
    ('1.2%', '1,234%', '1.23%')
    """
    if error is not None:
        if math.isinf(share):
            return "infinite"
        return Figure(100 * share, 100 * error, "%").text(digits)
    text = f"{100 * share:.{digits}g}"
    is_short_integer = "e+" in text and abs(share) < 1e4
    return f"{100 * share:,.0f}%" if is_short_integer else f"{text}%"


def plain_row(figures: Sequence[Figure]) -> list[str]:
    """For a paper: up to four digits, with errors below one unit in the last.

    All get the same decimals, unless an error would leave the largest with fewer than two digits.

    >>> plain_row([Figure(10.72288, 6e-4), Figure(8e-5, 1e-9), Figure(3.14159, 0.02), Figure(None)])
    ['10.7', '0.0', '3.1', '-']
    """
    sizes = [abs(value) for value, error, _ in figures if value and error < abs(value) < math.inf]
    most = min(max(3 - math.floor(math.log10(max(sizes, default=1))), 0), _MOST_DECIMALS)
    allowed = [
        min(math.ceil(-math.log10(each.error)) - 1, most) if 0 < each.error < math.inf else most
        for each in figures
    ]
    shared = max(min(allowed), most - 2)
    return [_plain(each, min(own, shared)) for each, own in zip(figures, allowed, strict=True)]


def _plain(figure: Figure, decimals: int) -> str:
    value, error = figure.value, figure.error
    if value is None or not (math.isfinite(value) and error < max(abs(value), _VAGUE)):
        return "-"
    if abs(value) >= _LARGEST_PLAIN:
        return Figure(value, 10 * error).text(3)
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def figure_table(
    title: str, columns: Mapping[str, Mapping[str, Figure]], most_digits: int = _MOST_DIGITS
) -> Table:
    """Each column's figures by label, with their errors. A row of missing figures is left out."""
    rows = [[title, *(cell for name in columns for cell in (name, "error"))]]
    for label in dict.fromkeys(label for column in columns.values() for label in column):
        figures = [column.get(label, Figure(None)) for column in columns.values()]
        if any(figure.value is not None for figure in figures):
            cells = [cell for figure in figures for cell in figure.cells(most_digits)]
            rows.append([label, *cells])
    return Table(rows, together=2)
