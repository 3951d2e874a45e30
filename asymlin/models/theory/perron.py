"""Spectral radii of nonnegative matrices, which are held as logarithms so as not to overflow."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...utilities.arrays import Array, Indices
from ...utilities.errors import InputError

# Entries further than this from 1, in logarithms, are balanced before the eigensolver sees them.
_SAFE_LOG_SPREAD = 30


def log_sum_exp(values: Array) -> Array:
    """Along the last axis. SciPy's does the same with fifty times the overhead."""
    if values.size < 200:
        return np.logaddexp.reduce(values, axis=-1)
    peak = values.max(axis=-1, keepdims=True)
    peak[~np.isfinite(peak)] = 0
    with np.errstate(divide="ignore"):
        return np.log(np.exp(values - peak).sum(axis=-1)) + peak[..., 0]


def communicating_classes(matrix: ArrayLike) -> list[Indices]:
    """The sets of states that can all reach one another through positive entries."""
    links = np.asarray(matrix) > 0
    if links.all():
        return [np.arange(len(links))]
    return [members.copy() for members in _classes(links.tobytes(), len(links))]


@lru_cache(maxsize=32)
def _classes(links: bytes, size: int) -> list[Indices]:
    from scipy.sparse.csgraph import connected_components

    graph = np.frombuffer(links, dtype=bool).reshape(size, size)
    count, labels = connected_components(graph, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def can_reach(links: NDArray[np.bool_], targets: NDArray[np.bool_]) -> NDArray[np.bool_]:
    while ((wider := targets | (links @ targets)) != targets).any():
        targets = wider
    return targets


def heaviest_cycle(log_matrix: Array) -> tuple[float, Array]:
    """Karp's largest cycle mean of an irreducible matrix, and potentials that balance it."""
    size = len(log_matrix)
    walks = np.zeros((size + 1, size))
    for length in range(size):
        walks[length + 1] = (walks[length][:, None] + log_matrix).max(axis=0)
    lengths = np.arange(size)[:, None]
    mean = float(((walks[size] - walks[:size]) / (size - lengths)).min(axis=0).max())
    return mean, (walks[:size] - mean * lengths).max(axis=0)


def log_class_radius(block: Array) -> float:
    """log r of an irreducible block."""
    if len(block) == 1:
        return float(block[0, 0])
    if len(block) == 2:
        (a, b), (c, d) = block.tolist()
        scale = max(a, d, (b + c) / 2)
        a, d, across = (math.exp(entry - scale) for entry in (a, d, (b + c) / 2))
        return scale + math.log((a + d) / 2 + math.hypot((a - d) / 2, across))
    scale = 0.0
    if np.abs(block[block > -np.inf]).max() > _SAFE_LOG_SPREAD:
        scale, potentials = heaviest_cycle(block)
        block = block - scale + potentials[:, None] - potentials
    return scale + math.log(np.linalg.eigvals(np.exp(block)).real.max())


def log_radius(log_matrix: Array) -> float:
    if log_matrix.min() > -np.inf:
        return log_class_radius(log_matrix)
    classes = communicating_classes(log_matrix > -np.inf)
    return max(log_class_radius(log_matrix[members][:, members]) for members in classes)


def spectral_radius(matrix: ArrayLike) -> float:
    """The largest modulus of an eigenvalue.

    Parameters
    ----------
    matrix : array
        Square, with nonnegative entries. They may differ by hundreds of orders of magnitude.

    Returns
    -------
    float
    """
    entries = np.asarray(matrix, dtype=float)
    if entries.ndim != 2 or len(entries) != len(entries.T) or not (entries >= 0).all():
        raise InputError("the matrix must be square, with nonnegative entries")
    if np.isinf(entries).any():
        return math.inf
    with np.errstate(divide="ignore", over="ignore"):
        return float(np.exp(log_radius(np.log(entries))))
