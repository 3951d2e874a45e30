"""The distribution of assets in levels, x = a p, from the joint masses of a and p.

The share above a level v > 0 is the sum over the nodes p of the share with that p and a > v / p.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....utilities.arrays import Array, Indices
from ..cdf import Cdf
from ..grid import ExactPoints, LogGrid, subdivided, sums_at
from ..holdings import Resting, alike

_SUBDIVISION = 4
_LONGEST_STEP = 0.2  # in log p: nodes further apart would show as ripples
_SMALL = 0.05  # of typical assets: below this the levels v are evenly spaced
_ROUNDING = 1e-12  # of the limit: a kink this close to zero assets is at zero
_FAINT = 1e-10  # a mass that does not count for the range
# A tail is closed with the known mean only if it holds this share of it, which noise cannot.
_LEAST_CLOSED = 1e-3


class KnownTail(NamedTuple):
    """The means of max(x, 0) and of max(-x, 0), and the Pareto exponent; each may be NaN.

    The masses are trusted until the share `cut` is left.
    """

    credit: float
    debt: float
    exponent: float
    cut: float


class _Steps(NamedTuple):
    """The `mass` [line, cell] is even between two `corners`, times the line's scale."""

    corners: Array
    mass: Array
    scales: Array

    def positive(self, sign: int) -> "_Steps":
        """The cells in which `sign` times the level can be positive, with that as their level."""
        corners = sign * self.corners[::sign]
        first = max(int(corners.searchsorted(0, "right")) - 1, 0)
        return _Steps(corners[first:], self.mass[:, ::sign][:, first:], self.scales)

    def share_above(self, levels: Array) -> Array:
        above, total = np.zeros((len(self.mass), len(self.corners))), np.zeros(len(levels))
        np.cumsum(self.mass[:, ::-1], axis=1, out=above[:, -2::-1])
        for line, at in zip(above, levels / self.scales[:, None], strict=True):
            total += np.interp(at, self.corners, line)
        return total

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Its least and largest level, its mass, and the total of log levels."""
        mass = np.abs(self.mass)
        is_held = mass > _FAINT
        if not (lines := is_held.any(axis=1)).any():
            return math.inf, 0, 0, 0
        least = self.corners[is_held.argmax(axis=1)] * self.scales
        largest = self.corners[-1 - is_held[:, ::-1].argmax(axis=1)] * self.scales
        by_line = mass.sum(axis=1)
        logs = by_line @ np.log(self.scales) + mass.sum(axis=0) @ np.log(self.corners[1:])
        return least[lines].min(), largest[lines].max(), by_line.sum(), logs


@dataclass(frozen=True, eq=False)
class Joint:
    """Masses [state, savings, permanent income], of which `constrained` is exactly at the limit.

    The distribution in levels is drawn with so many `corners` on each side of zero.
    """

    states: Indices
    savings: LogGrid | ExactPoints
    incomes: LogGrid | ExactPoints
    mass: Array
    constrained: Array
    limit: Array
    corners: int
    resting: Resting | None = None

    def cdfs(self, state: int | None, tail: KnownTail | None = None) -> Iterator[tuple[float, Cdf]]:
        groups = alike(self.states, state, self.mass, self.limit[:, None])
        if not groups:
            return
        share = float(self.mass[np.concatenate(groups)].sum())
        if isinstance(self.savings, ExactPoints) and isinstance(self.incomes, ExactPoints):
            rows = np.concatenate(groups)
            assets = (self.savings.nodes - self.limit[rows, None])[:, :, None] * self.incomes.nodes
            points, places = np.unique(assets.ravel(), return_inverse=True)
            yield share, Cdf.of_atoms(points, sums_at(places, self.mass[rows]))
            return
        parts = [steps for rows in groups for steps in self._steps(rows)]
        sides = [_side([each.positive(sign) for each in parts], self.corners) for sign in (1, -1)]
        credit, debt = ((levels, above / share) for levels, above in sides)
        yield share, _joined(credit, debt, tail)

    def _steps(self, rows: list[int]) -> Iterator[_Steps]:
        """For the assets of these states, which have one limit."""
        grid, mass, limit = self.savings, self.mass[rows].sum(axis=0), self.limit[rows[0]]
        incomes = self.incomes
        if isinstance(incomes, LogGrid) and incomes.step > _LONGEST_STEP:
            factor = math.ceil(incomes.step / _LONGEST_STEP)
            incomes, mass = incomes.refined(factor), subdivided(mass, factor)
        points, atoms = grid.nodes - limit, mass
        if isinstance(grid, LogGrid):
            # The constrained are counted more finely than the first nodes can show.
            poorest, at_limit = np.abs(mass[:2]).sum(axis=0), self.constrained[rows].sum()
            atoms = poorest[None] * (at_limit / poorest.sum() if at_limit * poorest.sum() else 0)
            points = np.array([-limit])
            if self.resting and self.resting.mass.any():
                mass, on_kinks = self._without_resting(mass, rows)
                points = np.append(points, self.resting.savings - limit)
                atoms = np.vstack([atoms, on_kinks])
            edges, cells = _cells(grid, mass.T)
            cells[:, 0] -= atoms[0]
            yield _Steps(edges - limit, cells, incomes.nodes)
        for sign in (1, -1):
            if (chosen := sign * points > _ROUNDING * abs(limit)).any():
                edges, cells = _cells(incomes, atoms[chosen])
                yield _Steps(sign * edges[::sign], cells[:, ::sign], sign * points[chosen])

    def _without_resting(self, mass: Array, rows: list[int]) -> tuple[Array, Array]:
        """And those on kinks, as [kink, income], with the incomes of their neighbours."""
        assert self.resting
        spread = self.resting.spread(self.savings.cubic_lottery, len(mass))
        nearby = np.abs(spread @ mass) + 1e-300
        on_kinks = nearby * (self.resting.mass[rows].sum(axis=0) / nearby.sum(axis=1))[:, None]
        return mass - spread.T @ on_kinks, on_kinks


def _cells(grid: LogGrid | ExactPoints, mass: Array) -> tuple[Array, Array]:
    """Edges, and the masses [line, cell] that are even between them."""
    if isinstance(grid, ExactPoints):
        cells = np.zeros((len(mass), 2 * len(grid.nodes) - 1))
        cells[:, ::2] = mass
        return np.repeat(grid.nodes, 2), cells
    nodes = grid.refined(_SUBDIVISION).nodes
    edges = np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
    return edges, subdivided(mass, _SUBDIVISION)


def _side(parts: list[_Steps], corners: int) -> tuple[Array, Array]:
    """Levels from 0 upwards, and the mass above each."""
    parts = [each for each in parts if each.mass.size]
    least, largest, mass, logs = np.reshape([each.extent for each in parts], (-1, 4)).T
    if not mass.sum():
        return np.zeros(1), np.zeros(1)
    low, high = max(least.min(), 0) * (1 - 1e-9), largest.max() * (1 + 1e-9)
    unit = _SMALL * math.exp(logs.sum() / mass.sum()) + low
    levels = np.append(0, LogGrid(low, unit, math.log1p((high - low) / unit), corners).nodes)
    above = np.sum([each.share_above(levels) for each in parts], axis=0)
    above[-1] = 0
    return levels, above


def _joined(credit: tuple[Array, Array], debt: tuple[Array, Array], tail: KnownTail | None) -> Cdf:
    (levels, above), (debts, below), exponent = credit, debt, 1.0
    if tail:
        debts, below, missing = _trusted(debts, below, tail.debt, tail.cut)
        if below[-1] > 0:
            # The deepest debts are put at their mean.
            deepest = debts[-1] + (missing / below[-1] if math.isfinite(missing) else 0)
            debts, below = np.append(debts, [deepest] * 2), np.append(below, [below[-1], 0])
        levels, above, missing = _trusted(levels, above, tail.credit, tail.cut)
        if above[-1] > 0:
            exponent = (
                tail.exponent if math.isnan(missing) else 1 + above[-1] * levels[-1] / missing
            )
    assets, shares = np.append(-debts[::-1], levels), np.append(1 - below[::-1], above)
    first = max(int(np.argmax(np.abs(shares - 1) > _FAINT)) - 1, 0)
    beyond = shares[-1] if exponent > 0 else 0
    return Cdf.of_cells(assets[first:], -np.diff(shares[first:]), beyond, exponent)


def _trusted(levels: Array, above: Array, mean: float, cut: float) -> tuple[Array, Array, float]:
    """A side up to where the share `cut` is left, and the part of its `mean` that lies beyond.

    A thin tail is kept whole.
    """
    end = int(np.argmax(above < cut))
    missing = mean - float(np.trapezoid(above[:end], levels[:end]))
    if end < 3 or missing <= _LEAST_CLOSED * mean:
        return levels, above, 0.0
    return levels[:end], above[:end], missing
