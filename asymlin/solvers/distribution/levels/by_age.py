"""The joint masses of savings and permanent income in a cohort, moved forward from birth.

Outcomes with the same growth G form a matrix T_G on savings, and a lottery L_G on permanent income
p takes p to G p. One period is m' = Σ T_G m L_G.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ....utilities.arrays import Array
from ....utilities.progress import task
from ..census import Holdings
from ..grid import ExactPoints, LogGrid, occupied
from ..life import Life
from ..marginal import Marginal
from .joint import Joint

_NEGLIGIBLE = 1e-7  # the share of households, and of permanent income, that its grid leaves out
_CORNERS_PER_CELL = 8
_MOST_WORK = 5e7  # outcomes times pairs of nodes, over all ages, beyond which no grid is halved


@dataclass(frozen=True, eq=False)
class LifeInLevels:
    """A life in ratios, with permanent income on grids of so many `cells`."""

    life: Life
    cells: int
    _made: dict[int | None, list[list[tuple[float, Marginal]]]] = field(
        default_factory=dict, init=False
    )

    def refined(self) -> "LifeInLevels":
        return LifeInLevels(self.life.refined(), 2 * self.cells)

    def perturbed(self) -> "LifeInLevels":
        return LifeInLevels(self.life.perturbed(), self.cells)

    @property
    def may_be_refined(self) -> bool:
        outcomes = sum(len(stage.arrivals.flow.outcomes.R) for stage in self.life.stages)
        return outcomes * self.life.cells * self.cells < _MOST_WORK

    def holdings(self, age: int | None) -> list[tuple[float, Holdings]]:
        weights = enumerate(self.life.age_shares.tolist()) if age is None else [(age, 1.0)]
        return [(weight, _AtAge(self, each)) for each, weight in weights]

    def marginals(self, age: int, state: int | None) -> list[tuple[float, Marginal]]:
        """The joint masses are too large to keep, so each state that is asked for takes a pass."""
        if state not in self._made:
            self._made[state] = [list(joint.marginals(state)) for joint in self._joints()]
        return self._made[state][age]

    def _joints(self) -> Iterator[Joint]:
        stages, incomes = self.life.stages, ExactPoints(np.ones(1))
        mass, states = stages[0].arrivals.before[:, :, None], np.arange(len(stages[0].mass))
        with task("Following permanent income", len(stages)) as progress:
            for progress.done, stage in enumerate(stages):
                flow, nodes = replace(stage.arrivals.flow), len(stage.grid.nodes)
                growths = np.unique(flow.outcomes.growth)
                transport = flow.transport(stage.grid.cubic_lottery, nodes, growths).tocsr()
                mixed = flow.outcomes.mixing @ mass.reshape(len(states), -1)
                moved = transport @ mixed.reshape(transport.shape[1], -1)
                moved = moved.reshape(len(growths), len(states) * nodes, -1)
                incomes, lotteries = self._grown(incomes.nodes, growths, moved.sum(axis=1))
                mass = (moved @ lotteries).sum(axis=0).reshape(len(states), nodes, -1)
                mass /= mass.sum()
                corners = _CORNERS_PER_CELL * self.cells
                yield Joint(
                    states, stage.grid, incomes, mass, stage.constrained, stage.limit, corners
                )

    def _grown(
        self, incomes: Array, growths: Array, mass: Array
    ) -> tuple[LogGrid | ExactPoints, Array]:
        """For masses [growth, node]: the next grid, and lotteries [growth, old node, new node]."""
        later = np.exp(growths)[:, None] * incomes
        first, last = occupied(incomes, mass, 0, _NEGLIGIBLE)
        logs = np.log(later[:, first : last + 1])
        distinct = np.unique(logs.round(12))
        grid: LogGrid | ExactPoints = ExactPoints(np.exp(distinct))
        if len(distinct) > self.cells // 2:
            low = math.exp(distinct[0])
            grid = LogGrid(low, low, distinct[-1] - distinct[0], self.cells)
        points = later.reshape(-1, 1)
        lotteries = grid.gathered(points, np.ones(later.size), np.arange(later.size), later.size)
        return grid, lotteries.reshape(*later.shape, -1)


@dataclass(frozen=True, eq=False)
class _AtAge:
    life: LifeInLevels
    age: int

    def marginals(self, state: int | None) -> list[tuple[float, Marginal]]:
        return self.life.marginals(self.age, state)
