"""Statistics in levels: of assets times permanent income, where the policy works in ratios."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...models.theory import newborns
from ...solvers.distribution import Census, Estimate, Group, IncomeTotals, InLevels, UnsettledError
from ...utilities.arrays import Array
from .statistics import Statistics, assets_by_age, each_age, existing
from .tail_check import TailCheck

_UNRESOLVED = 1e-5


@dataclass(frozen=True, eq=False)
class LevelsSource:
    """Counts a population in levels on first use, and knows why a figure is missing.

    `ratios` is its census in ratios, and `cash` overrides that of the newborn.
    """

    ratios: Census
    cash: float | None
    tail_check: TailCheck

    @cached_property
    def ratios_by_age(self) -> tuple[Statistics, ...] | None:
        return each_age(self.ratios, self)

    @cached_property
    def by_age(self) -> tuple["Levels", ...] | None:
        ages = self.ratios_by_age
        return tuple(each.levels for each in ages if each.levels) if ages else None

    def of(self, ratios: Statistics) -> "Levels":
        group = Group(self.census, ratios._group.age) if self.census else ratios._group
        everyone = ratios if ratios.state is None else replace(ratios, state=None)
        return Levels(group, state=ratios.state, _ratios=everyone, _source=self)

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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Levels(Statistics):
    """The figures of `Statistics`, for assets and consumption times permanent income.

    The unit is a permanent income of 1. The MPC and the share at the limit are the same as in
    ratios. For a finite horizon, `WealthDistribution.levels` describes the `age` that was asked
    for, and without one it has only `by_age` and `mean_assets_by_age`.

    Attributes
    ----------
    mean_assets, mean_consumption, mean_mpc, constrained_share, gini, top_shares, top_share_errors
        As in `Statistics`, and so are `state`, `by_state` and `share`.
    mean_income : float
        The mean of Y times permanent income. The newborn count with the Y of their state.
    assets_to_income : float
        Mean assets over `mean_income`, which leaves out the return on assets. It exists even if
        permanent income spreads for ever.
    pareto_exponent : float
        Of the tail in levels, by the formula.
    pareto_reason : str
        Where that exponent comes from, or why there is none.
    reason : str
        Why some figures are None; itself None if none is.
    by_age : tuple of Levels
        For a cohort, the same figures at each age.
    mean_assets_by_age : ndarray
        As in `WealthDistribution`.

    Examples
    --------
    >>> import asymlin
    >>> found = asymlin.wealth_distribution(asymlin.example("buffer_stock"))
    >>> round(found.mean_assets, 3), round(found.levels.mean_assets, 3)
    (0.516, 1.004)
    """

    _ratios: Statistics
    _source: LevelsSource
    _lacks_age: bool = False

    _unresolved = _UNRESOLVED

    @property
    def mean_income(self) -> float | None:
        return existing(self._income) if self._is_distributed else None

    @property
    def assets_to_income(self) -> float | None:
        return (
            existing(self._group.best_means(self.state)[0] / self._income) if self._income else None
        )

    @property
    def pareto_exponent(self) -> float | None:
        return self._source.tail[0]

    @property
    def pareto_reason(self) -> str:
        return self._source.tail[1]

    @property
    def reason(self) -> str | None:
        if reason := self._source.without_shape:
            return reason
        if self._lacks_age:
            return "a cohort has a distribution at each age; see by_age and all_ages"
        if not self.share:
            return "nobody is in this state"
        if self.mean_income is None and self.mean_assets is None:
            return "permanent income has no mean, since it grows faster than households die"
        if self.mean_assets is None:
            return "at a Pareto exponent of 1 or less, wealth has no mean"
        return "mean assets are not clearly positive" if self.gini is None else None

    @cached_property
    def by_age(self) -> tuple["Levels", ...] | None:
        ages = self._source.by_age
        if ages is None or self.state is None:
            return ages
        return tuple(each.by_state[self.state] for each in ages)

    @property
    def mean_assets_by_age(self) -> Array | None:
        return None if self.by_age is None else assets_by_age(self.by_age)

    @property
    def error_estimates(self) -> dict[str, float]:
        """Absolute errors of the figures that exist. `mean_income` needs no grid, and has none."""
        errors = super().error_estimates
        if self.mean_income is not None:
            errors["mean_income"] = 0.0
        if self.assets_to_income is not None:
            errors["assets_to_income"] = (
                float(self._group.means(self.state).error[0]) / self._income
            )
        return errors

    def to_dict(self, cdf_at: Array) -> dict[str, Any]:
        """The figures as in the JSON, with the CDF at the assets `cdf_at`."""
        own = {key: getattr(self, key) for key in ("mean_income", "assets_to_income", "reason")}
        return super().to_dict(cdf_at) | own

    @cached_property
    def _income(self) -> float:
        if self._lacks_age or not (census := self._source.census):
            return np.nan
        totals = census.incomes.at(self._group.age)
        heads, _, income = totals.sum(axis=1) if self.state is None else totals[:, self.state]
        return float(income / heads) if heads > 0 and income < np.inf else np.nan

    @property
    def _is_distributed(self) -> bool:
        return not (self._lacks_age or self._source.without_distribution)

    @property
    def _has_shape(self) -> bool:
        return self._is_distributed and self.share > 0 and not self._source.without_shape

    @cached_property
    def _best_means(self) -> Array:
        return self._group.best_means(self.state) if self._is_distributed else np.full(2, np.nan)

    @cached_property
    def _means(self) -> Estimate:
        return self._group.means(self.state)._replace(value=self._best_means)

    @cached_property
    def _behaviour(self) -> Estimate:
        if self._lacks_age:
            return Estimate(*np.full((3, 2), np.nan))
        return (
            self._ratios if self.state is None else self._ratios.by_state[self.state]
        )._behaviour
