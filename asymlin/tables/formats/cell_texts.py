"""Turn the texts of cells into numbers and words, a batch at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...utilities.arrays import Array, Indices
from ...utilities.errors import InputError, shown
from .cells import ABSENT, EMPTY, NUMBER, Cells
from .numerals import decimal_marks, number_in, plain_numbers
from .signatures import check_count

# No text file within the size limit fills more. Only padding very uneven rows gets here.
_MOST_CELLS = 25_000_000


class Batch(NamedTuple):
    """Some rows: their line numbers, their lengths, and all their texts in one list."""

    lines: Indices
    lengths: Indices
    texts: Sequence[str]

    @classmethod
    def of_rows(cls, lines: Iterable[int], rows: Sequence[Sequence[str]]) -> "Batch":
        lengths = np.fromiter(map(len, rows), np.intp)
        return cls(np.fromiter(lines, np.intp), lengths, list(chain.from_iterable(rows)))

    @property
    def line_of_each(self) -> Indices:
        return np.repeat(self.lines, self.lengths)


class _Reader:
    """Turns texts into numbers and codes, and looks closely at each different word only once."""

    def __init__(self, point: str, evidence: str) -> None:
        self._point, self._evidence = point, evidence
        self._codes = {"": EMPTY}

    def read_batch(self, batch: Batch) -> tuple[Array, NDArray[np.int32]]:
        """Column by column if it can, so that a column of words does not slow down the numbers."""
        width = int(batch.lengths[0])
        if width > len(batch.lines) or (batch.lengths != width).any():
            return self.read(batch.texts, batch.line_of_each)
        columns = [self.read(batch.texts[i::width], batch.lines) for i in range(width)]
        numbers, codes = (np.column_stack(parts).ravel() for parts in zip(*columns, strict=True))
        return numbers, codes

    def read(self, texts: Sequence[str], lines: Indices) -> tuple[Array, NDArray[np.int32]]:
        if (numbers := plain_numbers(texts, self._point)) is not None:
            return numbers, np.full(len(texts), NUMBER, np.int32)
        first_seen = dict(zip(reversed(texts), lines[::-1].tolist(), strict=True))
        meanings = [self._meaning(text.strip(), line) for text, line in first_seen.items()]
        position = {text: index for index, text in enumerate(first_seen)}
        numbers, codes = np.array(meanings)[list(map(position.__getitem__, texts))].T
        return numbers.copy(), codes.astype(np.int32)

    def _meaning(self, text: str, line: int) -> tuple[float, int]:
        if (number := number_in(text, self._point)) is not None:
            return number, NUMBER
        if self._evidence and decimal_marks(text):
            raise InputError(
                f"decimal points and commas are mixed: {self._evidence}, "
                f"but line {line} has {shown(text)}"
            )
        return np.nan, self._codes.setdefault(text, EMPTY + len(self._codes))

    @property
    def words(self) -> list[str]:
        return ["", *self._codes]


def cells_of_batches(batches: Iterable[Batch], point: str, evidence: str = "") -> Cells:
    """`evidence` says what set the decimal mark."""
    reader, parts, width, of_samples = _Reader(point, evidence), [], 0, 0
    for batch in batches:
        lines, lengths, _ = batch
        numbers, codes = reader.read_batch(batch)
        owners = np.repeat(np.arange(len(lines)), lengths)
        counts = np.bincount(owners[codes == NUMBER], minlength=len(lines))
        # A long title is cut to the width of the numbers.
        width = max(width, int(lengths[counts > 1].max(initial=0)))
        of_samples = max(of_samples, int(lengths[counts > 0].max(initial=0)))
        parts.append((lines, lengths, numbers, codes))
    width = width or of_samples  # a sample has one number in each row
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
            table.numbers[place], table.codes[place] = column, NUMBER
        else:
            texts = list(map(text_of_value, column.tolist()))
            table.numbers[place], table.codes[place] = reader.read(texts, table.lines)
    return replace(table, words=reader.words)


def text_of_value(value: Any) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if value is None else text.replace("\0", "")


def _empty(lines: Indices, width: int, words: Sequence[str]) -> Cells:
    shape = (len(lines), width)
    numbers, codes = np.full(shape, np.nan), np.full(shape, ABSENT, np.int32)
    return Cells(numbers, codes, words, lines, np.arange(1, width + 1))
