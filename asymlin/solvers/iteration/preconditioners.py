"""Two cheap approximations to the inverse of I - J, for the two kinds of error that fade slowly.

Smooth errors fade slowly because households are patient: `Lumped` removes them. Rough errors fade
slowly where there is too little risk to blend them: `Sweep` removes those.
"""

import copy

import numpy as np

from ...utilities.arrays import Array, Indices, Mask
from ..egm import HALF_BAND, Jacobian, Lumping

# Lumps are as long as they can be while a period's change in wealth spans more than one.
_LUMPS_PER_MOVE = 1.5
# A sweep takes up to this many outcomes of each state. Where more matter, they blend well.
_SWEPT_OUTCOMES = 5
# A band this wide is cheap to factorise, and a wider one than the second never is.
_NARROW_BAND, _WIDE_BAND = 50, 200
# Entries this small stay negligible over a hundred thousand periods.
_DROPPED = 1e-9
# The factors' entries: this many for each of the matrix's, and about 400 MB in all.
_MOST_FILL, _MOST_ENTRIES = 30, 2e7


def lumps_of_nodes(jacobian: Jacobian) -> Indices:
    moved = jacobian.cells_moved
    density = np.fmin(1, _LUMPS_PER_MOVE * len(moved) / (moved.sum(axis=0) + 1e-9))
    # The first node stands alone: without income it depends on little but itself.
    density[:2] = 1
    return (density.cumsum() - 1 + 1e-9).astype(np.intp)


class Lumped:
    """Exact on the lumps, and the identity on what they cannot represent."""

    def __init__(self, jacobian: Jacobian, lumping: Lumping, savings: Array) -> None:
        from scipy.linalg.lapack import dgbtrf, dgbtrs

        self.lumping, groups, lumps = lumping, lumping.groups, lumping.counts.size
        self._firsts, self._top = savings[lumping.starts], savings[-1]
        self._source = (lumping.lump_of * groups + lumping.group_of[:, None]).ravel()
        self._counts = np.bincount(self._source)
        # LAPACK's band storage, transposed, with unknowns ordered by lump and then by group.
        half = (HALF_BAND + 1) * groups - 1
        depth = 3 * half + 1
        storage = np.zeros(((lumps + 2 * HALF_BAND) * groups, depth))
        blocks = jacobian.lumped(lumping)
        steps = np.array([1, depth - 1, groups * depth, groups * (depth - 1)]) * storage.itemsize
        first = (2 * half + HALF_BAND * groups) * storage.itemsize
        np.negative(blocks, out=np.ndarray(blocks.shape, float, storage, first, tuple(steps)))
        storage = storage[HALF_BAND * groups : -HALF_BAND * groups]
        storage[:, 2 * half] += 1
        factors, pivots, _ = dgbtrf(storage.T, half, half, overwrite_ab=True)
        self._back_substitute = lambda right: dgbtrs(factors, half, half, right, pivots)[0]

    def on(self, savings: Array) -> "Lumped | None":
        """The same factors for other nodes; None unless these fill the same lumps."""
        lumping, lent = self.lumping, copy.copy(self)
        counts = np.diff(np.append(savings.searchsorted(self._firsts), savings.size))
        if savings[0] != self._firsts[0] or savings[-1] != self._top or not counts.all():
            return None
        firsts = np.arange(0, counts.size * lumping.groups, lumping.groups)
        lent._source = (firsts.repeat(counts) + lumping.group_of[:, None]).ravel()
        lent._counts = np.bincount(lent._source)
        return lent

    def __call__(self, residual: Array) -> Array:
        right = np.bincount(self._source, residual.ravel()) / self._counts
        correction = (self._back_substitute(right) - right).take(self._source)
        return residual + correction.reshape(residual.shape)


class Sweep:
    """Exact for the likeliest outcomes.

    Along them marginal utility changes little, and mostly one way. So in its order the
    matrix is nearly triangular, and its factors are about as sparse as itself.
    """

    def __init__(self, jacobian: Jacobian, transformed: Array) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import spilu

        size = transformed.size
        weights, cell = jacobian.likeliest(_SWEPT_OUTCOMES)
        if cell.shape[1] == 1:
            self._order = _along_cycles(cell[:, 0, 0] // transformed.shape[1], transformed)
        else:
            self._order = np.argsort(transformed, axis=None, kind="stable")
        self._rank = np.empty(size, dtype=np.intp)
        self._rank[self._order] = np.arange(size)
        columns = self._rank.take(np.add.outer(np.arange(-1, 3), cell), mode="clip")
        rows = np.broadcast_to(self._rank.reshape(len(transformed), 1, -1), columns.shape)
        kept = np.abs(weights) > _DROPPED
        if cell.shape[1] > 1:
            is_alike = (
                cell[:, 1:, :1] // transformed.shape[1] == cell[:, :1, :1] // transformed.shape[1]
            )
            kept[:, :, 1:] &= _cheap(np.where(kept, columns, rows), rows[0, :, :1], is_alike)
        diagonal = np.arange(size)
        places = [np.concatenate([x[kept], diagonal], dtype=np.int32) for x in (rows, columns)]
        matrix = sparse.csc_array((np.append(-weights[kept], np.ones(size)), places), (size, size))
        # Unlike `splu`, this takes a bound on memory; what it drops for that is left to GMRES.
        fill = min(_MOST_FILL, max(2, _MOST_ENTRIES / matrix.nnz))
        self._factors = spilu(
            matrix, _DROPPED, fill, "basic,area", "NATURAL", 0.01, relax=1, panel_size=1
        )

    def __call__(self, residual: Array) -> Array:
        solution = self._factors.solve(residual.take(self._order))
        return solution.take(self._rank).reshape(residual.shape)


def _along_cycles(following: Indices, transformed: Array) -> Indices:
    """An order of the unknowns in which each state comes before the one that follows it.

    One state of each cycle cannot. Those come last, in the order of marginal utility: their rows
    then span whole cycles.
    """
    placed: list[int] = []
    last: list[int] = []
    for state in range(len(transformed)):
        path: list[int] = []
        while state not in path and state not in placed and state not in last:
            path.append(state)
            state = int(following[state])
        if state in path:
            last.append(path.pop())
        placed = path + placed
    unknowns = np.arange(transformed.size).reshape(transformed.shape)
    by_marginal = unknowns[last].ravel()[np.argsort(transformed[last], axis=None, kind="stable")]
    return np.append(unknowns[placed], by_marginal)


def _cheap(columns: Indices, rows: Indices, is_alike: Mask) -> Mask:
    """Which outcomes after the first add little to the factors, [state, outcome, savings].

    Those that land about as near as the first only widen its band. Those that land lower, on a
    node whose own first outcome leads strictly down, add nothing.
    """
    lowest, highest = columns.min(axis=0), columns.max(axis=0)
    span = np.maximum(highest - rows, rows - lowest)
    is_near = span[:, 1:] <= np.clip(2 * span[:, :1], _NARROW_BAND, _WIDE_BAND)
    leads_down = np.empty(rows.size, dtype=bool)
    leads_down[rows[:, 0]] = highest[:, 0] <= rows[:, 0]
    return is_near & is_alike | (highest[:, 1:] <= rows) & leads_down.take(lowest[:, 1:])
