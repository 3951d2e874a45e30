"""The statistics of one group of households, each with its error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...solvers import Solution
from ...solvers.distribution import (
    BEYOND_FLOATS,
    NEGLIGIBLE,
    TOP_SHARES,
    Age,
    Estimate,
    LongRun,
    Marginal,
)
from ...utilities import InputError
from ...utilities.arrays import Array
from ...utilities.errors import shown

SCALARS = ("mean_assets", "mean_consumption", "mean_mpc", "constrained_share", "gini")
QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999)
# The policy's slope is less accurate than its level: by this factor, averaged over households.
_SLOPE_ERROR = 10
_NEARBY_LEVELS = 13
_LEAST_ERROR = 1e-8  # of a quantile, relatively: the ends of the range are no more exact
# A share of households below this is not told apart from none, since a grid may leave it out.
UNRESOLVED = 10 * NEGLIGIBLE


@dataclass(frozen=True, eq=False, repr=False)
class Statistics:
    """Of end-of-period assets a - c, among everyone or in one `state`. None if there is none.

    Only the means are known at once. The rest is worked out when it is first asked for.
    """

    _source: LongRun | Age
    _solution: Solution
    state: int | None = None

    @cached_property
    def by_state(self) -> tuple["Statistics", ...]:
        return tuple(replace(self, state=z) for z in range(self._solution.problem.n_states))

    @property
    def share(self) -> float:
        """Of all households."""
        return 1.0 if self.state is None else float(self._source.means.best.shares[self.state])

    @property
    def mean_assets(self) -> float | None:
        return existing(self._means.value[0])

    @property
    def mean_consumption(self) -> float | None:
        return existing(self._means.value[1])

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
        """The least assets that a share p hold at most; nan if p is within 1e-9 of 1."""
        above = 1 - _checked_shares(p)
        if not self.share:
            return above * np.nan
        levels = self.marginal.level_exceeded_by(above)
        levels = np.where(levels < 1e-15 * BEYOND_FLOATS, levels, np.inf)
        return np.where(above < UNRESOLVED, np.nan, levels)[()]

    @np.errstate(invalid="ignore")
    def quantile_error(self, p: ArrayLike) -> Array:
        above, levels = 1 - _checked_shares(p), self.quantile(p)
        if not self.share:
            return levels
        errors = self.estimate(lambda each: each.level_exceeded_by(above)).error
        # Where few hold assets like these, a small error in the CDF is a large one here.
        doubt = self._roughness(np.nan_to_num(levels))
        for nearby in (above - doubt, above + doubt):
            errors = np.maximum(errors, np.abs(self.marginal.level_exceeded_by(nearby) - levels))
        return np.where(np.isfinite(levels), errors + _LEAST_ERROR * np.abs(levels), np.nan)[()]

    def cdf(self, assets: ArrayLike) -> Array:
        """The share of households with at most these assets."""
        levels = _checked_numbers("assets", assets)
        return (1 - self.marginal.share_above(levels) if self.share else levels * np.nan)[()]

    def cdf_error(self, assets: ArrayLike) -> Array:
        levels = _checked_numbers("assets", assets)
        if not self.share:
            return levels * np.nan
        best = self.marginal
        above, _, error = self.estimate(lambda each: each.share_above(levels))
        # The policy may move an atom across this level, in either direction.
        doubt = self.estimate(lambda each: each.level_exceeded_by(above)).policy_error
        least = np.minimum(best.assets[0], levels)
        moved = [best.share_above(np.maximum(levels + way * doubt, least)) for way in (-1, 1)]
        error = np.maximum(error, np.abs(moved - above).max(axis=0))
        return (error + self._roughness(levels) + UNRESOLVED)[()]

    def _roughness(self, levels: Array) -> Array:
        """The grids' largest disagreement on the CDF nearby; at one level it may vanish by luck."""
        corners = self._source.shape.by_grid[-1].marginal(self.state).assets
        place = np.searchsorted(corners, levels)
        low, high = (corners.take(place + cells, mode="clip") for cells in (-2, 1))
        nearby = np.linspace(np.minimum(low, levels), np.maximum(high, levels), _NEARBY_LEVELS)
        return self.estimate(lambda each: each.share_above(nearby)).grid_error.max(axis=0)

    @property
    def marginal(self) -> Marginal:
        return self._source.shape.best.marginal(self.state)

    def estimate(self, statistic: Callable[[Marginal], ArrayLike]) -> Estimate:
        return self._source.shape.estimate(lambda shape: statistic(shape.marginal(self.state)))

    @cached_property
    def _means(self) -> Estimate:
        found = self._source.means.estimate(lambda means: means.of(self.state))
        return found._replace(value=np.where(self._source.exists_in(self.state), found[0], np.nan))

    @cached_property
    def _behaviour(self) -> Estimate:
        found = self._source.shape.estimate(lambda shape: shape.of(self.state))
        slope_error = _SLOPE_ERROR * self._solution.error_estimate
        return found._replace(policy_error=found.policy_error + np.array([slope_error, UNRESOLVED]))

    @cached_property
    def _inequality(self) -> Estimate:
        """Shares of a total that is negative, or zero within its error, mean nothing."""
        if not self._means.is_positive:
            return Estimate(*np.full((3, 1 + len(TOP_SHARES)), np.nan))
        return self._source.shape.estimate(lambda shape: shape.inequality(self.state))

    def to_dict(self, cdf_at: Array) -> dict[str, Any]:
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
        return f"<Statistics: {listed or 'no households'}>"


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
