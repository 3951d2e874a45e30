"""Reproduce a table as the work of a grid whose end it does not show."""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from ....solvers.egm import EulerEquation
from ....utilities.arrays import Array
from ..comparisons import Comparison, Reduced, TableCurve
from .grid_advice import error_of, fine_scheme, replayed
from .grid_faults import POOR_GRID, faults_of_grid, replayed_from_table, shared_out
from .suspects import Allowance, Fault, Fit
from .textbook_solver import Grid, Scheme, Tail
from .visible_grids import ages_with_grids, ends_inside, own_nodes, savings_of, shows_a_grid

# An end is sought within these multiples of the table's last bend, to 1%.
_END_RANGE, _END_PRECISION = (0.5, 2), 0.01
# With more of its nodes taken as given, a replay would reproduce any table.
_MOST_GIVEN = 0.4

_FROM_BEYOND = Fault(
    "short_grid", "a grid that ends too early: a wrong value comes in from beyond its top", ""
)


def unknown_tails(comparison: Comparison, allowed: float, allowance: Allowance) -> Iterator[Fit]:
    """However a solver extrapolates, the nodes that never look past its top obey the model."""
    ages = {curve.age for curve in comparison.curves}
    if (horizon := comparison.problem.horizon) and not ages >= set(range(min(ages), horizon)):
        return
    if not shows_a_grid(comparison):
        return
    theirs = _with_given_top(comparison, comparison.curves)
    grid = theirs.grid_at(min(ages))
    if not ends_inside(grid) or np.isfinite(np.concatenate(grid.given or ())).mean() > _MOST_GIVEN:
        return
    policy = replayed_from_table(comparison, theirs, allowed, allowance)
    if policy is None:
        return

    def faults(allowance: Allowance) -> list[Fault]:
        ours = _with_given_top(comparison, comparison.redrawn(comparison.truth, comparison.curves))
        sound = replayed(comparison, ours, allowance) or comparison.truth
        points = comparison.worst_points
        of_end = comparison.distance(sound, comparison.redrawn(policy, points))
        of_spacing = error_of(comparison, sound, points)
        return shared_out(comparison, theirs, _FROM_BEYOND, of_end, of_spacing, allowance)

    # An iteration that stopped early is also wrong mostly at the top.
    yield Fit(comparison.misfit(policy), faults, POOR_GRID, is_fitted=not horizon)


def _with_given_top(comparison: Comparison, source: list[TableCurve]) -> Scheme:
    """The table's nodes. Those from which wealth can pass its top are read off `source`."""
    nodes, problem = own_nodes(comparison, "cap"), comparison.problem
    by_place = {(curve.age, curve.state): curve for curve in source}

    @cache
    def grid_at(age: int) -> Grid:
        grid, states = nodes(age), range(problem.n_states)
        following = age + (problem.horizon is not None)
        if (age, 0) not in by_place or following not in ages_with_grids(comparison):
            return grid._replace(given=[savings * np.nan for savings in grid.savings])
        tops = np.array([by_place[following, z].surplus[-1] for z in states])
        outcomes, given = EulerEquation.of(problem, age).outcomes, []
        for z, savings in enumerate(grid.savings):
            part, curve = outcomes.seen_from(slice(z, z + 1)), by_place[age, z]
            can_occur = (part.outer[..., None] * part.inner) > 0
            safe = part.savings_for(tops[:, None, None], ...).min(where=can_occur, initial=np.inf)
            saved = np.maximum.accumulate(savings_of(comparison, curve))
            values = _along(savings, saved, comparison.above_subsistence(curve))
            given.append(np.where(savings > safe, values, np.nan))
        return grid._replace(given=given)

    return Scheme(grid_at)


def _along(x: Array, known_x: Array, known_y: Array) -> Array:
    slope = (known_y[-1] - known_y[-2]) / max(known_x[-1] - known_x[-2], np.finfo(float).eps)
    return np.interp(x, known_x, known_y) + slope * np.maximum(x - known_x[-1], 0)


def blurred_ends(comparison: Comparison, allowance: Allowance) -> Iterator[Fit]:
    """A fine grid whose end is fitted, since it may lie between the table's points."""
    errors = comparison.sampled_gaps(comparison.truth)
    # A flat tail lowers consumption, and the others raise it.
    tails: list[Tail] = ["flat"] if errors[np.abs(errors).argmax()] < 0 else ["line", "cap"]
    for tail in tails:
        yield from _fitted_end(comparison, tail, errors, allowance)


def _fitted_end(
    comparison: Comparison, tail: Tail, errors: Array, allowance: Allowance
) -> Iterator[Fit]:
    from scipy.optimize import brentq  # slow to import

    @cache
    def policy_for(log_end: float) -> Reduced:
        scheme = fine_scheme(comparison, math.exp(log_end), tail)
        return replayed(comparison, scheme, allowance) or comparison.truth

    def unexplained(log_end: float) -> float:
        return float(comparison.sampled_gaps(policy_for(log_end)) @ errors)

    last_bend = own_nodes(comparison, "flat")(comparison.table.age).end
    low, high = np.log(last_bend * np.array(_END_RANGE))
    if unexplained(low) < 0 < unexplained(high):
        log_end = brentq(unexplained, low, high, xtol=_END_PRECISION)
        scheme, policy = fine_scheme(comparison, math.exp(log_end), tail), policy_for(log_end)
        faults = partial(faults_of_grid, comparison, scheme, policy)
        yield Fit(comparison.distance(policy, comparison.curves), faults, POOR_GRID, is_fitted=True)
