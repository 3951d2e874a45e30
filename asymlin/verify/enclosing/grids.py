"""Grids whose cells are cut until an error that falls with the square of their size is small."""

import numpy as np

from ...proofs_checks.enclosures import LARGEST, SMALLEST
from ...utilities.arrays import Array, Indices

# The error at a kink falls only in proportion to size, so many pieces at once would be wasted.
_MOST_PIECES = 8
# A straight cell says little about a much longer one.
_FEWEST_PIECES = 0.5
# Shorter cells, relative to their position, would be lost in rounding.
_SHORTEST = 1e-10
# Grids keep clear of the checker's limits by these margins.
BOTTOM, TOP = SMALLEST * 1e10, LARGEST / 1e6
_SPARSEST = 2  # nodes a decade


def decades(low: float, high: float, density: float = _SPARSEST) -> Array:
    """From about `low` to about `high`, both included, on a lattice that longer grids share."""
    first, last = np.floor(density * np.log10(low)), np.ceil(density * np.log10(high))
    return 10.0 ** (np.arange(first, last + 1) / density)


def pieces_for(points: Array, excess: Array, offset: float = 0.0) -> Array:
    """`excess` is each cell's error over what is allowed."""
    pieces = np.clip(np.ceil(np.sqrt(excess)), 1, _MOST_PIECES)
    shortest = _SHORTEST * (points[1:] + offset) + BOTTOM
    return np.where(np.diff(points) < shortest, 1, pieces)


def subdivided(points: Array, pieces: Array) -> Array:
    counts = pieces.astype(int)
    positions = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    cells = np.repeat(np.arange(counts.size), counts)
    return _between(points, cells, positions / counts[cells])


def respaced(points: Array, excess: Array, most: int) -> Array:
    """A new grid with the same first cell and end, on which cells have about the allowed error."""
    points, excess = points[1:], excess[1:]
    fewest = np.maximum(_SPARSEST * np.diff(np.log10(points)), _FEWEST_PIECES)
    pieces = np.clip(np.sqrt(excess), fewest, _MOST_PIECES)
    total = np.append(0, np.cumsum(pieces))
    wanted = np.linspace(0, total[-1], min(int(total[-1]) + 2, max(most, points.size)))[:-1]
    cells = np.searchsorted(total, wanted, "right") - 1
    return np.append(0, _between(points, cells, (wanted - total[cells]) / pieces[cells]))


def by_cell(values: Array) -> Array:
    """The greatest of [state, node] at either end of each cell."""
    worst = values.max(axis=0)
    return np.maximum(worst[:-1], worst[1:])


def carried(values: Array, old: Array, new: Array) -> Array:
    """[state, node] on another grid."""
    return np.array([np.interp(new, old, row) for row in values])


def _between(points: Array, cells: Indices, shares: Array) -> Array:
    """Evenly in logs, except from 0."""
    left, right = points[cells], points[cells + 1]
    placed = np.where(left > 0, left * (right / left) ** shares, right * shares)
    return np.unique(np.append(placed, points[-1]))
