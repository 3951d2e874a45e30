"""Find the policy among named arrays, such as a saved workspace, and say which were used."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...utilities.errors import InputError, located, shown
from ..formats import Variable, cells_of_columns, cells_of_matrix, flattened
from .arrays import from_arrays, paired
from .columns import table_from_columns
from .headers import Sheet, split
from .headings import heading_of, hours_rank
from .plausibility import are_indices, doubts_about
from .policy_table import PolicyTable, as_values, real_array, with_masses, with_values
from .state_labels import listed, state_named, states_of


class _Reading(NamedTuple):
    table: PolicyTable
    used: Sequence[Variable]


def from_variables(
    variables: Any, problem: SavingsProblem, skipped: Sequence[str] = ()
) -> PolicyTable:
    """From a mapping or a DataFrame. `skipped` names the objects that were beside the arrays."""
    if hasattr(variables, "reset_index") and any(variables.index.names):
        variables = variables.reset_index()
    found = [each for each in flattened(variables) if each.array.size > 1]
    for read in (_as_long_table, _as_pair, _as_wide_table, _as_values, _as_matrix):
        if reading := read(found, problem):
            break
    else:
        names = [f"{each.path} {each.array.shape}" for each in found]
        names += [f"the object {shown(name, 30)}, which is not opened" for name in skipped]
        raise InputError(
            f"name the arrays wealth and consumption; found {listed(names) or 'no arrays'}"
        )
    unused = [shown(each.path, 30) for each in found if each not in reading.used]
    unused += [f"the object {shown(name, 30)}" for name in skipped]
    table = reading.table.described(after=f"; left out {listed(unused)}" if unused else "")
    if table.values is None and not table.values_fault:
        return replace(table, values_fault=_unread_values(found, reading.used))
    return table


def _unread_values(found: Sequence[Variable], used: Sequence[Variable]) -> str:
    """Why an array that must be the value function was not read. A `v` of any size may not be."""
    sizes, structs = {each.array.size for each in used}, {each.struct for each in used}
    for each in found:
        if _role(each) == "value" and each not in used and each.struct in structs:
            is_plain = heading_of(each.name).rank[0] == 0
            if is_plain or each.array.size == max(sizes):
                return (
                    f"array {shown(each.path)} {each.array.shape} cannot be read as the value "
                    "function: it must hold real numbers, in the shape of consumption. Give it "
                    "another name to leave it out"
                )
    return ""


def _role(variable: Variable) -> str | None:
    """What the name says that it holds, if it says nothing more."""
    heading = heading_of(variable.name)
    return None if heading.is_qualified else heading.role


def _as_columns(columns: Sequence[Variable], problem: SavingsProblem) -> _Reading:
    sheet = Sheet([each.name for each in columns], cells_of_columns([c.array for c in columns]))
    return _Reading(table_from_columns(sheet, problem), columns)


def _as_long_table(found: Sequence[Variable], problem: SavingsProblem) -> _Reading | None:
    """Columns in which each point has its state or its age."""
    columns = [each for each in found if each.is_column]
    roles = ("state",) if problem.horizon is None else ("state", "age")
    for label in (each for each in columns if _role(each) in roles):
        alike = [each for each in columns if len(each.array) == len(label.array)]
        is_repeated = len(set(label.array.tolist())) < len(label.array)
        if is_repeated and len(alike) > 2 and "wealth" in map(_role, alike):
            return _as_columns(alike, problem)
    return None


def _as_pair(found: Sequence[Variable], problem: SavingsProblem) -> _Reading | None:
    """The most plainly named wealth and consumption whose shapes go together."""
    own = [each for each in found if state_named(each.name, problem.state_names) is not None]
    # States may well be called a, b and c.
    named = [each for each in found if each not in own or not len(own) == problem.n_states > 1]
    grids = [each for each in named if _role(each) == "wealth"]
    choices = [each for each in named if _role(each) in ("consumption", "savings")]
    pairs = sorted(((wealth, values) for wealth in grids for values in choices), key=_plainness)
    fitting = [pair for pair in pairs if _fit(*pair, problem)]
    wide = [heading_of(each.name).role for each in _wide_columns(found, problem)]
    has_consumption = bool(fitting) and _role(fitting[0][1]) == "consumption"
    if not pairs or (wide and not fitting) or ("consumption" in wide and not has_consumption):
        return None
    _refuse_ties(fitting)
    wealth, values = (fitting or pairs)[0]
    return _paired_reading(wealth, values, found, problem)


def _as_values(found: Sequence[Variable], problem: SavingsProblem) -> _Reading | None:
    """A value function without a policy."""
    grids, values = ([each for each in found if _role(each) == r] for r in ("wealth", "value"))
    pairs = sorted(((wealth, each) for wealth in grids for each in values), key=_plainness)
    pairs = [pair for pair in pairs if _fit(*pair, problem)]
    _refuse_ties(pairs)
    return _paired_reading(*pairs[0], found, problem) if pairs else None


def _paired_reading(
    wealth: Variable, entries: Variable, found: Sequence[Variable], problem: SavingsProblem
) -> _Reading:
    role, used = _role(entries), [wealth, entries]
    use = "the value function" if role == "value" else role
    description = f"array {shown(wealth.path)} as wealth and {shown(entries.path)} as {use}"
    with located(f"reading {description}"):
        table = from_arrays(wealth.array, entries.array, problem, role == "savings")
    if role == "value":
        table = as_values(table)
    elif values := _values_beside(wealth, entries, found, problem):
        used.append(values)
        table = with_values(table, paired(wealth.array, values.array, problem)[0])
        description += f", with {shown(values.path)} as the value function"
    masses = (each for each in found if each.name.lower() == "mass")
    if mass := next((each for each in masses if each.array.shape == entries.array.shape), None):
        used.append(mass)
        table = with_masses(table, paired(wealth.array, mass.array, problem)[0])
        description += f", with {shown(mass.path)} as mass"
    if role != "value" and (hours := _hours_beside(entries, found, problem)):
        used.append(hours)
        table = with_values(table, paired(wealth.array, hours.array, problem)[0], "hours")
        description += f", with {shown(hours.path)} as hours"
    if order := _state_order(found, problem):
        used.append(order[0])
        table = table.each_age(lambda one: _reordered(one, order[1]))
        description += f", with the states in {shown(order[0].path)}"
    doubts = doubts_about(table, f"array {shown(entries.path)}", entries.name, None)
    notices = (f"read {description}", *table.notices)
    return _Reading(replace(table, notices=notices, doubts=doubts), used)


def _values_beside(
    wealth: Variable, choices: Variable, found: Sequence[Variable], problem: SavingsProblem
) -> Variable | None:
    """An array named for the value function, in the policy's struct and with the policy's size."""
    alike = [
        each
        for each in found
        if _role(each) == "value"
        and (each.struct, each.array.size) == (choices.struct, choices.array.size)
        and _fit(wealth, each, problem)
    ]
    return min(alike, key=lambda each: heading_of(each.name).rank, default=None)


def _hours_beside(
    choices: Variable, found: Sequence[Variable], problem: SavingsProblem
) -> Variable | None:
    """An array named for hours, in the policy's struct and with its shape."""
    place = choices.struct, choices.array.shape
    alike = [each for each in found if (each.struct, each.array.shape) == place]
    named = [each for each in alike if problem.labour and hours_rank(each.name) is not None]
    return min(named, key=lambda each: hours_rank(each.name) or 0, default=None)


def _plainness(pair: tuple[Variable, Variable]) -> tuple[Any, ...]:
    """Lower for the likelier pair."""
    wealth, values = pair
    return (
        values.array.dtype.kind in "fiu" and are_indices(values.array),
        _role(values) == "savings",
        heading_of(values.name).rank,
        wealth.struct != values.struct,
        heading_of(wealth.name).rank,
    )


def _fit(wealth: Variable, values: Variable, problem: SavingsProblem) -> bool:
    try:
        paired(wealth.array, values.array, problem)
    except InputError:
        return False
    return True


def _refuse_ties(pairs: Sequence[tuple[Variable, Variable]]) -> None:
    """The pairs are in order of plainness. A copy of the same numbers is no rival."""
    for rival in pairs[1:]:
        if _plainness(rival) != _plainness(pairs[0]):
            return
        for ours, theirs in zip(pairs[0], rival, strict=True):
            is_copy = ours.array.dtype != object and np.array_equal(ours.array, theirs.array)
            if ours is not theirs and not is_copy:
                raise InputError(
                    f"both {shown(ours.path)} and {shown(theirs.path)} could be {_role(ours)}; "
                    f"name just one {_role(ours)!r}"
                )


def _state_order(
    found: Sequence[Variable], problem: SavingsProblem
) -> tuple[Variable, list[int]] | None:
    """An array of the states' names, which gives the state of each row of the others."""
    for each in found:
        if _role(each) == "state" and each.is_column and isinstance(each.array[0], str):
            labels = [str(label).strip() for label in each.array]
            if states := states_of(labels, problem.state_names):
                return each, states
    return None


def _reordered(table: PolicyTable, states: Sequence[int]) -> PolicyTable:
    rows = np.argsort(states)
    return replace(
        table,
        wealth=tuple(table.wealth[row] for row in rows),
        consumption=tuple(table.consumption[row] for row in rows),
        values=table.values and tuple(table.values[row] for row in rows),
        hours=table.hours and tuple(table.hours[row] for row in rows),
        masses=table.masses and tuple(table.masses[row] for row in rows),
    )


def _wide_columns(found: Sequence[Variable], problem: SavingsProblem) -> list[Variable]:
    """Those of wealth and others of the same length, if there are enough for the states."""
    columns = [each for each in found if each.is_column]
    lengths = {len(each.array) for each in columns if heading_of(each.name).role == "wealth"}
    alike = [each for each in columns if len(each.array) in lengths]
    others = [each for each in alike if _role(each) not in ("value", "other")]
    return alike if len(others) > problem.n_states else []


def _as_wide_table(found: Sequence[Variable], problem: SavingsProblem) -> _Reading | None:
    if columns := _wide_columns(found, problem):
        return _as_columns(columns, problem)
    # As in a DataFrame made from a matrix.
    if found and all(each.is_column and each.name == str(i) for i, each in enumerate(found)):
        sheet = Sheet(None, cells_of_columns([each.array for each in found]))
        return _Reading(table_from_columns(sheet, problem), found)
    return None


def _as_matrix(found: Sequence[Variable], problem: SavingsProblem) -> _Reading | None:
    """A whole table as one matrix, if nothing else is long enough to be part of the policy."""
    long = [each for each in found if max(each.array.shape) > problem.n_states] or found
    if len(long) != 1 or long[0].array.ndim != 2:
        return None
    cells = cells_of_matrix(real_array(long[0].array, "the array"))
    table = table_from_columns(split(cells, problem.state_names), problem)
    return _Reading(table.described(before=f"in array {shown(long[0].path)}, "), long)
