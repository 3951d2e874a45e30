"""GMRES (Saad and Schultz 1986): the x in span(b, Ab, A²b, ...) with the least |Ax - b|.

SciPy's spends more time in Python per iteration than one whole product takes here.
"""

import math
from collections.abc import Callable

import numpy as np

from ..utilities.arrays import Array

# The basis is kept within 120 MB, unless that would leave too few vectors to make progress.
_MOST_ENTRIES = 15_000_000
_LEAST_DEPTH = 10
# The largest entry of a residual is seldom less than this many times its root mean square.
_PEAK = 3


def gmres(
    apply: Callable[[Array], Array],
    right: Array,
    unit: Array | float,
    roughly: Callable[[Array], Array] = lambda residual: residual,
    *,
    absolute: float = 0.0,
    relative: float = 0.0,
    depth: int,
    restarts: int = 1,
) -> tuple[Array, bool]:
    """The solution of apply(x) = right, and whether its residual meets either tolerance.

    Each entry of the residual is measured in its own `unit`, and the largest counts. `roughly` is
    the preconditioner: a cheap, approximate inverse of `apply`.
    """

    def solution(scaled: Array) -> Array:
        return roughly(unit * scaled.reshape(right.shape))

    def response(scaled: Array) -> Array:
        return (apply(solution(scaled)) / unit).ravel()

    target = (right / unit).ravel()
    goal = max(absolute, relative * float(np.abs(target).max()))
    found, is_solved = _least_residual(response, target, goal, depth, restarts)
    return solution(found), is_solved


def _least_residual(
    apply: Callable[[Array], Array], right: Array, goal: float, depth: int, restarts: int
) -> tuple[Array, bool]:
    from scipy.linalg.lapack import dgesv

    depth = min(max(_MOST_ENTRIES // right.size, _LEAST_DEPTH), depth)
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
            np.multiply(vector, 1 / (length + 1e-100), out=basis[count])
            null[count] = -(null[:count] @ overlap) / (length + 1e-100)
            squared = null[: count + 1] @ null[: count + 1]
            if _PEAK * norm <= goal * math.sqrt(squared * right.size) or count == depth:
                left = null[: count + 1] * (norm / squared)
                residual = left @ basis[: count + 1]
                if is_solved := bool(np.abs(residual).max() <= goal):
                    break
        projected = -left[:count]
        projected[0] += norm
        *_, coefficients, is_singular = dgesv(hessenberg[:count, :count], projected)
        if is_singular:
            break
        solution += coefficients @ basis[:count]
        if is_solved:
            return solution, True
    return solution, False
