"""An infinite discounted sum: the solution of S = b + M S, for the transition M of one period.

S spans hundreds of decades, so each unknown is measured against its own size. GMRES is
preconditioned by the exact solution for lumps of neighbouring nodes, which removes the smooth
errors that patience would make fade slowly.
"""

from collections.abc import Callable

import numpy as np

from ...utilities.arrays import Array, Indices, Mask
from ..gmres import gmres
from .transition import Transition

# A period's usual move spans this many lumps, and a longer one counts as spanning the second.
_LUMPS_PER_MOVE, _BAND = 2, 5
_MOST_WORK = 2e6  # lumps times the cube of the number of states
_RESIDUAL, _STALLED_RESIDUAL = 1e-11, 1e-8
_GAIN_PER_ROUND = 1e-6
_MOST_ROUNDS, _MOST_RESCALINGS = 8, 10
_LONGEST_LIFE = 1e4
_KRYLOV_STEPS = 200
_TINY = 1e-290


def discounted_sum(
    transition: Transition, flow: Array, continues: Mask, least_size: Array | float
) -> Array:
    """S as [state, node] for b = `flow`, or nan. Only a node that `continues` has a future.

    The residual is small relative to S, or to `least_size` if that is larger.
    """
    scale = _sizes(transition, np.abs(flow) + least_size)
    for attempt in range(_MOST_RESCALINGS + 1):
        row_scale = continues / scale
        inverse = _lumped_inverse(transition, scale, row_scale)
        # Where the flow grows along the path for a long time, S is far larger than it.
        excess = np.abs(inverse((flow / scale).ravel())).reshape(scale.shape)
        if attempt == _MOST_RESCALINGS or not excess.max() > _LONGEST_LIFE:
            break
        scale = scale * np.clip(excess, 1, 1e100)

    def imbalance(scaled: Array) -> Array:
        return scaled - (transition(scale * scaled.reshape(scale.shape)) * row_scale).ravel()

    found = _refined(imbalance, inverse, (flow / scale).ravel())
    return scale * found.reshape(scale.shape)


def _refined(
    apply: Callable[[Array], Array], roughly: Callable[[Array], Array], right: Array
) -> Array:
    """Rounds of GMRES, each on the true residual of the last."""
    solution, residual = np.zeros(right.size), right
    worst = np.abs(right).max()
    for _ in range(_MOST_ROUNDS):
        goal = max(_GAIN_PER_ROUND * worst, _RESIDUAL / 2)
        solution += gmres(apply, residual, 1.0, roughly, absolute=goal, depth=_KRYLOV_STEPS)[0]
        residual, before = right - apply(solution), worst
        if not _RESIDUAL < (worst := np.abs(residual).max()) < before:
            break
    return solution if worst < _STALLED_RESIDUAL else solution * np.nan


def _sizes(transition: Transition, flow: Array) -> Array:
    """Of S, to within the length of a life. A state inherits the size of those that it reaches."""
    scale = flow + transition.grid.slope + _TINY
    for _ in range(len(scale) + 10):
        inherited = np.abs(transition(scale))
        scale, is_settled = np.maximum(scale, inherited), (inherited < 3 * scale).all()
        if is_settled:
            break
    return scale


def _lumps(transition: Transition) -> Indices:
    """Each node's lump. They are long where households move far in a period."""
    cell, (states, size) = transition.cell, transition.grid.slope.shape
    distance = np.minimum(np.abs(cell % size - np.arange(size)), size / _BAND)
    moved = transition.mean(distance).mean(axis=0)
    density = _LUMPS_PER_MOVE / np.maximum(moved, _LUMPS_PER_MOVE)
    density *= min(1, _MOST_WORK / states**3 / density.sum())
    return (np.cumsum(density) - density[0] + 1e-9).astype(np.intp)


def _lumped_inverse(
    transition: Transition, scale: Array, row_scale: Array
) -> Callable[[Array], Array]:
    """The inverse of the scaled I - M on the lumps, and the identity on what they cannot show."""
    from scipy.linalg.lapack import dgbtrf, dgbtrs

    outcomes, cell, weight = transition.outcomes, transition.cell, transition.weight
    (states, size), sources, width = scale.shape, cell.shape[1], 2 * _BAND + 1
    lump = _lumps(transition)
    rows = width * np.arange(states * sources * size).reshape(states, sources, 1, size) + _BAND
    moved = np.zeros(states * sources * size * width)
    for end, share in zip(transition.grid.ends, (1 - weight, weight), strict=True):
        jump = np.clip(lump.take(end % size).take(cell) - lump, -_BAND, _BAND)
        entries = transition.inner * share * scale.take(end).take(cell)
        moved += np.bincount((rows + jump).ravel(), entries.ravel(), moved.size)
    moved = moved.reshape(states, sources, size, width)

    # LAPACK's band storage, transposed, with the unknowns ordered by lump and then by state.
    lengths, half = np.bincount(lump), (_BAND + 1) * states - 1
    band = np.zeros(((lengths.size + 2 * _BAND) * states, 3 * half + 1))
    following, start, jump = np.ogrid[:states, : lengths.size, :width]
    column = (start + jump) * states + following
    for z in range(states):
        row = outcomes.outer[:, z, None, None] * moved[:, z % sources] * row_scale[z, :, None]
        means = np.add.reduceat(row, np.cumsum(lengths) - lengths, axis=1) / lengths[:, None]
        band[column, 2 * half + (start + _BAND) * states + z - column] = -means
    band[:, 2 * half] += 1
    factors, pivots, _ = dgbtrf(band[_BAND * states : -_BAND * states].T, half, half)
    unknown = (lump * states + np.arange(states)[:, None]).ravel()
    counts = np.repeat(lengths, states)

    def inverse(residual: Array) -> Array:
        means = np.bincount(unknown, residual) / counts
        solved = dgbtrs(factors, half, half, means, pivots)[0]
        return np.asarray(residual + (solved - means)[unknown])

    return inverse
