"""Grids of savings."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from ...utilities import InputError
from ...utilities.arrays import Array, Indices, Mask

MAX_POINTS = 1_000_000
# Between savings further apart than this factor, a cubic misses a square root by over a percent.
_MOST_WIDENING = 3


def checked_count(name: str, value: object, least: int, most: float = math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {bounds}, got {value!r}")
    return int(value)


def checked_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, got {value!r}")
    return float(value)


def exponential_grid(low: float, high: float, points: int, median: float) -> Array:
    """A grid that is evenly spaced in log(x + shift), as in Ma and Toda (2022).

    Parameters
    ----------
    low, high : float
        The first and last point.
    points : int
        How many points.
    median : float
        Sets the shift: half of the points lie below it. It must be under the midpoint.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> exponential_grid(0, 80, 3, median=8).round(6)
    array([ 0.,  8., 80.])
    """
    low, high = checked_number("low", low), checked_number("high", high)
    median, points = (
        checked_number("median", median),
        checked_count("points", points, 2, MAX_POINTS),
    )
    if not low < median < low / 2 + high / 2:
        raise InputError(
            f"median must lie between low = {low:g} and the midpoint of low and high = {high:g}, "
            f"got {median:g}"
        )
    below, above = median - low, high - median
    offset = below * (below / (above - below))
    grid = low + offset * np.expm1(np.linspace(0, math.log1p((high - low) / offset), points))
    grid[-1] = high
    return grid


@dataclass(frozen=True)
class Mesh:
    """Savings nodes, spaced in log(savings + offset). No polynomial reaches across a break.

    `breaks` is [state, node], or has one row that holds for all states.
    """

    savings: Array
    offset: float
    breaks: Mask

    @staticmethod
    def smooth(savings: Array, offset: float) -> "Mesh":
        return Mesh(savings, offset, np.zeros((1, savings.size), dtype=bool))

    @property
    def size(self) -> int:
        return self.savings.size

    @property
    def is_break(self) -> Mask:
        """In any state."""
        return np.logical_or.reduce(self.breaks)

    @cached_property
    def positions(self) -> Array:
        return np.log(self.savings + self.offset)

    def __getitem__(self, nodes: slice | Mask | Indices) -> "Mesh":
        return Mesh(self.savings[nodes], self.offset, self.breaks[:, nodes])

    def split(self, pieces: Indices) -> "Mesh":
        """Cut each cell into its number of equal pieces."""
        counts = np.append(pieces, 1)
        cell = np.repeat(np.arange(self.size), counts)
        rank = np.arange(cell.size) - (np.cumsum(counts) - counts)[cell]
        shifted = self.savings + self.offset
        width = np.append(np.log(shifted[1:] / shifted[:-1]) / pieces, 0)
        savings = self.savings[cell] + shifted[cell] * np.expm1(rank * width[cell])
        return Mesh(savings, self.offset, self.breaks.take(cell, axis=1) & (rank == 0))

    def graded(self) -> "Mesh":
        """With no abrupt widening near zero savings, where a square root would slip through."""
        near = self.savings[1 : np.searchsorted(self.savings, self.offset) + 1]
        abrupt = np.flatnonzero(near[1:] > (_MOST_WIDENING + 0.1) * near[:-1])
        if not abrupt.size:
            return self
        count = np.ceil(np.log(near[abrupt + 1] / near[abrupt]) / math.log(_MOST_WIDENING)).astype(
            np.intp
        )
        added = [
            np.geomspace(near[i], near[i + 1], n + 1)[1:-1]
            for i, n in zip(abrupt, count, strict=True)
        ]
        places = np.repeat(abrupt + 2, count - 1)
        savings = np.insert(self.savings, places, np.concatenate(added))
        return Mesh(savings, self.offset, np.insert(self.breaks, places, False, axis=1))

    @cached_property
    def midpoints(self) -> Array:
        shifted = self.savings + self.offset
        return shifted[:-1] * np.sqrt(shifted[1:] / shifted[:-1]) - self.offset

    @cached_property
    def doubled(self) -> "Mesh":
        savings = np.empty(2 * self.size - 1)
        breaks = np.zeros((len(self.breaks), savings.size), dtype=bool)
        savings[::2], savings[1::2], breaks[:, ::2] = self.savings, self.midpoints, self.breaks
        return Mesh(savings, self.offset, breaks)


def widening(start: float, stop: float, step: float, growth: float) -> Array:
    """Values after `start` up to `stop`, whose steps in logs grow from `step`."""
    span = math.log(stop) - math.log(start)
    count = math.ceil(math.log1p(abs(span) * (growth - 1) / step) / math.log(growth))
    distances = np.cumsum(growth ** np.arange(max(count, 1)))
    return np.exp(math.log(start) + span * distances / distances[-1])


def checked_tolerance(tol: object) -> float:
    value = checked_number("tol", tol)
    if not 0 < value < 1:
        raise InputError(f"tol must be above 0 and below 1, got {tol!r}")
    return value


def checked_grid(grid: ArrayLike) -> Array:
    try:
        values = np.array(grid, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"grid must be a list of numbers, got {grid!r:.60}") from None
    if values.ndim != 1 or not 2 <= values.size <= MAX_POINTS:
        raise InputError(
            f"grid must be a flat list of 2 to {MAX_POINTS:,} savings, got shape {values.shape}"
        )
    is_valid = (values >= 0) & (values <= 1e150) & (np.diff(values, prepend=-1) > 0)
    if not is_valid.all():
        place = int(np.argmin(is_valid))
        raise InputError(
            f"grid must be strictly increasing savings from 0 to at most 1e150, "
            f"but grid[{place}] = {values[place]:g}"
        )
    return values
