"""The gain from A to B: the g at which V_A, with 1 + g times the consumption, equals V_B."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models.reduction import reduction
from ...proofs_checks import check_problem
from ...solvers import Solution
from ...solvers.value import DiscountedSum, ValueFunction, consumption_equivalent
from ...utilities.arrays import Array
from ..wealth import Statistics, WealthDistribution, wealth_distribution
from .averages import Average

_VAGUE = 0.01  # an average with a larger error is not given


class Gain(NamedTuple):
    """g and its absolute error. g is inf if no amount is enough, and nan if it is not defined."""

    share: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Economy:
    """One of the two models. Its distribution is found on first use."""

    name: str
    solution: Solution
    value: ValueFunction

    @cached_property
    def distribution(self) -> WealthDistribution:
        return wealth_distribution(self.solution.problem, start=self.solution)

    @cached_property
    def average(self) -> Average | None:
        if self.solution.problem.horizon is not None:
            return Average.of_newborns(self.value)
        computed = self.distribution._computed
        return Average.of_population(self.value, computed.arrivals()) if computed else None

    @cached_property
    def mean_assets(self) -> tuple[float | None, float]:
        """With its error. A finite horizon counts all ages."""
        return _mean_assets(self.distribution._everyone)

    @cached_property
    def mean_assets_in_levels(self) -> tuple[float | None, float]:
        """The same for assets times permanent income, which is 1 in a model without it."""
        everyone = self.distribution._everyone
        return _mean_assets(everyone and (everyone.levels or everyone))

    def limit_mpc(self, age: int) -> Array | None:
        return check_problem(self.solution.problem.at_age(age)).asymptotic_mpc

    def at(self, total: Callable[[Array, int, int], Array], wealth: Array, age: int) -> Array:
        """A function of the reduced model at the user's wealth [state, point]."""
        reduced = reduction(self.solution.problem)
        surplus = np.maximum(wealth + reduced.shift(age)[:, None], 0)
        values = [total(row, z, age) for z, row in enumerate(surplus)]
        return reduced.taste(age)[:, None] * np.array(values)


def _mean_assets(group: Statistics | None) -> tuple[float | None, float]:
    if group is None or group.mean_assets is None:
        return None, np.nan
    return group.mean_assets, group.mean_errors[0]


@np.errstate(all="ignore")
def gain_at(a: Economy, b: Economy, wealth: Array, age: int) -> Gain:
    """At `wealth` [state, point], which both models must allow."""
    states = np.arange(len(wealth))[:, None]
    difference = b.value(wealth, states, age) - a.value(wealth, states, age)
    doubt = a.at(a.value.error, wealth, age) + b.at(b.value.error, wealth, age)
    return _gain(a, difference, doubt, lambda total: a.at(total, wealth, age))


def mean_gain(a: Economy, b: Economy) -> Gain | str:
    """Or the reason that there is none."""
    for each in (a, b):
        if each.average is None:
            return f"Model {each.name} has no average. {each.distribution.conclusion}"
    assert a.average
    assert b.average
    if not np.isclose(a.average.of_annuity(), b.average.of_annuity(), rtol=1e-6, atol=0):
        return (
            "There is no average: the two populations differ in their mean discounted life, so it "
            "would depend on the arbitrary constant in u."
        )
    (one, one_error), (other, other_error) = a.average.of_value(), b.average.of_value()
    gain = _gain(a, np.array([other - one]), np.array([one_error + other_error]), a.average)
    if not np.isfinite(other - one) or gain.error[0] > _VAGUE:
        return (
            "There is no average: a mean value is not finite, or is not known well enough. The "
            "value of those who are close to starving may outweigh all the rest."
        )
    if np.isnan(gain.share[0]):
        return "There is no average: no cut in consumption in A is as bad as B."
    return gain


@np.errstate(all="ignore")
def _gain(
    a: Economy, difference: Array, doubt: Array, read: Callable[[DiscountedSum], Array]
) -> Gain:
    difference = np.where(np.isfinite(difference), difference, np.nan)
    trials = np.stack([difference, difference - doubt, difference + doubt])
    share, least, most = consumption_equivalent(a.value, trials, read)
    rough = consumption_equivalent(a.value, difference, read, is_coarse=True)
    error = np.maximum(most - share, share - least) + np.abs(rough - share)
    return Gain(share, error + a.solution.error_estimate * np.abs(share))
