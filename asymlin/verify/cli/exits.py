"""How a command ends. Status 1 means that something fails, so no accident may end with it."""

import json
import os
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

EXIT_STATUS = {"holds": 0, "fails": 1, "bad input": 2, "unknown": 3, "interrupted": 130}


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
        print_json({"format": 1, "status": status, "message": message, "notices": []})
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
    if isinstance(error, OSError) and error.filename is not None:
        return "bad input", f"{error.filename}: {error.strerror}"
    if os.environ.get("ASYMLIN_TRACEBACK"):
        traceback.print_exception(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    cause = traceback.format_exception_only(error)[-1].strip().partition("\n")[0]
    return "unknown", (
        f"internal error, so nothing was decided: {cause} ({Path(frame.filename).name}, line "
        f"{frame.lineno}). This is a bug in asymlin; ASYMLIN_TRACEBACK=1 shows where."
    )


def _is_bad_input(error: Exception) -> bool:
    try:
        from ...utilities import InputError
    except Exception:  # the error in hand may be that a dependency does not import
        return False
    return isinstance(error, InputError)
