"""The tables [utility], [bequest] and [wealth_utility] of a model file."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ...utilities import InputError, Utility
from ...utilities.errors import located, shown, unknown
from ...utilities.families import KINDS, from_definition
from ...utilities.formulas import plain_name, read_utility
from ..motives import Motive
from ..numbers import depth_of, plain
from .constants import Constants

_MOTIVE_KEYS = ("weight", "of")
# These parameters of a family are lists in every state.
_LISTS = ("gammas", "weights")


def read_utilities(table: Any, constants: Constants, count: int) -> Utility | list[Utility]:
    """One utility, or one for each of `count` states: from lists by state, or a table for each."""
    tables = _tables(table)
    if len(tables) == 1:
        return _utilities(tables[0], constants, count)
    if len(tables) != count:
        raise InputError(f"there are {len(tables)} tables, but the model has {count} states")
    found = [_utilities(each, constants, count) for each in tables]
    return [each[state] if isinstance(each, list) else each for state, each in enumerate(found)]


def read_motive(table: Any, constants: Constants, count: int) -> Motive:
    tables = _tables(table)
    for key in tables[0].keys() - {*_MOTIVE_KEYS, *_LISTS}:
        is_in_formula = any(key in str(tables[0].get(kind)) for kind in KINDS)
        if not is_in_formula and "did you mean" in str(error := unknown("key", key, _MOTIVE_KEYS)):
            raise error
    first, *others = ({key: each[key] for key in _MOTIVE_KEYS if key in each} for each in tables)
    if any(other != first for other in others):
        raise InputError("every state's table needs the same weight and of; a weight may be a list")
    rest = [{key: each[key] for key in each if key not in _MOTIVE_KEYS} for each in tables]
    return Motive(read_utilities(rest, constants, count), **first)


def _tables(table: Any) -> list[Mapping[str, Any]]:
    tables = list(table) if isinstance(table, list | tuple) and table else [table]
    if not all(isinstance(each, Mapping) for each in tables):
        raise InputError(f"{shown(table)} must be a table, with a line such as family = 'crra'")
    return tables


def _utilities(
    table: Mapping[str, Any], constants: Constants, count: int
) -> Utility | list[Utility]:
    sources = {key: table[key] for key in KINDS if key in table}
    arguments = {plain_name(key): value for key, value in table.items() if key not in sources}
    if "taste" in arguments and "taste" not in str(sources):
        raise InputError("taste belongs in [problem]")
    if not sources:
        for key in arguments:
            if "did you mean" in str(error := unknown("key", key, KINDS)):
                raise error
        return from_definition(arguments)
    for key in ("marginal", "formula"):
        if isinstance(sources.get(key), str):
            with located(key):
                for name in sorted(read_utility(sources[key], key).parameters - {*arguments}):
                    if name not in constants.parameters and not constants.varies_with_age(name):
                        raise unknown("name", name, {"c", *arguments, *constants.parameters})
                    arguments[name] = name
    named: dict[str, Any] = {}
    own = {}
    for key, value in arguments.items():
        with located(key):
            if constants.varies_with_age(value):
                raise InputError(
                    "the utility cannot vary with age, since the limit MPCs need one γ; to weigh "
                    "the ages differently, let beta, taste or a motive's weight vary"
                )
            named |= constants.lists_in(value)
        if isinstance(value, list | tuple) and depth_of(plain(value, key)) > (key in _LISTS):
            own[key] = value
    if not (named or own):
        return _utility(sources | constants.filled(arguments))
    for name, entries in (*named.items(), *own.items()):
        if len(entries) != count:
            raise InputError(
                f"{name} has {len(entries)} entries, but a list needs one for each state, and the "
                f"model has {count}"
            )
    utilities = []
    for state in range(count):
        here = constants.with_parameters({name: each[state] for name, each in named.items()})
        with located(f"in state {state}"):
            values = here.filled(arguments | {key: each[state] for key, each in own.items()})
            utilities.append(_utility(sources | values))
    return utilities


def _utility(definition: Mapping[str, Any]) -> Utility:
    if all(type(value) in (str, int, float) for value in definition.values()):
        return _remembered_utility(tuple(definition.items()))
    return from_definition(definition)


@lru_cache(maxsize=1024)
def _remembered_utility(definition: tuple[tuple[str, Any], ...]) -> Utility:
    """A sweep meets each utility many times, and its symbolic work stays with the object."""
    return from_definition(dict(definition))
