"""Grids of savings, and how households who land between two nodes are shared among them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...utilities.arrays import Array, Indices

# Nodes are evenly spaced up to this share of income above the first, and geometrically beyond.
_EVEN_SHARE = 0.25
NEGLIGIBLE = 1e-10  # the share of households, and of assets, that a grid may leave out


@dataclass(frozen=True)
class Grid:
    """Savings s from `low`, evenly spaced in log(1 + (s - low) / unit) from 0 to `span`."""

    low: float
    unit: float
    span: float
    cells: int

    @staticmethod
    def between(low: float, high: float, income: float, cells: int = 1) -> "Grid":
        unit = _EVEN_SHARE * min(income + low, high - low)
        return Grid(low, unit, math.log1p((high - low) / unit), cells)

    def with_step(self, step: float, fewest: int) -> "Grid":
        return replace(self, cells=max(math.ceil(self.span / step), fewest))

    def refined(self, factor: int) -> "Grid":
        return replace(self, cells=self.cells * factor)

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
        places = np.expm1(self.step * np.arange(-1, 3)) / math.expm1(self.step)
        a, b, c, d = (along - place for place in places)
        weights = np.stack([b * (c * d), a * (c * d), (a * b) * d, (a * b) * c])
        gaps = places[:, None] - places + np.eye(4)
        weights /= gaps.prod(axis=1).reshape(4, *[1] * along.ndim)
        for end, offset in ((cell == 0, 0), (cell == self.cells - 1, 2)):
            weights[:, end] = 0
            weights[offset, end], weights[offset + 1, end] = 1 - along[end], along[end]
        return np.clip(cell - 1, 0, self.cells - 3), weights

    def _located(self, savings: Array) -> tuple[Indices, Array]:
        """The cell, and how far along it. Savings off the grid go to its ends."""
        nodes = self.nodes
        savings = np.clip(savings, nodes[0], nodes[-1])
        position = np.log1p((savings - self.low) / self.unit) / self.step
        cell = np.minimum(position.astype(np.intp), self.cells - 1)
        return cell, (savings - nodes.take(cell)) / np.diff(nodes).take(cell)


def occupied(points: Array, mass: Array, income: float) -> tuple[int, int]:
    """The first and the last point that matter."""
    households = np.abs(mass).sum(axis=0)
    assets = np.cumsum((households * (points + income))[::-1])
    first = np.count_nonzero(np.cumsum(households) < NEGLIGIBLE)
    return int(first), int(np.count_nonzero(assets > NEGLIGIBLE * assets[-1])) - 1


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
