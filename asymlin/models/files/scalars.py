"""Name and change the single numbers of a model file."""

import copy
from collections.abc import Mapping
from typing import Any

from ...utilities.errors import InputError, unknown
from ...utilities.formulas import plain_name
from ..inputs import DEFAULTS, OWN_NAMES, WORDS

KeyPath = tuple[Any, ...]
# What a file means by leaving these keys out of a table that it has.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "problem": {**DEFAULTS, "horizon": "infinite"},
    "bequest": {"weight": 1},
    "wealth_utility": {"weight": 1},
    "population": {"cash": None, "permanent_income": 1, "max_age": None, "cohort_growth": 1},
}


def scalars_of(document: Mapping[str, Any]) -> dict[KeyPath, Any]:
    """Every entry that a number could replace, by its path through the tables and lists."""
    found: dict[KeyPath, Any] = {}

    def visit(value: Any, path: KeyPath) -> None:
        if isinstance(value, Mapping):
            for key, entry in value.items():
                if key not in WORDS or (len(path) == 1 and path[0] in OWN_NAMES):
                    visit(entry, (*path, key))
        elif isinstance(value, list | tuple):
            for index, entry in enumerate(value):
                visit(entry, (*path, index))
        elif path not in (("format",), ("population", "states")):
            found[path] = value

    visit({name: table for name, table in document.items() if name != "equilibrium"}, ())
    return found


def _spellings(path: KeyPath) -> list[str]:
    """From the shortest, such as sigma[0], to the full parameters.sigma[0]."""
    keys = [plain_name(key) for key in path if isinstance(key, str)]
    indices = "".join(f"[{key}]" for key in path if isinstance(key, int))
    return [".".join(keys[start:]) + indices for start in reversed(range(len(keys)))]


def path_of(document: Mapping[str, Any], name: str) -> KeyPath:
    """The entry that `name` means: one that is in the file, or else one that was left out."""
    stated, plain = scalars_of(document), plain_name(name).replace(" ", "")
    scalars = stated | {
        (table, key): value
        for table, defaults in _DEFAULTS.items()
        if isinstance(document.get(table), Mapping)
        for key, value in defaults.items()
        if key not in document[table]
    }
    matches = [path for path in scalars if plain in _spellings(path)]
    is_list = any(f"{plain}[0]" in _spellings(path) for path in stated)
    matches = [path for path in matches if path in stated] or ([] if is_list else matches)
    # In beta = "beta", the number is the parameter.
    matches = [path for path in matches if scalars[path] != plain] or matches
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(
            f"{name!r} could be {' or '.join(_spellings(path)[-1] for path in matches)}"
        )
    spellings = {spelling for path in scalars for spelling in _spellings(path)}
    if entries := sorted(spelling for spelling in spellings if spelling.startswith(f"{plain}[")):
        raise InputError(f"{name!r} is a list; name one entry, such as {entries[0]}")
    if "." in plain:
        raise unknown("scalar", name, spellings)
    raise unknown("scalar", name, {_spellings(path)[0] for path in scalars})


def with_values(document: Mapping[str, Any], values: Mapping[KeyPath, Any]) -> dict[str, Any]:
    """A copy that shares every table and list which does not change."""

    def replaced(container: Any, path: KeyPath, value: Any) -> Any:
        result = list(container) if isinstance(container, tuple) else copy.copy(container)
        result[path[0]] = replaced(container[path[0]], path[1:], value) if path[1:] else value
        return result

    result = dict(document)
    for path, value in values.items():
        result = replaced(result, path, value)
    return result
