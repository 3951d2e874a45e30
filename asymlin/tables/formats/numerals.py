"""Numbers as people write them: with either decimal mark, thousands, or Fortran's exponent."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ...utilities.arrays import Array
from ...utilities.errors import InputError, shown

_GROUPING = " \u00a0\u202f\u2009'’"


def _pattern(point: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}{_GROUPING}][0-9]{{3}})+)"
    return re.compile(
        rf"[-+−]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eEdD][-+−]?[0-9]+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    point: str.maketrans(f"{point}−dD", ".-ee", grouping + _GROUPING)
    for point, grouping in (".,", ",.")
}
# Spoils what float() would accept but should not, such as 1_0.
_TO_PYTHON_IF_PLAIN = {
    point: str.maketrans(f"{point}dD{grouping}_", ".ee!!") for point, grouping in (".,", ",.")
}


def decimal_marks(text: str) -> list[str]:
    """The decimal marks under which the text is a number."""
    return [point for point, pattern in _PATTERNS.items() if pattern.fullmatch(text)]


def number_in(text: str, point: str) -> float | None:
    return float(text.translate(_TO_PYTHON[point])) if _PATTERNS[point].fullmatch(text) else None


def plain_numbers(texts: Sequence[str], point: str) -> Array | None:
    """The quick pass over many cells, or None if any of them needs `number_in`."""
    joined = "\0".join(texts)
    if (plain := joined.translate(_TO_PYTHON_IF_PLAIN[point])) != joined:
        texts = plain.split("\0")
    try:
        numbers = np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def decimal_mark(
    cells: Iterable[tuple[int, object]], points_may_group: bool = False
) -> tuple[str, str]:
    """From (line, cell): the mark of the first cell that allows only one, and where that is."""
    doubtful = None
    for line, cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            marks = decimal_marks(cell := cell.strip())
            if len(marks) == 1:
                return marks[0], f"line {line} has {shown(cell)}"
            if marks and not doubtful and ("," in cell or points_may_group):
                doubtful = f"line {line}: {shown(cell)}"
    if doubtful:
        raise InputError(
            f"{doubtful} could be a decimal or a number of thousands; "
            "say which mark is the decimal one with --decimal . or --decimal ,"
        )
    return ".", ""
