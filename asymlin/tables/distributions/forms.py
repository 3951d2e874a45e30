"""Turn a distribution, in whichever form it is handed over, into a table."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...models.hark import is_hark_agent
from ...solvers.distribution import Panel
from ...utilities.arrays import Array
from ...utilities.errors import InputError, located, shown
from ..earnings import saved
from ..formats import Variable, cells_of_columns, cells_of_matrix, flattened
from ..policies import FileCells, PolicyTable, contents_of, listed, paired, real_array
from .columns import EXPECTED, from_cells, from_columns, role_of
from .distribution_table import DistributionTable, checked
from .packages import from_agent, steady_state_arrays


def as_distribution(
    problem: SavingsProblem,
    source: Any,
    age: int | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> DistributionTable:
    """`age` picks one age, or dates a table without any. The other two are for files."""
    if isinstance(source, DistributionTable):
        return source
    if not isinstance(source, str | os.PathLike):
        with located("distribution"):
            return checked(_from_object(problem, source), problem, age)
    with located(str(source)):
        found = contents_of(source, problem.state_names, decimal, sheet)
        if isinstance(found, FileCells):
            return checked(from_cells(found.cells, problem, found.comments), problem, age)
        return checked(_from_variables(found.arrays, problem), problem, age)


def beside_the_policy(
    problem: SavingsProblem, policy: PolicyTable, timing: str
) -> DistributionTable | None:
    """The histogram in a policy's column `mass`. At cash on hand, assets are what is saved."""
    points: dict[int, list[tuple[Array, Array]]] = {}
    for age, part in policy.by_age.items():
        if part.masses is None or part.is_from_values:
            return None
        points[age] = [
            (wealth if timing == "before" else saved(problem, part, wealth, z), mass)
            for z, (wealth, mass) in enumerate(part.masses)
        ]
    table = _histogram(points, problem.horizon is not None, "the mass in the policy's table")
    with located("the policy's mass"):
        return checked(table, problem, None)


def _from_object(problem: SavingsProblem, source: Any) -> DistributionTable:
    if is_hark_agent(source):
        return from_agent(source, problem)
    source = steady_state_arrays(source) or source
    if isinstance(source, Panel):
        source = {"assets": source.assets, "state": source.state, "age": source.age}
    if isinstance(source, Mapping) and {"D", "Dbeg", "a_grid"} <= source.keys():
        table = _from_variables({name: source[name] for name in ("a_grid", "D")}, problem)
        return replace(table, timing="before")
    if hasattr(source, "columns") and any(source.index.names):
        source = source.reset_index()
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return _from_variables(source, problem)
    if isinstance(source, tuple | list) and len(source) == 2 and np.ndim(source[0]):
        return _from_variables({"assets": source[0], "mass": source[1]}, problem)
    if isinstance(source, tuple | list) or hasattr(source, "__array__"):
        return _from_variables({"array": real_array(source, "a sample")}, problem)
    raise InputError(
        f"{shown(source)} must be the path of a table, named columns, a pair (assets, mass), an "
        "array of assets, a steady state of sequence-jacobian, or a simulated HARK agent"
    )


def _from_variables(variables: Any, problem: SavingsProblem) -> DistributionTable:
    found = [each for each in flattened(variables) if each.array.size > 1]
    assets, mass = (_plainest(found, role) for role in ("assets", "mass"))
    if assets is None and len(found) == 1:
        assets = found[0]
        if assets.array.ndim == 2 and assets.array.shape[1] <= 3:
            return from_cells(cells_of_matrix(real_array(assets.array, "the array")), problem)
        found = [Variable("", "assets", assets.array)]
    assets = _plainest(found, "assets") or _plainest(found, "cash")
    if assets is None:
        names = listed([f"{each.path} {each.array.shape}" for each in found]) or "no arrays"
        raise InputError(f"expected {EXPECTED}; found {names}")
    if mass and not (mass.is_column and mass.array.shape == assets.array.shape):
        return _from_matrix(found, mass, problem)
    alike = [each for each in found if each.array.shape == assets.array.shape]
    header, columns = [each.name for each in alike], [each.array.ravel() for each in alike]
    has_ages = any(role_of(name)[0] == "age" for name in header)
    if assets.array.ndim > 1 and problem.horizon is not None and not has_ages:
        header.append("age")
        columns.append(_ages_along(assets, problem.horizon))
    return replace(from_columns(header, cells_of_columns(columns), problem), lines=None)


def _plainest(found: Sequence[Variable], role: str) -> Variable | None:
    named = [each for each in found if role_of(each.name)[0] == role]
    return min(named, key=lambda each: role_of(each.name)[1], default=None)


def _ages_along(panel: Variable, horizon: int) -> Array:
    shape = panel.array.shape
    axes = [axis for axis, size in enumerate(shape) if size in (horizon, horizon + 1)]
    if len(axes) != 1:
        raise InputError(f"give an array age, since no one axis of {shape} has the model's ages")
    return np.indices(shape)[axes[0]].ravel()


def _from_matrix(
    found: Sequence[Variable], mass: Variable, problem: SavingsProblem
) -> DistributionTable:
    """Beside a grid, a workspace may hold a policy for assets, which has more axes."""
    grids = [each for each in found if role_of(each.name)[0] == "assets"]
    for grid in sorted(grids, key=lambda each: (each.array.ndim, role_of(each.name)[1])):
        try:
            by_age, notices = paired(grid.array, mass.array, problem)
        except InputError:
            continue
        source = f"array {shown(grid.path)} as assets and {shown(mass.path)} as mass"
        table = _histogram(dict(enumerate(by_age)), len(by_age) > 1, source)
        return replace(table, notices=(*table.notices, *notices))
    raise InputError(
        f"array {shown(mass.path)} {mass.array.shape} must have the axes [state][point] or "
        f"[age][state][point], with the model's {problem.n_states} states and the points of assets"
    )


def _histogram(
    points: Mapping[int, Sequence[tuple[Array, Array]]], has_ages: bool, source: str
) -> DistributionTable:
    """From each age's (assets, mass) by state."""
    parts = [
        np.broadcast_arrays(age, state, assets, mass)
        for age, by_state in points.items()
        for state, (assets, mass) in enumerate(by_state)
    ]
    ages, states, assets, mass = np.hstack(parts)
    notices = (f"read a histogram: {source}",)
    return DistributionTable(
        assets, mass, False, notices, states.astype(np.intp), ages if has_ages else None
    )
