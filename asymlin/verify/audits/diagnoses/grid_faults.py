"""Reproduce a table as the right model on a poor grid."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import get_args

import numpy as np

from ....results.figures import percent
from ....utilities.arrays import Array
from ..comparisons import Comparison, Reduced, TableCurve
from .grid_advice import ACCURACY, UNTESTED, error_of, fine_scheme, grid_advice, replayed
from .suspects import Allowance, Fault, Fit
from .textbook_solver import Grid, Lines, Scheme, Tail, TextbookSolver, on_one_grid
from .visible_grids import asset_grid, own_nodes, savings_of, searched_grid, shows_a_grid

_TAILS: dict[Tail, tuple[str, str]] = {
    "line": ("short_grid", "with a straight line beyond"),
    "flat": ("flat_tail", "with consumption held flat beyond it, as np.interp does"),
    "cap": ("short_grid", "whose top caps savings"),
}
POOR_GRID = [Fault("poor_grid", "a grid that is too short or too coarse", UNTESTED)]
SEARCH = Fault(
    "grid_search", "savings chosen among the points of a grid, a step or so from the best", UNTESTED
)
# A replay that starts on the table is given up once it is this many times too far from it.
_ASTRAY = 3
# A search on a grid misses the best savings by up to about this many of its steps.
_STEPS_MISSED = 1.5
# With more points than this, a grid is a fine one.
_MOST_POINTS = 5000
_NODES_ADDED, _WIDEST_RATIO = 12, 100
# A start consumes at least this share of wealth, so that marginal utility is finite.
_LEAST_SHARE = 1e-9


def as_policy(comparison: Comparison) -> Reduced:
    """The table's youngest age, made fit to start an iteration."""
    wealth, consumption = [], []
    for curve in comparison.youngest:
        curve = curve.thinned(_MOST_POINTS)
        least = _LEAST_SHARE * curve.surplus
        most = comparison.choice(curve.age).consumption_for(curve.surplus, curve.state)
        above = np.clip(comparison.above_subsistence(curve), least, most)
        wealth.append(np.append(0, curve.surplus))
        consumption.append(np.append(0, np.maximum.accumulate(above)))
    return Lines(wealth, consumption, "line")


def visible_schemes(comparison: Comparison, tail: Tail) -> Iterator[Scheme]:
    nodes = own_nodes(comparison, tail)
    yield Scheme(nodes, tail)
    assets = asset_grid(comparison)
    if assets is not None and len(assets) <= _MOST_POINTS:
        yield on_one_grid(assets, comparison.problem.n_states, tail)
    end = nodes(comparison.table.age).end if assets is None else assets[-1]
    yield fine_scheme(comparison, end, tail)


def one_step_on(comparison: Comparison, allowance: Allowance) -> Reduced:
    """The table after a step on its own nodes, which leaves it as it is if the model is right."""
    solver = TextbookSolver(comparison.problem, Scheme(own_nodes(comparison, "line")), allowance)
    return solver.once(as_policy(comparison))


def poor_grids(comparison: Comparison, allowed: float, allowance: Allowance) -> Iterator[Fit]:
    """Solve on each grid that the table shows, with each tail."""
    if not shows_a_grid(comparison):
        return
    own = Scheme(own_nodes(comparison, "line")).with_true_kinks()
    # A table that samples a policy may miss its kink, and may stop short of the grid's end.
    sampled = [own, Scheme(lambda age: _continued(own.grid_at(age)))]
    for schemes in (*(visible_schemes(comparison, tail) for tail in get_args(Tail)), sampled):
        for scheme in schemes:
            if policy := replayed_from_table(comparison, scheme, allowed, allowance):
                remaining = comparison.distance(policy, comparison.curves)
                yield Fit(remaining, partial(faults_of_grid, comparison, scheme, policy), POOR_GRID)


def _continued(grid: Grid) -> Grid:
    """With further nodes, each in the proportion of the last two that the table shows in full."""

    def longer(savings: Array) -> Array:
        if len(savings) < 3:
            return savings
        ratio = min(savings[-2] / savings[-3], _WIDEST_RATIO)
        return np.append(savings[:-1], savings[-2] * ratio ** np.arange(1, _NODES_ADDED))

    return grid._replace(savings=list(map(longer, grid.savings)))


def replayed_from_table(
    comparison: Comparison,
    scheme: Scheme,
    allowed: float,
    allowance: Allowance,
    kind: type[TextbookSolver] = TextbookSolver,
) -> Reduced | None:
    """None if it moves well past the distance that is `allowed`."""

    def is_astray(policy: Reduced) -> bool:
        return comparison.distance(policy, comparison.sample) > _ASTRAY * allowed

    solver = kind(comparison.problem, scheme, allowance)
    accuracy = min(ACCURACY * comparison.tol, allowed / _ASTRAY**2)
    policy = solver.solve(as_policy(comparison), accuracy, is_astray)
    return None if policy is None or is_astray(policy) else policy


def faults_of_grid(
    comparison: Comparison, scheme: Scheme, policy: Reduced, allowance: Allowance
) -> list[Fault]:
    """Share out the error of `policy`, the scheme's solution, between its end and its spacing."""
    end = scheme.grid_at(comparison.table.age).end
    fine = replayed(comparison, fine_scheme(comparison, end, scheme.tail), allowance)
    points = comparison.worst_points
    of_end = error_of(comparison, fine, points)
    of_spacing = comparison.distance(fine, comparison.redrawn(policy, points)) if fine else 0.0
    return shared_out(
        comparison, scheme, _end_fault(end, scheme.tail), of_end, of_spacing, allowance
    )


def shared_out(
    comparison: Comparison,
    scheme: Scheme,
    end_fault: Fault,
    of_end: float,
    of_spacing: float,
    allowance: Allowance,
) -> list[Fault]:
    """Each is named if, where the table fails, it is the larger or alone breaks the tolerance."""
    is_short = of_end > min(comparison.tol, of_spacing)
    faults = [end_fault] * is_short
    if of_spacing >= min(comparison.tol, of_end):
        points = comparison.sample + comparison.worst_points
        with_kinks = replayed(comparison, scheme.with_true_kinks(), allowance)
        if (error := error_of(comparison, with_kinks, points)) <= comparison.tol:
            what = "a grid with no node where the limit stops binding"
            advice = (
                "Put zero savings on the grid, and set c = a below the wealth that it gives: "
                f"that left an error of {percent(error)}."
            )
            return [Fault("missed_kink", what, advice)]
        faults.append(Fault("coarse_grid", "straight lines between points too far apart", ""))
    end = scheme.grid_at(comparison.table.age).end
    return _advised(faults, grid_advice(comparison, end, is_short, allowance))


def _end_fault(end: float, tail: Tail) -> Fault:
    name, beyond = _TAILS[tail]
    return Fault(name, f"a grid that ends too early, near savings of {end:.3g}, {beyond}", "")


def _advised(faults: list[Fault], advice: str) -> list[Fault]:
    """One grid mends them all."""
    first, *others = faults
    same = "The same grid mends this too."
    return [first._replace(advice=advice), *(fault._replace(advice=same) for fault in others)]


def grid_search(comparison: Comparison, allowance: Allowance) -> Iterator[Fit]:
    """Savings that jump along a grid, and stay within its steps of those that are best."""
    if comparison.problem.labour or (grid := searched_grid(comparison)) is None:
        return
    end, nodes = float(grid[-1]), np.append(0, grid)

    def beyond_steps(policy: Reduced, curves: Sequence[TableCurve]) -> float:
        largest = 0.0
        for curve in curves:
            best = comparison.values(policy, curve)
            steps = np.interp(savings_of(comparison, curve), grid, np.diff(nodes))
            nearest = np.clip(
                best, *(curve.consumption + sign * _STEPS_MISSED * steps for sign in (-1, 1))
            )
            gaps = comparison.relative(curve._replace(consumption=nearest), best)
            largest = max(largest, float(np.abs(gaps).max()))
        return largest

    def faults(policy: Reduced, allowance: Allowance) -> list[Fault]:
        is_short = error_of(comparison, policy, comparison.sample) > comparison.tol
        found = [_end_fault(end, "cap")] * is_short
        if not is_short or comparison.distance(policy, comparison.curves) > comparison.tol:
            found.append(SEARCH)
        advice = grid_advice(comparison, end, is_short, allowance)
        return _advised(found, f"Let savings fall between the points. {advice}")

    capped = replayed(comparison, fine_scheme(comparison, end, "cap"), allowance)
    is_at_top = any(savings_of(comparison, curve)[-1] > grid[-2] for curve in comparison.youngest)
    for policy in [capped] * (is_at_top and capped is not None) + [comparison.truth]:
        assert policy is not None
        yield Fit(beyond_steps(policy, comparison.curves), partial(faults, policy), [SEARCH])
