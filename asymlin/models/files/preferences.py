"""The tables [utility], [bequest] and [wealth_utility] of a model file."""

from typing import Any

from ...utilities import InputError
from ...utilities.errors import unknown
from ...utilities.families import KINDS
from ..inputs import LISTED_PARAMETERS, listed_tables, names_in_tables, read_utilities
from ..motives import Motive
from ..numbers import Constants

_MOTIVE_KEYS = ("weight", "of")


def read_utility_argument(table: Any, constants: Constants, count: int) -> Any:
    """A table that varies with age is left for the problem to evaluate."""
    if constants.varies_with_age(sorted(names_in_tables(listed_tables(table)))):
        return table
    return read_utilities(table, constants, count)


def read_motive(table: Any, constants: Constants, count: int) -> Motive:
    tables = listed_tables(table)
    for key in tables[0].keys() - {*_MOTIVE_KEYS, *LISTED_PARAMETERS}:
        is_in_formula = any(key in str(tables[0].get(kind)) for kind in KINDS)
        if not is_in_formula and "did you mean" in str(error := unknown("key", key, _MOTIVE_KEYS)):
            raise error
    first, *others = ({key: each[key] for key in _MOTIVE_KEYS if key in each} for each in tables)
    if any(other != first for other in others):
        raise InputError("every state's table needs the same weight and of; a weight may be a list")
    rest = [{key: each[key] for key in each if key not in _MOTIVE_KEYS} for each in tables]
    if constants.varies_with_age(sorted(names_in_tables(rest))):
        raise InputError("only a motive's weight may vary with age, not its utility")
    return Motive(read_utilities(rest, constants, count), **first)
