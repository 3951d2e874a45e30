"""A rectangle of numbers and words, held in arrays so that millions of rows are cheap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...utilities.arrays import Array, Indices, Mask
from ...utilities.errors import InputError, shown

Cell = float | str
# A cell beyond the end of its row is absent.
NUMBER, ABSENT, EMPTY = -1, 0, 1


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
        return self.codes == NUMBER

    @property
    def is_filled(self) -> Mask:
        return (self.codes > EMPTY) | self.is_number

    def is_short(self, row: int) -> bool:
        return bool(self.codes[row, -1] == ABSENT)

    def cell(self, row: int, column: int) -> Cell:
        code = self.codes[row, column]
        return float(self.numbers[row, column]) if code == NUMBER else self.words[code]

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
        is_number = other.codes[row] == NUMBER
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
        is_number = codes == NUMBER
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


def cells_of_matrix(matrix: Array) -> Cells:
    lines, columns = (np.arange(1, size + 1) for size in matrix.shape)
    return Cells(matrix, np.full(matrix.shape, NUMBER, np.int32), [], lines, columns)
