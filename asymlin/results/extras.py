"""Extras, such as values beside a policy. One that fails must not cost the main result."""

import os
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Extra = TypeVar("Extra")


def attempted(name: str, compute: Callable[[], Extra]) -> tuple[Extra | None, tuple[str, ...]]:
    """The extra; or None, and a notice that says why. `name` is a plural, as in "the values"."""
    from ..utilities import InputError  # the command's help must not wait for sympy

    try:
        return compute(), ()
    except InputError as error:
        reason = f": {error}"
    except MemoryError:
        reason = ", for lack of memory"
    except Exception as error:
        reason = f" after an internal error: {described_bug(error)}"
    return None, (f"{name} were left out{reason}",)


def described_bug(error: Exception) -> str:
    """What happened and where, with no full stop. The traceback is printed if it was asked for."""
    if os.environ.get("ASYMLIN_TRACEBACK"):
        traceback.print_exception(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    cause = traceback.format_exception_only(error)[-1].strip().partition("\n")[0]
    return (
        f"{cause} ({Path(frame.filename).name}, line {frame.lineno}). This is a bug in asymlin; "
        "ASYMLIN_TRACEBACK=1 shows where"
    )
