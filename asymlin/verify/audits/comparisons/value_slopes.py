"""The consumption that a table of values implies, by the envelope condition V'(a) = u'(c).

A difference of V is the integral of u'(c) between two points. Its ratio to the same integral under
our solution gives the ratio of the marginal utilities, so that a coarse table adds no error.
"""

from dataclasses import replace

import numpy as np

from ....models.reduction import conversion, reduction
from ....tables.policies import MIN_POINTS, PolicyTable
from ....utilities import InputError
from ....utilities.arrays import Array
from .comparison import Comparison, TableCurve
from .value_errors import blur_of

_MOST_POINTS, _FINE_POINTS = 1000, 4000
# Neighbouring points are joined until rounding moves the slope by this share of the tolerance.
_NOISE = 0.1
# Values that are this close to consumption at most points are consumption under another name.
_LIKE_CONSUMPTION = 0.2


@np.errstate(all="ignore")
def through_slopes(comparison: Comparison) -> Comparison:
    """For a table of values alone, with consumption between each two of its points."""
    curves = {(curve.age, curve.state): curve for curve in comparison.value_curves}
    gaps = np.concatenate(comparison.gaps(comparison.truth, list(curves.values())))
    if np.median(np.abs(gaps)) < _LIKE_CONSUMPTION:
        raise InputError(
            "what was read as the value function looks like consumption; name it consumption"
        )

    def implied(part: PolicyTable) -> PolicyTable:
        pairs = [_implied(comparison, curves[part.age, z]) for z in range(len(part.wealth))]
        wealth, consumption = zip(*pairs, strict=True)
        return replace(part, wealth=wealth, consumption=consumption)

    table = comparison.table.each_age(implied)
    notice = "consumption was worked out from the slope of the values, as u'(c) = V'(a)"
    table = replace(table, notices=(*table.notices, notice))
    return comparison.changed(stated=table, timing="after")


def _implied(comparison: Comparison, curve: TableCurve) -> tuple[Array, Array]:
    reduced, age, state = reduction(comparison.problem), curve.age, curve.state
    choice = comparison.choice(age)

    def log_marginal(surplus: Array) -> Array:
        return choice.log_marginal(comparison.truth(surplus, state, age), state)

    # A value curve holds V in its field `consumption`.
    curve, kept = curve.thinned(_MOST_POINTS), [0]
    # Where nothing is consumed, V' exceeds u'(0) and tells no more.
    curve = curve.at(comparison.truth(curve.surplus, state, age) > 0)
    surplus, values = curve.surplus, curve.consumption
    if len(surplus) >= MIN_POINTS:
        fine = np.union1d(surplus, np.geomspace(surplus[0], surplus[-1], _FINE_POINTS)[1:-1])
        middles = np.sqrt(fine[1:] * fine[:-1])
        pieces = np.exp(log_marginal(middles)) * middles * np.diff(np.log(fine))
        rises = np.add.reduceat(pieces, np.searchsorted(fine, surplus[:-1]))
        rises *= reduced.taste(age)[state]
        kept = _far_enough_apart(rises, blur_of(values) / (_NOISE * comparison.tol))
    if len(kept) < MIN_POINTS:
        where = comparison.problem.state_names[state]
        raise InputError(f"the values of state {where} have too few points or digits for a slope")
    ratios = np.diff(values[kept]) / np.add.reduceat(rises[: kept[-1]], kept[:-1])
    between = np.sqrt(surplus[kept[1:]] * surplus[kept[:-1]])
    rising = np.where(ratios > 0, ratios, 1)
    consumption = choice.consumption(log_marginal(between) + np.log(rising), state=state)
    consumption = np.where(ratios > 0, consumption, np.nan)
    convert = conversion(comparison.problem, curve.age)
    return convert.user_wealth(between, state), convert.user_consumption(consumption, state)


def _far_enough_apart(rises: Array, least: Array) -> list[int]:
    """The points between which the value rises by at least the sum of their `least`."""
    kept, rise = [0], 0.0
    for point, step in enumerate(rises.tolist(), 1):
        rise += step
        if rise > least[kept[-1]] + least[point]:
            kept, rise = [*kept, point], 0.0
    return kept
