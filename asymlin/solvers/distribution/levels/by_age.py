"""The joint masses of savings and permanent income in a cohort, moved forward from birth.

Outcomes with the same growth G form a matrix T_G on savings, and a lottery L_G on permanent income
p takes p to G p. One period is m' = Σ T_G m L_G.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ....utilities.arrays import Array
from ....utilities.progress import task
from ..cdf import Cdf
from ..census import Holdings
from ..grid import ExactPoints, LogGrid, sums_at
from ..life import Life, Stage
from .joint import Joint

# At most this share of households, and of permanent income, lies beyond its grid.
_NEGLIGIBLE = 5e-5
_POWERS = np.geomspace(0.5, 200, 16)
_HEADROOM = 0.04
_STENCIL = np.arange(-3, 5)
_LAGRANGE = np.linalg.inv(np.vander(_STENCIL, increasing=True))
_CORNERS_PER_CELL = 6
_MOST_WORK = 5e7  # outcomes times pairs of nodes, over all ages, beyond which no grid is halved


@dataclass(frozen=True, eq=False)
class LifeInLevels:
    """A life in ratios, with permanent income on grids of so many `cells`."""

    life: Life
    cells: int
    _made: dict[int | None, list[list[tuple[float, Cdf]]]] = field(default_factory=dict, init=False)

    def refined(self) -> "LifeInLevels":
        return LifeInLevels(self.life.refined(), 2 * self.cells)

    def perturbed(self) -> "LifeInLevels":
        return LifeInLevels(self.life.perturbed(), self.cells)

    @property
    def may_be_refined(self) -> bool:
        outcomes = sum(stage.arrivals.flow.outcomes.n_outcomes for stage in self.life.stages)
        return outcomes * self.life.cells * self.cells < _MOST_WORK

    def ages(self, age: int | None) -> list[tuple[int, float]]:
        """This age or all, with their shares."""
        return list(enumerate(self.life.age_shares.tolist())) if age is None else [(age, 1.0)]

    def holdings(self, age: int | None) -> list[tuple[float, Holdings]]:
        return [(weight, _AtAge(self, each)) for each, weight in self.ages(age)]

    def cdfs(self, age: int, state: int | None) -> list[tuple[float, Cdf]]:
        """The joint masses are too large to keep, so each state that is asked for takes a pass."""
        if state not in self._made:
            self._made[state] = [list(joint.cdfs(state)) for joint in self.joints()]
        return self._made[state][age]

    def joints(self) -> Iterator[Joint]:
        stages, corners = self.life.stages, _CORNERS_PER_CELL * self.cells
        mass, states = stages[0].arrivals.before[:, :, None], np.arange(len(stages[0].mass))
        incomes: LogGrid | ExactPoints = ExactPoints(np.ones(1))
        with task("Following permanent income", len(stages)) as progress:
            for age, ends in enumerate(_ranges(stages)):
                stage, progress.done = stages[age], age
                flow, nodes = replace(stage.arrivals.flow), len(stage.grid.nodes)
                growths = np.unique(flow.outcomes.growth)
                transport = flow.transport(stage.grid.cubic_lottery, nodes, growths).tocsr()
                mixed = flow.outcomes.mixing @ mass.reshape(len(states), -1)
                moved = transport @ mixed.reshape(transport.shape[1], -1)
                logs = growths[:, None] + np.log(incomes.nodes)
                incomes = self._grid_after(incomes, logs, *ends)
                lotteries = _lotteries(incomes, logs)
                mass = moved.reshape(len(growths), len(states) * nodes, -1) @ lotteries
                mass = mass.sum(axis=0).reshape(len(states), nodes, -1)
                mass /= mass.sum()
                yield Joint(
                    states,
                    stage.grid,
                    incomes,
                    mass,
                    stage.constrained,
                    stage.limit,
                    corners,
                    stage.resting,
                )

    def _grid_after(
        self, old: LogGrid | ExactPoints, logs: Array, low: float, high: float
    ) -> LogGrid | ExactPoints:
        """For permanent incomes whose `logs` are [growth, old node], from `low` to `high`."""
        if isinstance(old, ExactPoints):
            if len(distinct := np.unique(logs.round(12))) <= self.cells // 2:
                return ExactPoints(np.exp(distinct))
        elif (first := float(logs[:, 0].mean())) < low and high < first + old.span:
            # A grid that moves with mean growth needs few and small lotteries.
            return replace(old, low=math.exp(first), unit=math.exp(first))
        spare = _HEADROOM * (high - low) + 1e-6
        return LogGrid(
            math.exp(low - spare), math.exp(low - spare), high - low + 2 * spare, self.cells
        )


def _ranges(stages: Sequence[Stage]) -> Iterator[tuple[float, float]]:
    """By age, Chernoff's bounds on log p, from the totals of p^θ by state."""
    powers = np.concatenate([[0, 1], -_POWERS, 1 + _POWERS])
    totals, logs = np.tile(stages[0].arrivals.before, len(powers)), np.zeros(len(powers))
    least = most = 0.0
    for stage in stages:
        outcomes = stage.arrivals.flow.outcomes
        exponents = outcomes.growth[:, None] * powers
        terms = np.exp(exponents - exponents.max(axis=0)) * outcomes.chance[:, None]
        terms *= (outcomes.mixing @ totals)[outcomes.source]
        totals = np.zeros(totals.shape)
        np.add.at(totals, outcomes.target, terms + 1e-300)
        logs += exponents.max(axis=0) + np.log(totals.sum(axis=0))
        totals /= totals.sum(axis=0)
        below, above = (logs[2:].reshape(2, -1) - logs[:2, None] - math.log(_NEGLIGIBLE)) / _POWERS
        least, most = least + outcomes.growth.min(), most + outcomes.growth.max()
        yield max(-below.min(), least), min(above.min(), most)


def _lotteries(grid: LogGrid | ExactPoints, logs: Array) -> Array:
    """The weights [..., node] with which these log incomes go to the nodes.

    Cubic lotteries would spoil the fourth moment of log p over hundreds of ages. These keep seven.
    """
    size = len(grid.nodes)
    if isinstance(grid, ExactPoints):
        return np.eye(size)[grid.cubic_lottery(np.exp(logs))[0]]
    position = np.clip((logs.ravel() - math.log(grid.low)) / grid.step, 0, grid.cells)
    cell = position.astype(np.intp)
    weights = np.vander(position - cell, len(_STENCIL), increasing=True) @ _LAGRANGE
    # Weights beyond the ends, where next to nobody is, go to the end nodes.
    places = np.clip(cell[:, None] + _STENCIL, 0, grid.cells) + size * np.arange(logs.size)[:, None]
    return sums_at(places, weights, size * logs.size).reshape(*logs.shape, size)


@dataclass(frozen=True, eq=False)
class _AtAge:
    life: LifeInLevels
    age: int

    def cdfs(self, state: int | None) -> list[tuple[float, Cdf]]:
        return self.life.cdfs(self.age, state)
