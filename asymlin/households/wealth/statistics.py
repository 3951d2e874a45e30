"""The statistics of one group of households, each with its error, in ratios or in levels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, overload

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import oldest_age
from ...solvers.distribution import QUANTITIES, Estimate, VariableName, variables_of
from ...utilities.arrays import Array
from ...utilities.errors import InputError, unknown
from .sources import LevelSource, QuantitySource, Source
from .spread import Quantity, Spread, existing

OTHER_QUANTITIES = tuple(name for name in QUANTITIES if name != "assets")
SCALARS = ("mean_assets", "mean_consumption", "mean_mpc", "constrained_share", "gini")
# Only some models have these. Each is the mean of the variable in its name.
OPTIONAL_MEANS = ("mean_hours", "mean_earnings", "mean_tax")


@dataclass(frozen=True, eq=False, repr=False)
class Statistics(Spread):
    """End-of-period assets a - c in one group of households. What does not exist is None.

    With `growth`, these are ratios to permanent income, and `levels` has the amounts. Only the
    means are known at once; the rest is worked out when it is first asked for.

    Attributes
    ----------
    mean_assets, mean_consumption : float
    mean_hours, mean_earnings : float
        With `labour`. Earnings are the wage times hours.
    mean_tax : float
        With a `tax`: what it took from this period's wealth. The newborn have paid none.
    mean_mpc : float
        The mean of ∂c/∂a.
    constrained_share : float
        The share of households who save exactly the limit.
    gini : float
        It needs clearly positive mean assets, and can exceed 1 with debt.
    top_shares : dict
        The shares of the total held by the top 10%, 1% and 0.1%, under "0.1", "0.01" and "0.001".
    top_share_errors : list of float
        Their absolute errors, in that order.
    state : int or None
        The state of these households, or None for all states.
    by_state : tuple of Statistics
        The same figures within each state.
    share : float
        This state's share of the households.
    """

    _source: Source

    @cached_property
    def by_state(self) -> tuple[Self, ...]:
        return tuple(replace(self, state=z) for z in range(len(self._source.group.best.shares)))

    @cached_property
    def levels(self) -> "Levels | None":
        """The same households' assets times their permanent income. None without `growth`."""
        source = self._source.in_levels
        return Levels(source, self.state) if source else None

    @property
    def mean_assets(self) -> float | None:
        return existing(self._best_means[0])

    @property
    def mean_consumption(self) -> float | None:
        return existing(self._best_means[1])

    @property
    def mean_hours(self) -> float | None:
        return optional_mean(self, "mean_hours")

    @property
    def mean_earnings(self) -> float | None:
        return optional_mean(self, "mean_earnings")

    @property
    def mean_tax(self) -> float | None:
        return optional_mean(self, "mean_tax")

    @property
    def mean_mpc(self) -> float | None:
        return existing(self._behaviour.value[0])

    @property
    def constrained_share(self) -> float | None:
        return existing(self._behaviour.value[1])

    @property
    def mean_errors(self) -> list[float]:
        """Of assets and consumption. Unlike `error_estimates`, this needs no further work."""
        return self._means.error.tolist()

    @property
    def error_estimates(self) -> dict[str, float]:
        """Absolute errors of the figures that exist; for the top shares, the largest."""
        errors = [*self._means.error, *self._behaviour.error, self._inequality.error[0]]
        pairs = zip((*SCALARS, "top_shares"), [*errors, max(self.top_share_errors)], strict=True)
        found = {key: float(error) for key, error in pairs if getattr(self, key) is not None}
        return found | {key: float(each.error) for key, each in self._optional_means.items()}

    @property
    def behaviour_errors(self) -> dict[str, float]:
        """Of `mean_mpc` and `constrained_share`. It is internal."""
        return dict(zip(SCALARS[2:4], self._behaviour.error.tolist(), strict=True))

    def mean(self, formula: str) -> float | None:
        """The mean of a formula in `assets`, `wealth`, `consumption` and the model's own names.

        `wealth` is cash on hand. `labour` adds `hours` and `earnings`, and a tax adds `tax`. In
        levels, the formula must be proportional to permanent income, or free of it. It is None if
        the mean is infinite or not defined.
        """
        return existing(float(self._source.mean(formula, self.state, with_errors=False).value))

    def mean_error(self, formula: str) -> float | None:
        """The absolute error of `mean(formula)`."""
        found = self._source.mean(formula, self.state, with_errors=True)
        return None if np.isnan(found.value) else float(found.error)

    def of(self, quantity: str) -> Quantity:
        """The distribution of "wealth", "consumption" or "income" among these households.

        Wealth is cash on hand. Income is Y, which leaves out the return on assets; the newborn
        count with the Y of their state.
        """
        if checked_quantity(quantity, problem_of(self)) not in self._quantities:
            self._quantities[quantity] = Quantity(
                QuantitySource(self._source, quantity), self.state
            )
        return self._quantities[quantity]

    @cached_property
    def _quantities(self) -> dict[str, Quantity]:
        return {}

    @cached_property
    def _best_means(self) -> Array:
        if not self._source.is_distributed:
            return np.full(2, np.nan)
        return self._source.group.best_means(self.state)

    @cached_property
    def _means(self) -> Estimate:
        return self._source.group.means(self.state)._replace(value=self._best_means)

    @cached_property
    def _optional_means(self) -> dict[str, Estimate]:
        """Those that exist."""
        found = {
            key: self._source.mean(variable_in(key), self.state, with_errors=True)
            for key in optional_means_of(problem_of(self))
        }
        return {key: each for key, each in found.items() if not np.isnan(each.value)}

    @cached_property
    def _behaviour(self) -> Estimate:
        return self._source.behaviour(self.state)

    def to_dict(self, cdf_at: Array) -> dict[str, Any]:
        """The figures as in the JSON, with the CDF at the assets `cdf_at`."""
        return {
            **{key: getattr(self, key) for key in (*SCALARS, *OPTIONAL_MEANS, "top_shares")},
            **self._quantiles(),
            "cdf": {"assets": cdf_at, "share": self.cdf(cdf_at), "error": self.cdf_error(cdf_at)},
            "error_estimates": self.error_estimates,
        }

    def __repr__(self) -> str:
        figures = ((key, getattr(self, key)) for key in SCALARS)
        listed = ", ".join(f"{key} {value:.5g}" for key, value in figures if value is not None)
        return f"<{type(self).__name__}: {listed or 'no figures'}>"


@dataclass(frozen=True, eq=False, repr=False)
class Levels(Statistics):
    """The figures of `Statistics`, for assets and consumption times permanent income.

    The unit is a permanent income of 1. The MPC and the share at the limit are the same as in
    ratios. For a finite horizon, `WealthDistribution.levels` describes the `age` that was asked
    for, and without one it has only `by_age` and `mean_assets_by_age`.

    Attributes
    ----------
    mean_assets, mean_consumption, mean_mpc, constrained_share, gini, top_shares, top_share_errors
        As in `Statistics`, and so are `mean_hours`, `mean_earnings`, `mean_tax`, `state`,
        `by_state` and `share`.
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

    _source: LevelSource

    @property
    def mean_income(self) -> float | None:
        return existing(self._income) if self._source.is_distributed else None

    @property
    def assets_to_income(self) -> float | None:
        if not self._income:
            return None
        return existing(self._source.group.best_means(self.state)[0] / self._income)

    @property
    def pareto_exponent(self) -> float | None:
        return self._source.count.tail[0]

    @property
    def pareto_reason(self) -> str:
        return self._source.count.tail[1]

    @property
    def reason(self) -> str | None:
        if reason := self._source.count.without_shape:
            return reason
        if self._source.lacks_age:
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
        sources = [each.in_levels for each in self._source.count.ratios_by_age if each.in_levels]
        distinct = {source: Levels(source, self.state) for source in set(sources)}
        return tuple(distinct[source] for source in sources) or None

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
            errors["assets_to_income"] = self.assets_to_income_error
        return errors

    @property
    def assets_to_income_error(self) -> float:
        """The absolute error of `assets_to_income`."""
        return self.mean_errors[0] / self._income

    def to_dict(self, cdf_at: Array) -> dict[str, Any]:
        """The figures as in the JSON, with the CDF at the assets `cdf_at`."""
        own = {key: getattr(self, key) for key in ("mean_income", "assets_to_income", "reason")}
        return super().to_dict(cdf_at) | own

    @cached_property
    def _income(self) -> float:
        return self._source.mean_income(self.state)


@overload
def source_of(group: Levels) -> LevelSource: ...
@overload
def source_of(group: Statistics) -> Source: ...
def source_of(group: Statistics) -> Source:
    """For the reports. A function, since the members of `Statistics` are public for good."""
    return group._source


def problem_of(group: Statistics) -> SavingsProblem:
    return group._source.group.census.solution.problem


def variable_in(key: str) -> VariableName:
    return VariableName(key.removeprefix("mean_"))


def optional_means_of(problem: SavingsProblem) -> list[str]:
    return [key for key in OPTIONAL_MEANS if variable_in(key) in variables_of(problem)]


def optional_mean(group: Statistics, key: str) -> float | None:
    if "_optional_means" in vars(group):
        found = group._optional_means.get(key)
        return found and float(found.value)
    return group.mean(variable_in(key)) if key in optional_means_of(problem_of(group)) else None


def checked_quantity(name: object, problem: SavingsProblem | None = None) -> str:
    if name == "income" and problem and problem.labour:
        raise InputError(
            "with a choice of hours, the distribution of income is not found; mean_earnings and "
            "mean_income give the means of its two parts"
        )
    if name == "assets":
        raise InputError(
            f"assets are the main figures; the others are {', '.join(OTHER_QUANTITIES)}"
        )
    if not isinstance(name, str) or name not in OTHER_QUANTITIES:
        raise unknown("quantity", str(name), OTHER_QUANTITIES)
    return name


def income_of(group: Statistics) -> float | None:
    """The mean of Y, times permanent income if the group is in levels."""
    if isinstance(group, Levels):
        return group.mean_income
    return existing(group._source.mean_income(group.state))


def assets_by_age(ages: Sequence[Statistics]) -> Array:
    """NaN once all have died. An age at which nobody can save is left out."""
    problem = problem_of(ages[0])
    is_last_empty = problem.horizon is not None and reduction(problem).ends_with_nothing
    oldest = oldest_age(problem) or 0
    means = np.full(oldest if is_last_empty else oldest + 1, np.nan)
    means[: len(ages)] = [each.mean_assets for each in ages[: len(means)]]
    return means
