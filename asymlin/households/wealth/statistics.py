"""The statistics of one group of households, each with its error, in ratios or in levels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from ...models.reduction import reduction
from ...models.theory import oldest_age
from ...solvers.distribution import BEYOND_FLOATS, TOP_SHARES, Cdf, Estimate
from ...utilities import InputError
from ...utilities.arrays import Array
from ...utilities.errors import shown
from .sources import LevelSource, Source

SCALARS = ("mean_assets", "mean_consumption", "mean_mpc", "constrained_share", "gini")
QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999)
_NEARBY_POINTS = 13
_LEAST_ERROR = 1e-8  # of a quantile, relatively: the ends of the range are no more exact


@dataclass(frozen=True, eq=False, repr=False)
class Statistics:
    """End-of-period assets a - c in one group of households. What does not exist is None.

    With `growth`, these are ratios to permanent income, and `levels` has the amounts. Only the
    means are known at once; the rest is worked out when it is first asked for.

    Attributes
    ----------
    mean_assets, mean_consumption : float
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
    state: int | None = None

    @cached_property
    def by_state(self) -> tuple[Self, ...]:
        return tuple(replace(self, state=z) for z in range(len(self._source.group.best.shares)))

    @cached_property
    def levels(self) -> "Levels | None":
        """The same households' assets times their permanent income. None without `growth`."""
        source = self._source.in_levels
        return Levels(source, self.state) if source else None

    @property
    def share(self) -> float:
        return 1.0 if self.state is None else float(self._source.group.best.shares[self.state])

    @property
    def mean_assets(self) -> float | None:
        return existing(self._best_means[0])

    @property
    def mean_consumption(self) -> float | None:
        return existing(self._best_means[1])

    @property
    def mean_mpc(self) -> float | None:
        return existing(self._behaviour.value[0])

    @property
    def constrained_share(self) -> float | None:
        return existing(self._behaviour.value[1])

    @property
    def gini(self) -> float | None:
        return existing(self._inequality.value[0])

    @property
    def top_shares(self) -> dict[str, float] | None:
        shares = self._inequality.value[1:].tolist()
        return None if self.gini is None else dict(zip(map(str, TOP_SHARES), shares, strict=True))

    @property
    def top_share_errors(self) -> list[float]:
        return self._inequality.error[1:].tolist()

    @property
    def mean_errors(self) -> list[float]:
        """Of assets and consumption. Unlike `error_estimates`, this needs no further work."""
        return self._means.error.tolist()

    @property
    def error_estimates(self) -> dict[str, float]:
        """Absolute errors of the figures that exist; for the top shares, the largest."""
        errors = [*self._means.error, *self._behaviour.error, self._inequality.error[0]]
        pairs = zip((*SCALARS, "top_shares"), [*errors, max(self.top_share_errors)], strict=True)
        return {key: float(error) for key, error in pairs if getattr(self, key) is not None}

    def quantile(self, p: ArrayLike) -> Array:
        """The least assets that a share `p` of households hold at most.

        It is NaN where `p` is within 1e-9 of 1, or in levels within 1e-5.
        """
        above = 1 - _checked_shares(p)
        if not self._has_shape:
            return above * np.nan
        assets = self.marginal.level_exceeded_by(above)
        assets = np.where(assets < 1e-15 * BEYOND_FLOATS, assets, np.inf)
        return np.where(above < self._source.unresolved, np.nan, assets)[()]

    @np.errstate(invalid="ignore")
    def quantile_error(self, p: ArrayLike) -> Array:
        """The absolute error of `quantile(p)`."""
        above, assets = 1 - _checked_shares(p), self.quantile(p)
        if not self._has_shape:
            return assets
        errors = self.estimate(lambda each: each.level_exceeded_by(above)).error
        # Where few hold assets like these, a small error in the CDF is a large one here.
        doubt = self._roughness(np.nan_to_num(assets))
        for nearby in (above - doubt, above + doubt):
            errors = np.maximum(errors, np.abs(self.marginal.level_exceeded_by(nearby) - assets))
        return np.where(np.isfinite(assets), errors + _LEAST_ERROR * np.abs(assets), np.nan)[()]

    def cdf(self, assets: ArrayLike) -> Array:
        """The share of households with at most these `assets`."""
        points = _checked_numbers("assets", assets)
        return (1 - self.marginal.share_above(points) if self._has_shape else points * np.nan)[()]

    def cdf_error(self, assets: ArrayLike) -> Array:
        """The absolute error of `cdf(assets)`."""
        points = _checked_numbers("assets", assets)
        if not self._has_shape:
            return points * np.nan
        best = self.marginal
        above, _, error = self.estimate(lambda each: each.share_above(points))
        # The policy may move an atom across this point, in either direction.
        doubt = self.estimate(lambda each: each.level_exceeded_by(above)).policy_error
        least = np.minimum(best.assets[0], points)
        moved = [best.share_above(np.maximum(points + way * doubt, least)) for way in (-1, 1)]
        error = np.maximum(error, np.abs(moved - above).max(axis=0))
        return (error + self._roughness(points) + self._source.unresolved)[()]

    def _roughness(self, points: Array) -> Array:
        """The grids' largest disagreement on the CDF nearby; at one point it may vanish by luck."""
        corners = self._source.group.shapes.by_grid[-1].cdf(self.state).assets
        place = np.searchsorted(corners, points)
        low, high = (corners.take(place + cells, mode="clip") for cells in (-2, 1))
        nearby = np.linspace(np.minimum(low, points), np.maximum(high, points), _NEARBY_POINTS)
        between = self.estimate(lambda each: each.share_above(nearby)).grid_error.max(axis=0)
        return np.maximum(between, self._source.group.atom_doubt(points, self.state))

    @property
    def _has_shape(self) -> bool:
        return self.share > 0 and self._source.has_shape

    @property
    def marginal(self) -> Cdf:
        """The distribution itself, as a broken line. It is internal, and may change."""
        return self._source.group.shapes.best.cdf(self.state)

    def estimate(self, statistic: Callable[[Cdf], ArrayLike]) -> Estimate:
        """A `statistic` of `marginal`, with its errors. It is internal too."""
        shapes = self._source.group.shapes
        return shapes.estimate(lambda shape: statistic(shape.cdf(self.state)))

    @cached_property
    def _best_means(self) -> Array:
        if not self._source.is_distributed:
            return np.full(2, np.nan)
        return self._source.group.best_means(self.state)

    @cached_property
    def _means(self) -> Estimate:
        return self._source.group.means(self.state)._replace(value=self._best_means)

    @cached_property
    def _behaviour(self) -> Estimate:
        return self._source.behaviour(self.state)

    @cached_property
    def _inequality(self) -> Estimate:
        """Shares of a total that is negative, or zero within its error, mean nothing."""
        if not (self._means.is_positive and self._has_shape):
            return Estimate(*np.full((3, 1 + len(TOP_SHARES)), np.nan))
        return self._source.group.inequality(self.state)

    def to_dict(self, cdf_at: Array) -> dict[str, Any]:
        """The figures as in the JSON, with the CDF at the assets `cdf_at`."""
        keys = list(map(str, QUANTILES))
        return {
            **{key: getattr(self, key) for key in (*SCALARS, "top_shares")},
            "quantiles": dict(zip(keys, self.quantile(QUANTILES), strict=True)),
            "quantile_errors": dict(zip(keys, self.quantile_error(QUANTILES), strict=True)),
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
            errors["assets_to_income"] = self.mean_errors[0] / self._income
        return errors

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


def assets_by_age(ages: Sequence[Statistics]) -> Array:
    """NaN once all have died. An age at which nobody can save is left out."""
    problem = ages[0]._source.group.census.solution.problem
    is_last_empty = problem.horizon is not None and reduction(problem).ends_with_nothing
    oldest = oldest_age(problem) or 0
    means = np.full(oldest if is_last_empty else oldest + 1, np.nan)
    means[: len(ages)] = [each._best_means[0] for each in ages[: len(means)]]
    return means


def existing(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _checked_numbers(name: str, values: ArrayLike) -> Array:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if np.isnan(numbers).any():
        raise InputError(f"{name} must be a number or an array of numbers, got {shown(values)}")
    return np.clip(numbers, -BEYOND_FLOATS, BEYOND_FLOATS / 10)


def _checked_shares(p: ArrayLike) -> Array:
    shares = _checked_numbers("p", p)
    if ((shares < 0) | (shares > 1)).any():
        raise InputError(f"p must be from 0 to 1, got {shown(p)}")
    return shares
