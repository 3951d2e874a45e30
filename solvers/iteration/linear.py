"""Solve (I - J) x = r for the Jacobian J of the EGM step.

A small system is factorised whole. A large one goes to GMRES with a banded preconditioner: the
slow modes of the iteration are smooth, or lie where a period moves wealth by less than a cell,
so neighbouring nodes are lumped until a period moves wealth by only a few lumps. The lumped
system is banded, and solving it exactly removes those modes. Many states are lumped likewise.
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...utilities.arrays import Array
from ..egm import HALF_BAND, Jacobian, Lumping

_LARGEST_DENSE = 200  # unknowns
_LARGEST_SPARSE = 2_000_000  # entries
_LUMPS_PER_MOVE = 1.5
_STATE_GROUPS = 6


class LinearSystem(Protocol):
    def approximate(self, residual: Array) -> Array:
        """A cheap, rough solution."""

    def solve(self, residual: Array, absolute: float, relative: float) -> tuple[Array, bool]:
        """The solution, and whether its weighted error is within either tolerance."""


def linear_system(
    jacobian: Jacobian, importance: Array, similar: LinearSystem | None = None
) -> LinearSystem:
    """`importance` weighs the entries of the error, [state, savings].

    A `similar` system on the same mesh lends its preconditioner.
    """
    if importance.size <= _LARGEST_DENSE:
        return _Dense(jacobian, importance.size)
    if isinstance(similar, _Iterative):
        return _Iterative(jacobian, importance, similar.preconditioner)
    states = len(importance)
    density = np.fmin(1, _LUMPS_PER_MOVE / (jacobian.reach.sum(axis=0) / states + 1e-9))
    # The first node stands alone: without income it depends on little but itself.
    density[:2] = 1
    lump_of = (density.cumsum() - 1 + 1e-9).astype(np.intp)
    lumping = Lumping(lump_of, states, states if states <= 8 else _STATE_GROUPS)
    return _Iterative(jacobian, importance, _Preconditioner(jacobian, lumping))


class _Dense:
    def __init__(self, jacobian: Jacobian, count: int) -> None:
        from scipy.linalg.lapack import dgetrf, dgetrs

        rows, columns, values = jacobian.entries()
        matrix = np.bincount(rows * count + columns, -values, count * count).reshape(count, count)
        matrix.flat[:: len(matrix) + 1] += 1
        factors, pivots, _ = dgetrf(matrix.T, overwrite_a=True)
        self._back_substitute = lambda right: dgetrs(factors, pivots, right, trans=1)[0]

    def approximate(self, residual: Array) -> Array:
        return self._back_substitute(residual.ravel()).reshape(residual.shape)

    def solve(self, residual: Array, absolute: float, relative: float) -> tuple[Array, bool]:
        return self.approximate(residual), True


class _Preconditioner:
    """Exact on the lumps, and the identity on what they cannot represent."""

    def __init__(self, jacobian: Jacobian, lumping: Lumping) -> None:
        from scipy.linalg.lapack import dgbtrf, dgbtrs

        self.lumping, groups, lumps = lumping, lumping.groups, lumping.counts.size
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

    def __call__(self, residual: Array) -> Array:
        right = np.bincount(self._source, residual.ravel()) / self._counts
        correction = (self._back_substitute(right) - right).take(self._source)
        return residual + correction.reshape(residual.shape)


class _Iterative:
    def __init__(
        self, jacobian: Jacobian, importance: Array, preconditioner: _Preconditioner
    ) -> None:
        self._jacobian, self.preconditioner = jacobian, preconditioner
        self._importance = np.where(importance > 0, importance, 1.0)

    def approximate(self, residual: Array) -> Array:
        return self.preconditioner(residual)

    def solve(self, residual: Array, absolute: float, relative: float) -> tuple[Array, bool]:
        importance = self._importance

        def apply(vector: Array) -> Array:
            change = vector.reshape(importance.shape) / importance
            return (importance * self.approximate(change - self._jacobian @ change)).ravel()

        right = (importance * self.approximate(residual)).ravel()
        goal = max(absolute, relative * float(np.abs(right).max()))
        is_small = self._jacobian.entry_count <= _LARGEST_SPARSE
        solution, is_solved = _gmres(apply, right, goal, restarts=1 if is_small else 5)
        lumping, states = self.preconditioner.lumping, len(importance)
        if not is_solved and is_small and math.isfinite(goal):
            return self._solve_directly(residual)
        if not is_solved and lumping.groups < states and lumping.counts.size * states**2 < 1e6:
            by_state = Lumping(lumping.lump_of, states, states)
            self.preconditioner = _Preconditioner(self._jacobian, by_state)
            return self.solve(residual, absolute, relative)
        return solution.reshape(importance.shape) / importance, is_solved

    def _solve_directly(self, residual: Array) -> tuple[Array, bool]:
        """Without risk nothing damps GMRES's errors; but then the factors stay sparse."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        rows, columns, values = self._jacobian.entries()
        kept, size = np.abs(values) > 1e-12, residual.size
        matrix = sparse.csc_array((values[kept], (rows[kept], columns[kept])), shape=(size, size))
        try:
            factors = splu(sparse.eye_array(size, format="csc") - matrix)
        except RuntimeError:
            return residual, False
        return factors.solve(residual.ravel()).reshape(residual.shape), True


def _gmres(
    apply: Callable[[Array], Array], right: Array, goal: float, restarts: int
) -> tuple[Array, bool]:
    """SciPy's spends more time in Python per iteration than one whole product takes here."""
    from scipy.linalg.lapack import dgesv

    depth = min(max(15_000_000 // right.size, 10), 60)
    basis = np.empty((depth + 1, right.size))
    solution, residual = np.zeros(right.size), right
    for _ in range(restarts):
        norm = math.sqrt(residual @ residual)
        if not 0 < norm < math.inf:
            return solution + residual, norm == 0
        basis[0] = residual / norm
        hessenberg = np.zeros((depth + 1, depth))
        # A left null vector of the Hessenberg matrix gives the residual without a solve.
        null = np.ones(depth + 1)
        for count in range(1, depth + 1):
            vector = apply(basis[count - 1])
            overlap = basis[:count] @ vector
            vector -= overlap @ basis[:count]
            length = math.sqrt(vector @ vector)
            if not length < math.inf:
                return vector, False
            hessenberg[:count, count - 1], hessenberg[count, count - 1] = overlap, length
            basis[count] = vector / (length + 1e-100)
            null[count] = -(null[:count] @ overlap) / (length + 1e-100)
            squared = null[: count + 1] @ null[: count + 1]
            if norm * norm <= goal * goal * squared:
                break
        left = null[: count + 1] * (norm / squared)
        projected = -left[:count]
        projected[0] += norm
        *_, coefficients, is_singular = dgesv(hessenberg[:count, :count], projected)
        if is_singular:
            break
        solution += coefficients @ basis[:count]
        if norm * norm <= goal * goal * squared:
            return solution, True
        residual = left @ basis[: count + 1]
    return solution, False
