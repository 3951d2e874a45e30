"""What is counted in a population, in the user's terms, and how far to trust the count.

Means are smooth in savings, and a coarse grid gives them. The rest jumps at kinks and atoms, so it
needs a fine grid, which is only made if someone asks.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ...models import SavingsProblem
from ...models.theory import usual_income
from ...utilities.arrays import Array, Indices, Mask
from ..solution import typical_income
from .cdf import Cdf
from .flow import Arrivals
from .policy import Policy
from .trials import Estimate, Misses, Trials

# Relative to the tolerance for means, that for shares, the Gini and the MPC.
SHAPE_LENIENCY = 10
TOP_SHARES = np.array([0.1, 0.01, 0.001])
# The edge of the constraint is moved by these numbers of the coarsest grid's cells.
_NEARBY_CELLS = np.linspace(-1.5, 1.5, 13)


class UnsettledError(ArithmeticError):
    """The numerical method found no answer. The message says why."""


def income_scale(problem: SavingsProblem) -> float:
    """The unit in which grids of savings are laid."""
    return min(usual_income(problem), typical_income(problem))


@dataclass(frozen=True, eq=False)
class Means:
    """By state: its share of households, and the means among them if it has any."""

    shares: Array
    assets: Array
    consumption: Array

    @staticmethod
    def pooled(parts: Sequence["Means"], weights: Array | None = None) -> "Means":
        figures = [(each.shares, each.assets, each.consumption) for each in parts]
        return Means(*_pooled(np.array(figures), weights))

    def of(self, state: int | None) -> Array:
        return _averaged(np.array([self.assets, self.consumption]), self.shares, state)


class Holdings(Protocol):
    def cdfs(self, state: int | None) -> Iterable[tuple[float, Cdf]]:
        """Those in one state or in all, as parts with their shares of these households."""


@dataclass(frozen=True, eq=False)
class Shape:
    """By state, as `Means`; the `holdings` with their weights; and how all these came about."""

    shares: Array
    mpc: Array
    constrained: Array
    holdings: Sequence[tuple[float, Holdings]]
    arrivals: Sequence[Arrivals] = ()
    _made: dict[int | None, Cdf] = field(default_factory=dict)

    @staticmethod
    def pooled(parts: Sequence["Shape"], weights: Array | None = None) -> "Shape":
        figures = np.array([(each.shares, each.mpc, each.constrained) for each in parts])
        pairs = list(zip(np.ones(len(parts)) if weights is None else weights, parts, strict=True))
        return Shape(
            *_pooled(figures, weights),
            [(weight * own, held) for weight, part in pairs for own, held in part.holdings],
            [each.scaled(weight) for weight, part in pairs for each in part.arrivals],
        )

    def of(self, state: int | None) -> Array:
        return np.clip(_averaged(np.array([self.mpc, self.constrained]), self.shares, state), 0, 1)

    def cdf(self, state: int | None = None) -> Cdf:
        if state not in self._made:
            parts = [
                (weight * share, cdf)
                for weight, held in self.holdings
                for share, cdf in held.cdfs(state)
                if weight * share > 0
            ]
            shares, cdfs = zip(*parts, strict=True)
            self._made[state] = Cdf.mixed(cdfs, np.array(shares))
        return self._made[state]

    @np.errstate(all="ignore")
    def inequality(self, state: int | None = None) -> Array:
        """The Gini and the top shares. They mean something only if the mean is positive."""
        cdf = self.cdf(state)
        held = [cdf.half_mean_difference, *cdf.held_by_richest(TOP_SHARES)]
        return np.array(held) / cdf.mean


def _pooled(figures: Array, weights: Array | None) -> tuple[Array, Array, Array]:
    """From [part, 3, state]: the shares, which come first, and the two means."""
    shares = figures[:, :1] * (1 if weights is None else weights[:, None, None])
    total = shares.sum(axis=0)
    parts = np.where(shares > 0, figures[:, 1:], 0) * (shares / np.where(total > 0, total, 1))
    first, second = parts.sum(axis=0)
    return total[0], first, second


def _averaged(values: Array, shares: Array, state: int | None) -> Array:
    if state is not None:
        return values[:, state] if shares[state] else np.full(len(values), np.nan)
    if not shares.any():
        return np.full(len(values), np.nan)
    return values[:, shares > 0] @ shares[shares > 0] / shares.sum()


class Smeared(NamedTuple):
    """Atoms of this `mass` in these states, which a grid spreads over `assets` ± `width`."""

    state: Indices
    assets: Array
    width: Array
    mass: Array

    def doubt(self, points: Array, state: int | None) -> Array:
        """Half of the heaviest atom that may be on the wrong side of each point."""
        mass = self.mass if state is None else self.mass * (self.state == state)
        order = np.argsort(flat := points.ravel())
        first, last = (
            np.searchsorted(flat[order], self.assets + way * self.width) for way in (-1, 1)
        )
        heaviest = np.zeros(flat.size)
        for atom in np.flatnonzero((first < last) & (mass > 0)).tolist():
            near = order[first[atom] : last[atom]]
            heaviest[near] = np.maximum(heaviest[near], mass[atom])
        return heaviest.reshape(points.shape) / 2


class Tally(Protocol):
    """The population on one grid under one policy: at one age, or all of it if `age` is None."""

    def means(self, age: int | None) -> Means: ...

    def shape(self, age: int | None) -> Shape: ...

    def arrivals(self, age: int | None) -> Sequence[Arrivals]:
        """As a period begins. Unlike those of `shape`, they need no finer grid."""


class Census(ABC):
    """A population under a `policy`, counted to the tolerance `tol`.

    `runs` give the means. `exist` says, as [state, 2], whether assets and consumption have a mean.
    """

    runs: Trials[Tally]
    policy_tol: float | None = None  # to which the solution was solved, if a search chose it
    leniency = 1  # on top of SHAPE_LENIENCY
    is_smooth = False  # whether the Gini and the top shares converge as means do

    def __init__(self, policy: Policy, tol: float) -> None:
        self.policy, self.solution, self.tol = policy, policy.solution, tol
        self.exist: Mask = np.ones((self.solution.problem.n_states, 2), dtype=bool)
        self._income = usual_income(self.solution.problem)

    @property
    @abstractmethod
    def policy_miss(self) -> float:
        """The policy's part of `mean_miss`, which is known before any grid is refined."""

    @abstractmethod
    def refine(self) -> None:
        """Make the grids fine enough for the means. A better policy may be needed first."""

    @property
    @abstractmethod
    def sharpest(self) -> tuple[Trials[Tally], Misses]:
        """The runs that give the shapes, and their errors."""

    @property
    @abstractmethod
    def mean_miss(self) -> Misses:
        """The errors of the means."""

    @property
    def smeared(self) -> Sequence[Smeared]:
        """Atoms that the grids may all smear alike. A cohort's are exact or show between grids."""
        return ()

    def exists_in(self, state: int | None) -> Mask:
        return np.asarray(self.exist.all(axis=0)) if state is None else self.exist[state]

    def arrivals(self, age: int | None = None) -> Trials[Sequence[Arrivals]]:
        """Everyone, or those of one age, as a period begins."""
        return self.sharpest[0].map(lambda run: run.shape(age).arrivals)

    def missed(self, means: Estimate) -> Misses:
        return Misses.of(means, self.tol * np.maximum(np.abs(means.value), self._income))

    def shape_misses(self, runs: Trials[Tally], age: int | None) -> Misses:
        """For the MPC and the share at the limit, and for inequality if the mean is positive."""
        group = Group(self, age, runs)
        found, assets = group.behaviour(None), group.means(None)
        tol = self.leniency * SHAPE_LENIENCY * self.tol
        allowed = np.full(2, tol)
        if assets.is_positive:
            inequality = group.inequality(None)
            more = tol * np.maximum(np.abs(inequality.value), 1)
            if group.shapes.best.cdf().assets[0] < 0:
                # Debts may all but cancel the mean, and shares of it are no more accurate than it.
                more += np.abs(inequality.value) * self.tol * self._income / assets.value[0]
            found, allowed = Estimate(*np.hstack([found, inequality])), np.append(allowed, more)
        return Misses.of(found, allowed)


@dataclass(frozen=True, eq=False)
class Group:
    """Those of one `age` in a census, or everyone. Methods take a state, or None for all."""

    census: Census
    age: int | None = None
    _shape_runs: Trials[Tally] | None = None

    @cached_property
    def best(self) -> Means:
        return self.census.runs.best.means(self.age)

    @cached_property
    def shapes(self) -> Trials[Shape]:
        return (self._shape_runs or self.census.sharpest[0]).map(lambda run: run.shape(self.age))

    @cached_property
    def policy_error(self) -> float:
        """The largest relative error in consumption at the wealth that these households have."""
        richest = max(each.richest for each in self.shapes.best.arrivals)
        return float(self.census.policy.error_up_to(richest))

    def best_means(self, state: int | None) -> Array:
        """Assets and consumption, or NaN. Unlike `means`, it does not measure the errors."""
        return np.where(self.census.exists_in(state), self.best.of(state), np.nan)

    def means(self, state: int | None) -> Estimate:
        found = self.census.runs.estimate(lambda run: run.means(self.age).of(state), is_smooth=True)
        return found._replace(value=self.best_means(state))

    def inequality(self, state: int | None) -> Estimate:
        return self.shapes.estimate(lambda shape: shape.inequality(state), self.census.is_smooth)

    def atom_doubt(self, points: Array, state: int | None) -> Array:
        """The error in the CDF that smeared atoms may cause."""
        doubts = sum((each.doubt(points, state) for each in self.census.smeared), 0 * points)
        return doubts / (1 if state is None else self.best.shares[state])

    def behaviour(self, state: int | None) -> Estimate:
        """The mean MPC and the share at the limit."""
        found = self.shapes.estimate(lambda shape: shape.of(state))
        share = 1 if state is None else self.best.shares[state] or np.nan
        by_grid, by_policy = self._edge[:, -1 if state is None else state] / share
        # An atom on the wrong side of the edge has the wrong MPC too.
        effect = np.array([1 - found.value[0], 1])
        grid_error = np.fmax(found.grid_error, by_grid * effect)
        return Estimate(found.value, grid_error, np.fmax(found.policy_error, by_policy * effect))

    @cached_property
    def _edge(self) -> Array:
        """The mass that the grid, or the policy, may put on the wrong side of the constraint.

        A grid smears an atom, and at one point all grids may agree by chance. So they are compared
        with the constraint's edge moved to points nearby. It is [2, state], and last for all.
        """
        nearby = np.zeros((3, len(self.best.shares), len(_NEARBY_CELLS)))
        coarsest = self.shapes.by_grid[-1].arrivals
        ages = [each.age for each in coarsest]
        for total, shape in zip(nearby, self.shapes.by_grid, strict=True):
            for index, each in enumerate(shape.arrivals):
                # In a long life, like ages are merged, and not on every grid at the same age.
                first, end = bisect_left(ages, each.age), bisect_right(ages, each.age)
                match = min(max(index, first), end - 1)
                total += each.constrained(coarsest[match].cell_widths[:, None] * _NEARBY_CELLS)
        moved = np.zeros((len(self.best.shares), 3))
        for each in self.shapes.best.arrivals:
            returns = each.flow.outcomes.marginal_return(each.thresholds, ...)
            edges = np.nan_to_num(each.policy.spends_all_up_to, posinf=0)
            slack = each.policy.error_up_to(edges) * edges
            slack = slack[each.states] / np.where(returns > 0, returns, np.inf)
            moved += each.constrained(slack[:, None] * [0, -1, 1])
        by_grid = Trials(list(nearby), [nearby[0]] * 2).estimate(_with_total).grid_error
        by_policy = np.abs(_with_total(moved - moved[:, :1]))
        return np.array([by_grid.max(axis=1), by_policy.max(axis=1)])


def _with_total(by_state: Array) -> Array:
    return np.vstack([by_state, by_state.sum(axis=0)])
