"""What is counted in a population, in the user's terms, and how far to trust the count.

Means are smooth in savings, and a coarse grid gives them. The rest jumps at kinks and atoms, so it
needs a fine grid, which is only made if someone asks.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...utilities.arrays import Array
from .grid import Grid
from .marginal import Marginal
from .reach import Reach

# Relative to the tolerance for means, that for shares, the Gini and the MPC.
SHAPE_LENIENCY = 10
TOP_SHARES = np.array([0.1, 0.01, 0.001])
# Halving the step cuts an error in a mean at least fourfold. Atoms make the others fall more
# slowly and erratically. These weigh the last change between grids, and the one before it.
_CAUTION_FOR_MEANS = (1, 0.25)
_CAUTION_FOR_SHAPE = (2, 0.75)
_MOST_CAUTION = 4
_ROUNDING = 1e-10

Count = TypeVar("Count")


@dataclass(frozen=True, eq=False)
class Means:
    """By state: its share of households, and means among them, which are nan if it has none."""

    shares: Array
    assets: Array
    consumption: Array

    def of(self, state: int | None) -> Array:
        return _averaged(np.stack([self.assets, self.consumption]), self.shares, state)


@dataclass(frozen=True, eq=False)
class Shape:
    """By state, as `Means`. `marginal_in` makes a state's distribution of assets."""

    shares: Array
    mpc: Array
    constrained: Array
    marginal_in: Callable[[int], Marginal]
    _made: dict[int | None, Marginal] = field(default_factory=dict)

    def of(self, state: int | None) -> Array:
        return np.clip(_averaged(np.stack([self.mpc, self.constrained]), self.shares, state), 0, 1)

    def marginal(self, state: int | None = None) -> Marginal:
        if state not in self._made:
            states = np.flatnonzero(self.shares) if state is None else np.array([state])
            parts = [self.marginal_in(each) for each in states.tolist()]
            self._made[state] = Marginal.mixed(parts, self.shares[states])
        return self._made[state]

    @np.errstate(all="ignore")
    def inequality(self, state: int | None = None) -> Array:
        """The Gini and the top shares. They mean something only if the mean is positive."""
        marginal = self.marginal(state)
        held = [marginal.half_mean_difference, *marginal.held_by_richest(TOP_SHARES)]
        return np.array(held) / marginal.mean


@dataclass(frozen=True, eq=False)
class Cells:
    """Makes a state's marginal from the `mass` on the lowest nodes of a grid."""

    grid: Grid
    mass: Array
    constrained: Array
    limit: Array
    reach: Reach
    beyond: Array | None = None
    exponent: float = 1.0

    def __call__(self, state: int) -> Marginal:
        nodes, mass = self.grid.nodes, self.mass[state]
        edges = np.concatenate([nodes[:1], nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
        edges = np.clip(edges[: len(mass) + 2], self.reach.least[state], self.reach.most[state])
        at_limit = max(self.constrained[state], 0) if nodes[0] == 0 else 0
        rest = mass.copy()
        # The constrained are counted more finely than the first nodes can show.
        rest[:3] -= np.diff(np.minimum(np.cumsum(mass[:3]), at_limit), prepend=0)
        at_limit = mass[:3].sum() - rest[:3].sum()
        beyond = 0 if self.beyond is None or not self.exponent > 0 else self.beyond[state]
        return Marginal.of_cells(
            edges - self.limit[state], np.append(at_limit, rest), beyond, self.exponent
        )


@dataclass(frozen=True, eq=False)
class Atoms:
    """Makes a state's marginal from the `mass` at exactly these savings."""

    points: Array
    mass: Array
    limit: Array

    def __call__(self, state: int) -> Marginal:
        return Marginal.of_atoms(self.points - self.limit[state], self.mass[state])


def _averaged(values: Array, shares: Array, state: int | None) -> Array:
    if state is not None:
        return values[:, state]
    if not shares.any():
        return np.full(len(values), np.nan)
    return values[:, shares > 0] @ shares[shares > 0] / shares.sum()


class Estimate(NamedTuple):
    value: Array
    grid_error: Array
    policy_error: Array

    @property
    def error(self) -> Array:
        return self.grid_error + self.policy_error

    @property
    def is_positive(self) -> bool:
        """Whether the first value clearly is."""
        return bool(self.value.flat[0] > 3 * self.error.flat[0])


@dataclass(frozen=True, eq=False)
class Trials(Generic[Count]):
    """One count on three grids, the finest first, and on one grid for two policies.

    The second of those consumes more everywhere, by as much as the first may be wrong.
    """

    by_grid: Sequence[Count]
    by_policy: Sequence[Count]

    @property
    def best(self) -> Count:
        return self.by_grid[0]

    @np.errstate(all="ignore")
    def estimate(self, statistic: Callable[[Count], ArrayLike]) -> Estimate:
        counts = {id(count): count for count in (*self.by_grid, *self.by_policy)}
        values = {key: np.asarray(statistic(count), dtype=float) for key, count in counts.items()}
        fine, middle, coarse = (values[id(count)] for count in self.by_grid)
        plain, shaken = (values[id(count)] for count in self.by_policy)
        # Two grids may agree by chance, so the step before counts too.
        last, earlier = _CAUTION_FOR_MEANS if isinstance(self.best, Means) else _CAUTION_FOR_SHAPE
        change, change_before = np.abs(fine - middle), np.abs(middle - coarse)
        # Changes that do not shrink mean that more is to come.
        last = np.fmax(last, np.minimum(3 * change / change_before, _MOST_CAUTION))
        gap = np.maximum(last * change, earlier * change_before)
        errors = (gap + _ROUNDING * np.abs(fine), np.abs(shaken - plain))
        return Estimate(fine, *(np.where(np.isnan(error), np.inf, error) for error in errors))


class Misses(NamedTuple):
    """Errors as multiples of what is allowed."""

    grid: float
    policy: float

    @property
    def needs_finer_grid(self) -> bool:
        """A finer grid cannot make up for the policy, so it is not tried for ever."""
        return self.grid > max(1 - self.policy, 0.3)


def mean_misses(trials: Trials[Means], tol: float, income: float, exist: ArrayLike) -> Misses:
    """For those of mean assets and consumption that `exist`."""
    found = trials.estimate(lambda means: means.of(None)[np.asarray(exist)])
    return _misses(found, tol * np.maximum(np.abs(found.value), income))


def shape_misses(
    trials: Trials[Shape], tol: float, income: float, mean_assets: Estimate | None
) -> Misses:
    """For the MPC and the share at the limit; with positive `mean_assets`, also for inequality."""
    if mean_assets is None or not mean_assets.is_positive:
        return _misses(trials.estimate(lambda shape: shape.of(None)), SHAPE_LENIENCY * tol)
    found = trials.estimate(lambda shape: np.append(shape.of(None), shape.inequality()))
    allowed = SHAPE_LENIENCY * tol * np.maximum(np.abs(found.value), 1)
    if trials.best.marginal().assets[0] < 0:
        # Debts may all but cancel the mean, and shares of it are no more accurate than it is.
        allowed[2:] += np.abs(found.value[2:]) * tol * income / mean_assets.value
    return _misses(found, allowed)


@np.errstate(all="ignore")
def _misses(found: Estimate, allowed: Array | float) -> Misses:
    ratios = np.nan_to_num(np.stack(found[1:]) / allowed, nan=np.inf, posinf=np.inf)
    return Misses(*ratios.max(axis=1, initial=0).tolist())
