"""The two sources of `Statistics`: a group of households in ratios, and the same group in levels.

Ratios are the model's own units. With `growth` they are over permanent income, and levels are
ratios times permanent income.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ...models.theory import newborns
from ...solvers.distribution import (
    INCOME,
    MOST_AGES_IN_LEVELS,
    NEGLIGIBLE,
    Census,
    Cohort,
    Estimate,
    Group,
    HouseholdFormula,
    IncomeTotals,
    InLevels,
    QuantityGroup,
    QuantityInLevels,
    UnsettledError,
    VariableName,
    income_atoms,
    mean_of,
)
from ...utilities.arrays import Array
from .tail_check import TailCheck

# A share of households below this is not told apart from none, since a grid may leave it out.
UNRESOLVED, _UNRESOLVED_IN_LEVELS = 10 * NEGLIGIBLE, 1e-5
# The policy's slope is less accurate than its level: by this factor, averaged over households.
_SLOPE_ERROR = 10


@dataclass(frozen=True, eq=False)
class RatioSource:
    """A `group` in ratios. With `growth`, `count` counts its population in levels."""

    group: Group
    count: "CountInLevels | None" = None

    unresolved = UNRESOLVED
    is_distributed = True
    has_shape = True

    @cached_property
    def in_levels(self) -> "LevelSource | None":
        return LevelSource(self, self.count) if self.count else None

    def behaviour(self, state: int | None) -> Estimate:
        """The mean MPC and the share at the limit."""
        found = self.group.behaviour(state)
        hidden = np.array([_SLOPE_ERROR * self.group.policy_error, UNRESOLVED])
        return found._replace(policy_error=found.policy_error + hidden)

    def mean(self, text: str, state: int | None, with_errors: bool) -> Estimate:
        formula = HouseholdFormula(self.group.census.solution.problem, text)
        return _mean_in(self.group, formula, self.group.best.shares, state, with_errors)

    def mean_income(self, state: int | None) -> float:
        """Of Y, or NaN. The newborn count with the Y of their state."""
        incomes, mass = income_atoms(self.group, state)
        return float(incomes @ mass / mass.sum()) if mass.size else np.nan


@dataclass(frozen=True, eq=False)
class LevelSource:
    """The households of `ratios`, in levels. A cohort that `lacks_age` has only figures by age."""

    ratios: RatioSource
    count: "CountInLevels"
    lacks_age: bool = False

    unresolved = _UNRESOLVED_IN_LEVELS
    in_levels = None

    @cached_property
    def group(self) -> Group:
        """Without a census in levels, that in ratios still gives the shares of the states."""
        census = self.count.census
        return Group(census, self.ratios.group.age) if census else self.ratios.group

    @property
    def is_distributed(self) -> bool:
        """Whether there is a distribution, of which means can be taken."""
        return not (self.lacks_age or self.count.without_distribution)

    @property
    def has_shape(self) -> bool:
        """Whether its quantiles were found too."""
        return self.is_distributed and not self.count.without_shape

    def behaviour(self, state: int | None) -> Estimate:
        """The same as in ratios."""
        if self.lacks_age:
            return Estimate(*np.full((3, 2), np.nan))
        return self.ratios.behaviour(state)

    def mean(self, text: str, state: int | None, with_errors: bool) -> Estimate:
        formula = HouseholdFormula(self.count.ratios.solution.problem, text, in_levels=True)
        if formula.degree == 0 and not self.lacks_age:
            return self.ratios.mean(text, state, with_errors)
        census = self.count.census
        if not (self.is_distributed and census and census.weighted):
            return Estimate(*np.full(3, np.nan))
        heads, permanent, _ = census.incomes.at(self.group.age)
        group = Group(census.weighted, self.group.age)
        return _mean_in(group, formula, heads, state, with_errors, permanent)

    def mean_income(self, state: int | None) -> float:
        """Of Y times permanent income, or NaN."""
        if self.lacks_age or not (census := self.count.census):
            return np.nan
        totals = census.incomes.at(self.group.age)
        heads, _, income = totals.sum(axis=1) if state is None else totals[:, state]
        return float(income / heads) if heads > 0 and income < np.inf else np.nan


Source: TypeAlias = RatioSource | LevelSource


@dataclass(frozen=True, eq=False)
class QuantitySource:
    """The households of `assets`, counted by another `quantity`."""

    assets: Source
    quantity: str

    @cached_property
    def group(self) -> Group:
        own = self.assets.group
        if isinstance(self.assets, LevelSource) and isinstance(own.census, InLevels):
            lives = self.assets.count.lives
            return QuantityInLevels(
                census=own.census, age=own.age, quantity=self.quantity, lives=lives
            )
        return QuantityGroup(own.census, own.age, quantity=self.quantity)

    @property
    def unresolved(self) -> float:
        return self.assets.unresolved

    @property
    def has_shape(self) -> bool:
        return self.assets.has_shape

    def mean(self, state: int | None) -> Estimate:
        if self.quantity != INCOME:
            return self.assets.mean(VariableName(self.quantity), state, with_errors=True)
        income = self.assets.mean_income(state) if self.assets.is_distributed else np.nan
        return Estimate(*np.array([income, 0, 0]))


def _mean_in(
    group: Group,
    formula: HouseholdFormula,
    heads: Array,
    state: int | None,
    with_errors: bool,
    units: Array | None = None,
) -> Estimate:
    """By state, `heads` count the households, and `units` what `group` counts if that differs."""
    is_chosen = np.ones(len(heads)) if state is None else np.arange(len(heads)) == state
    if not (households := heads @ is_chosen):
        return Estimate(*np.full(3, np.nan))
    weights = (heads if units is None else units) * is_chosen / households
    return mean_of(group, formula, weights, with_errors)


@dataclass(frozen=True, eq=False)
class CountInLevels:
    """Counts a population in levels on first use, and knows why a figure is missing.

    `ratios` is its census in ratios, and `cash` overrides that of the newborn.
    """

    ratios: Census
    cash: float | None
    tail_check: TailCheck

    @cached_property
    def ratios_by_age(self) -> list[RatioSource]:
        return sources_by_age(self.ratios, self)

    @cached_property
    def lives(self) -> dict[Any, Any]:
        """Where a cohort's other quantities are kept, since one pass finds all ages."""
        return {}

    @cached_property
    def scale(self) -> float:
        """The power of ten nearest the newborns' permanent income, which may be in dollars."""
        born = newborns(self.ratios.solution.problem, self.cash)
        return 10.0 ** round(math.log10(born.share @ born.permanent_income))

    @cached_property
    def tail(self) -> tuple[float | None, str]:
        return self.tail_check.in_levels

    @cached_property
    def _counted(self) -> InLevels | str:
        try:
            incomes = IncomeTotals.of(self.ratios.solution.problem, self.cash)
            return InLevels(self.ratios, incomes, self.tail[0])
        except UnsettledError as error:
            return str(error)

    @property
    def census(self) -> InLevels | None:
        return None if isinstance(self._counted, str) else self._counted

    @cached_property
    def without_distribution(self) -> str | None:
        """Why there is no distribution in levels, if there is none."""
        if isinstance(self._counted, str):
            return self._counted
        if self._counted.incomes.growth is not None:
            return (
                "nobody dies, so permanent income has no stationary distribution; only the ratio "
                "of assets to the income Y exists"
            )
        return None

    @cached_property
    def without_shape(self) -> str | None:
        """Why there are no quantiles. Asking finds the whole distribution."""
        if self.without_distribution or not self.census:
            return self.without_distribution
        try:
            _ = self.census.sharpest
        except UnsettledError as error:
            return str(error)
        return None


def sources_by_age(census: Census, count: CountInLevels | None = None) -> list[RatioSource]:
    """For a cohort, up to the last age that anyone reaches. Like ages share one object."""
    if not isinstance(census, Cohort):
        return []
    ages: list[RatioSource] = []
    for age in range(len(census.finest.stages)):
        differs_in_levels = count is not None and age <= MOST_AGES_IN_LEVELS
        is_new = age == 0 or not census.is_settled(age) or differs_in_levels
        ages.append(RatioSource(Group(census, age), count) if is_new else ages[-1])
    return ages
