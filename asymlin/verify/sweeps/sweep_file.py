"""A sweep's CSV file, which is also its checkpoint. Only each row's place is kept in memory."""

import csv
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...results.output import write_file, writing
from ...utilities.arrays import Indices
from ...utilities.errors import InputError
from ...utilities.progress import task
from .conversion import Conversion
from .plans import REGIMES, Plan, SweepRow
from .row_lines import OLD_VERSION, cells_of, header_line, line_of, row_of, stamp

_MISSING = -1


class SweepFile:
    """`resume` may narrow `plan` to the columns that the file has."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self._path, self.plan = path, plan
        self._file = _opened(path)
        # For each point: where its line starts, and its position in REGIMES.
        self._starts = np.full(plan.size, _MISSING)
        self.regimes = np.zeros(plan.size, np.int8)
        self._line_count = 0

    def close(self) -> None:
        with suppress(OSError):  # A write that failed was reported then.
            self._file.close()

    @property
    def missing(self) -> Indices:
        return np.flatnonzero(self._starts == _MISSING)

    def resume(self) -> list[str]:
        """Find the finished rows, and give notices. A file that is refused is not changed."""
        notices = []
        if self.plan.more_kinds and Conversion(self._file, self.plan).predates_more_kinds():
            self.plan = replace(self.plan, more_kinds=())
            notices.append(
                f"{self._path} is from an older version, and keeps its columns: none for levels or "
                "all ages, and with growth its figures are ratios to permanent income. A new file "
                "would have them all"
            )
        if (outdated := self._scan()) is None:
            if self._convert():
                notices.append(
                    f"{self._path} was re-saved by another program; its rows are kept with the "
                    "digits that it left them"
                )
            outdated = self._scan()
        if outdated:
            notices.append(
                f"recomputing {outdated:,} of the rows in {self._path}, which an older version "
                "marked 'no solution' without a proof"
            )
        return notices

    def _scan(self) -> int | None:
        """How many rows must be recomputed; None if the file is not just as it is written today."""
        plan, file, header = self.plan, self._file, header_line(self.plan)
        self._starts[:], self._line_count = _MISSING, 0
        file.seek(0)
        if not header.startswith(first := file.readline(len(header))):
            return None
        self._write(header[len(first) :])
        end, is_outdated = file.seek(len(header)), np.zeros(plan.size, bool)
        with task("Reading the finished rows") as progress:
            for line in file:
                if not line.endswith(b"\n") and b"\r" not in line:
                    with writing(self._path):
                        file.truncate(end)
                    break
                if (found := self._recognised(line)) is None:
                    return None
                row, is_old = found
                if is_old and row["regime"] == "no solution":
                    is_outdated[row["point"]] = True
                else:
                    self._record(row, end)
                end += len(line)
                progress.done = self._line_count = self._line_count + 1
        return int(is_outdated[self.missing].sum())

    def _recognised(self, line: bytes) -> tuple[SweepRow, bool] | None:
        """The row, and whether an older version computed it."""
        plan = self.plan
        try:
            *cells, last = cells_of(line)
            row = row_of(plan.columns, cells)
        except (ValueError, csv.Error):
            return None
        is_ours = (
            last in (stamp(plan), stamp(plan, OLD_VERSION))
            and 0 <= row["point"] < plan.size
            and row["regime"] in REGIMES
            and cells[1 : 1 + len(plan.axes)] == list(map(repr, plan.values_at(row["point"])))
        )
        return (row, last != stamp(plan)) if is_ours else None

    def _record(self, row: SweepRow, start: int) -> None:
        self._starts[row["point"]] = start
        self.regimes[row["point"]] = REGIMES.index(row["regime"])

    def _convert(self) -> bool:
        """Whether another program had changed the file."""
        conversion = Conversion(self._file, self.plan)

        def lines() -> Iterator[bytes]:
            try:
                yield from conversion.lines()
            except InputError as error:
                raise InputError(
                    f"cannot resume {self._path}: {error}. It was left as it is; mend it, delete "
                    "it, or choose another file"
                ) from None

        self._replace(lines())
        self._file = _opened(self._path)
        return conversion.is_resaved

    def _replace(self, lines: Iterable[bytes]) -> None:
        def then_closed() -> Iterator[bytes]:
            with task("Rewriting the file") as progress:
                for progress.done, line in enumerate(lines):
                    yield line
            self.close()  # Windows cannot replace an open file.

        write_file(self._path, then_closed())

    def _write(self, content: bytes) -> None:
        try:
            self._file.write(content)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot write it: {error.strerror}. The rows so far are kept, and "
                "the same command resumes the sweep"
            ) from None

    def append(self, rows: list[SweepRow]) -> None:
        lines = [line_of(self.plan, row) for row in rows]
        start = self._file.seek(0, os.SEEK_END)
        self._write(b"".join(lines))
        for row, line in zip(rows, lines, strict=True):
            self._record(row, start)
            start += len(line)
        self._line_count += len(rows)

    def lines(self) -> Iterator[bytes]:
        """In the grid's order, whichever order the rows arrived in."""
        for start in self._starts:
            self._file.seek(start)
            yield self._file.readline()

    def sort(self) -> None:
        """The last use of the file. Rows that were superseded are left out."""
        is_sorted = (self._starts[1:] > self._starts[:-1]).all()
        if not is_sorted or self._line_count > self.plan.size:
            try:
                self._replace(chain([header_line(self.plan)], self.lines()))
            except InputError as error:
                raise InputError(
                    f"{error}. It has every row, but not in order; the same command sorts it"
                ) from None


def _opened(path: Path) -> BinaryIO:
    with writing(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: cannot write it: a sweep needs a regular file")
        return path.open("a+b")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other sweeps away. The lock is a file of its own, since sorting replaces the CSV."""
    from filelock import FileLock, Timeout

    target = path.resolve()
    # The target's own name may already be as long as a name can be.
    marker = target.with_name(f".asymlin-{zlib.crc32(os.fsencode(target.name)):08x}.lock")
    lock = FileLock(marker, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path} is being written by another sweep") from None
    except (OSError, NotImplementedError):
        pass  # Some cluster file systems have no locks, which is no reason to stop.
    try:
        yield
    finally:
        with suppress(OSError):
            marker.unlink()
        lock.release()
