"""Interpolation in savings s that is exact for the value of savings W.

The slope of W is known from the Euler equation. Between two nodes a function S is taken to be

    S(s) = (1 - t) S(s₀) + t S(s₁),   t = ∫ W' from s₀ to s, over ∫ W' from s₀ to s₁.

So S is linear in W, the weights are those of a lottery, and a power law needs few nodes however
steep it is. The integrals treat log W' as a parabola in the position x = log(s + offset).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...utilities.arrays import Array, Indices, Mask

# In units of typical income. The grid starts at the first only if income can be zero.
_LEAST, _MOST = 1e-12, 1e100
_DETAILED = 1e22  # beyond this the value is taken to follow a power law from node to node
# Cells are at most this wide near typical income, and grow in proportion beyond the second.
_WIDEST_CELL, _CORE = 0.4, 3.0
# How far log W' may stray from a straight line within a cell, at a density of 1.
_MOST_BEND, _WIDTH_PENALTY = 2e-3, 8
_MOST_PIECES = 100
_LEAST_KINK = 0.01  # a change in the slope of log W' that deserves a node
_LEAST_RISE = 2e-6  # with less, the integral of a bend would be lost to rounding
_TINY, _LARGEST_LOG = 1e-300, 700


@dataclass(frozen=True, eq=False)
class ValueGrid:
    """Nodes of `savings`, with dW/dx as `slope` [state, node].

    `bend` [state, cell] is how far the log of that slope lies above its chord, in mid-cell.
    """

    savings: Array
    offset: float
    slope: Array
    bend: Array

    @staticmethod
    def halved(savings: Array, offset: float, slope: Array) -> tuple["ValueGrid", "ValueGrid"]:
        """The grid of all these nodes and that of every other, which the rest must bisect."""
        logs = np.log(np.maximum(slope, _TINY))
        bend = logs[:, 1::2] - (logs[:, :-1:2] + logs[:, 2::2]) / 2
        width = np.diff(np.log(savings[::2] + offset))
        # The trend in curvature is the lesser of the two sides, so a kink spoils no neighbour.
        change = np.diff(bend / width**2) / (width[1:] + width[:-1])
        left, right, trend = change[:, :-1], change[:, 1:], np.zeros(bend.shape)
        trend[:, 1:-1] = np.where(np.abs(left) < np.abs(right), left, right) * (left * right > 0)
        halves = bend[..., None] + (trend * width**3 / 2)[..., None] * [-1, 1]
        fine = ValueGrid(savings, offset, slope, halves.reshape(len(slope), -1) / 4)
        return fine, ValueGrid(savings[::2], offset, slope[:, ::2], bend)

    @cached_property
    def positions(self) -> Array:
        return np.log(self.savings + self.offset)

    @cached_property
    def _rise(self) -> Array:
        """Of the log slope across each cell. Cells are numbered as their lower nodes, flattened."""
        return np.diff(np.log(np.maximum(self.slope, _TINY)), append=0).ravel()

    @cached_property
    def ends(self) -> tuple[Indices, Indices]:
        """Each cell's nodes, the flatter one first: next to it, t needs relative accuracy."""
        lower, falls = np.arange(self._rise.size), self._rise < 0
        return np.minimum(lower + falls, lower[-1]), np.minimum(lower + ~falls, lower[-1])

    @cached_property
    def _integrals(self) -> Array:
        """By cell: where it starts, 1 / its signed width, k, and the A, B and C in

        t = A (e^kτ - 1) + e^kτ (B τ + C τ²), which integrates e^kτ (1 + 4 bend τ (1 - τ)).
        """
        start, stop = (self.positions.take(end, mode="wrap") for end in self.ends)
        k, q = np.maximum(np.abs(self._rise), _LEAST_RISE), np.zeros(self.slope.shape)
        first = int(not self.offset)  # a cell that is extrapolated may not bend
        q[:, first:-2] = np.clip(4 * self.bend[:, first:-1], -1, 1)
        A, B, C = 1 - q.ravel() * (1 / k + 2 / k**2), q.ravel() * (1 + 2 / k), -q.ravel()
        whole = A * np.expm1(k) + np.exp(k) * (B + C)
        return np.stack([start, 1 / (stop - start), k, A / whole, B / whole, C / whole])

    def locate(self, savings: Array, state: Indices | int) -> tuple[Indices, Array]:
        """The cell, and the weight t of its second end. Beyond the grid, t leaves [0, 1]."""
        nodes, position = self.positions, np.log(np.maximum(savings + self.offset, _TINY))
        cell = np.interp(position, nodes[:-1], np.arange(nodes.size - 1.0)).astype(np.intp)
        cell += state * nodes.size
        start, inverse_width, k, A, B, C = (each.take(cell) for each in self._integrals)
        along = (position - start) * inverse_width
        grown = np.expm1(np.minimum(k * along, _LARGEST_LOG))
        return cell, A * grown + (1 + grown) * along * (B + C * along)

    def mixed(self, values: Array, cell: Indices, weight: Array) -> Array:
        """`values` [state, node] at the places that `locate` found."""
        first, second = (values.take(end) for end in self.ends)
        return first.take(cell) + weight * (second - first).take(cell)


def chosen_savings(
    known: Array, is_kink: Mask, log_slopes: Array, offset: float, income: float, density: float
) -> Array:
    """Nodes and the midpoints between them, for log W' as given [state, node] at `known` savings.

    A `density` of 2 asks for about twice as many nodes.
    """
    low, high = offset or _LEAST * income, _MOST * income
    positions = np.log(known + offset)
    inside = (
        (known + offset >= low) & (known < _DETAILED * income) & np.isfinite(log_slopes).all(axis=0)
    )
    inside[1:] &= np.diff(positions) > 1e-9
    corners = _corners(positions[inside], log_slopes[:, inside], is_kink[inside], density)
    corners = corners[corners > np.log(low) + 1e-9]
    ends = np.concatenate([[np.log(low)], corners, [np.log(high)]]) - np.log(income)
    stretched = np.arcsinh(ends / _CORE)
    pieces = np.ceil(np.diff(stretched) * _CORE * density / _WIDEST_CELL).clip(1)
    counts = np.append(0, np.cumsum(pieces))
    nodes = _CORE * np.sinh(np.interp(np.arange(counts[-1] + 1), counts, stretched))
    savings = _bisected(nodes + np.log(income), offset)
    savings[0] = low - offset
    return savings


def straighter_savings(coarse: ValueGrid, income: float, density: float) -> Array | None:
    """As `chosen_savings`, with the cells cut up that bend far more than it foresaw, if any do."""
    pieces = np.ceil(np.sqrt(np.abs(coarse.bend).max(axis=0) / _MOST_BEND) * density)
    pieces[coarse.savings[1:] > _DETAILED * income] = 1
    if (pieces <= 2).all():
        return None
    counts = np.append(0, np.cumsum(pieces.clip(1, _MOST_PIECES)))
    savings = _bisected(
        np.interp(np.arange(counts[-1] + 1), counts, coarse.positions), coarse.offset
    )
    savings[0] = coarse.savings[0]
    return savings


def _bisected(positions: Array, offset: float) -> Array:
    halves = np.arange(2 * positions.size - 1) / 2
    return np.asarray(np.exp(np.interp(halves, np.arange(positions.size), positions)) - offset)


def _corners(x: Array, curves: Array, is_kink: Mask, density: float) -> Array:
    """The x that straight lines need in order to follow all curves (Douglas and Peucker 1973)."""
    if x.size < 3:
        return x
    turn = np.abs(np.diff(np.diff(curves) / np.diff(x))).max(axis=0, initial=0)
    kept = np.concatenate([[True], is_kink[1:-1] & (turn > _LEAST_KINK / density**2), [True]])
    while True:
        starts, cell = np.flatnonzero(kept), np.cumsum(kept) - 1
        along, at_starts = np.interp(x, x[starts], np.arange(starts.size)) - cell, curves[:, starts]
        chords = at_starts[:, cell] + along * np.diff(at_starts, append=0)[:, cell]
        miss = np.abs(curves - chords).max(axis=0, initial=0)
        # Wide cells are found in the tail, where the curvature changes much within each.
        allowed = _MOST_BEND / density**2 / (1 + _WIDTH_PENALTY * np.diff(x[starts], append=x[-1]))
        added = (miss > allowed[cell]) & (miss == np.maximum.reduceat(miss, starts)[cell])
        if not added.any():
            return x[kept]
        kept |= added
