"""Opening pickles that were stored before an attribute was renamed."""

from collections.abc import Callable
from typing import Any


def state_setter(**new_names: str) -> Callable[[Any, dict[str, Any]], None]:
    """A `__setstate__` that takes each old name, the keyword, for the new one."""

    def set_state(self: Any, state: dict[str, Any]) -> None:
        vars(self).update({new_names.get(name, name): value for name, value in state.items()})

    return set_state
