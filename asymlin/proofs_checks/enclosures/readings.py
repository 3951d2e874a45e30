"""What checked bounds say: consumption in the user's terms, and how far apart the two sides are."""

import math

import numpy as np
from flint import arb

from ...models import SavingsProblem
from ...models.numbers import Exact, exact
from ...models.reduction import reduction
from ...utilities.arrays import Array, Mask
from ...utilities.evaluation import precision
from ..arithmetic import Interval
from .bounds import Bounds
from .outcomes import indices_of, step_from, utilities_of
from .polylines import LOWER, ROUNDING, SPENDING_ALL, UNDERFLOW, UPPER, BoundCurve, outward
from .scales import PLAIN, Scale, scale_of

# Where consumption can be zero, widths are relative to this share of income plus the corner.
FLOOR_SHARE = 0.01


def as_float(value: Exact, side: int) -> float:
    with precision(exact.BITS):
        return Interval.around(arb(value)).floats()[side == UPPER]


def papers_wealth(problem: SavingsProblem, wealth: Array, state: int, age: int, side: int) -> Array:
    shift = as_float(reduction(problem).exact_shift(age)[state], side)
    return np.maximum(outward(wealth + shift, side), 0)


def _scale(problem: SavingsProblem, bounds: Bounds, state: int, age: int) -> Scale:
    if not bounds.has_levels:
        return PLAIN
    own = step_from(problem, age).utilities
    return scale_of(bounds.tables[indices_of(own, utilities_of(problem))[state]])


def _consumption(
    problem: SavingsProblem, bounds: Bounds, side: int, state: int, age: int
) -> BoundCurve:
    if age == bounds.stage_of_age.size or bounds.at_no_savings(side, state, age) == np.inf:
        return SPENDING_ALL
    scale = _scale(problem, bounds, state, age)
    curve = bounds.curve(side, state, age, scale)
    return BoundCurve(curve.wealth, scale.consumption(curve.consumption, side), curve.exponent)


@np.errstate(all="ignore")
def consumption_bound(
    problem: SavingsProblem, bounds: Bounds, side: int, wealth: Array, state: int, age: int
) -> Array:
    surplus = papers_wealth(problem, wealth, state, age, side)
    reduced = reduction(problem)
    subsistence = reduced.exact_subsistence_by_state[state]
    above = _consumption(problem, bounds, side, state, age).at(surplus, side)
    above = above + side * UNDERFLOW * (surplus > 0)
    value = outward(np.maximum(above, 0) + as_float(subsistence, side), side)
    is_plain = reduced.exact_shift(age)[state] == 0 and subsistence == 0
    return np.minimum(value, wealth) if is_plain else value


def counted(step: SavingsProblem) -> Mask:
    """[today, next, node]: the outcomes that appear in the Euler equation."""
    return np.asarray((step.P[:, :, None] > 0) & (step.beta > 0) & (step.R > 0))


def typical_income(step: SavingsProblem) -> float:
    """The geometric mean of the positive incomes that can occur, or 1 if there are none."""
    incomes = step.Y[counted(step) & (step.Y > 0)]
    return float(np.exp(np.log(incomes).mean())) if incomes.size else 1.0


def meets_zero(step: SavingsProblem) -> Mask:
    """The states in which saving nothing may leave nothing: to live on, or for a motive."""
    parts = (step, *step.motive_terms)
    return np.any([(counted(part) & (part.Y == 0)).any(axis=(1, 2)) for part in parts], axis=0)


@np.errstate(all="ignore")
def half_widths(
    problem: SavingsProblem, bounds: Bounds, age: int, tops: Array
) -> tuple[Array, Array]:
    """By state, the greatest (upper - lower) / (2 max(lower, floor)) up to `tops`, and the floor.

    Where consumption is zero, no relative width exists. So a state has a floor if its lower bound
    is zero at some positive wealth. That bound must reach the floor within the range, and
    consumption at zero savings must be proved to lie below it, unless saving nothing risks zero.
    """
    widths, floors = np.zeros((2, tops.size))
    income = typical_income(reduction(problem).step(age))
    may_vanish = meets_zero(step_from(problem, age))
    for z in range(tops.size):
        lower, upper = (_consumption(problem, bounds, side, z, age) for side in (LOWER, UPPER))
        if not bounds.is_crra and lower.consumption[1] == 0:
            corner = upper.wealth[upper.consumption == 0].max(initial=0)
            floor = min(FLOOR_SHARE * (income + corner), float(lower.at(tops[z], LOWER)))
            first = bounds.at_no_savings(UPPER, z, age)
            if may_vanish[z] or _scale(problem, bounds, z, age).consumption(first, UPPER) < floor:
                floors[z] = floor
        widths[z] = _half_width(lower, upper, tops[z], floors[z])
    return np.where(np.isnan(widths), np.inf, widths), floors


def _half_width(lower: BoundCurve, upper: BoundCurve, top: float, floor: float) -> float:
    """The ratio has no maximum between the nodes and the point where `lower` meets the floor."""
    if top == math.inf and not lower.exponent == upper.exponent == 1:
        return math.inf
    meeting = np.interp(floor, lower.consumption, lower.wealth)
    wealth = np.concatenate([lower.wealth, upper.wealth, [meeting, top]])
    wealth = wealth[(wealth > 0) & (wealth <= top) & (wealth < math.inf)]
    low, high = lower.at(outward(wealth, LOWER), LOWER), upper.at(outward(wealth, UPPER), UPPER)
    widest = ((high - low) / (2 * np.maximum(low, floor))).max(initial=0)
    return float(widest + 4 * ROUNDING * (1 + widest))
