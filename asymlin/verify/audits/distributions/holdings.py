"""Assets by state, as mixtures of CDFs.

With m(x) the mass that holds more than x, the excess e(x) is the integral of m above x. It is
linear in the mass, and its fall from x to y is the area under m between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....solvers.distribution import Cdf
from ....utilities.arrays import Array, Indices


@dataclass(frozen=True, eq=False)
class Holdings:
    """`weights` [row, part] add up to 1. A row is a state, or the only one is all states."""

    parts: Sequence[Cdf]
    weights: Array

    @staticmethod
    def of_atoms(assets: Array, mass: Array, states: Indices, n_states: int) -> "Holdings":
        shares, parts = np.bincount(states, mass, n_states), []
        for state in np.flatnonzero(shares > 0):
            points, which = np.unique(assets[states == state], return_inverse=True)
            parts.append(
                Cdf.of_atoms(points, np.bincount(which, mass[states == state]).astype(float))
            )
        return Holdings(parts, np.diag(shares / shares.sum())[:, shares > 0])

    @staticmethod
    def on_grid(grid: Array, mass: Array) -> "Holdings":
        """From mass as [state, point]."""
        shares = mass.sum(axis=1)
        parts = [Cdf.of_atoms(grid, row) for row in mass[shares > 0]]
        return Holdings(parts, np.diag(shares / shares.sum())[:, shares > 0])

    @staticmethod
    def mixed(groups: Sequence["Holdings"], shares: Array) -> "Holdings":
        pairs = zip(groups, shares / shares.sum(), strict=True)
        weights = np.hstack([share * group.weights for group, share in pairs])
        return Holdings([part for group in groups for part in group.parts], weights)

    def moved(self, chances: Array) -> "Holdings":
        """The same assets in the next state, by `chances` [today, next]."""
        weights = chances.T @ self.weights
        return Holdings(self.parts, weights / weights.sum())

    def pooled(self) -> "Holdings":
        return Holdings(self.parts, self.weights.sum(axis=0, keepdims=True))

    @property
    def shares(self) -> Array:
        return self.weights.sum(axis=1)

    @property
    def mean(self) -> float:
        return float(self.weights.sum(axis=0) @ [part.mean for part in self.parts])

    @property
    def least(self) -> float:
        return float(min(part.assets[0] for part in self.parts))

    def excess(self, points: Array) -> Array:
        """[row, point]."""
        return self.weights @ np.array([part.excess(points) for part in self.parts])

    def excess_in(self, row: int, points: Array) -> Array:
        total = np.zeros(len(points))
        for part in np.flatnonzero(self.weights[row]).tolist():
            total += self.weights[row, part] * self.parts[part].excess(points)
        return total

    def share_above(self, points: Array) -> Array:
        return self.weights.sum(axis=0) @ [part.share_above(points) for part in self.parts]
