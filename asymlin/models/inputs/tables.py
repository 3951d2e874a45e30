"""A problem's arguments as the tables of a model file."""

from typing import Any

from ...utilities import Utility
from ...utilities.families import KINDS
from ..motives import Utilities
from .arguments import DEFAULTS, PROCESSES, Arguments
from .utility_tables import UtilityTable


def tables_of(arguments: Arguments) -> dict[str, Any]:
    states = {} if len(arguments.state_names) == 1 else {"transition": arguments.P}
    if arguments.has_own_state_names:
        states = {"names": arguments.state_names, "transition": arguments.P}
    values = {name: getattr(arguments, name) for name in (*PROCESSES, *DEFAULTS, "horizon")}
    tables = {
        "utility": _utility_table(arguments.utility),
        **{
            name: _utility_table(motive.utility, weight=motive.weight, of=motive.of)
            for name, motive in arguments.motives.items()
        },
        "states": states,
        "shocks": {name: shock.definition for name, shock in arguments.shocks.items()},
        "parameters": dict(arguments.parameters),
        "ages": dict(arguments.ages),
        "problem": {key: value for key, value in values.items() if value != DEFAULTS.get(key)},
        "population": dict(arguments.population or {}),
    }
    return {"format": 1} | {name: table for name, table in tables.items() if table}


def _utility_table(utilities: Utilities | UtilityTable, **others: Any) -> Any:
    """Parameters that differ become lists by state. Different formulas need a table each."""
    if isinstance(utilities, UtilityTable):
        return utilities.definition
    if isinstance(utilities, Utility):
        return dict(utilities.definition) | others
    tables = [dict(utility.definition) for utility in utilities]
    forms = {(frozenset(table), *map(table.get, KINDS)) for table in tables}
    if len(forms) > 1:
        return [table | others for table in tables]
    columns = {key: tuple(table[key] for table in tables) for key in tables[0]}
    return {key: each[0] if len(set(each)) == 1 else each for key, each in columns.items()} | others
