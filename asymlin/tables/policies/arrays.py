"""Make a policy out of arrays of wealth and consumption, whatever the order of their axes."""

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...utilities.arrays import Array
from ...utilities.errors import InputError
from .points import Points, sorted_table, table_by_age
from .policy_table import PolicyTable, real_array

# What each axis of an array counts: "age", "state" or "point".
_Axes = tuple[str, ...]
# [age][state] -> the points. An axis that the array does not have is of length 1.
_Nested = list[list[Array]]


def from_arrays(
    wealth: Any, consumption: Any, problem: SavingsProblem, holds_savings: bool = False
) -> PolicyTable:
    """From [state][point] or [age][state][point]. States and ages may share one grid of wealth."""
    names = problem.state_names
    by_age, notices = paired(wealth, consumption, problem)
    if len(by_age) == 1:
        return sorted_table(by_age[0], names, notices, holds_savings)
    table = table_by_age(dict(enumerate(by_age)), names, problem.horizon, holds_savings)
    return replace(table, notices=(*notices, *table.notices))


def _first_length(readings: dict[Any, Any]) -> int:
    """The number of points at the first age and state, in the likeliest reading."""
    by_age = next(iter(readings.values()))
    return len(by_age[0][0])


def paired(
    wealth: Any, consumption: Any, problem: SavingsProblem
) -> tuple[list[Points], list[str]]:
    """Each age's points by state, and a notice if the order of the axes was not obvious."""
    grids = _readings(wealth, "wealth", problem, needs_states=False)
    choices = _readings(consumption, "consumption", problem, needs_states=problem.n_states > 1)
    fits = {}
    for axes, nested in choices.items():
        # The same axes for both are likelier than any other pair.
        for grid_axes in sorted(grids, key=axes.__ne__):
            if set(grid_axes) <= set(axes) and (points := _fitted(grids[grid_axes], nested)):
                fits[axes] = points
                break
    if not fits:
        wealths, values = _first_length(grids), _first_length(choices)
        raise InputError(
            f"state {problem.state_names[0]} has {wealths} wealths but {values} consumptions"
            if wealths != values
            else "wealth and consumption differ in their number of points or of ages"
        )
    axes, points = next(iter(fits.items()))
    notice = f"the array was read as [{']['.join(axes)}]"
    return points, [notice] if len(fits) > 1 or "age" in axes else []


def _readings(
    values: Any, place: str, problem: SavingsProblem, needs_states: bool
) -> dict[_Axes, _Nested]:
    """Each meaning of the axes that the shape allows, from the most usual."""
    is_ragged = not _is_rectangular(values)
    array = np.squeeze(_rows(values, place) if is_ragged else real_array(values, place))
    shape = (*array.shape, None) if is_ragged else array.shape
    horizon, found = problem.horizon, {}
    # The last period, in which all is consumed, is often left out.
    sizes = {"state": [problem.n_states], "age": [] if horizon is None else [horizon + 1, horizon]}
    for labels in ((), ("state",), ("age",), ("age", "state")):
        if len(labels) + 1 != len(shape) or (needs_states and "state" not in labels):
            continue
        for axes in permutations((*labels, "point")):
            if all(shape[axes.index(label)] in sizes[label] for label in labels):
                moved = np.moveaxis(array, list(map(axes.index, labels)), range(len(labels)))
                moved = moved if "age" in axes else moved[None]
                found[axes] = list(map(list, moved if "state" in axes else moved[:, None]))
    if not found:
        has = f"has {array.size} rows of several lengths" if is_ragged else f"has shape {shape}"
        life = "" if horizon is None else f" and {horizon + 1} ages"
        raise InputError(f"{place} {has}, but the model has {problem.n_states} states{life}")
    return found


def _is_rectangular(values: Any) -> bool:
    try:
        return bool(np.asarray(values).dtype != object)
    except ValueError:
        return False


def _rows(values: Any, place: str) -> np.ndarray:
    """Nested lists or cells, as an array whose elements are the innermost rows."""
    if _is_rectangular(values) and np.squeeze(values).ndim == 1:
        row = np.empty((), object)
        row[()] = np.squeeze(real_array(values, place))
        return row
    is_list = isinstance(values, list | tuple) or np.ndim(values) > 0
    parts = [_rows(part, place) for part in values] if is_list else []
    if len({part.shape for part in parts}) != 1:
        raise InputError(f"{place} must be an array of real numbers")
    return np.stack(parts)


def _fitted(grids: _Nested, values: _Nested) -> list[Points]:
    """The pairs, with a shared grid repeated; empty if the lengths differ."""
    if len(grids) not in (1, len(values)):
        return []
    pairs: list[Points] = [
        list(zip(by_state * (len(columns) // len(by_state)), columns, strict=True))
        for by_state, columns in zip(grids * (len(values) // len(grids)), values, strict=True)
    ]
    return pairs if all(len(a) == len(c) for points in pairs for a, c in points) else []
