"""The distribution of assets x in one group of households, as a CDF of straight pieces.

With S(v) the share who hold more than v, the mean of max(x - v, 0) is the integral of S above v,
and the Gini is the integral of S (1 - S) divided by the mean.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ...utilities.arrays import Array

# Stands for assets too large for floats.
BEYOND_FLOATS = 1e300
# A Pareto tail is drawn in these steps of log assets, until this share of it is left.
_TAIL_STEP = 0.01
_TAIL_END = 1e-10
_MOST_MERGED = 8
_UNNOTICED = 1e-9  # a change in the CDF, and relatively in the mean


@dataclass(frozen=True, eq=False)
class Cdf:
    """The share `above` each level of `assets`: a broken line from 1 to 0, upright at atoms."""

    assets: Array
    above: Array

    @staticmethod
    def of_atoms(points: Array, mass: Array) -> "Cdf":
        above = _from_the_top(mass[mass > 0])
        return Cdf(np.repeat(points[mass > 0], 2), np.repeat(above / above[0], 2)[1:-1])

    @staticmethod
    def of_cells(edges: Array, mass: Array, beyond: float = 0, exponent: float = 1) -> "Cdf":
        """Each mass is even between two edges. The mass `beyond` the last is Pareto."""
        above = _from_the_top(mass) + beyond
        above = np.clip(_falling(edges, above / above[0]), 0, 1)
        above[0] = 1
        if beyond <= 0 or above[-1] <= 0:
            above[-1] = 0
            return Cdf(edges, above)
        thinning = exponent - 1 if exponent > 1 else exponent
        length = min(-math.log(_TAIL_END) / thinning, math.log(BEYOND_FLOATS / edges[-1]) - 30)
        logs = _TAIL_STEP * np.arange(max(length / _TAIL_STEP, 1))
        far, left = edges[-1] * np.exp(logs), above[-1] * np.exp(-exponent * logs)
        last = far[-1] * exponent / (exponent - 1) if exponent > 1 + 1e-9 else BEYOND_FLOATS
        return Cdf(
            np.concatenate([edges, far[1:], [last, last]]),
            np.concatenate([above, left[1:], [left[-1], 0]]),
        )

    @staticmethod
    def mixed(parts: Sequence["Cdf"], shares: Array) -> "Cdf":
        if len(parts) == 1:
            return parts[0]
        if len(parts) > _MOST_MERGED:
            # Merging in rounds takes n log n steps, where all at once would take n².
            groups = np.array_split(np.arange(len(parts)), min(len(parts) // 2, _MOST_MERGED))
            parts = [Cdf.mixed([parts[k] for k in each], shares[each]) for each in groups]
            shares = np.array([shares[each].sum() for each in groups])
        assets = np.unique(np.concatenate([part.assets for part in parts]))
        sides = np.zeros((len(assets), 2))
        for part, share in zip(parts, shares / shares.sum(), strict=True):
            passed = np.interp(assets, part.assets, part.above)
            sides += share * passed[:, None]
            atoms = part.atoms
            places = np.searchsorted(assets, atoms)
            sides[places, 0] += share * (part.share_above(atoms, "left") - passed[places])
            sides[places, 1] += share * (part.share_above(atoms) - passed[places])
        is_kept = np.ones(sides.shape, dtype=bool)
        is_kept[:, 0] = sides[:, 0] != sides[:, 1]
        above = np.minimum.accumulate(np.clip(sides[is_kept], 0, 1))
        above[0] = 1
        return Cdf(np.repeat(assets, is_kept.sum(axis=1)), above)

    @property
    def atoms(self) -> Array:
        """The levels at which the line is upright."""
        return np.unique(self.assets[1:][np.diff(self.assets) == 0])

    def share_above(self, levels: Array, side: Literal["left", "right"] = "right") -> Array:
        """From the "left", it includes those who hold exactly that level."""
        return _along(levels, self.assets, self.above, side)

    def level_exceeded_by(self, shares: Array) -> Array:
        """The least assets that at most this share of households exceed."""
        return _along(-shares, -self.above, self.assets, "left")

    @cached_property
    def _excess(self) -> Array:
        """The mean of max(assets - level, 0) at each corner."""
        return _from_the_top(np.diff(self.assets) * (self.above[1:] + self.above[:-1]) / 2)

    def excess(self, levels: Array) -> Array:
        corner = np.minimum(np.searchsorted(self.assets, levels), len(self.assets) - 1)
        shares = self.share_above(levels) + self.above[corner]
        return self._excess[corner] + np.maximum(self.assets[corner] - levels, 0) * shares / 2

    @property
    def mean(self) -> float:
        return float(self.assets[0] + self._excess[0])

    def held_above(self, levels: Array) -> Array:
        """The assets of those above each level, per household of the whole group."""
        return self.excess(levels) + levels * self.share_above(levels)

    def held_by_richest(self, shares: Array) -> Array:
        levels = self.level_exceeded_by(shares)
        return self.excess(levels) + levels * shares

    def top_for(self, loss: float) -> float:
        """The least level above which households hold at most `loss` more than the poorest do."""
        held = self._excess + (self.assets - self.assets[0]) * self.above
        top = float(_along(np.array(-loss), -np.minimum.accumulate(held), self.assets, "left"))
        return top if top < BEYOND_FLOATS * 1e-15 else math.inf

    @property
    def half_mean_difference(self) -> float:
        """The integral of F (1 - F), which is the Gini times the mean."""
        left, right = self.above[:-1], self.above[1:]
        means = (left + right) / 2 - (left * left + left * right + right * right) / 3
        return float(np.diff(self.assets) @ means)


def _falling(edges: Array, above: Array) -> Array:
    """Cancels negative masses against their neighbours, in the way that keeps the mean."""
    lowered = np.minimum.accumulate(np.maximum(above, 0))
    changes, widths = np.abs(above - lowered), np.gradient(edges)
    if changes.max() < _UNNOTICED and changes @ widths <= _UNNOTICED * (lowered @ widths):
        return lowered
    weights = np.maximum(widths, 1e-15 * np.abs(edges) + 1e-100)
    return _pooled(above, weights)


def _pooled(values: Array, weights: Array) -> Array:
    """The nearest falling sequence, by pooling adjacent violators.

    It visits only the neighbours of a rise. Importing SciPy's would take longer than all calls.
    """
    means, totals = values.tolist(), weights.tolist()
    # A pool's mean and weight are kept at its last place, which also knows its first.
    firsts, last = list(range(len(means))), 0
    for rise in (np.flatnonzero(np.diff(values) > 0) + 1).tolist():
        last = max(last, rise)
        while last < len(means):
            before = firsts[last] - 1
            if before >= 0 and means[before] < means[last]:
                held = means[before] * totals[before] + means[last] * totals[last]
                totals[last] += totals[before]
                means[last] = held / totals[last]
                firsts[last], totals[before] = firsts[before], 0
            elif firsts[last] < last:
                last += 1
            else:
                break
    ends = np.flatnonzero(totals)
    return np.repeat(np.array(means)[ends], np.diff(ends, prepend=-1))


def _from_the_top(terms: Array) -> Array:
    """The sums from each term to the last, and then 0. This order keeps a thin tail's digits."""
    return np.append(np.cumsum(terms[::-1])[::-1], 0)


def _along(points: Array, x: Array, y: Array, side: Literal["left", "right"]) -> Array:
    """A broken line's limit from one side. It is level beyond its ends."""
    place = np.searchsorted(x, points, side)
    before, after = np.maximum(place - 1, 0), np.minimum(place, len(x) - 1)
    run = x[after] - x[before]
    part = (np.clip(points, x[0], x[-1]) - x[before]) / np.where(run > 0, run, 1)
    return np.where(part < 1, y[before] + part * (y[after] - y[before]), y[after])
