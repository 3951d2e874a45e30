"""The masses on a grid that one period leaves unchanged.

They solve (1 + ε) m - T m = ε m₀, which is the long run from m₀ at the lowest node. Nodes are
eliminated from the richest down, so that the one small pivot comes last and a mass of 1e-200 in
the tail is as accurate as the others. If that costs too much, neighbouring states are lumped
together, and the lumped system preconditions GMRES (Saad and Schultz 1986) on the whole one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....utilities.arrays import Array, Indices
from ...gmres import gmres
from ..census import UnsettledError
from ..flow import Sparse

# The ε above. The preconditioner's is larger, since rounding in a residual is divided by it.
_RESTART = 1e-12
_LUMPED_RESTART = 1e-8
# Multiplications for one elimination: of the whole system, and of a lumped one, which is redone.
_MOST_WORK = 2e8
_LUMPED_WORK = 3e7
_RESIDUAL = 3e-9  # relative to the mass near each node
_STALLED_RESIDUAL = 1e-7  # this will do where rounding stops the progress
_KRYLOV_STEPS, _GAIN_PER_ROUND = 60, 1e-10
_MOST_ROUNDS = 25
_TINY = 1e-290


def stationary_mass(
    transport: Sparse, mixing: Array, shares: Array, faint: Array, guess: Array | None = None
) -> Array:
    """[state, node], where the states have these `shares` of the population.

    A mass below `faint`, by node, need not be accurate relative to itself.
    """
    shares = shares / shares.sum()
    system = _System(transport.tocoo(), mixing, shares)
    states, work = len(shares), system.work_per_state
    is_whole = work * states**3 <= _MOST_WORK
    count = states if is_whole else int(np.clip(np.cbrt(_LUMPED_WORK / work), 1, states))
    groups = np.arange(states) * count // states
    even = np.repeat(shares[:, None], system.size, axis=1)
    start = even * (np.arange(system.size) == 0)
    if count == states or guess is None:
        guess = system.lumped_inverse(groups, even, _RESTART)(_RESTART * start)
    mass = guess if count == states else system.iterated(guess / guess.sum(), groups, faint)
    if not (np.isfinite(mass).all() and mass.sum()):
        raise UnsettledError("the equations of the distribution are singular")
    return mass / mass.sum()


@dataclass(frozen=True, eq=False)
class _System:
    _entries: Sparse
    mixing: Array
    shares: Array

    @property
    def size(self) -> int:
        return int(self._entries.shape[0]) // len(self.shares)

    @cached_property
    def transport(self) -> Sparse:
        return self._entries.tocsr()

    @property
    def work_per_state(self) -> float:
        """Eliminating a node joins the poorer ones that reach it to those that it reaches."""
        nodes, work = np.arange(self.size), np.ones(self.size)
        ends = self._entries.row % self.size, self._entries.col % self.size
        for one, other in (ends, ends[::-1]):
            farthest = nodes.astype(other.dtype)
            np.maximum.at(farthest, one, other)
            work *= nodes + 1 - np.searchsorted(np.sort(farthest), nodes)
        return float(work.sum())

    def imbalance(self, mass: Array) -> Array:
        return mass - (self.transport @ (self.mixing @ mass).ravel()).reshape(mass.shape)

    def lumped_inverse(
        self, groups: Indices, profile: Array, restart: float
    ) -> Callable[[Array], Array]:
        """Solves the system in which each group's mass is split in proportion to `profile`."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        size, count, entries = self.size, int(groups[-1]) + 1, self._entries
        firsts = np.searchsorted(groups, np.arange(count))
        split = profile / np.add.reduceat(profile, firsts)[groups]
        order = (count * np.arange(size)[::-1] + np.arange(count)[:, None]).astype(np.int32)
        rows, columns, values, inputs = [], [], [], entries.shape[1]
        for group in range(count):
            members = groups == group
            fed = np.flatnonzero(self.mixing[:, members].any(axis=1))
            values.append((self.mixing[np.ix_(fed, members)] @ split[members]).ravel())
            rows.append((size * fed[:, None] + np.arange(size)).ravel())
            columns.append(np.tile(order[group], len(fed)))
        places = np.concatenate(rows), np.concatenate(columns)
        mixed = sparse.csc_array((np.concatenate(values), places), (inputs, order.size))
        places = order[groups].ravel()[entries.row], entries.col
        moved = sparse.csc_array((entries.data, places), (order.size, inputs))
        matrix = sparse.eye_array(order.size, format="csc") * (1 + restart) - moved @ mixed
        try:
            factors = splu(matrix, "NATURAL", 0.0, options={"SymmetricMode": True})
        except RuntimeError:
            raise UnsettledError("the equations of the distribution are singular") from None

        def inverse(source: Array) -> Array:
            lumped = np.add.reduceat(source, firsts)[:, ::-1].T.ravel()
            return split * factors.solve(lumped)[order][groups]

        return inverse

    @cached_property
    def _by_target(self) -> list[tuple[Indices, Sparse]]:
        """For each state, the rows of `mixing` that feed it, and their part of the transport."""
        size, parts = self.size, []
        for state in range(len(self.shares)):
            rows = self.transport[state * size : (state + 1) * size]
            sources = np.unique(rows.indices // size)
            parts.append((sources, rows[:, (size * sources[:, None] + np.arange(size)).ravel()]))
        return parts

    def _swept(self, mass: Array, source: Array) -> Array:
        """Gauss-Seidel over the states and back, which also carries mass round a cycle."""
        forth = list(enumerate(self._by_target))
        for state, (sources, part) in forth + forth[-2::-1]:
            mass[state] = source[state] + part @ (self.mixing[sources] @ mass).ravel()
        return mass

    def iterated(self, mass: Array, groups: Indices, faint: Array) -> Array:
        """Rebuild the preconditioner and the scaling from the latest distribution in each round."""
        before = np.inf
        for _ in range(_MOST_ROUNDS):
            level = np.abs(mass).sum(axis=0)
            level = np.convolve(level, np.ones(5) / 5, "same") + faint
            # Poorer nodes that are nearly empty need no relative accuracy; the tail does.
            level = np.maximum(level, 1e-3 * np.maximum.accumulate(level[::-1])[::-1])
            scale = np.maximum(self.shares[:, None] * level, _TINY)
            profile = np.abs(mass) + 1e-3 * scale
            scale = np.maximum(scale, np.maximum.accumulate(profile[:, ::-1], axis=1)[:, ::-1])
            imbalance = self.imbalance(mass)
            worst = np.abs(imbalance / scale).max()
            if worst < _RESIDUAL or before / 2 < worst < _STALLED_RESIDUAL:
                return mass
            before = worst
            lumped = self.lumped_inverse(groups, profile, _LUMPED_RESTART)
            mass = mass - self._correction(imbalance, scale, lumped)
            mass = mass / mass.sum()
        raise UnsettledError("the iteration for the distribution did not converge")

    def _correction(
        self, imbalance: Array, scale: Array, lumped: Callable[[Array], Array]
    ) -> Array:
        def roughly(source: Array) -> Array:
            return self._swept(lumped(source), source)

        return gmres(
            self.imbalance,
            imbalance,
            scale,
            roughly,
            absolute=_RESIDUAL / 10,
            relative=_GAIN_PER_ROUND,
            depth=_KRYLOV_STEPS,
        )[0]
