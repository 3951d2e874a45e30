"""Differences in value, as shares of consumption.

Consuming e^ℓ times as much in every period adds

    G(ℓ) = E Σ_t βᵗ [u(e^ℓ c_t) - u(c_t)]

to the value. Hours, savings and the motives stay as they are. The equivalent of a
difference Δ is the g = e^ℓ - 1 with G(ℓ) = Δ (Lucas 1987, "Models of Business Cycles").
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...models.reduction import conversion, reduction
from ...models.theory import can_reach
from ...utilities.arrays import Array
from .function import ValueFunction
from .sums import DiscountedSum
from .transition import Policy

# Without CRRA, G is tabulated at the ℓ = ±_FIRST_STEP sinh(j / _EVEN_STEPS) _EVEN_STEPS needed.
_FIRST_STEP, _EVEN_STEPS, _MOST_STEPS = 0.04, 5, 25
_BISECTIONS = 50
_SLOPE_STEP = 1e-6
_SLIVER = 1e-14  # of wealth, which is always kept, so that utility stays finite
_FAINT = 1e-7  # where c u'(c) is a smaller share of the value, a loss is mostly rounding
_CLEARLY = 0.01  # of the value's slope: a sum of losses that is more negative is not rounding
_NEARLY_ALL = 1 - 1e-6
_RUINOUS = 1e12  # a loss of this many times c u'(c) stands for an infinite one


@np.errstate(all="ignore")
def consumption_equivalent(
    value: ValueFunction,
    difference: Array,
    read: Callable[[DiscountedSum], Array],
    is_coarse: bool = False,
) -> Array:
    """The g that adds `difference` to the value; inf if none is enough, and nan if none is so bad.

    `read` takes a discounted sum at the points, or over the population, that are meant.
    """
    total = partial(value.lifetime.total, is_coarse=is_coarse)
    slope = read(total(value.marginal_gain) if is_coarse else value.of_more_consumption)
    utilities = reduction(value.problem).distinct_utilities
    convert = conversion(value.problem)
    gamma, *others = {utility.crra_gamma for utility in utilities}
    if gamma is not None and not others and not convert.subsistence.any():
        if gamma == 1:
            return np.expm1(difference / slope)
        change = (1 - gamma) * difference / slope
        return np.expm1(np.log1p(np.maximum(change, -1) if gamma > 1 else change) / (1 - gamma))

    room = _largest_cut(value) or 1

    def gain(log_factor: float) -> Array:
        def flow(wealth: Array, consumption: Array, z: int, age: int) -> Array:
            whole = convert.user_consumption(consumption, z)
            scaled = consumption + room * math.expm1(log_factor) * whole
            choice = value.lifetime.choices[age]
            hours = choice.hours(consumption, z)
            return choice.utility(scaled, z, hours) - choice.utility(consumption, z, hours)

        return read(total(flow, beside=value.fine))

    return room * np.expm1(_inverted(gain, room * slope, difference, 3 if is_coarse else 4))


def _largest_cut(value: ValueFunction) -> float:
    """The share of consumption that the poorest have above subsistence. G is singular there."""
    convert, lifetime = conversion(value.problem), value.lifetime
    cut = 1.0
    for age, period in enumerate(lifetime.periods[: value.problem.horizon or None]):
        for z in np.flatnonzero(convert.subsistence).tolist():
            poorest = np.array([period.outcomes.Y[z].min()])
            least = lifetime.solved_policy(poorest, z, lifetime.after(age))
            cut = min(cut, (least / convert.user_consumption(least, z)).item())
    return cut


def _inverted(gain: Callable[[float], Array], slope: Array, difference: Array, order: int) -> Array:
    """The ℓ with gain(ℓ) = difference. log(gain / ℓ) is interpolated through `order` nodes."""
    table = {0.0: np.log(slope)}
    for sign in (1, -1):
        reached = np.zeros(difference.shape)
        for step in range(1, _MOST_STEPS + 1):
            node = sign * _FIRST_STEP * _EVEN_STEPS * math.sinh(step / _EVEN_STEPS)
            is_last = not (np.isfinite(difference) & (sign * (difference - reached) > 0)).any()
            if not np.isfinite(reached := gain(node)).any():
                break
            table[node] = np.log(reached / node)
            if is_last:
                break
    nodes = np.array(sorted(table))
    logs = np.stack([np.broadcast_to(table[node], difference.shape) for node in nodes], axis=-1)
    below = (~(nodes * np.exp(logs) > difference[..., None])).sum(axis=-1)
    order = min(order, nodes.size)
    nearest = np.clip(below - 2, 0, nodes.size - order)[..., None] + np.arange(order)
    x, y = nodes[nearest], np.take_along_axis(logs, nearest, axis=-1)
    low, high = (nodes[np.clip(place, 0, nodes.size - 1)] for place in (below - 1, below))
    gaps = x[..., :, None] - x[..., None, :]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        factors = np.where(gaps == 0, 1, (middle[..., None] - x)[..., None, :] / gaps)
        is_short = middle * np.exp((factors.prod(axis=-1) * y).sum(axis=-1)) < difference
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    found = np.select([below == 0, below == nodes.size], [np.nan, np.inf], low)
    return np.where(np.isnan(difference + y.sum(axis=-1)), np.nan, found)


@np.errstate(all="ignore")
def welfare_loss(
    value: ValueFunction, policy: Policy, wealth: Mapping[int, Array]
) -> dict[int, Array]:
    """The share of consumption that is lost by following `policy` for ever.

    The loss is summed from what each choice gives up, V(a) - u(c) - W(a - c), and not taken as a
    difference of two values, so even a tiny one keeps its digits.

    Parameters
    ----------
    value
        The value function of the true solution.
    policy
        Consumption at (wealth, state, age), in the reduced model's terms and at any wealth.
    wealth
        By age, the points from which it is followed, as [state, point] in the same terms.

    Returns
    -------
    dict
        By age, the loss at each point: 1 if the policy's value is -∞, and nan if the true one is
        not finite, if a constant in u leaves too few digits, or if the sum was not found.
    """
    best = value.fine

    def given_up(wealth: Array, chosen: Array, z: int, age: int) -> Array:
        optimal = best.policy(wealth.ravel(), z, age).reshape(wealth.shape)
        choice, kinks = best.choices[age], reduction(value.problem).period(age).kinks
        marginal = np.exp(choice.log_marginal(optimal, z))
        saved, left = (choice.allocation(wealth, each, z).savings for each in (optimal, chosen))
        W, step = partial(best.of_savings, state=z, age=age), _SLOPE_STEP * wealth
        kept = W(saved)
        loss = choice.utility(optimal, z) - choice.utility(chosen, z) + kept - W(left)
        # The interpolated W misses the first-order condition by a little, which would swamp a
        # loss of second order.
        is_interior = (
            (saved > 1e3 * step)
            & ~choice.is_flat(optimal, z)
            & (np.abs(saved[..., None] - kinks) > step[..., None]).all(axis=-1)
            & (wealth * marginal > _FAINT * abs(kept))
        )
        miss = marginal - (W(saved + step) - W(saved - step)) / (2 * step)
        spent = choice.spending(optimal, z) - choice.spending(chosen, z)
        loss -= np.where(is_interior, miss * spent, 0)
        return np.clip(np.nan_to_num(loss), 0, _RUINOUS * np.nan_to_num(wealth * marginal))

    def read(total: DiscountedSum) -> Array:
        by_age = [[total(row, z, age) for z, row in enumerate(wealth[age])] for age in wealth]
        return np.hstack(by_age)

    def feasible(wealth: Array, z: int, age: int) -> Array:
        most = best.choices[age].consumption_for((1 - _SLIVER) * wealth, z)
        return np.clip(policy(wealth, z, age), 0, most)

    total = value.lifetime.total(given_up, feasible, beside=best)
    loss = np.maximum(read(total), 0)
    if value.problem.horizon is None:
        # A series of losses that diverges shows as a sum that is clearly negative.
        size = total.grids[0].slope + _SLOPE_STEP * np.abs(best.values[0])
        diverges = (total.values[0] < -_CLEARLY * size).sum(axis=1) > 0
        loss[can_reach(value.lifetime.periods[0].outcomes.reaches, diverges)] = np.inf
    # No period's loss is negative, so the first one bounds a sum that was not found from below.
    first_loss = read(replace(total, values=[np.zeros(each.shape) for each in total.values]))
    is_bound, loss = np.isnan(loss), np.fmax(loss, first_loss)
    # A loss that no cut in consumption can match counts as all of it.
    lost = -consumption_equivalent(value, -loss, read)
    lost[np.isnan(lost) & (loss > read(value.of_more_consumption))] = 1
    lost[is_bound & (lost < _NEARLY_ALL)] = np.nan
    least = np.maximum(_FAINT * np.abs(read(best)), value.least_known)
    lost[~(read(value.of_more_consumption) > least)] = np.nan
    ends = np.cumsum([rows.shape[1] for rows in wealth.values()])
    return dict(zip(wealth, np.hsplit(lost, ends[:-1]), strict=True))
