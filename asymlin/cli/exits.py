"""How a command ends. Status 1 means that something fails, so no accident may end with it.

The accidents include a closed pipe, a full disk and a console with a legacy encoding.
"""

import codecs
import errno
import io
import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..results.extras import described_bug
from ..results.header import json_report

EXIT_STATUS = {"holds": 0, "fails": 1, "bad input": 2, "unknown": 3, "interrupted": 130}
STARTED = time.monotonic()  # this module loads before the slow ones
_ASCII_SYMBOLS = str.maketrans(
    {"→": "->", "∞": "inf", "≤": "<=", "≥": ">=", "×": "x", "−": "-", "±": "+-", "Þ": "Thorn"}
)
_SPELL_OUT = "asymlin.spell_out"
_READER_HAS_LEFT = (errno.EPIPE, errno.EINVAL)  # the second is how Windows says it


class UndecidedError(Exception):
    """The command cannot go on, though its input is good. The message says why."""


def exit_status(work: Callable[..., str], options: dict[str, Any]) -> int:
    try:
        return EXIT_STATUS[work(**options)]
    except KeyboardInterrupt:
        advice = " The same command resumes the sweep." if "vary" in options else ""
        print(f"Interrupted.{advice}", file=sys.stderr)
        return EXIT_STATUS["interrupted"]
    except Exception as error:
        status, message = _explained(error)
    # Out here the traceback is gone, and with it the arrays that filled the memory.
    print(f"error: {message}", file=sys.stderr)
    if options.get("as_json"):
        print_json(json_report({"message": message}, status=status))
    return EXIT_STATUS[status]


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False, indent=2))


def _explained(error: Exception) -> tuple[str, str]:
    if isinstance(error, MemoryError):
        return "unknown", (
            "out of memory, so nothing was decided; try fewer states or shock nodes, a looser "
            "tolerance or a smaller table"
        )
    if _is_bad_input(error):
        return "bad input", str(error)
    if isinstance(error, UndecidedError):
        return "unknown", str(error)
    if isinstance(error, OSError) and error.filename is not None:
        return "bad input", f"{error.filename}: {error.strerror}"
    return "unknown", f"internal error, so nothing was decided: {described_bug(error)}."


def _is_bad_input(error: Exception) -> bool:
    try:
        from ..utilities import InputError
    except Exception:  # the error in hand may be that a dependency does not import
        return False
    return isinstance(error, InputError)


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
    from ..utilities.formulas import plain_name

    assert isinstance(error, UnicodeEncodeError)
    text = plain_name(error.object[error.start : error.end].translate(_ASCII_SYMBOLS))
    return text.encode("ascii", "backslashreplace").decode(), error.end
