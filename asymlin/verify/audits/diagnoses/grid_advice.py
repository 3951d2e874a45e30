"""Find a grid on which a plain solver passes, by solving on it."""

import math
from itertools import count

import numpy as np

from ....models import SavingsProblem
from ....models.reduction import reduction
from ....solvers.egm import EulerEquation
from ....utilities.arrays import Array
from ..comparisons import Comparison, Reduced, TableCurve, percent
from .suspects import Allowance, AllowanceSpentError
from .textbook_solver import Scheme, Tail, TextbookSolver, on_one_grid

# At this density straight lines are good to about 0.1%; the error falls with its square.
_POINTS_PER_DECADE, _ERROR_AT_THAT_DENSITY = 40, 1e-3
_AMPLE_LENGTH = 30  # times the table's
_MOST_POINTS = 3200
# Fewer points would save no time worth having, and leave no margin for another method.
_COUNTS = (100, 200, 400, 800, 1600, _MOST_POINTS)
# Consumption bends most at savings near the lowest income, so a grid starts well below that.
_BELOW_LOWEST_INCOME = 30
_RAREST_RUIN = 1e-4
# A replay is converged to this share of the tolerance.
ACCURACY = 0.02
# Of the tolerance, what the grid's end may use up, and what the whole grid may.
_SHARE_OF_THE_END, _SHARE_OF_THE_GRID = 0.7, 0.9
# How many decades past the table a grid is tried, and how many to make its own top right too.
_MOST_DECADES, _DECADES_FOR_ITS_TOP = 6, 2

UNTESTED = (
    "Try a longer grid with more points near zero savings; the audit did not get to test one."
)


def _income_that_bends(step: SavingsProblem) -> float:
    """The least positive income. A chance p of none makes savings as small as p times it matter."""
    chances = (step.P[:, :, None] * step.weights * (step.Y == 0)).sum(axis=(1, 2))
    rarest = max(chances.min(where=chances > 0, initial=1), _RAREST_RUIN)
    return EulerEquation.of_period(step).outcomes.incomes.least * rarest


def lowest_savings(comparison: Comparison) -> float:
    reduced = reduction(comparison.problem)
    least = min(_income_that_bends(reduced.step(age)) for age in reduced.changes)
    return 10.0 ** math.floor(math.log10(min(least, comparison.scale) / _BELOW_LOWEST_INCOME))


def fine_scheme(comparison: Comparison, end: float, tail: Tail = "line") -> Scheme:
    """A grid whose end alone matters."""
    lowest = min(lowest_savings(comparison), end / 100)
    density = _POINTS_PER_DECADE * max(1, math.sqrt(10 * _ERROR_AT_THAT_DENSITY / comparison.tol))
    points = min(round(density * math.log10(end / lowest)), _MOST_POINTS)
    savings = np.geomspace(lowest, end, points)
    if tail != "line":
        # Such an end is a kink, which echoes in the savings below it.
        savings = np.union1d(savings[savings < end / 4], np.linspace(end / 4, end, points))
    return on_one_grid(savings, comparison.problem.n_states, tail)


def ample_scheme(comparison: Comparison) -> Scheme:
    """A grid whose end does not matter either."""
    top = max(curve.surplus[-1] for curve in comparison.sample)
    return fine_scheme(comparison, _AMPLE_LENGTH * top)


def replayed(comparison: Comparison, scheme: Scheme, allowance: Allowance) -> Reduced | None:
    solver = TextbookSolver(comparison.problem, scheme, allowance)
    return solver.solve(comparison.truth, ACCURACY * comparison.tol)


def error_of(comparison: Comparison, policy: Reduced | None, curves: list[TableCurve]) -> float:
    if policy is None:
        return math.inf
    return comparison.distance(comparison.truth, comparison.redrawn(policy, curves))


def grid_advice(comparison: Comparison, end: float, is_short: bool, allowance: Allowance) -> str:
    """`end` is the top of the savings grid so far, which is kept unless it `is_short`."""
    try:
        if (top := _top_that_passes(comparison, end, is_short, allowance)) is not None:
            lowest = min(lowest_savings(comparison), top / 100)
            for points in _COUNTS:
                savings = np.geomspace(lowest, top, points)
                policy = replayed(
                    comparison, on_one_grid(savings, comparison.problem.n_states), allowance
                )
                error = error_of(comparison, policy, _throughout(comparison))
                if error <= _SHARE_OF_THE_GRID * comparison.tol:
                    return _wording(comparison, savings, error, is_short)
    except AllowanceSpentError:
        return UNTESTED
    return (
        "No grid that was tried passes with straight lines. Interpolate with cubics, extrapolate "
        "in logarithms, or audit a shorter range."
    )


def _wording(comparison: Comparison, savings: Array, error: float, is_short: bool) -> str:
    has_debt = comparison.problem.limit_in_force(comparison.table.age).any()
    highest = max(curve.wealth[-1] for curve in comparison.curves)
    change = f"Take the grid to about {savings[-1]:.3g}, with" if is_short else "Use more"
    return (
        f"{change} points crowded near zero savings: 0 and "
        f"geomspace({savings[0]:.3g}, {savings[-1]:.3g}, {len(savings)})"
        f"{' above the limit' * bool(has_debt)}. With straight lines between and beyond them, the "
        f"endogenous grid method was within {percent(error)} up to wealth {highest:.3g}."
    )


def _throughout(comparison: Comparison, top: float = 0.0) -> list[TableCurve]:
    """The sample's range, or further to `top`, at points that fall between any grid's nodes."""
    curves = []
    for curve in comparison.sample:
        lowest, highest = curve.surplus[0], max(curve.surplus[-1], top)
        surplus = np.union1d(curve.surplus, np.geomspace(lowest, highest, _MOST_POINTS // 2))
        curves.append(TableCurve(curve.age, curve.state, surplus, surplus, surplus))
    return curves + comparison.worst_points


def _top_that_passes(
    comparison: Comparison, end: float, is_short: bool, allowance: Allowance
) -> float | None:
    """For the table's range; and for the new grid's own, if a little more length does that."""
    allowed = _SHARE_OF_THE_END * comparison.tol
    enough: list[float] = []
    furthest = 10**_MOST_DECADES * max(curve.surplus[-1] for curve in comparison.sample)
    decades = (10.0**power for power in count(math.floor(math.log10(2 * end)) + 1))
    top = next(decades) if is_short else float(f"{end:.3g}")
    while top <= furthest and len(enough) <= _DECADES_FOR_ITS_TOP:
        policy = replayed(comparison, fine_scheme(comparison, top), allowance)
        if error_of(comparison, policy, _throughout(comparison, top)) <= allowed:
            return top
        if error_of(comparison, policy, comparison.sample) <= allowed:
            enough.append(top)
        top = next(decades)
    return enough[0] if enough else None
