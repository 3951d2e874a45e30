"""The stationary joint masses of savings and permanent income p, within one class of states."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....utilities.arrays import Array
from ..cdf import Cdf
from ..census import Holdings, Means, Smeared, UnsettledError
from ..flow import Flow, Sparse
from ..grid import ExactPoints, LogGrid, subdivided
from ..holdings import Resting
from ..outcomes import OutcomeList
from ..policy import Policy
from ..stationary import AtRest, Balanced, Setting, heavy_atoms
from .frequencies import Frequencies
from .joint import Joint, KnownTail

_NEGLIGIBLE = 1e-8  # the share of households that the grids leave out
_POWERS = np.geomspace(0.01, 300, 60)  # of p, whose means bound its range
_WIDEST = 500  # in log p
# The first grids have these steps in log savings and in log p, within these numbers of cells.
_FIRST_STEP, _FEWEST_CELLS = 0.28, 16
_FIRST_INCOME_STEP, _INCOME_CELLS = 0.2, (64, 512)
_CORNERS_PER_CELL = 8
# Pairs of a state and a node of savings: on the first grid, if that leaves a few cells, and on any.
_FIRST_UNKNOWNS, _MOST_UNKNOWNS = 600, 12_000
_MOST_MASSES = 2e7


@dataclass(frozen=True, eq=False)
class ClassInLevels:
    """A class on grids of `savings` and of permanent `incomes`, with the masses `constrained`.

    `by_income` is the same class counted by permanent income, if that has a mean.
    """

    setting: Setting
    by_income: Setting | None
    policy: Policy
    savings: LogGrid | ExactPoints
    incomes: LogGrid
    constrained: Array
    resting: Resting

    def refined(self) -> "ClassInLevels":
        savings = self.savings.refined(2) if isinstance(self.savings, LogGrid) else self.savings
        incomes = replace(self.incomes, cells=2 * self.incomes.cells + 1)
        return replace(self, savings=savings, incomes=incomes)

    @property
    def smeared(self) -> Smeared:
        setting, grid = self.setting, self.savings
        atoms = heavy_atoms(setting, None)
        assets, income = atoms.savings - setting.limit[atoms.row], np.exp(atoms.log_income)
        width = self.incomes.step * np.abs(assets)
        if isinstance(grid, LogGrid):
            width += grid.step * np.abs(atoms.savings - grid.low + grid.unit) * (atoms.savings > 0)
        states, mass = setting.staying.states[atoms.row], setting.shares.sum() * atoms.mass
        return Smeared(states, assets * income, width * income, mass)

    @cached_property
    def debts(self) -> Array:
        """By state, the mean of max(-x, 0)."""
        limit, grid, weighted = self.setting.limit, self.savings, self.by_income
        if weighted is None or not (limit > 0).any():
            return np.where(limit > 0, np.nan, 0)
        if isinstance(grid, ExactPoints):
            return (
                np.maximum(limit - self.setting.reach.least, 0)
                * weighted.shares
                / self.setting.shares
            )
        mass = subdivided(Balanced(weighted, self.policy, grid).mass, 4)
        owed = np.vecdot(mass, np.maximum(limit[:, None] - grid.refined(4).nodes, 0))
        return owed * weighted.shares.sum() / self.setting.shares

    @cached_property
    def joint(self) -> Joint:
        setting, grid, size = self.setting, self.savings, self.incomes.cells + 1
        assert setting.born is not None
        states, nodes = setting.staying.states, len(grid.nodes)
        growths, blocks = self._by_growth(setting.staying, grid.nodes)
        kernels = self._lotteries(self.incomes.nodes[size // 2] * np.exp(growths))
        factors = np.fft.rfft(np.roll(kernels, -(size // 2), axis=1))
        logs, born = self._by_growth(setting.born, np.zeros(1))
        entering = born.toarray().reshape(len(logs), -1).T
        incomes = np.fft.rfft(self._lotteries(np.exp(logs)))
        mass = np.fft.irfft(Frequencies(setting, blocks, factors, entering, incomes).solved(), size)
        mass = mass.reshape(len(states), nodes, size) / mass.sum()
        corners = _CORNERS_PER_CELL * max(size, nodes)
        return Joint(
            states, grid, self.incomes, mass, self.constrained, setting.limit, corners, self.resting
        )

    def _by_growth(self, outcomes: OutcomeList, points: Array) -> tuple[Array, Sparse]:
        growths, grid = np.unique(outcomes.growth), self.savings
        flow = Flow(outcomes, self.policy, points)
        return growths, flow.transport(grid.cubic_lottery, len(grid.nodes), growths)

    def _lotteries(self, incomes: Array) -> Array:
        count = len(incomes)
        return self.incomes.gathered(incomes[:, None], np.ones(count), np.arange(count), count)


@dataclass(frozen=True, eq=False)
class LongRunInLevels:
    """All classes. `exponent` is that of the tail in levels, or NaN."""

    classes: Sequence[ClassInLevels]
    exponent: float

    def refined(self) -> "LongRunInLevels":
        return replace(self, classes=[each.refined() for each in self.classes])

    def perturbed(self) -> "LongRunInLevels":
        classes = [replace(each, policy=each.policy.perturbed()) for each in self.classes]
        return replace(self, classes=classes)

    @property
    def may_be_refined(self) -> bool:
        unknowns = max(len(each.savings.nodes) * len(each.setting.shares) for each in self.classes)
        incomes = max(each.incomes.cells for each in self.classes)
        return 2 * unknowns <= _MOST_UNKNOWNS and 4 * unknowns * incomes <= _MOST_MASSES

    def holdings(self, means: Means, cut: float) -> list[tuple[float, Holdings]]:
        """With tails that are closed beyond the share `cut`, so as to have these `means`."""
        return [
            (float(each.setting.shares.sum()), _Closed(each, means, self.exponent, cut))
            for each in self.classes
        ]


@dataclass(frozen=True, eq=False)
class _Closed:
    part: ClassInLevels
    means: Means
    exponent: float
    cut: float

    def cdfs(self, state: int | None) -> Iterator[tuple[float, Cdf]]:
        part, states = self.part, self.part.setting.staying.states
        rows = np.arange(len(states)) if state is None else np.flatnonzero(states == state)
        if rows.size:
            shares = part.setting.shares[rows]
            mean, debt = np.array([self.means.assets[states], part.debts])[:, rows] @ shares
            known = np.array([mean + debt, debt]) / shares.sum()
            credit, debt = np.where(np.isfinite(known), known, np.nan)
            yield from part.joint.cdfs(state, KnownTail(credit, debt, self.exponent, self.cut))


def first_grids(found: Balanced | AtRest) -> tuple[LogGrid | ExactPoints, LogGrid]:
    """Of savings and of permanent income, for a class whose masses in ratios were `found`."""
    grid, setting = found.grid, found.setting
    if not setting.staying.chance.size:
        raise UnsettledError("nobody survives a period")
    if isinstance(grid, LogGrid):
        above = np.abs(found.mass).sum(axis=0)[::-1].cumsum()
        last = min(grid.cells + 3 - int(above.searchsorted(_NEGLIGIBLE)), grid.cells)
        grid = replace(grid, span=last * grid.step).with_step(_FIRST_STEP, _FEWEST_CELLS)
        affordable = max(_FIRST_UNKNOWNS // len(setting.shares), _FEWEST_CELLS)
        grid = replace(grid, cells=min(grid.cells, affordable))
    low, high = -_log_bound(setting, -1), _log_bound(setting, 1)
    if not high - low < _WIDEST:
        raise UnsettledError("permanent income spreads over too wide a range")
    margin = 1.2 * np.abs(setting.staying.growth).max(initial=0) + 0.05 * (high - low)
    low, high = low - margin, high + margin
    size = int(np.clip((high - low) / _FIRST_INCOME_STEP, *_INCOME_CELLS))
    return grid, LogGrid(math.exp(low), math.exp(low), high - low, size - 1)


@np.errstate(all="ignore")
def _log_bound(setting: Setting, sign: int) -> float:
    """Chernoff's bound: a negligible share has sign · log p above this."""
    assert setting.born is not None
    staying, born, size = setting.staying, setting.born, len(setting.shares)
    first = float((sign * born.growth).max())

    def log_total(power: float) -> float:
        matrix = staying.scaled(np.exp(sign * power * staying.growth)).transition
        if not np.isfinite(matrix).all() or np.abs(np.linalg.eigvals(matrix)).max() >= 1:
            return math.inf
        lifetimes = np.linalg.solve(np.eye(size) - matrix, np.ones(size))
        entering = born.chance * np.exp(power * (sign * born.growth - first))
        return float(np.log(entering @ lifetimes[born.target]))

    logs = np.array([log_total(power) for power in _POWERS]) - log_total(0)
    return first + float(np.nanmin((logs - math.log(_NEGLIGIBLE)) / _POWERS))
