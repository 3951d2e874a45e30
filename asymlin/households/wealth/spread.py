"""How one quantity is spread over a group of households: its quantiles and shares, with errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...solvers.distribution import BEYOND_FLOATS, TOP_SHARES, Cdf, Estimate, Shape
from ...utilities import InputError
from ...utilities.arrays import Array
from ...utilities.errors import shown
from .sources import QuantitySource, Source

QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999)
_NEARBY_POINTS = 13
_LEAST_ERROR = 1e-8  # of a quantile, relatively: the ends of the range are no more exact


@dataclass(frozen=True, eq=False, repr=False)
class Spread:
    """The figures that describe any quantity. Their docstrings speak of assets."""

    _source: Source | QuantitySource
    state: int | None = None

    @property
    def share(self) -> float:
        return 1.0 if self.state is None else float(self._source.group.best.shares[self.state])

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
    def gini_error(self) -> float:
        """The absolute error of `gini`."""
        return float(self._inequality.error[0])

    def top_share(self, q: ArrayLike) -> Array:
        """The share of the total that the top `q` of households hold; NaN if there is no Gini."""
        return self._held(checked_shares("q", q)).value[()]

    def top_share_error(self, q: ArrayLike) -> Array:
        """The absolute error of `top_share(q)`."""
        return self._held(checked_shares("q", q)).error[()]

    def lorenz(self, p: ArrayLike) -> Array:
        """The share of the total that the bottom `p` of households hold. Debt makes it negative."""
        return 1 - self.top_share(1 - checked_shares("p", p))

    def lorenz_error(self, p: ArrayLike) -> Array:
        """The absolute error of `lorenz(p)`."""
        return self.top_share_error(1 - checked_shares("p", p))

    def _held(self, shares: Array) -> Estimate:
        if not self._has_shares:
            return Estimate(*np.full((3, *shares.shape), np.nan))
        is_inside = (shares > 0) & (shares < 1)
        found = self.estimate(
            lambda each: np.where(is_inside, each.held_by_richest(shares) / each.mean, shares)
        )
        is_unresolved = is_inside & (shares < self._source.unresolved)
        return Estimate(*np.where(is_unresolved, np.nan, found))

    @property
    def _has_shares(self) -> bool:
        """Shares of a total that is negative, or zero within its error, mean nothing."""
        return self._means.is_positive and self._has_shape

    def quantile(self, p: ArrayLike) -> Array:
        """The least assets that a share `p` of households hold at most.

        It is NaN where `p` is within 1e-9 of 1, or in levels within 1e-5.
        """
        above = 1 - checked_shares("p", p)
        if not self._has_shape:
            return above * np.nan
        assets = self.marginal.level_exceeded_by(above)
        assets = np.where(assets < 1e-15 * BEYOND_FLOATS, assets, np.inf)
        return np.where(above < self._source.unresolved, np.nan, assets)[()]

    @np.errstate(invalid="ignore")
    def quantile_error(self, p: ArrayLike) -> Array:
        """The absolute error of `quantile(p)`."""
        above, assets = 1 - checked_shares("p", p), self.quantile(p)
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
        # But it does not move those at the limit or on a kink, which all policies put in one place.
        fixed = reduce(np.intersect1d, self._source.group.shapes.map(self._atoms).by_policy)
        fixed = np.concatenate([[-np.inf], np.union1d(fixed, best.assets[:1]), [np.inf]])
        place = np.searchsorted(fixed[:-1], points, "right")
        lowest, highest = fixed[place - 1], np.nextafter(fixed[place], -np.inf)
        moved = [best.share_above(np.clip(points + k * doubt, lowest, highest)) for k in (-1, 1)]
        error = np.maximum(error, np.abs(moved - above).max(axis=0))
        return (error + self._roughness(points) + self._source.unresolved)[()]

    def _atoms(self, shape: Shape) -> Array:
        return shape.cdf(self.state).atoms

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
    def _means(self) -> Estimate:
        """The first is that of this quantity."""
        raise NotImplementedError

    def _quantiles(self) -> dict[str, dict[str, float]]:
        """As in the JSON."""
        keys = list(map(str, QUANTILES))
        return {
            "quantiles": dict(zip(keys, self.quantile(QUANTILES), strict=True)),
            "quantile_errors": dict(zip(keys, self.quantile_error(QUANTILES), strict=True)),
        }

    @cached_property
    def _inequality(self) -> Estimate:
        if not self._has_shares:
            return Estimate(*np.full((3, 1 + len(TOP_SHARES)), np.nan))
        return self._source.group.inequality(self.state)


@dataclass(frozen=True, eq=False, repr=False)
class Quantity(Spread):
    """Cash on hand, consumption or income in one group of households. Made by `Statistics.of`.

    It has the methods `quantile`, `cdf`, `top_share` and `lorenz` of `Statistics`, and those for
    their errors.

    Attributes
    ----------
    mean, gini : float
    top_shares : dict
    mean_error : float
    top_share_errors : list of float
    error_estimates : dict
        The absolute errors of `mean`, `gini` and `top_shares`; for the last, the largest.
    """

    _source: QuantitySource

    @property
    def mean(self) -> float | None:
        return existing(float(self._means.value))

    @property
    def mean_error(self) -> float:
        return float(self._means.error)

    @property
    def error_estimates(self) -> dict[str, float]:
        largest = max(self.top_share_errors)
        errors = {"mean": self.mean_error, "gini": self.gini_error, "top_shares": largest}
        return {key: error for key, error in errors.items() if getattr(self, key) is not None}

    def to_dict(self) -> dict[str, Any]:
        """The figures as in the JSON."""
        figures = {key: getattr(self, key) for key in ("mean", "gini", "top_shares")}
        return figures | self._quantiles() | {"error_estimates": self.error_estimates}

    @cached_property
    def _means(self) -> Estimate:
        return self._source.mean(self.state)

    def __repr__(self) -> str:
        mean = "no mean" if self.mean is None else f"mean {self.mean:.5g}"
        return f"<Quantity: {self._source.quantity}, {mean}>"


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


def checked_shares(name: str, p: ArrayLike) -> Array:
    shares = _checked_numbers(name, p)
    if ((shares < 0) | (shares > 1)).any():
        raise InputError(f"{name} must be from 0 to 1, got {shown(p)}")
    return shares
