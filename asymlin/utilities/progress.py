"""What is being worked on. The library only keeps count, and whoever watches may display it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Task:
    """The worker raises `done`. `total` is None if it is not known."""

    title: str
    total: int | None = None
    done: int = 0


_running: ContextVar[list[Task] | None] = ContextVar("running tasks", default=None)


@contextmanager
def watched() -> Iterator[list[Task]]:
    """A live list of the tasks that are running in this context, the outermost first."""
    tasks: list[Task] = []
    token = _running.set(tasks)
    try:
        yield tasks
    finally:
        _running.reset(token)


@contextmanager
def task(title: str, total: int | None = None) -> Iterator[Task]:
    tasks, current = _running.get(), Task(title, total)
    if tasks is None:
        yield current
        return
    tasks.append(current)
    try:
        yield current
    finally:
        tasks.pop()
