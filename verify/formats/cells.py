"""A rectangle of numbers and words, held in arrays so that millions of rows are cheap."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...utilities.arrays import Array, Indices, Mask
from ...utilities.errors import InputError, shown
from .numerals import decimal_marks, number_in, plain_numbers
from .signatures import check_count

Cell = float | str
Rows = tuple[Sequence[int], Sequence[Sequence[str]]]
# A cell beyond the end of its row is absent.
_NUMBER, _ABSENT, _EMPTY = -1, 0, 1
# No text file within the size limit fills more. Only padding very uneven rows gets here.
_MOST_CELLS = 25_000_000


@dataclass(frozen=True, eq=False)
class Cells:
    """Where a cell is no number, `numbers` has NaN and `codes` has its position in `words`."""

    numbers: Array
    codes: NDArray[np.int32]
    words: Sequence[str]
    # As the user counts them, from 1.
    lines: Indices
    columns: Indices

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def is_number(self) -> Mask:
        return self.codes == _NUMBER

    @property
    def is_filled(self) -> Mask:
        return (self.codes > _EMPTY) | self.is_number

    def is_short(self, row: int) -> bool:
        return bool(self.codes[row, -1] == _ABSENT)

    def cell(self, row: int, column: int) -> Cell:
        code = self.codes[row, column]
        return float(self.numbers[row, column]) if code == _NUMBER else self.words[code]

    def row(self, row: int) -> list[Cell]:
        return [self.cell(row, column) for column in range(self.width)]

    def rows(self, chosen: slice | Mask | Indices) -> "Cells":
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool and chosen.all():
            return self
        numbers, codes, lines = self.numbers[chosen], self.codes[chosen], self.lines[chosen]
        return replace(self, numbers=numbers, codes=codes, lines=lines)

    def transposed(self) -> "Cells":
        return Cells(self.numbers.T, self.codes.T, self.words, self.columns, self.lines)

    def only_columns(self, chosen: slice | Mask) -> "Cells":
        return self.transposed().rows(chosen).transposed()

    def equal_to_row(self, other: "Cells", row: int) -> Mask:
        """Which rows repeat one of `other`, which has the same words."""
        same = (self.codes == other.codes[row]).all(axis=1)
        is_number = other.codes[row] == _NUMBER
        same[same] = (self.numbers[same] == other.numbers[row])[:, is_number].all(axis=1)
        return same

    def filled_down(self, column: int) -> "Cells":
        """Each empty cell of the column takes the value above it."""
        is_filled = self.only_columns(slice(column, column + 1)).is_filled[:, 0]
        source = np.maximum.accumulate(np.arange(len(self)) * is_filled)
        numbers, codes = self.numbers.copy(), self.codes.copy()
        numbers[:, column], codes[:, column] = numbers[source, column], codes[source, column]
        return replace(self, numbers=numbers, codes=codes)

    def distinct(self, column: int) -> tuple[list[Cell], Indices]:
        """The column's different values, and which of them each row has."""
        codes, which = self.codes[:, column], np.empty(len(self), np.intp)
        is_number = codes == _NUMBER
        numbers, which[is_number] = np.unique(self.numbers[is_number, column], return_inverse=True)
        used, inverse = np.unique(codes[~is_number], return_inverse=True)
        which[~is_number] = len(numbers) + inverse
        return [*numbers.tolist(), *(self.words[code] for code in used)], which

    def finite(self, column: int, rows: Indices) -> Array:
        values = self.numbers[rows, column]
        for row in rows[~np.isfinite(values)][:1]:
            cell = self.cell(row, column)
            what = "a value is missing" if cell == "" else f"{shown(cell)} is not a finite number"
            raise InputError(f"line {self.lines[row]}, column {self.columns[column]}: {what}")
        return values


class _Reader:
    """Turns texts into numbers and codes, and looks closely at each different word only once."""

    def __init__(self, point: str, evidence: str) -> None:
        self._point, self._evidence = point, evidence
        self._codes = {"": _EMPTY}

    def read(self, texts: Sequence[str], lines: Indices) -> tuple[Array, NDArray[np.int32]]:
        numbers = plain_numbers(texts, self._point)
        codes = np.full(len(texts), _NUMBER, np.int32)
        others = np.flatnonzero(~np.isfinite(numbers))
        unread = [texts[i] for i in others.tolist()]
        first_seen = dict(zip(reversed(unread), lines[others[::-1]].tolist(), strict=True))
        meanings = {text: self._meaning(text.strip(), line) for text, line in first_seen.items()}
        if unread:
            numbers[others] = [meanings[text][0] for text in unread]
            codes[others] = [meanings[text][1] for text in unread]
        return numbers, codes

    def _meaning(self, text: str, line: int) -> tuple[float, int]:
        if (number := number_in(text, self._point)) is not None:
            return number, _NUMBER
        if self._evidence and decimal_marks(text):
            raise InputError(
                f"decimal points and commas are mixed: {self._evidence}, "
                f"but line {line} has {shown(text)}"
            )
        return np.nan, self._codes.setdefault(text, _EMPTY + len(self._codes))

    @property
    def words(self) -> list[str]:
        return ["", *self._codes]


def cells_of_rows(batches: Iterable[Rows], point: str, evidence: str = "") -> Cells:
    """From batches of (line numbers, rows of texts). `evidence` says what set the decimal mark."""
    reader, parts, width = _Reader(point, evidence), [], 0
    for numbering, rows in batches:
        lines, lengths = np.array(numbering, np.intp), np.fromiter(map(len, rows), np.intp)
        numbers, codes = reader.read(list(chain.from_iterable(rows)), np.repeat(lines, lengths))
        owners = np.repeat(np.arange(len(rows)), lengths)
        counts = np.bincount(owners[codes == _NUMBER], minlength=len(rows))
        # A long title is cut to the width of the numbers.
        width = max(width, int(lengths[counts > 1].max(initial=0)))
        parts.append((lines, lengths, numbers, codes))
    lines = np.concatenate([np.empty(0, np.intp), *(part[0] for part in parts)])
    check_count(len(lines) * width, "cells", _MOST_CELLS)
    table = _empty(lines, width, reader.words)
    end = len(lines)
    while parts:
        _, lengths, numbers, codes = parts.pop()
        places = np.arange(len(codes)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        present, block = np.arange(width) < lengths[:, None], slice(end - len(lengths), end)
        table.numbers[block][present] = numbers[places < width]
        table.codes[block][present] = codes[places < width]
        end = block.start
    return table


def cells_of_columns(columns: Sequence[np.ndarray]) -> Cells:
    """From one-dimensional arrays of numbers or words. Shorter ones end in empty cells."""
    length = max(map(len, columns))
    check_count(length * len(columns), "cells", _MOST_CELLS)
    reader, table = _Reader(".", ""), _empty(np.arange(1, length + 1), len(columns), [])
    for index, column in enumerate(columns):
        place = slice(len(column)), index
        if column.dtype.kind in "fiub":
            table.numbers[place], table.codes[place] = column, _NUMBER
        else:
            texts = list(map(text_of_value, column.tolist()))
            table.numbers[place], table.codes[place] = reader.read(texts, table.lines)
    return replace(table, words=reader.words)


def cells_of_matrix(matrix: Array) -> Cells:
    lines, columns = (np.arange(1, size + 1) for size in matrix.shape)
    return Cells(matrix, np.full(matrix.shape, _NUMBER, np.int32), [], lines, columns)


def text_of_value(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if value is None else text.replace("\0", "")


def _empty(lines: Indices, width: int, words: Sequence[str]) -> Cells:
    shape = (len(lines), width)
    numbers, codes = np.full(shape, np.nan), np.full(shape, _ABSENT, np.int32)
    return Cells(numbers, codes, words, lines, np.arange(1, width + 1))
