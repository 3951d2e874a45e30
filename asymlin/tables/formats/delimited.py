"""Split delimited text into cells, whatever its delimiter, decimal mark and comments."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, compress, islice, repeat

import numpy as np

from ...utilities.arrays import Indices
from ...utilities.errors import InputError
from ...utilities.progress import task
from .cell_texts import Batch, cells_of_batches
from .cells import Cells
from .numerals import decimal_mark, decimal_marks

_DELIMITERS = ("\t", ";", "|", ",", " ")
# Commas also split decimal commas into halves that look like numbers, so a tab, semicolon or bar
# wins if it leaves this share of the numbers that the best delimiter does.
_GOOD_ENOUGH = 0.6
# The delimiter is chosen on the start of the first lines: enough to get past any preamble.
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 2000
# Python's strings take ten times the text's size, so only this much is split at once.
_BATCH_CHARACTERS = 200_000
# A spreadsheet's #N/A or #DIV/0! is a bad value, not a comment.
_COMMENT = re.compile(r'\s*"?(?:%|//|#(?![A-Z]+[/!?]))')
_TRAILING_COMMENT = re.compile(r'(?<=\d)[ \t]+[#%] [^,;\t"]*$')


def text_cells(text: str, decimal: str | None) -> Cells:
    sample = [line[:_SAMPLE_CHARACTERS] for line in islice(_lines(text), _SAMPLE_LINES)]
    if not sample:
        raise InputError("the file holds no table")
    delimiter = _delimiter(sample, decimal)
    cells = chain.from_iterable(
        zip(batch.line_of_each.tolist(), batch.texts, strict=True)
        for batch in _batches(text, delimiter)
    )
    point, evidence = (decimal, "") if decimal else decimal_mark(cells, delimiter == ";")
    with task("Reading the table", text.count("\n") + 1) as progress:

        def counted() -> Iterator[Batch]:
            for batch in _batches(text, delimiter):
                yield batch
                progress.done = int(batch.lines[-1])

        return cells_of_batches(counted(), point, evidence)


def commented_headers(text: str) -> list[list[str]]:
    """Each way to split each comment above the table, the nearest first: NumPy's header is one."""
    comments = []
    for found in islice(re.finditer(r"[^\n]*\S[^\n]*", text[:_BATCH_CHARACTERS]), _SAMPLE_LINES):
        if not _COMMENT.match(found[0]):
            break
        comments.append(re.sub(r"^\s*[#%/ ]*(?:\w+:\s)?", "", found[0]))
    return [
        [cell.strip() for cell in _split([comment], delimiter)[0]]
        for comment in reversed(comments)
        for delimiter in _DELIMITERS
    ]


def _numbered_lines(text: str) -> Iterator[tuple[Indices, list[str]]]:
    """Batches of the lines that are neither blank nor comments."""
    start, first = 0, 1
    while start < len(text):
        end = text.find("\n", start + _BATCH_CHARACTERS)
        end = len(text) if end < 0 else end
        part = text[start:end]
        lines = part.split("\n")
        if any(mark in part for mark in ("#", "%", "//")):
            lines = [
                "" if _COMMENT.match(line) else _TRAILING_COMMENT.sub("", line) for line in lines
            ]
        is_kept = list(map(bool, map(str.strip, lines)))
        if any(is_kept):
            yield first + np.flatnonzero(is_kept), list(compress(lines, is_kept))
        start, first = end + 1, first + len(lines)


def _lines(text: str) -> Iterable[str]:
    return chain.from_iterable(lines for _, lines in _numbered_lines(text))


def _batches(text: str, delimiter: str) -> Iterator[Batch]:
    for numbers, lines in _numbered_lines(text):
        yield _plain_batch(numbers, lines, delimiter) or Batch.of_rows(
            numbers, _split(lines, delimiter)
        )


def _plain_batch(numbers: Indices, lines: list[str], delimiter: str) -> Batch | None:
    """Several times faster than the csv module, but only for quotes that protect nothing."""
    text = "\n".join(lines)
    pieces = text.split('"')
    quoted = "".join(pieces[1::2])
    if '""' in text or len(pieces) % 2 == 0 or any(mark in quoted for mark in "\n\t" + delimiter):
        return None
    text = "".join(pieces)
    lines = text.split("\n") if pieces[1:] else lines
    if delimiter != " ":
        lengths = 1 + np.fromiter(map(str.count, lines, repeat(delimiter)), np.intp)
        return Batch(numbers, lengths, text.replace("\n", delimiter).split(delimiter))
    # Beyond ASCII there are spaces that group thousands.
    lengths = np.fromiter(map(len, map(str.split, lines)), np.intp)
    return Batch(numbers, lengths, text.split()) if text.isascii() else None


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        rows = []
    if len(rows) == len(lines):
        return rows
    # A stray quote must not swallow the lines after it.
    return [_split([line], delimiter)[0] for line in lines] if lines[1:] else [lines]


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """The one that leaves the largest share of the cells as numbers."""

    def share(delimiter: str, fewest: int = 2) -> float:
        rows = [[cell.strip() for cell in row if cell.strip()] for row in _split(lines, delimiter)]
        counts = [(sum(bool(decimal_marks(cell)) for cell in row), len(row)) for row in rows]
        return sum(numbers / size for numbers, size in counts if numbers >= fewest)

    shares = {delimiter: share(delimiter) for delimiter in _DELIMITERS}
    if not any(shares.values()):  # a sample has one number in each row
        shares = {delimiter: share(delimiter, 1) for delimiter in _DELIMITERS}
    elif decimal == "," and all(decimal_marks(line.strip()) for line in lines[1:]):
        return "\t"
    for delimiter in _DELIMITERS[:3]:
        if shares[delimiter] > _GOOD_ENOUGH * max(shares.values()):
            return delimiter
    return max(_DELIMITERS[3:], key=shares.__getitem__)
