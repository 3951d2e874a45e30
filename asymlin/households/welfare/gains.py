"""The gain from A to B: the g at which V_A, with 1 + g times the consumption, equals V_B."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models.reduction import conversion, reduction
from ...proofs_checks import check_problem
from ...solvers import Solution
from ...solvers.distribution import UnsettledError
from ...solvers.value import DiscountedSum, ValueFunction, consumption_equivalent
from ...utilities.arrays import Array
from ..wealth import (
    Statistics,
    WealthDistribution,
    census_of,
    wealth_distribution,
    whole_population,
)
from .averages import Average
from .constants import constants_of
from .incomes import first_income, income_power, income_settles

_VAGUE = 0.01  # an average with a larger error is not given
_ROUNDING = 1e-15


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

    def average(self, counts_growth: bool) -> Average | str:
        """Or the reason that there is none."""
        if self.solution.problem.horizon is not None:
            return Average.of_newborns(self.value)
        if (census := census_of(self.distribution)) is None:
            return self.distribution.conclusion
        try:
            return Average.of_population(self.value, census, counts_growth)
        except UnsettledError as error:
            return f"Weighted by permanent income, {error}."

    @cached_property
    def mean_assets(self) -> tuple[float | None, float]:
        """With its error. A finite horizon counts all ages."""
        return _mean_assets(whole_population(self.distribution))

    @cached_property
    def mean_assets_in_levels(self) -> tuple[float | None, float]:
        """The same for assets times permanent income, which is 1 in a model without it."""
        everyone = whole_population(self.distribution)
        return _mean_assets(everyone and (everyone.levels or everyone))

    def limit_mpc(self, age: int) -> Array | None:
        return check_problem(self.solution.problem.at_age(age)).asymptotic_mpc

    @cached_property
    def income(self) -> Array:
        """The permanent income at which the gains by wealth are taken, as [state, 1]."""
        return first_income(self.solution.problem)[:, None]

    def at(self, total: Callable[[Array, int, int], Array], wealth: Array, age: int) -> Array:
        """A sum of the reduced model, in levels, at `wealth` [state, point] in levels."""
        problem = self.solution.problem
        surplus = conversion(problem, age).feasible_wealth(np.atleast_2d(wealth / self.income))
        values = np.array([total(row, z, age) for z, row in enumerate(surplus)])
        scale = reduction(problem).taste(age)[:, None] * self.income ** income_power(problem)
        return scale * values

    def left_out(self, age: int) -> Array:
        """The part of the value that does not depend on wealth, as [state, 1]."""
        by_state = self.value.by_state
        added = by_state.left_out[age][:, None]
        if by_state.gamma == 1:
            added = added + by_state.per_log_income[age][:, None] * np.log(self.income)
        return reduction(self.solution.problem).taste(age)[:, None] * added


def _mean_assets(group: Statistics | None) -> tuple[float | None, float]:
    if group is None or group.mean_assets is None:
        return None, np.nan
    return group.mean_assets, group.mean_errors[0]


@np.errstate(all="ignore")
def gain_at(a: Economy, b: Economy, wealth: Array, age: int) -> Gain:
    """At `wealth` [state, point] over permanent income in A, which both models must allow."""
    wealth = wealth * a.income
    difference = b.at(b.value.fine, wealth, age) - a.at(a.value.fine, wealth, age)
    difference += b.left_out(age) - a.left_out(age)
    states = np.arange(len(wealth))[:, None]
    for each in (a, b):  # a value may be too close to zero to be known
        difference[np.isnan(each.value(wealth / each.income, states, age))] = np.nan
    doubt = a.at(a.value.error, wealth, age) + b.at(b.value.error, wealth, age)
    doubt += _ROUNDING * np.abs(a.left_out(age))
    return _gain(a, difference, doubt, lambda total: a.at(total, wealth, age))


def counts_growth(a: Economy, b: Economy) -> bool:
    """Whether the average can count the growth in permanent income that households have had."""
    return all(income_settles(each.solution.problem) for each in (a, b))


def mean_gain(a: Economy, b: Economy) -> Gain | str:
    """Or the reason that there is none."""
    averages = []
    for each in (a, b):
        if isinstance(average := each.average(counts_growth(a, b)), str):
            return f"Model {each.name} has no average. {average}"
        averages.append(average)
    for constant in constants_of(a.solution.problem, b.solution.problem):
        one, other = (each.of_constant(constant) for each in averages)
        if not np.isclose(one, other, rtol=1e-6, atol=0):
            return (
                "There is no average: the two populations differ in their states or permanent "
                f"incomes, so that it would depend on the arbitrary constant in [{constant.name}]."
            )
    (one, one_error), (other, other_error) = (each.of_value() for each in averages)
    gain = _gain(a, np.array([other - one]), np.array([one_error + other_error]), averages[0])
    if not np.isfinite(other - one) or gain.error[0] > _VAGUE:
        return (
            "There is no average: a mean value is not finite, or is not known well enough. The "
            "value of those who are close to starving may outweigh all the rest, or the gain may "
            "be too large to measure."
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
    error += a.solution.error_estimate * np.abs(share)
    # A huge gain looks infinite once the value in B is lost in the error of that in A.
    is_unsure = np.isinf(share) & ~(np.isinf(least) & (difference > doubt))
    return Gain(np.where(is_unsure, np.nan, share), np.where(is_unsure, np.inf, error))
