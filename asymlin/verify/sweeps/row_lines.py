"""A row as one line of CSV.

Each line ends with the format's version and the sweep's fingerprint, so a row cut off by a kill,
or a file from another sweep, is recognised.
"""

import csv
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from ...results.output import csv_text, spreadsheet_text
from .plans import TEXT_COLUMNS, Plan, SweepRow

# Version 1 said "no solution" wherever a sufficient condition failed, and had no pareto_reason.
# Version 3 is written only where there are columns for levels or all ages, which 2 did not have.
OLD_VERSION, VERSION, WIDER_VERSION = "v1", "v2", "v3"
LAST_COLUMN = "sweep"
# Enough lines to compress well, and few enough to unpack for the sake of one.
_BLOCK_LINES = 256


def header_line(plan: Plan) -> bytes:
    return csv_text([[*plan.columns, LAST_COLUMN]]).encode()


def stamp(plan: Plan, version: str | None = None) -> str:
    return f"{version or (WIDER_VERSION if plan.more_kinds else VERSION)}-{plan.fingerprint}"


def line_of(plan: Plan, row: SweepRow, version: str | None = None) -> bytes:
    values = map(row.get, plan.columns)
    cells = [spreadsheet_text(value) if isinstance(value, str) else value for value in values]
    return csv_text([[*cells, stamp(plan, version)]]).encode()


def cells_of(line: bytes) -> list[str]:
    text = line.decode()
    return next(csv.reader([text])) if '"' in text else text.removesuffix("\n").split(",")


def row_of(columns: Sequence[str], cells: Sequence[str]) -> SweepRow:
    """From the cells before the stamp. A ValueError if they are not as `line_of` writes them."""
    row: SweepRow = {
        name: None if not cell else _unescaped(cell) if name in TEXT_COLUMNS else float(cell)
        for name, cell in zip(columns, cells, strict=True)
    }
    row["point"] = int(cells[0])
    return row


def _unescaped(text: str) -> str:
    return text[1:] if text[0] == "'" and spreadsheet_text(text[1:]) == text else text


class PackedRows(Sequence[SweepRow]):
    """Compressed lines, which take a fortieth of the memory of their rows."""

    def __init__(self, columns: Sequence[str], lines: Iterable[bytes]) -> None:
        self._columns, self._blocks, self._length = columns, [], 0
        remaining = iter(lines)
        while block := list(islice(remaining, _BLOCK_LINES)):
            self._blocks.append(zlib.compress(b"".join(block), 1))
            self._length += len(block)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[SweepRow]:
        for block in self._blocks:
            yield from map(self._row, zlib.decompress(block).splitlines())

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self[point] for point in range(self._length)[index])
        block, line = divmod(range(self._length)[index], _BLOCK_LINES)
        return self._row(zlib.decompress(self._blocks[block]).splitlines()[line])

    def _row(self, line: bytes) -> SweepRow:
        return row_of(self._columns, cells_of(line)[:-1])
