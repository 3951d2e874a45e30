"""One period for everyone who holds given savings: where they land, and what they do on the way.

Savings s become wealth a = R s + Y, which the policy splits into consumption and new savings.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ...utilities.arrays import Array, Indices
from ..egm import Allocation
from .grid import ExactPoints, LogGrid
from .holdings import Lottery, Resting
from .outcomes import OutcomeList
from .policy import Policy

Sparse: TypeAlias = Any

_BATCH = 200_000  # pairs of an outcome and a point that are held at once
_MOST_KEPT = 3_000_000  # beyond this many, consumption is computed again and not stored
# Over a shorter stretch of wealth, relatively, a difference of consumption is mostly rounding.
_SHORTEST_CHORD = 1e-7
_FEW = 1e-7  # a share of households that cannot move a mean of numbers from 0 to 1 noticeably


@dataclass(frozen=True, eq=False)
class Flow:
    """From the savings `points`. Each stands for the cell around it, unless they `are_atoms`.

    Masses are [state, point]. Totals are [next state, point left], so that a tail can be summed.
    """

    outcomes: OutcomeList
    policy: Policy
    points: Array
    are_atoms: bool = False

    def savings(self) -> Array:
        """[outcome, point]."""
        parts = [chosen.savings for _, chosen in self.batches()]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def spent(self) -> Array:
        """Consumption as [outcome, point]."""
        return np.concatenate([chosen.consumption for _, chosen in self.batches()])

    def moved(self, mass: Array, grid: LogGrid | ExactPoints) -> tuple[Array, Array]:
        """The next masses on `grid`, and the total consumption in each next state."""
        mixed, count = self.outcomes.mixing @ mass, len(mass)
        later, consumption = np.zeros((count, len(grid.nodes))), np.zeros(count)
        for outcomes, chosen in self.batches():
            arriving = outcomes.chance[:, None] * mixed[outcomes.source]
            later += grid.gathered(chosen.savings, arriving, outcomes.target, count)
            consumption += np.bincount(
                outcomes.target, np.vecdot(arriving, chosen.consumption), count
            )
        return later, consumption

    def transport(self, lottery: Lottery, nodes: int, growths: Array | None = None) -> Sparse:
        """The matrix that takes `mixing @ mass`, flattened, to the next masses on `nodes`.

        Given the distinct `growths` of permanent income, it has a block of rows for each.
        """
        from scipy import sparse  # slow to import, and few commands need it

        (sources, states), size = self.outcomes.mixing.shape, len(self.points)
        shape = (1 if growths is None else len(growths)) * states * nodes, sources * size
        parts = []
        for outcomes, chosen in self.batches():
            first, weights = lottery(chosen.savings)
            weights *= outcomes.chance[:, None]
            block = 0 if growths is None else np.searchsorted(growths, outcomes.growth)
            first += nodes * (states * block + outcomes.target)[:, None]
            rows = first.astype(np.int32) + np.arange(len(weights), dtype=np.int32)[:, None, None]
            columns = (size * outcomes.source[:, None] + np.arange(size)).astype(np.int32)
            places = (rows.ravel(), np.tile(columns.ravel(), len(weights)))
            parts.append(sparse.csr_array((weights.ravel(), places), shape))
        while len(parts) > 1:  # in pairs, so that no entry is copied more than a few times
            parts.append(parts.pop(0) + parts.pop(0))
        return parts[0]

    def consumption(self, mass: Array) -> Array:
        return self._totals(mass, lambda outcomes, chosen: chosen.consumption)

    def mpc(self, mass: Array) -> Array:
        return self._totals(mass, self._mpc)

    def lost(self, mass: Array) -> Array:
        """The savings that fall outside the range of the points."""

        def outside(outcomes: OutcomeList, chosen: Allocation) -> Array:
            savings = chosen.savings
            return np.abs(savings - np.clip(savings, self.points[0], self.points[-1]))

        return self._totals(mass, outside)

    def _mpc(self, outcomes: OutcomeList, chosen: Allocation) -> Array:
        """The MPC jumps at kinks, so over a cell it is the slope of a chord."""
        wealth, spent = chosen.wealth, chosen.consumption
        run, rise = np.zeros(wealth.shape), np.zeros(wealth.shape)
        if not self.are_atoms:
            # The first point may be an atom.
            for chord, values in ((run, wealth), (rise, spent)):
                chord[:, 1:-1] = values[:, 2:] - values[:, :-2]
                chord[:, -1] = values[:, -1] - values[:, -2]
        rows, _ = short = np.nonzero(run <= _SHORTEST_CHORD * wealth)
        run[short], rise[short] = 1, self.policy.mpc_each(wealth[short], outcomes.next_states[rows])
        return rise / run

    def _totals(self, mass: Array, value: Callable[[OutcomeList, Allocation], Array]) -> Array:
        mixed, totals = self.outcomes.mixing @ mass, np.zeros(mass.shape)
        for outcomes, chosen in self.batches():
            terms = value(outcomes, chosen) * mixed[outcomes.source]
            terms *= outcomes.chance[:, None]
            firsts = np.flatnonzero(np.diff(outcomes.target, prepend=-1))
            totals[outcomes.target[firsts]] += np.add.reduceat(terms, firsts)
        return totals

    def batches(self) -> Iterator[tuple[OutcomeList, Allocation]]:
        """Some of the outcomes at a time, with what is chosen as [outcome, point]."""
        is_small = self.outcomes.n_outcomes * len(self.points) <= _MOST_KEPT
        return iter(self._kept) if is_small else self._computed()

    @cached_property
    def _kept(self) -> list[tuple[OutcomeList, Allocation]]:
        return list(self._computed())

    def _computed(self) -> Iterator[tuple[OutcomeList, Allocation]]:
        count, rows = self.outcomes.n_outcomes, max(_BATCH // len(self.points), 1)
        for first in range(0, count, rows):
            outcomes = self.outcomes if count <= rows else self.outcomes[first : first + rows]
            wealth = outcomes.next_wealth(self.points)
            yield outcomes, self.policy.allocation(wealth, outcomes.next_states)


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Households as a period begins at this `age` of the policy, before they consume.

    They come by the `flow` from the masses `before`, times `weight`. Their `states` are by
    outcome, and their reduced `wealth` and `mass` are [outcome, point]. If a Pareto tail goes on
    beyond the grid, only the points below `cut` are trusted.
    """

    age: int
    flow: Flow
    before: Array
    weight: float = 1.0
    cut: int | None = None

    @property
    def policy(self) -> Policy:
        return self.flow.policy

    @property
    def are_atoms(self) -> bool:
        return self.flow.are_atoms

    @property
    def states(self) -> Indices:
        return self.flow.outcomes.next_states

    @property
    def wealth(self) -> Array:
        return self.flow.outcomes.next_wealth(self.flow.points)

    @property
    def mass(self) -> Array:
        outcomes = self.flow.outcomes
        return (
            self.weight
            * outcomes.chance[:, None]
            * (outcomes.mixing @ self.before)[outcomes.source]
        )

    @property
    def richest(self) -> float:
        """The wealth that only a few exceed."""
        from_the_top = np.abs(self.before).sum(axis=0)[::-1].cumsum()
        last = -1 - from_the_top.searchsorted(_FEW * from_the_top[-1])
        return float(self.flow.outcomes.next_wealth(self.flow.points[[last]]).max())

    def scaled(self, factor: float) -> "Arrivals":
        return replace(self, weight=factor * self.weight)

    @cached_property
    def thresholds(self) -> Array:
        """By outcome, the largest savings after which all wealth is consumed."""
        outcomes = self.flow.outcomes
        savings = outcomes.savings_for(self.policy.spends_all_up_to[outcomes.next_states], ...)
        return np.where(np.isnan(savings), np.inf, savings)

    @cached_property
    def cell_widths(self) -> Array:
        """By outcome, that of the cell at the threshold, or less if that is close to zero."""
        if self.are_atoms:
            return np.zeros(len(self.thresholds))
        widths = np.interp(self.thresholds, self.flow.points[1:], np.diff(self.flow.points))
        return np.clip(self.thresholds / 1.5, 0, widths)

    def constrained(self, shifts: Array | float = 0) -> Array:
        """The mass that saves nothing, as [next state, k], with thresholds moved by `shifts`.

        The shifts are [outcome, k].
        """
        return self._having_saved_at_most(self.thresholds[:, None] + shifts)

    @cached_property
    def resting(self) -> Resting:
        """Those who save exactly what puts them on a kink of the budget, by next state."""
        kinks, low, high = self.policy.resting_ranges
        if not kinks.size:
            return Resting(kinks, low)
        edges = self.flow.outcomes.savings_for(np.hstack([low, high])[self.states])
        before, after = np.hsplit(self._having_saved_at_most(np.nan_to_num(edges, nan=np.inf)), 2)
        return Resting(kinks, np.maximum(after - before, 0))

    def _having_saved_at_most(self, savings: Array) -> Array:
        """For `savings` [outcome, k], the mass as [next state, k]."""
        outcomes, points, size = self.flow.outcomes, self.flow.points, len(self.flow.points)
        position = np.searchsorted(points, savings, "right").astype(float)
        if not self.are_atoms:
            within = np.interp(savings, (points[1:] + points[:-1]) / 2, np.arange(1.0, size))
            position = np.where((position > 0) & (position < size), within, position)
        mixed, node = outcomes.mixing @ self.before, np.minimum(position.astype(np.intp), size - 1)
        place = outcomes.source[:, None], node
        below = mixed.cumsum(axis=1)[place] - (node + 1 - position) * mixed[place]
        totals = np.zeros((self.policy.solution.problem.n_states, savings.shape[1]))
        np.add.at(totals, outcomes.next_states, self.weight * outcomes.chance[:, None] * below)
        return totals
