"""Find a grid on which a plain solver passes and gets mean assets right, by solving on it."""

import math
from itertools import count

import numpy as np

from ....households.wealth import WealthDistribution, whole_population
from ....models import SavingsProblem
from ....models.reduction import reduction
from ....models.theory import usual_income
from ....results.figures import percent
from ....solvers import Solution
from ....solvers.egm import EulerEquation
from ....utilities.arrays import Array
from ..comparisons import Comparison, Lottery, Reduced, TableCurve, Work, is_large, reduced_policy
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
# Mean assets may be off by this share of themselves or of income, and by the second for the top.
_MEAN_ERROR, _MEAN_ERROR_OF_THE_END = 2e-3, 1e-3
# No grid is advised that must end so many times above the table for the sake of the mean.
_FURTHEST_FOR_THE_MEAN = 1e9
_WORK_FOR_A_MEAN = 1.5  # nominal seconds

UNTESTED = (
    "Try a longer grid with more points near zero savings; the audit did not get to test one."
)
_NONE_PASSES = (
    "No grid that was tried passes with straight lines. Interpolate with cubics, extrapolate "
    "in logarithms, or audit a shorter range."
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
    needed, advice = _top_for_the_mean(comparison, end), None
    if needed is not None and needed > end:
        end, is_short = max(end, needed / 2), True
    try:
        if (top := _top_that_passes(comparison, end, is_short, allowance)) is None:
            return _NONE_PASSES
        lowest = min(lowest_savings(comparison), top / 100)
        for points in _COUNTS:
            savings = np.geomspace(lowest, top, points)
            scheme = on_one_grid(savings, comparison.problem.n_states)
            policy = replayed(comparison, scheme, allowance)
            error = error_of(comparison, policy, _throughout(comparison))
            if error > _SHARE_OF_THE_GRID * comparison.tol:
                continue
            of_mean = None
            if needed is not None and comparison.households:
                of_mean = _error_in_the_mean(comparison.households, savings)
            if of_mean is None and advice:
                break
            advice = _wording(comparison, savings, error, of_mean, is_short)
            if of_mean is None or of_mean <= _MEAN_ERROR:
                break
    except AllowanceSpentError:
        return advice or UNTESTED
    return advice or _NONE_PASSES


def _top_for_the_mean(comparison: Comparison, end: float) -> float | None:
    """Above the limit. None if mean assets cannot be tested."""
    households = comparison.households
    if not (households and whole_population(households)) or is_large(households.problem):
        return None
    needed = households.beyond(end, _MEAN_ERROR_OF_THE_END).needed_top
    if needed is None or needed > _FURTHEST_FOR_THE_MEAN * end:
        return None
    return needed + float(households.problem.limit_in_force().max())


def policy_on_grid(solution: Solution, savings: Array) -> Reduced | None:
    """What a plain solver finds on these positive savings. None if that takes too long."""
    problem, allowance = solution.problem, Allowance(Work(), _WORK_FOR_A_MEAN)
    solver = TextbookSolver(problem, on_one_grid(savings, problem.n_states), allowance)
    try:
        return solver.solve(reduced_policy(solution), ACCURACY * _MEAN_ERROR)
    except AllowanceSpentError:
        return None


def _error_in_the_mean(households: WealthDistribution, savings: Array) -> float | None:
    """If the policy and a histogram are both found on this grid. None if that takes too long."""
    problem, solution = households.problem, households.solution
    everyone = whole_population(households)
    assert solution and everyone and everyone.mean_assets is not None
    policy = policy_on_grid(solution, savings)
    limit = max(problem.limit_in_force(age).max() for age in range((problem.horizon or 0) + 1))
    grid = np.append(0, savings) - limit
    if policy is None or (mass := Lottery(problem, policy, grid).everyone()) is None:
        return None
    gap = abs(mass.sum(axis=0) @ grid - everyone.mean_assets)
    return float(gap / max(abs(everyone.mean_assets), usual_income(problem)))


def _wording(
    comparison: Comparison, savings: Array, error: float, of_mean: float | None, is_short: bool
) -> str:
    has_debt = comparison.problem.limit_in_force(comparison.table.age).any()
    highest = max(curve.wealth[-1] for curve in comparison.curves)
    change = f"Take the grid to about {savings[-1]:.3g}, with" if is_short else "Use more"
    mean = "" if of_mean is None else f", and a histogram's mean assets within {percent(of_mean)}"
    return (
        f"{change} points crowded near zero savings: 0 and "
        f"geomspace({savings[0]:.3g}, {savings[-1]:.3g}, {len(savings)})"
        f"{' above the limit' * bool(has_debt)}. With straight lines between and beyond them, the "
        f"endogenous grid method was within {percent(error)} up to wealth {highest:.3g}{mean}."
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
