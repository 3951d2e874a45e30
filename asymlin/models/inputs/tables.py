"""A problem's arguments as the tables of a model file."""

from collections.abc import Mapping, Set
from typing import Any

from ...utilities import Utility
from ...utilities.families import KINDS
from ...utilities.formulas import plain_name
from ..chains import Autoregression
from ..motives import Utilities
from ..numbers import depth_of, origin_of
from .arguments import DEFAULTS, PROCESSES, Arguments
from .names import depends_on
from .utility_tables import UtilityTable

# The tables whose formulas become numbers when a file is read, by the argument that replaces each.
_FIXED_ON_LOADING = {
    "utility": "utility",
    "bequest": "bequest",
    "wealth_utility": "wealth_utility",
    "P": "states",
    "shocks": "shocks",
}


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
        "labour": arguments.labour and arguments.labour.definition,
        "states": states,
        "shocks": {name: shock.definition for name, shock in arguments.shocks.items()},
        "parameters": dict(arguments.parameters),
        "ages": dict(arguments.ages),
        "problem": {key: value for key, value in values.items() if value != DEFAULTS.get(key)},
        "population": dict(arguments.population or {}),
        "equilibrium": dict(arguments.equilibrium or {}),
    }
    return {"format": 1} | {name: table for name, table in tables.items() if table}


def with_origin_of_chain(tables: dict[str, Any]) -> dict[str, Any]:
    """With `made_from` beside a chain's numbers: the process behind them, at each age."""
    states, ages = tables.get("states", {}), tables.get("ages", {})
    transition = states.get("transition")
    if isinstance(transition, str):
        transitions, lists = ages.get(transition, [None]), ages
    else:
        transitions = [transition]
        lists = {name: [each] for name, each in tables.get("parameters", {}).items()}
    processes = list(map(origin_of, transitions))
    if not all(isinstance(each, Autoregression) for each in processes):
        return tables
    made_from: dict[str, list[Any]] = {"chains": [each.definition for each in processes]}
    for name, entries in lists.items():
        if list(map(origin_of, entries)) == processes and depth_of(entries[0]) == 1:
            made_from.setdefault("variables", []).append(name)
    return tables | {"states": states | {"made_from": made_from}}


def with_tables_kept(
    arguments: Arguments, file: Mapping[str, Any] | None, changed: Set[str]
) -> dict[str, Any] | None:
    """The tables of a changed problem, with those formulas of its `file` that hold an unknown.

    None if there are no such formulas, so that the arguments say everything.
    """
    if not (file and arguments.equilibrium):
        return None

    def is_kept(argument: str, stated: Any) -> bool:
        unknowns = (arguments.equilibrium or {})["unknowns"]
        names = arguments.parameters | arguments.ages
        return argument not in changed and depends_on(stated, unknowns, names)

    kept = {t: file[t] for name, t in _FIXED_ON_LOADING.items() if is_kept(name, file.get(t))}
    growth = file["problem"].get("growth")
    if not (kept or is_kept("growth", growth)):
        return None
    tables = with_origin_of_chain(tables_of(arguments)) | kept
    if is_kept("growth", growth):
        tables["problem"]["growth"] = growth
    if "chain" in kept.get("states", ()):
        variable = plain_name(kept["states"].get("variable", "x"))
        for table in ("parameters", "ages"):
            for name in (variable, f"_{variable}_transition"):  # the chain will supply them again
                tables.get(table, {}).pop(name, None)
    return tables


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
