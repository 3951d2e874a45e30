"""Standard output and error that survive a closed pipe, a full disk and a legacy encoding."""

import codecs
import errno
import io
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .exits import EXIT_STATUS

STARTED = time.monotonic()  # this module loads before the slow ones
_ASCII_SYMBOLS = str.maketrans(
    {"→": "->", "∞": "inf", "≤": "<=", "≥": ">=", "×": "x", "−": "-", "±": "+-", "Þ": "Thorn"}
)
_SPELL_OUT = "asymlin.spell_out"
_READER_HAS_LEFT = (errno.EPIPE, errno.EINVAL)  # the second is how Windows says it


class _Outlet(io.FileIO):
    """Discards whatever follows a failed write, so that the work can finish."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return len(data)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """A reader that leaves does not change the exit status. Output that is lost makes it 2."""
    codecs.register_error(_SPELL_OUT, _spell_out)
    originals = sys.stdout, sys.stderr
    (sys.stdout, outlet), (sys.stderr, _) = map(_guarded, originals)
    try:
        yield
    finally:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        failure = outlet.failure if outlet else None
        is_lost = failure is not None and failure.errno not in _READER_HAS_LEFT
        if failure and is_lost:
            message = f"error: cannot write to standard output: {failure.strerror}"
            print(message, file=sys.stderr, flush=True)
        sys.stdout, sys.stderr = originals
        if is_lost:
            raise SystemExit(EXIT_STATUS["bad input"])


def _guarded(stream: Any) -> tuple[Any, _Outlet | None]:
    if stream is None:  # closed by the caller; print(file=None) would write to standard output
        return io.StringIO(), None
    if not isinstance(stream, io.TextIOWrapper):
        return stream, None
    stream.reconfigure(errors=_SPELL_OUT)
    if stream.isatty() or stream not in (sys.__stdout__, sys.__stderr__):
        return stream, None
    outlet = _Outlet(stream.fileno(), "w", closefd=False)
    buffer = io.BufferedWriter(outlet)
    return io.TextIOWrapper(buffer, stream.encoding, _SPELL_OUT, line_buffering=True), outlet


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Legacy consoles and pipes have no γ, so they get "gamma"."""
    from ...utilities.formulas import plain_name

    assert isinstance(error, UnicodeEncodeError)
    text = plain_name(error.object[error.start : error.end].translate(_ASCII_SYMBOLS))
    return text.encode("ascii", "backslashreplace").decode(), error.end
