"""The wealth that the model's households reach, and the part of a table that lies there."""

from dataclasses import replace

import numpy as np

from ....households.wealth import WealthDistribution, census_of, wealth_distribution
from ....models import SavingsProblem
from ....solvers import Solution
from ....solvers.distribution import Census
from ....tables.policies import MIN_POINTS, PolicyTable, Values, joined_ages
from ....utilities import InputError, progress
from ....utilities.arrays import Array
from .comparison import Comparison

# At each end of a state's range, this share of its households and of their wealth is left out.
_LEFT_OUT = 1e-3
# With more states, shock nodes and ages than this, the distribution takes longer than all else.
_MOST_OUTCOMES = 8000


def is_large(problem: SavingsProblem) -> bool:
    return problem.n_states * len(problem.weights) * (problem.horizon or 1) > _MOST_OUTCOMES


def true_households(
    problem: SavingsProblem, tol: float, start: Solution | None
) -> WealthDistribution | None:
    """None if the model's population is not defined."""
    try:
        with progress.task("Finding where households are"):
            return wealth_distribution(problem, start=start, tol=tol)
    except InputError:
        return None


def within_reach(comparison: Comparison) -> Comparison | None:
    """For the points that households reach, and one on either side. None without households."""
    census = comparison.households and census_of(comparison.households)
    if not census:
        return None
    ranges = {age: _ranges(census, age) for age in comparison.table.by_age}

    def kept(wealth: Array, surplus: Array, age: int, state: int) -> slice:
        """`surplus` are the points that count, which are the last of `wealth`."""
        low, high = ranges[age][state]
        first = max(int(np.searchsorted(surplus, low, "right")) - 1, 0)
        end = min(max(int(np.searchsorted(surplus, high)) + 1, first + MIN_POINTS), len(surplus))
        skipped = len(wealth) - len(surplus)
        return slice(skipped + max(min(first, end - MIN_POINTS), 0), skipped + end)

    points = {(curve.age, curve.state): curve.surplus for curve in comparison.curves}
    of_values = {(curve.age, curve.state): curve.surplus for curve in comparison.value_curves}

    def trimmed(part: PolicyTable) -> PolicyTable:
        rows = [kept(a, points[part.age, z], part.age, z) for z, a in enumerate(part.wealth)]
        values = []
        for z, (wealth, value) in enumerate(part.values or ()):
            own = kept(wealth, of_values[part.age, z], part.age, z)
            values.append(Values(wealth[own], value[own]))
        return replace(
            part,
            wealth=tuple(a[own] for a, own in zip(part.wealth, rows, strict=True)),
            consumption=tuple(c[own] for c, own in zip(part.consumption, rows, strict=True)),
            values=tuple(values) or None,
        )

    parts = {age: trimmed(comparison.stated.by_age[age]) for age in ranges}
    stated = joined_ages(parts) if comparison.stated.has_ages else parts[comparison.table.age]
    return comparison.changed(stated=stated)


def _ranges(census: Census, age: int) -> Array:
    """[state, 2], above the least wealth. A state that is empty takes the range of the others."""
    problem = census.solution.problem
    try:
        arrivals = census.arrivals(age if problem.horizon is not None else None).best
    except IndexError:  # nobody lives so long
        return _ranges(census, age - 1)
    ranges = np.full((problem.n_states, 2), np.nan)
    parts = [(each.states, each.wealth, each.mass) for each in arrivals]
    for state in range(problem.n_states):
        wealth = np.concatenate([a[states == state].ravel() for states, a, _ in parts])
        mass = np.concatenate([m[states == state].ravel() for states, _, m in parts])
        if not mass.sum() > 0:
            continue
        order = np.argsort(wealth)
        wealth, mass = wealth[order], mass[order]
        below, held = mass.cumsum(), (mass * wealth).cumsum()
        is_top = (below >= (1 - _LEFT_OUT) * below[-1]) & (held >= (1 - _LEFT_OUT) * held[-1])
        ranges[state] = wealth[np.argmax(below > _LEFT_OUT * below[-1])], wealth[np.argmax(is_top)]
        if not census.exists_in(state)[0]:
            ranges[state, 1] = np.inf
    return np.where(np.isnan(ranges), [np.nanmin(ranges), np.nanmax(ranges)], ranges)
