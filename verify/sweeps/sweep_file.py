"""A sweep's CSV file, which is also its checkpoint.

Each row is one line that ends with the sweep's fingerprint, so a row cut off by a kill, or a file
from another sweep, is recognised.
"""

import csv
import errno
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ...utilities.errors import InputError
from ..output import csv_text, spreadsheet_text, write_file
from .sweep_points import TEXT_COLUMNS, Plan, SweepRow
from .sweep_result import REGIMES


class SweepFile:
    def __init__(self, path: Path, plan: Plan, file: BinaryIO) -> None:
        self._path, self._plan, self._file = path, plan, file
        self._header = csv_text([[*plan.columns, "sweep"]]).encode()

    def resume(self) -> dict[int, SweepRow]:
        """The finished rows. Nothing changes until the whole file is known to be this sweep's."""
        self._file.seek(0)
        content = self._file.read()
        *lines, unfinished = content.removeprefix(b"\xef\xbb\xbf").split(b"\n")
        if not lines and self._header.startswith(unfinished):
            self._write(self._header[len(unfinished) :])
            return {}
        if not lines or lines[0].rstrip(b"\r") + b"\n" != self._header:
            raise self._foreign("its columns differ")
        rows = [
            self._parsed(line, number) for number, line in enumerate(lines[1:], 2) if line.strip()
        ]
        self._file.truncate(len(content) - len(unfinished))
        return {row["point"]: row for row in rows}

    def _foreign(self, cause: str) -> InputError:
        return InputError(
            f"{self._path} is not from this sweep ({cause}), and was left as it is; "
            "choose another file or delete it"
        )

    def _parsed(self, line: bytes, number: int) -> SweepRow:
        try:
            *cells, fingerprint = next(csv.reader([line.decode()]))
            row: SweepRow = {
                name: None if not cell else cell if name in TEXT_COLUMNS else float(cell)
                for name, cell in zip(self._plan.columns, cells, strict=True)
            }
        except (ValueError, csv.Error):
            raise self._foreign(f"line {number} is damaged") from None
        if fingerprint != self._plan.fingerprint:
            raise self._foreign("the model or the values differ")
        point = row["point"]
        is_on_grid = point is not None and point.is_integer() and 0 <= point < self._plan.size
        if not is_on_grid or row["regime"] not in REGIMES:
            raise self._foreign(f"line {number} is damaged")
        return row | {"point": int(point)}

    def _encoded(self, rows: Iterable[SweepRow]) -> bytes:
        return csv_text(
            [
                *(
                    spreadsheet_text(cell) if isinstance(cell, str) else cell
                    for cell in map(row.get, self._plan.columns)
                ),
                self._plan.fingerprint,
            ]
            for row in rows
        ).encode()

    def _write(self, content: bytes) -> None:
        try:
            self._file.write(content)
            self._file.flush()
        except OSError as error:
            raise InputError(f"{self._path}: cannot write it: {error.strerror}") from None

    def append(self, rows: Iterable[SweepRow]) -> None:
        self._write(self._encoded(rows))

    def finish(self, rows: Iterable[SweepRow]) -> None:
        """Rewrite the file in the grid's order, whichever order the rows arrived in."""
        self._file.close()
        write_file(self._path, self._header + self._encoded(rows))


@contextmanager
def opened(path: Path, plan: Plan) -> Iterator[SweepFile]:
    try:
        file = path.open("a+b")
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    with file:
        _lock(file, path)
        yield SweepFile(path, plan, file)


def _lock(file: BinaryIO, path: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Some cluster file systems have no locks, which is no reason to stop.
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise InputError(f"{path} is being written by another sweep") from None
