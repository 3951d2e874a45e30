"""Reproduce a table as the work of a grid whose end it does not show."""

import math
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from ....models.reduction import reduction
from ....solvers.egm import Branches
from ....utilities.arrays import Array
from ..comparisons import Comparison, Curve, Reduced
from .grid_advice import error_of, fine_scheme, replayed
from .grid_faults import POOR_GRID, faults_of_grid, replayed_from_table, shared_out
from .suspects import Clock, Fault, Fit
from .textbook_solver import Grid, Scheme, Tail
from .visible_grids import own_nodes, savings_of, shows_a_grid

# An end is sought within these multiples of the table's last bend, to 1%.
_END_RANGE, _END_PRECISION = (0.5, 2), 0.01
# With more of its nodes taken as given, a replay would reproduce any table.
_MOST_GIVEN = 0.4
# A last line that multiplies savings by more than this is no part of the grid.
_LONGEST_LAST_STEP = 5

_FROM_BEYOND = Fault(
    "short_grid", "a grid that ends too early: a wrong value comes in from beyond its top", ""
)


def unknown_tails(comparison: Comparison, allowed: float, clock: Clock) -> Iterator[Fit]:
    """However a solver extrapolates, the nodes that never look past its top obey the model."""
    ages = {curve.age for curve in comparison.curves}
    if (horizon := comparison.problem.horizon) and not ages >= set(range(min(ages), horizon)):
        return
    if not shows_a_grid(comparison):
        return
    theirs = _with_given_top(comparison, comparison.curves)
    grid = theirs.grid_at(min(ages))
    is_past_its_end = any(s[-1] > _LONGEST_LAST_STEP * s[max(len(s) - 2, 0)] for s in grid.savings)
    if is_past_its_end or np.isfinite(np.concatenate(grid.given or ())).mean() > _MOST_GIVEN:
        return
    policy = replayed_from_table(comparison, theirs, allowed, clock)
    if policy is None:
        return

    def faults(clock: Clock) -> list[Fault]:
        ours = _with_given_top(comparison, comparison.redrawn(comparison.truth, comparison.curves))
        sound = replayed(comparison, ours, clock) or comparison.truth
        of_end = comparison.distance(sound, comparison.redrawn(policy, comparison.sample))
        of_spacing = error_of(comparison, sound, comparison.sample)
        return shared_out(comparison, theirs, _FROM_BEYOND, of_end, of_spacing, clock)

    # An iteration that stopped early is also wrong mostly at the top.
    yield Fit(
        comparison.distance(policy, comparison.curves), faults, POOR_GRID, is_fitted=not horizon
    )


def _with_given_top(comparison: Comparison, source: list[Curve]) -> Scheme:
    """The table's nodes. Those from which wealth can pass its top are read off `source`."""
    nodes, problem = own_nodes(comparison, "cap"), comparison.problem
    by_place = {(curve.age, curve.state): curve for curve in source}

    @cache
    def grid_at(age: int) -> Grid:
        grid, states = nodes(age), range(problem.n_states)
        following = age + (problem.horizon is not None)
        if (age, 0) not in by_place or following >= (problem.horizon or math.inf):
            return grid._replace(given=[savings * np.nan for savings in grid.savings])
        tops = np.array([by_place[following, z].surplus[-1] for z in states])
        branches, given = Branches(reduction(problem).step(age)), []
        for z, savings in enumerate(grid.savings):
            part, curve = branches.seen_from(slice(z, z + 1)), by_place[age, z]
            can_occur = (part.outer[..., None] * part.inner) > 0
            safe = ((tops[:, None, None] - part.Y) / part.R).min(where=can_occur, initial=np.inf)
            saved = np.maximum.accumulate(savings_of(comparison, curve))
            values = _along(savings, saved, curve.consumption - comparison.subsistence)
            given.append(np.where(savings > safe, values, np.nan))
        return grid._replace(given=given)

    return Scheme(grid_at)


def _along(x: Array, known_x: Array, known_y: Array) -> Array:
    slope = (known_y[-1] - known_y[-2]) / max(known_x[-1] - known_x[-2], np.finfo(float).eps)
    return np.interp(x, known_x, known_y) + slope * np.maximum(x - known_x[-1], 0)


def blurred_ends(comparison: Comparison, clock: Clock) -> Iterator[Fit]:
    """A fine grid whose end is fitted, since it may lie between the table's points."""
    errors = comparison.sampled_gaps(comparison.truth)
    # A flat tail lowers consumption, and the others raise it.
    tails: list[Tail] = ["flat"] if errors[np.abs(errors).argmax()] < 0 else ["line", "cap"]
    for tail in tails:
        yield from _fitted_end(comparison, tail, errors, clock)


def _fitted_end(comparison: Comparison, tail: Tail, errors: Array, clock: Clock) -> Iterator[Fit]:
    from scipy.optimize import brentq  # slow to import

    @cache
    def policy_for(log_end: float) -> Reduced:
        scheme = fine_scheme(comparison, math.exp(log_end), tail)
        return replayed(comparison, scheme, clock) or comparison.truth

    def unexplained(log_end: float) -> float:
        return float(comparison.sampled_gaps(policy_for(log_end)) @ errors)

    last_bend = own_nodes(comparison, "flat")(comparison.table.age).end
    low, high = np.log(last_bend * np.array(_END_RANGE))
    if unexplained(low) < 0 < unexplained(high):
        log_end = brentq(unexplained, low, high, xtol=_END_PRECISION)
        scheme, policy = fine_scheme(comparison, math.exp(log_end), tail), policy_for(log_end)
        faults = partial(faults_of_grid, comparison, scheme, policy)
        yield Fit(comparison.distance(policy, comparison.curves), faults, POOR_GRID, is_fitted=True)
