"""Show the library's running tasks on one line of a terminal, once the work has taken a while."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ..utilities.progress import Task, task, watched
from .exits import STARTED

_QUIET_SECONDS = 1.5  # from the command's start: two in silence look like a hang
_REFRESH_SECONDS = 0.2
_BAR_WIDTH = 20


@contextmanager
def progress_shown(title: str) -> Iterator[Task]:
    """Print nothing inside this: the line is wiped only when it ends."""
    with watched() as tasks, task(title) as outermost:
        if not _is_terminal():
            yield outermost
            return
        finished = threading.Event()
        painter = threading.Thread(target=_paint, args=(tasks, finished), daemon=True)
        painter.start()
        try:
            yield outermost
        finally:
            finished.set()
            painter.join()


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """For work that reports `(done, total)` to a callback. A log gets a line for each tenth."""
    is_logged, logged_tenths = not _is_terminal(), 0
    with progress_shown(title) as current:

        def advance(done: int, total: int) -> None:
            nonlocal logged_tenths
            current.done, current.total = done, total
            if is_logged and total and 10 * done // total > logged_tenths:
                logged_tenths = 10 * done // total
                print(f"{title}: {done:,}/{total:,}", file=sys.stderr, flush=True)

        yield advance


def progress_line(tasks: Sequence[Task], seconds: float) -> str:
    """The outermost task that knows its size, or else the innermost."""
    current = next((each for each in tasks if each.total), tasks[-1])
    parts = [f"{seconds:.0f} s", current.title]
    if current.total:
        filled = min(_BAR_WIDTH * current.done // current.total, _BAR_WIDTH)
        parts += [f"[{'#' * filled:<{_BAR_WIDTH}}]", f"{current.done:,}/{current.total:,}"]
    elif current.done:
        parts.append(f"{current.done:,}")
    return "  ".join(parts)


def _is_terminal() -> bool:
    return sys.stderr.isatty()


def _paint(tasks: list[Task], finished: threading.Event) -> None:
    painted = 0
    finished.wait(STARTED + _QUIET_SECONDS - time.monotonic())
    while not finished.is_set():
        line = progress_line(tasks.copy(), time.monotonic() - STARTED)
        line = line.ljust(painted)[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line}", end="", file=sys.stderr, flush=True)
        painted = len(line)
        finished.wait(_REFRESH_SECONDS)
    if painted:
        print(f"\r{' ' * painted}\r", end="", file=sys.stderr, flush=True)
