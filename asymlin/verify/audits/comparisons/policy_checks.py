"""The four checks on someone else's policy."""

import math
from collections.abc import Callable

import numpy as np

from ....models.reduction import conversion
from ....proofs_checks import ProblemReport
from ....proofs_checks.verdict import Verdict, fails, holds, unknown
from ....results.figures import percent
from ....solvers import euler_errors
from ....tables.policies import Rule, last_digit
from ....utilities.arrays import Array
from ...measurements import in_state, severity
from .comparison import Comparison, TableCurve, Worst, worst_of
from .hours import most_consumption

# A slope this close to the limit is in the asymptotic range.
ASYMPTOTIC_BAND = 0.05
# This share of the tolerance is left to floating point and to the digits that a file keeps.
_ROUNDING = 0.01
# Keeps a relative measure finite at zero; in typical incomes.
_LEAST_SIZE = 1e-6
# In typical incomes: a slope that still falls with ours this far out is on its way to zero.
_FAR_OUT = 1e4
# A table's residuals are taken at as many points as have about a second's worth of outcomes.
_MOST_OUTCOMES, _FEWEST_RESIDUALS = 10_000_000, 8


def _slack(comparison: Comparison) -> float:
    """How far a rule may be broken. A slope of values is only as good as the tolerance."""
    return comparison.tol * (2 if comparison.table.is_from_values else _ROUNDING)


def rounding_of(comparison: Comparison, curve: TableCurve) -> Array:
    """How far the digits that were kept can have moved consumption from its curve."""
    stated = comparison.stated.by_age[curve.age]
    size = np.maximum(np.abs(np.nan_to_num(curve.consumption)), np.abs(curve.wealth))
    return last_digit(size, np.append(stated.wealth[curve.state], stated.consumption[curve.state]))


@np.errstate(all="ignore")
def feasibility(comparison: Comparison) -> Verdict:
    def excess(curve: TableCurve) -> Array:
        above = comparison.above_subsistence(curve)
        size = np.maximum(np.abs(curve.surplus), _LEAST_SIZE * comparison.scale)
        size = np.maximum(size, _ROUNDING * np.abs(curve.surplus - curve.wealth))
        most = most_consumption(comparison, curve)
        outside = np.nan_to_num(np.maximum(above - most, -above), nan=np.inf)
        if (outside > _slack(comparison) * size).any():
            outside -= np.minimum(rounding_of(comparison, curve), comparison.tol * size)
        # A grid that serves all states and ages has rows below the limit, with nothing in them.
        is_blank = (curve.surplus < 0) & ~(above > comparison.tol * comparison.scale)
        return np.where(is_blank, 0, np.maximum(outside, 0) / size)

    worst = worst_of(map(excess, comparison.rows), comparison.rows)
    if worst.value <= _slack(comparison):
        return holds(f"{bounds_on_consumption(comparison)} at {comparison.covered}.", "numerical")
    return fails(f"c = {worst.consumption:.6g} at {comparison.place_of(worst)}.", "numerical")


def bounds_on_consumption(comparison: Comparison) -> str:
    has_debt = any(comparison.problem.limit_in_force(curve.age).any() for curve in comparison.rows)
    least = "subsistence" if np.ptp(comparison.subsistence) else f"{comparison.subsistence[0]:g}"
    return f"{least} ≤ c ≤ a{' + b' * has_debt}{' + wage · n' * bool(comparison.problem.labour)}"


@np.errstate(all="ignore")
def monotonicity(comparison: Comparison) -> Verdict:
    def drops(curve: TableCurve) -> Array:
        peak = np.fmax.accumulate(curve.consumption)
        size = np.maximum(np.abs(peak), _LEAST_SIZE * comparison.scale)
        return np.nan_to_num((peak - curve.consumption) / size)

    curves = comparison.curves
    worst = worst_of(map(drops, curves), curves)
    if worst.value > _slack(comparison):
        place = comparison.place_of(worst)
        return fails(f"c is {percent(worst.value)} below an earlier value at {place}.", "numerical")
    if not all(np.isfinite(curve.consumption).all() for curve in curves):
        return unknown("Some consumption is not a finite number.")
    return holds(f"c never falls across {comparison.covered}.", "numerical")


def euler_equation(comparison: Comparison) -> Verdict:
    """A small residual can hide a large error, so the distance from the solution decides."""
    error, doubt, tol = comparison.error, comparison.doubt, comparison.tol
    if math.isinf(error.value):
        return fails(f"c is not a finite number at {comparison.place_of(error)}.", "numerical")
    detail = (
        f"c is up to {percent(error.value)} from our solution, at {comparison.place_of(error)} "
        f"(tolerance {percent(tol)}); the largest residual is "
        f"{percent(residual(comparison).value)}."
    )
    if error.value > tol + doubt:
        return fails(detail, "numerical")
    if error.value <= tol - doubt:
        return holds(detail, "numerical")
    return unknown(f"Our own solution is only good to {percent(doubt)}. {detail}")


def residual(comparison: Comparison, own: Callable[[int], Rule] | None = None) -> Worst:
    """The policy's largest Euler error.

    `own` gives the policy at each age, if it is a function; then every point is used. A table is
    sampled.
    """
    problem, errors, points = comparison.problem, [], comparison.curves
    if own is None:
        outcomes = len(comparison.sample) * problem.n_states * len(problem.weights)
        most = max(_MOST_OUTCOMES // outcomes, _FEWEST_RESIDUALS)
        points = [curve.thinned(most) for curve in comparison.sample]
    for first in range(0, len(points), problem.n_states):
        curves = points[first : first + problem.n_states]
        age, size = curves[0].age, max(len(curve.wealth) for curve in curves)
        later = min(age + 1, problem.horizon or 0)
        following = own(later) if own else _continued_at(comparison, later)
        wealth = [np.resize(curve.wealth, size) for curve in curves]
        rows = euler_errors(problem, comparison.table.by_age[age], wealth, following, age)
        errors += [row[: len(curve.wealth)] for row, curve in zip(rows, curves, strict=True)]
    return worst_of((np.where(np.isnan(row), np.inf, row) for row in errors), points)


def _continued_at(comparison: Comparison, age: int) -> Rule:
    """The table's continuation, in the user's terms."""
    convert = conversion(comparison.problem, age)

    def policy(wealth: Array, state: int) -> Array:
        surplus = convert.feasible_wealth(np.nan_to_num(wealth), state)
        return convert.user_consumption(comparison.continued(surplus, state, age), state)

    return policy


def top_span(curve: TableCurve) -> TableCurve:
    """The two ends of the top half of the range, wide enough to average out local wiggles."""
    middle = int(np.searchsorted(curve.surplus, curve.surplus[-1] / 2, "right")) - 1
    return curve.at(np.array([max(0, min(middle, len(curve.surplus) - 2)), -1]))


@np.errstate(invalid="ignore")
def _slope(ends: TableCurve) -> float:
    return float(np.diff(ends.consumption)[0] / np.diff(ends.wealth)[0])


def top_slopes(comparison: Comparison) -> Array:
    """By state, at the table's youngest age."""
    return np.array([_slope(top_span(curve)) for curve in comparison.youngest])


def expected_limits(theory: ProblemReport) -> Array | None:
    return theory.asymptotic_mpc if theory.checks["regular_variation"].status == "holds" else None


def slope_agreement(comparison: Comparison, limits: Array | None) -> Verdict:
    """`limits` is None where the theory gives none."""
    spans = [top_span(curve) for curve in comparison.youngest]
    ours = comparison.redrawn(comparison.truth, spans)
    verdicts = [
        _slope_verdict(comparison, span, ours[z], None if limits is None else limits[z])
        for z, span in enumerate(spans)
    ]
    expected = np.array(list(map(_slope, ours))) if limits is None else limits
    distance = np.nan_to_num(np.abs(top_slopes(comparison) - expected))
    worst = max(range(len(spans)), key=lambda z: (severity(verdicts[z]), distance[z]))
    return in_state(verdicts, worst, comparison.problem.state_names)


def _slope_verdict(
    comparison: Comparison, theirs: TableCurve, ours: TableCurve, limit: float | None
) -> Verdict:
    slope, truth, ends = _slope(theirs), _slope(ours), theirs.wealth
    seen = f"The slope over wealth {ends[0]:.3g} to {ends[1]:.3g} is {slope:.4g}"
    # Errors in c that are within the tolerance can move the slope by this much.
    sizes = np.maximum(ours.consumption, comparison.floor(ours))
    margin = (comparison.tol + comparison.doubt) * sizes.sum() / np.ptp(ends)
    is_right = abs(slope - truth) <= margin
    is_near = bool(limit) and abs(slope - (limit or 0)) <= ASYMPTOTIC_BAND * (limit or 0)
    if not is_right and not (is_near and abs(slope - (limit or 0)) < abs(truth - (limit or 0))):
        theory = "" if limit is None else f" (limit {limit:.4g})"
        return fails(f"{seen}, where it should be {truth:.4g}{theory}.", "numerical")
    if limit is None:
        return unknown(f"{seen}, as in our solution, but the theory gives no limit for it.")
    if is_near and (is_right or abs(truth / limit - 1) <= ASYMPTOTIC_BAND):
        return holds(f"{seen}, {percent(abs(slope / limit - 1))} from the limit.", "numerical")
    if limit == 0 and ends[1] >= _FAR_OUT * comparison.scale:
        return holds(f"{seen}, and falls towards the limit 0 as in our solution.", "numerical")
    return unknown(f"{seen}; the table ends before the slope nears its limit {limit:.4g}.")
