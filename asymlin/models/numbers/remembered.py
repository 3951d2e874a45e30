"""Lists that remember the continuous process from which they were made.

The memory travels with the numbers, through `replace`, ages and pickles. Any arithmetic gives new
numbers, which have none, so it cannot outlive the truth.
"""

import weakref
from collections.abc import Iterable
from typing import Any

from ...utilities.arrays import Array

_ORIGINS: dict[int, Any] = {}


class Remembered(tuple[Any, ...]):
    """A tuple that equals its plain self. Pickles name this class."""

    origin: Any


def remembered(entries: Iterable[Any], origin: Any) -> tuple[Any, ...]:
    if origin is None:
        return tuple(entries)
    found = Remembered(entries)
    found.origin = origin
    return found


def remember(array: Array, origin: Any) -> None:
    """Make this very array read-only, and note its origin. It stays an ordinary array."""
    array.flags.writeable = False
    _ORIGINS[id(array)] = origin
    weakref.finalize(array, _ORIGINS.pop, id(array))


def origin_of(value: object) -> Any:
    if isinstance(value, Remembered):
        return value.origin
    return _ORIGINS.get(id(value))
