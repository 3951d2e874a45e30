"""Turn a sweep file from an older version, or re-saved by a spreadsheet, into today's lines.

A file that cannot be converted gets an InputError that says why.
"""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import BinaryIO

from ...models.files import decoded
from ...tables.formats import number_in
from ...utilities.errors import InputError, located, shown
from .plans import REGIMES, TEXT_COLUMNS, Plan, SweepRow
from .row_lines import (
    LAST_COLUMN,
    OLD_VERSION,
    VERSION,
    WIDER_VERSION,
    header_line,
    line_of,
    row_of,
    stamp,
)

_DELIMITERS = ",;\t|"
_STAMP = re.compile(r"\b(v[0-9]+)-([0-9a-f]{12})\b")
# A spreadsheet's usual format keeps nine digits or more. With fewer, results are spoiled too.
_ROUNDING = 1e-6
_OLD_PARETO_REASON = "implied by the asymptotic MPCs, if large wealth can be reached"


class Conversion:
    def __init__(self, file: BinaryIO, plan: Plan) -> None:
        self._file, self._plan = file, plan
        self.is_resaved = False

    def lines(self) -> Iterator[bytes]:
        """The header, and then the rows in the file's order."""
        self._check_origin()
        texts = self._texts()
        _, first, _ = next(texts)
        delimiter = max(_DELIMITERS, key=lambda mark: len(_split(first, mark)))
        columns = self._columns(_split(first, delimiter))
        self.is_resaved |= delimiter != ","
        yield header_line(self._plan)
        for number, text, is_whole in texts:
            try:
                with located(f"line {number}"):
                    line = self._line(_split(text, delimiter), columns)
            except InputError:
                if is_whole:
                    raise
            else:
                yield line

    def _texts(self) -> Iterator[tuple[int, str, bool]]:
        """Each line that is not blank: its number, its text, and whether its end was written."""
        self._file.seek(0)
        is_wide = b"\0" in self._file.read(8)  # UTF-16 cannot be split before it is decoded.
        self._file.seek(0)
        number = 0
        for chunk in [self._file.read()] if is_wide else self._file:
            for found in re.finditer(r".*\n|.+", decoded(chunk, self._plan.columns).text):
                number += 1
                if found[0].removeprefix("sep=").strip(f'{_DELIMITERS}" \n'):
                    yield number, found[0].rstrip("\n"), found[0].endswith("\n")

    def predates_more_kinds(self) -> bool:
        """Whether the file was started before there were columns for levels and all ages."""
        if found := self._first_stamp():
            return found[1] in (OLD_VERSION, VERSION)
        return any(
            is_whole and "wealth_kind" not in text for _, text, is_whole in islice(self._texts(), 1)
        )

    def _first_stamp(self) -> re.Match[str] | None:
        return next(filter(None, (_STAMP.search(text) for _, text, _ in self._texts())), None)

    def _check_origin(self) -> None:
        """Before any other complaint, which would mislead about another sweep's file."""
        if found := self._first_stamp():
            self._version(found[0])
            return
        first = next((text for _, text, _ in self._texts()), "")
        names = set(re.split(f"[{_DELIMITERS}]", first.replace('"', "")))
        if not {"point", "regime"} <= names:
            raise InputError("it is not from this sweep, nor from any other")
        if LAST_COLUMN not in names:
            raise InputError(f"the column {LAST_COLUMN!r}, which names its sweep, was removed")

    def _version(self, text: str) -> str:
        if not (found := _STAMP.fullmatch(text)):
            raise InputError(f"it is not a whole row: the column {LAST_COLUMN!r} has {shown(text)}")
        if found[1] not in (OLD_VERSION, VERSION, WIDER_VERSION):
            raise InputError("it was written by a later version of asymlin")
        if text != stamp(self._plan, found[1]):
            raise InputError(
                "it is not from this sweep: the model, values, --solve, --wealth or --age differ"
            )
        return found[1]

    def _columns(self, headings: Sequence[str]) -> list[str]:
        """The column that each heading means, or "" if it has none."""
        expected = [*self._plan.columns, LAST_COLUMN]
        # A legacy code page has a question mark for each letter that it lacks.
        spoiled = {re.sub(r"[^\x00-\x7f]", "?", name): name for name in expected}
        columns = [name if name in expected else spoiled.get(name, name) for name in headings]
        if not set(columns) & set(expected[:1]):
            raise InputError("its first line is not the header, which starts with 'point'")
        for name in expected:
            if columns.count(name) > 1:
                raise InputError(f"the column {shown(name)} is there twice")
            if name not in columns and name != "pareto_reason":
                raise InputError(f"the column {shown(name)} was removed or renamed")
        for name in columns:
            if name and name not in expected:
                raise InputError(f"the column {shown(name)} was added, and resuming would lose it")
        return columns

    def _line(self, cells: Sequence[str], columns: Sequence[str]) -> bytes:
        plan, named = self._plan, dict(zip(columns, cells, strict=False))
        if any(cell for i, cell in enumerate(cells) if i >= len(columns) or not columns[i]):
            raise InputError("it has a value under no heading")
        version = self._version(named.get(LAST_COLUMN, ""))
        plain = [_plain(name, named.get(name, "")) for name in plan.columns]
        if not (plain[0] and (point := float(plain[0])).is_integer() and 0 <= point < plan.size):
            raise InputError(f"the sweep has no point {shown(plain[0])}")
        row = row_of(plan.columns, [str(int(point)), *plain[1:]])
        if row["regime"] not in REGIMES:
            raise InputError(f"{shown(row['regime'])} is no regime")
        self._restore_values(row, named)
        if version == OLD_VERSION and row["pareto_exponent"] is not None:
            row["pareto_reason"] = _OLD_PARETO_REASON
        return line_of(plan, row, version)

    def _restore_values(self, row: SweepRow, cells: dict[str, str]) -> None:
        """The varied numbers are known, so they show what a spreadsheet did to the others."""
        for name, value in zip(self._plan.axes, self._plan.values_at(row["point"]), strict=True):
            if row[name] is None or not math.isclose(row[name], value, rel_tol=_ROUNDING):
                raise InputError(
                    f"{name} is {shown(cells.get(name, ''))} in place of {value!r}, so numbers "
                    "were rounded or changed"
                )
            self.is_resaved |= cells[name] != repr(value)
            row[name] = value


def _split(text: str, delimiter: str) -> list[str]:
    try:
        cells = [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter))]
    except csv.Error as error:
        raise InputError(str(error)) from None
    # A spreadsheet that expects another delimiter keeps each line in one cell, and quotes it.
    is_one_cell = delimiter == "," and len(cells) == 1 and text[0] == '"' and "," in cells[0]
    return _split(cells[0], delimiter) if is_one_cell else cells


def _plain(name: str, cell: str) -> str:
    """As Python writes it."""
    if name in TEXT_COLUMNS or cell.lower() in ("", "inf", "-inf", "nan"):
        return cell
    number = number_in(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
    if number is None:
        raise InputError(f"{shown(cell)} in the column {shown(name)} is not a number")
    return repr(number)
