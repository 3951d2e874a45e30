"""Split a delimited text file into rows of numbers and words."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...utilities.errors import InputError, shown

Cell = float | str
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES = 200
# A spreadsheet's #N/A or #DIV/0! is a bad value, not a comment.
_COMMENT = re.compile(r"\s*(?:%|#(?![A-Z]+[/!?]))")
_GROUPING = " \u00a0\u202f\u2009'’"


class Row(NamedTuple):
    line: int
    cells: Sequence[Cell]


def _pattern(point: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}{_GROUPING}][0-9]{{3}})+)"
    return re.compile(
        rf"[-+−]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eEdD][-+−]?[0-9]+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {
    point: str.maketrans(f"{point}−dD", ".-ee", grouping + _GROUPING)
    for point, grouping in (".,", ",.")
}


def _marks(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number."""
    return [point for point, pattern in _PATTERNS.items() if pattern.fullmatch(cell)]


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip(" ")
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line or delimiter == " ":
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _delimiter(lines: Sequence[str]) -> str:
    """The one that leaves the largest share of the cells as numbers."""

    def share(delimiter: str) -> float:
        rows = [[cell for cell in _split(line, delimiter) if cell] for line in lines]
        counts = [(sum(bool(_marks(cell)) for cell in row), len(row)) for row in rows]
        return sum(numbers / size for numbers, size in counts if numbers > 1)

    shares = {delimiter: share(delimiter) for delimiter in _DELIMITERS}
    # Commas also split decimal commas into halves that look like numbers, so they yield.
    for delimiter in _DELIMITERS[:3]:
        if shares[delimiter] > 0.6 * max(shares.values()):
            return delimiter
    return max(_DELIMITERS[3:], key=shares.__getitem__)


def text_rows(text: str, decimal: str | None) -> list[Row]:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    uncommented = [(n, line) for n, line in lines if not _COMMENT.match(line)]
    if not uncommented:
        raise InputError("the file holds no table")
    delimiter = _delimiter([line for _, line in uncommented[:_SAMPLE_LINES]])
    # NumPy writes the header as a comment just above the numbers.
    above = [(n, line.lstrip("#% ")) for n, line in lines if n < uncommented[0][0]][-1:]
    header = [Row(n, _split(line, delimiter)) for n, line in above]
    header = [row for row in header if len(row.cells) == len(_split(uncommented[0][1], delimiter))]
    rows = header + [Row(n, _split(line, delimiter)) for n, line in uncommented]
    return with_numbers(rows, decimal, points_may_group=delimiter == ";")


def with_numbers(
    rows: Sequence[Row], decimal: str | None, points_may_group: bool = False
) -> list[Row]:
    """The rows with every cell that spells a number turned into one."""
    point = decimal or _decimal_mark(rows, points_may_group)
    pattern, plain = _PATTERNS[point], _PLAIN[point]

    def read(cell: Cell) -> Cell:
        return (
            float(cell.translate(plain))
            if isinstance(cell, str) and pattern.fullmatch(cell)
            else cell
        )

    return [Row(line, [read(cell) for cell in cells]) for line, cells in rows]


def _decimal_mark(rows: Sequence[Row], points_may_group: bool) -> str:
    decisive: dict[str, str] = {}
    doubtful = None
    for line, cells in rows:
        for cell in cells:
            if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in decisive)):
                marks = _marks(cell)
                if len(marks) == 1:
                    decisive.setdefault(marks[0], f"line {line} has {shown(cell)}")
                elif marks and not doubtful and ("," in cell or points_may_group):
                    doubtful = f"line {line}: {shown(cell)}"
    if len(decisive) > 1:
        raise InputError(
            f"decimal points and commas are mixed: {decisive['.']}, but {decisive[',']}"
        )
    if doubtful and not decisive:
        raise InputError(
            f"{doubtful} could be a decimal or a number of thousands; "
            "say which mark is the decimal one with --decimal . or --decimal ,"
        )
    return next(iter(decisive), ".")
