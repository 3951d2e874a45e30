"""An infinite discounted sum: the solution of S = b + M S, for the transition M of one period.

S spans hundreds of decades, so each unknown is measured against its own size. GMRES is
preconditioned by the exact solution for lumps of neighbouring nodes, which removes the smooth
errors that patience would make fade slowly.
"""

from collections.abc import Callable

import numpy as np

from ...utilities.arrays import Array, Indices, Mask
from ..iteration import gmres
from .transition import Transition

_MOST_LUMPED = 400  # unknowns, in a dense system
_RESIDUAL, _STALLED_RESIDUAL = 1e-11, 1e-8
_GAIN_PER_ROUND = 1e-6
_MOST_ROUNDS = 8
_KRYLOV_STEPS = 200
_TINY = 1e-290


def discounted_sum(transition: Transition, flow: Array, continues: Mask) -> Array:
    """S as [state, node] for b = `flow`, or nan. Only a node that `continues` has a future."""
    from scipy.linalg.lapack import dgetrf, dgetrs

    scale = _sizes(transition, flow)
    row_scale = continues / scale
    lump, matrix = _lumped(transition, scale, row_scale)
    factors, pivots, _ = dgetrf(np.eye(len(matrix)) - matrix)
    counts = np.bincount(lump)

    def preconditioned(residual: Array) -> Array:
        means = np.bincount(lump, residual) / counts
        return np.asarray(residual + (dgetrs(factors, pivots, means)[0] - means)[lump])

    def imbalance(scaled: Array) -> Array:
        return scaled - (transition(scale * scaled.reshape(scale.shape)) * row_scale).ravel()

    found = _refined(imbalance, preconditioned, (flow / scale).ravel())
    return scale * found.reshape(scale.shape)


def _refined(
    apply: Callable[[Array], Array], preconditioned: Callable[[Array], Array], right: Array
) -> Array:
    """Rounds of GMRES, each on the true residual of the last."""
    solution, residual = np.zeros(right.size), right
    worst = np.abs(right).max()
    for _ in range(_MOST_ROUNDS):
        goal = max(_GAIN_PER_ROUND * worst, _RESIDUAL / 2)
        step = gmres(lambda x: apply(preconditioned(x)), residual, goal, _KRYLOV_STEPS, 1)[0]
        solution += preconditioned(step)
        residual, before = right - apply(solution), worst
        if not _RESIDUAL < (worst := np.abs(residual).max()) < before:
            break
    return solution if worst < _STALLED_RESIDUAL else solution * np.nan


def _sizes(transition: Transition, flow: Array) -> Array:
    """Of S, to within the length of a life. A state inherits the size of those that it reaches."""
    scale = np.abs(flow) + transition.grid.slope + _TINY
    for _ in range(len(scale) + 10):
        inherited = np.abs(transition(scale))
        scale, is_settled = np.maximum(scale, inherited), (inherited < 3 * scale).all()
        if is_settled:
            break
    return scale


def _lumped(transition: Transition, scale: Array, row_scale: Array) -> tuple[Indices, Array]:
    """Each unknown's lump, and the scaled transition between lumps."""
    outcomes, (cell, weight) = transition.arrival.outcomes, transition.lottery
    (states, size), sources = scale.shape, cell.shape[1]
    count = min(max(_MOST_LUMPED // states, 1), size)
    of_node = np.arange(size) * count // size
    target = np.tile(of_node, states)
    rows = count * np.arange(states * sources * size).reshape(states, sources, 1, size)
    moved = np.zeros(states * sources * size * count)
    for end, share in zip(transition.grid.ends, (1 - weight, weight), strict=True):
        node = end.take(cell)
        entries = outcomes.inner[..., None] * share * scale.take(node)
        moved += np.bincount((rows + target.take(node)).ravel(), entries.ravel(), moved.size)
    moved = moved.reshape(states, sources, size, count)
    firsts, sizes = np.searchsorted(of_node, np.arange(count)), np.bincount(of_node)
    matrix = np.empty((states, count, states, count))
    for z in range(states):
        row = outcomes.outer[:, z, None, None] * moved[:, z % sources] * row_scale[z, :, None]
        matrix[z] = (np.add.reduceat(row, firsts, axis=1) / sizes[:, None]).transpose(1, 0, 2)
    lump = (count * np.arange(states)[:, None] + of_node).ravel()
    return lump, matrix.reshape(states * count, -1)
