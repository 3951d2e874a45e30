"""Grids of savings, and how households who land between two nodes are shared among them.

A lottery (Young 2010) sends savings s to the nodes x with weights w(s) such that Σ w(s) xᵏ = sᵏ:
for k = 0, 1 with two nodes, and for k = 0 to 3 with four.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...utilities.arrays import Array, Indices

# Nodes are evenly spaced up to this share of income above the first, and geometrically beyond.
_EVEN_SHARE = 0.25
NEGLIGIBLE = 1e-10  # the share of households, and of assets, that a grid may leave out


@dataclass(frozen=True)
class LogGrid:
    """Savings s from `low`, evenly spaced in log(1 + (s - low) / unit) from 0 to `span`."""

    low: float
    unit: float
    span: float
    cells: int

    @staticmethod
    def between(low: float, high: float, income: float, cells: int = 1) -> "LogGrid":
        unit = _EVEN_SHARE * min(income + low, high - low)
        return LogGrid(low, unit, math.log1p((high - low) / unit), cells)

    def with_step(self, step: float, fewest: int) -> "LogGrid":
        return replace(self, cells=max(math.ceil(self.span / step), fewest))

    def refined(self, factor: int) -> "LogGrid":
        return replace(self, cells=self.cells * factor)

    def suits(self, low: float, high: float, least_used: float) -> bool:
        """Whether it covers these savings, and they cover this share of its range."""
        top = self.low + self.unit * math.expm1(self.span)
        return self.low <= low and high <= top and high - low > least_used * (top - self.low)

    @property
    def step(self) -> float:
        return self.span / self.cells

    @cached_property
    def nodes(self) -> Array:
        return self.low + self.unit * np.expm1(self.step * np.arange(self.cells + 1))

    def lottery(self, savings: Array) -> tuple[Indices, Array]:
        """The node below, and the chances [2, ...] of it and the next that keep the mean."""
        cell, along = self._located(savings)
        return cell, np.stack([1 - along, along])

    def cubic_lottery(self, savings: Array) -> tuple[Indices, Array]:
        """The first of four nodes, and weights [4, ...] that keep the first three moments.

        The outer two are negative: they undo the spread that makes a lottery's tail too fat.
        In the end cells, where a one-sided rule would be unstable, it is the plain lottery.
        """
        cell, along = self._located(savings)
        square = along * along
        powers = np.stack([np.ones(along.shape), along, square, square * along])
        weights = (self._cubics @ powers.reshape(4, -1)).reshape(powers.shape)
        for end, offset in ((cell == 0, 0), (cell == self.cells - 1, 2)):
            weights[:, end] = 0
            weights[offset, end], weights[offset + 1, end] = 1 - along[end], along[end]
        return np.clip(cell - 1, 0, self.cells - 3), weights

    def gathered(self, savings: Array, mass: Array, rows: Indices, count: int) -> Array:
        """The masses [row, node] after a cubic lottery, for savings in `count` rows.

        It sums four moments in each cell first, which is much faster than four weights for each.
        """
        cell, along = self._located(savings)
        cell += self.cells * rows[:, None]
        places, along, term = cell.ravel(), along.ravel(), mass.ravel()
        moments = np.empty((4, count * self.cells))
        for power in range(4):
            term = term * along if power else term
            moments[power] = np.bincount(places, term, moments.shape[1])
        parts = (self._cubics @ moments).reshape(4, count, self.cells)
        ends = np.s_[:, :: self.cells - 1]
        total, upper = moments[:2].reshape(2, count, self.cells)
        parts[0][ends] = parts[3][ends] = 0
        parts[1][ends], parts[2][ends] = total[ends] - upper[ends], upper[ends]
        padded = np.zeros((count, self.cells + 3))
        for offset in range(4):
            padded[:, offset : offset + self.cells] += parts[offset]
        return padded[:, 1:-1]

    @cached_property
    def _cubics(self) -> Array:
        """Lagrange's polynomials of four nodes, as [node, power of the way along the cell]."""
        a, d = -math.exp(-self.step), 1 + math.exp(self.step)
        rows = [
            [each / (a * (a - 1) * (a - d)) for each in (0, d, -1 - d, 1)],
            [each / (-a * d) for each in (-a * d, a + d + a * d, -1 - a - d, 1)],
            [each / ((1 - a) * (1 - d)) for each in (0, a * d, -a - d, 1)],
            [each / ((d - a) * d * (d - 1)) for each in (0, a, -1 - a, 1)],
        ]
        return np.array(rows)

    def _located(self, savings: Array) -> tuple[Indices, Array]:
        """The cell, and how far along it. Savings off the grid go to its ends."""
        nodes = self.nodes
        savings = np.minimum(np.maximum(savings, nodes[0]), nodes[-1])
        position = np.log((savings - self.low) / self.unit + 1)
        position *= 1 / self.step
        cell = position.astype(np.intp)
        np.minimum(cell, self.cells - 1, out=cell)
        savings -= nodes.take(cell)
        savings /= (nodes[1:] - nodes[:-1]).take(cell)
        return cell, savings


@dataclass(frozen=True, eq=False)
class ExactPoints:
    """In place of a grid, the few savings that anyone has. Every lottery is then a sure thing."""

    nodes: Array

    def cubic_lottery(self, savings: Array) -> tuple[Indices, Array]:
        middles = (self.nodes[1:] + self.nodes[:-1]) / 2
        return np.searchsorted(middles, savings), np.ones((1, *savings.shape))

    def gathered(self, savings: Array, mass: Array, rows: Indices, count: int) -> Array:
        size = len(self.nodes)
        places = self.cubic_lottery(savings)[0] + size * rows[:, None]
        return sums_at(places, mass, count * size).reshape(count, size)


def sums_at(places: Indices, terms: Array, size: int = 0) -> Array:
    """Entry k is the sum of the terms whose place is k."""
    return np.asarray(np.bincount(places.ravel(), terms.ravel(), size), dtype=float)


def occupied(points: Array, mass: Array, income: float) -> tuple[int, int]:
    """The first and the last point that matter."""
    households = np.abs(mass).sum(axis=0)
    assets = (households * (points + income))[::-1].cumsum()
    first = households.cumsum().searchsorted(NEGLIGIBLE)
    return int(first), len(points) - 1 - int(assets.searchsorted(NEGLIGIBLE * assets[-1], "right"))


def subdivided(mass: Array, factor: int) -> Array:
    """Masses [state, node] on a grid `factor` times as fine, by cubic interpolation.

    The end nodes may be atoms, so they stay whole. What spills over an end is reflected about it
    with the opposite sign, which keeps both the total and the mean.
    """
    states, size = mass.shape
    t = np.arange(factor) / factor
    a, b, c, d = t + 1, t, t - 1, t - 2
    weights = np.stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6]) / factor
    inner = np.zeros((states, size + 4))
    inner[:, 3:-3] = mass[:, 1:-1]
    windows = np.lib.stride_tricks.sliding_window_view(inner, 4, axis=1)
    spread = (windows @ weights).reshape(states, -1)
    fine = spread[:, factor : size * factor + 1].copy()
    for end, spilt, atom in (
        (fine, spread[:, factor - 1 : 0 : -1], mass[:, 0]),
        (fine[:, ::-1], spread[:, size * factor + 1 :], mass[:, -1]),
    ):
        end[:, 1:factor] -= spilt
        end[:, 0] += atom + 2 * spilt.sum(axis=1)
    return fine
