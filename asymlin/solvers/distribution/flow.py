"""One period for everyone who holds given savings: where they land, and what they do on the way."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ...utilities.arrays import Array, Indices
from .moves import Moves, Policy

Lottery: TypeAlias = Callable[[Array], tuple[Indices, Array]]
Sparse: TypeAlias = Any

_BATCH = 200_000  # pairs of a move and a point that are held at once
_MOST_KEPT = 3_000_000  # beyond this many, consumption is computed again and not stored
# Over a shorter stretch of wealth, relatively, a difference of consumption is mostly rounding.
_SHORTEST_CHORD = 1e-7


@dataclass(frozen=True, eq=False)
class Flow:
    """From the savings `points`. Each stands for the cell around it, unless they `are_atoms`.

    Masses are [state, point]. Totals are [next state, point left], so that a tail can be summed.
    """

    moves: Moves
    policy: Policy
    points: Array
    are_atoms: bool = False

    @property
    def size(self) -> int:
        return len(self.moves.R) * len(self.points)

    def savings(self) -> Array:
        """[move, point]."""
        return np.concatenate([wealth - spent for _, wealth, spent in self._batches()])

    def transport(self, lottery: Lottery, nodes: int) -> Sparse:
        """The matrix that takes `mixing @ mass`, flattened, to the next masses on `nodes`."""
        from scipy import sparse  # slow to import, and few commands need it

        states, size = len(self.moves.states), len(self.points)
        total = None
        for moves, wealth, spent in self._batches():
            first, weights = lottery(wealth - spent)
            weights *= moves.chance[:, None]
            first += nodes * moves.target[:, None]
            rows = first.astype(np.int32) + np.arange(len(weights), dtype=np.int32)[:, None, None]
            columns = (size * moves.source[:, None] + np.arange(size)).astype(np.int32)
            places = (rows.ravel(), np.tile(columns.ravel(), len(weights)))
            part = sparse.coo_array((weights.ravel(), places), (states * nodes, states * size))
            total = part if total is None else total + part
        return total

    def consumption(self, mass: Array) -> Array:
        return self._totals(mass, lambda moves, wealth, spent: spent)

    def mpc(self, mass: Array) -> Array:
        return self._totals(mass, self._mpc)

    def constrained(self, mass: Array) -> Array:
        return self._totals(mass, self._constrained)

    def _mpc(self, moves: Moves, wealth: Array, spent: Array) -> Array:
        """The MPC jumps at kinks, so over a cell it is the slope of a chord."""
        run, rise = np.zeros(wealth.shape), np.zeros(wealth.shape)
        if not self.are_atoms:
            run[:, 1:-1] = wealth[:, 2:] - wealth[:, :-2]
            rise[:, 1:-1] = spent[:, 2:] - spent[:, :-2]
        rows, _ = short = np.nonzero(run <= _SHORTEST_CHORD * wealth)
        run[short], rise[short] = 1, self.policy.mpc_each(wealth[short], moves.arrivals[rows])
        return rise / run

    def _constrained(self, moves: Moves, wealth: Array, spent: Array) -> Array:
        """The part of each cell that lands where all wealth is consumed."""
        room = self.policy.spends_all_up_to[moves.arrivals, None] - wealth
        part = (room >= 0).astype(float)
        if not self.are_atoms:
            half = np.diff(wealth) / 2
            below, width = half[:, :-1], half[:, :-1] + half[:, 1:]
            inside = np.clip(room[:, 1:-1] + below, 0, width)
            np.divide(inside, width, out=part[:, 1:-1], where=width > 0)
        return part

    def _totals(self, mass: Array, value: Callable[[Moves, Array, Array], Array]) -> Array:
        mixed, totals = self.moves.mixing @ mass, np.zeros(mass.shape)
        for moves, wealth, spent in self._batches():
            terms = value(moves, wealth, spent) * mixed[moves.source]
            terms *= moves.chance[:, None]
            firsts = np.flatnonzero(np.diff(moves.target, prepend=-1))
            totals[moves.target[firsts]] += np.add.reduceat(terms, firsts)
        return totals

    def _batches(self) -> Iterator[tuple[Moves, Array, Array]]:
        return iter(self._kept) if self.size <= _MOST_KEPT else self._computed()

    @cached_property
    def _kept(self) -> list[tuple[Moves, Array, Array]]:
        return list(self._computed())

    def _computed(self) -> Iterator[tuple[Moves, Array, Array]]:
        """Some of the moves, with wealth and consumption as [move, point]."""
        count, rows = len(self.moves.R), max(_BATCH // len(self.points), 1)
        for first in range(0, count, rows):
            moves = self.moves[np.arange(first, min(first + rows, count))]
            wealth = moves.R[:, None] * self.points + moves.Y[:, None]
            yield moves, wealth, self.policy.consume_each(wealth, moves.arrivals)
