"""The matrix T of one period on the masses [state, node], and the solution of m - T m = b.

Nodes are eliminated from the richest down, so that a mass of 1e-200 in the tail is as accurate as
the others. With many states that costs too much. Then only a few pillar states are eliminated,
between which the others are interpolated. That removes the errors that are smooth across states,
and plain periods remove the rest. Together they precondition GMRES (Saad and Schultz 1986).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ....utilities.arrays import Array, Indices
from ...gmres import gmres
from ..census import UnsettledError
from ..flow import Sparse

Inverse = Callable[[Array], Array]

_MOST_WORK = 2e7  # multiplications for eliminating all states
_PILLARS = 4
_PLAIN_PERIODS = 32
_STEPS, _STEPS_WITH_SWEEPS = 25, 60  # of GMRES


@dataclass(eq=False)
class Period:
    """T is `transport` after `mixing`. The transport may be complex, and the masses are then too.

    If it `is_small`, all states are eliminated. It `needs_sweeps` once plain periods have failed.
    """

    transport: Sparse
    mixing: Array
    is_small: bool
    needs_sweeps: bool = False

    @staticmethod
    def of(transport: Sparse, mixing: Array) -> "Period":
        states = mixing.shape[1]
        is_small = states <= _PILLARS or transport.shape[0] ** 3 / 3 <= _MOST_WORK
        is_small = is_small or states**3 * _work(transport, states) <= _MOST_WORK
        return Period(transport, mixing, is_small)

    @property
    def shape(self) -> tuple[int, int]:
        states = self.mixing.shape[1]
        return states, self.transport.shape[0] // states

    def __call__(self, mass: Array) -> Array:
        mixed = (self.mixing @ mass.view(float)).view(mass.dtype)
        return (self.transport @ mixed.ravel()).reshape(mass.shape)

    def inverse(self, profile: Array, restart: float = 0) -> Inverse:
        """Of (1 + restart) I - T: exact if it `is_small`, and otherwise rough.

        It is then exact for masses that are the `profile` times a broken line in the state.
        """
        from scipy.sparse.linalg import splu

        states, size = self.shape
        count = states if self.is_small else _PILLARS
        hats, summing = _to_pillars(states, count, size)
        totals = hats @ profile
        split = hats[:, :, None] * profile / totals[:, None]
        matrix = summing @ _from_pillars((1 + restart) * split)
        matrix -= summing @ self.transport @ _from_pillars(self.mixing @ split)
        try:
            factors = splu(matrix.tocsc(), "NATURAL", 0.0, options={"SymmetricMode": True})
        except RuntimeError:
            raise UnsettledError("the equations of the distribution are singular") from None

        def solved(source: Array) -> Array:
            richest_first = (hats @ source).T[::-1].ravel()
            at_pillars = factors.solve(richest_first).reshape(size, count)[::-1].T
            return profile * (hats.T @ (at_pillars / totals))

        return solved

    def relaxed(self, mass: Array, source: Array) -> Array:
        """Closer to the solution of m = source + T m."""
        if not self.needs_sweeps:
            for _ in range(_PLAIN_PERIODS):
                mass = source + self(mass)
            return mass
        # Gauss-Seidel over the states and back carries mass round a cycle of any length.
        forth = list(enumerate(self._by_target))
        for state, (sources, part) in forth + forth[-2::-1]:
            mass[state] = source[state] + part @ (self.mixing[sources] @ mass).ravel()
        return mass

    @cached_property
    def _by_target(self) -> list[tuple[Indices, Sparse]]:
        """For each state, the rows of `mixing` that feed it, and their part of the transport."""
        (states, size), parts = self.shape, []
        for state in range(states):
            rows = self.transport[state * size : (state + 1) * size]
            sources = np.unique(rows.indices // size)
            parts.append((sources, rows[:, (size * sources[:, None] + np.arange(size)).ravel()]))
        return parts

    def iterated(self, source: Array, scale: Array, inverse: Inverse, left: float) -> Array:
        """Tries to solve m - T m = source, with a residual of at most `left` times `scale`."""
        kind = source.dtype  # GMRES sees a complex number as two real ones

        def imbalance(pairs: Array) -> Array:
            mass = pairs.view(kind)
            return (mass - self(mass)).view(float)

        def roughly(pairs: Array) -> Array:
            right = pairs.view(kind)
            return self.relaxed(inverse(right), right).view(float)

        unit = np.repeat(scale, kind.itemsize // scale.itemsize, axis=1)
        depth = _STEPS_WITH_SWEEPS if self.needs_sweeps else _STEPS
        found, is_solved = gmres(
            imbalance, source.view(float), unit, roughly, absolute=left, depth=depth
        )
        self.needs_sweeps |= not is_solved
        return found.view(kind)


def _work(transport: Sparse, states: int) -> float:
    """For one state: eliminating a node joins the poorer ones that reach it to those it reaches."""
    entries, size = transport.tocoo(), transport.shape[0] // states
    nodes, work = np.arange(size), np.ones(size)
    ends = entries.row % size, entries.col % size
    for one, other in (ends, ends[::-1]):
        farthest = nodes.astype(other.dtype)
        np.maximum.at(farthest, one, other)
        work *= nodes + 1 - np.searchsorted(np.sort(farthest), nodes)
    return float(work.sum())


@lru_cache(maxsize=8)
def _to_pillars(states: int, count: int, size: int) -> tuple[Array, Sparse]:
    """The weights [pillar, state], and the matrix that applies them at each node."""
    places = np.arange(states) * (count - 1) / max(states - 1, 1)
    hats = np.maximum(1 - np.abs(places - np.arange(count)[:, None]), 0)
    return hats, _from_pillars(np.repeat(hats[:, :, None], size, axis=2)).T.tocsr()


def _from_pillars(weights: Array) -> Sparse:
    """The matrix from [node from the richest, pillar] to [row, node], with [pillar, row, node]."""
    from scipy import sparse

    count, rows, size = weights.shape
    columns = np.arange(count * size, dtype=np.int32).reshape(size, count)[::-1]
    firsts = np.arange(0, weights.size + 1, count, dtype=np.int32)
    entries = weights.transpose(1, 2, 0).ravel(), np.tile(columns.ravel(), rows), firsts
    matrix = sparse.csr_array(entries, (rows * size, count * size))
    matrix.eliminate_zeros()
    return matrix
