"""The derivative of the EGM step: of new heights with respect to old ones, [state, savings].

Each branch lands in one cell of tomorrow's spline, and so depends on the four nodes around it.
`cell` holds flat cell numbers, and `weights` has the four nodes on its first axis.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ...utilities.arrays import Array, Indices
from ..mesh import stencils
from .branches import Expectation

HALF_BAND = 5
BAND = 2 * HALF_BAND + 1
_STENCIL = np.arange(-1, 3)


class Lumping:
    """Runs of neighbouring nodes (lumps) and of neighbouring states (groups)."""

    def __init__(self, lump_of: Indices, states: int, groups: int) -> None:
        self.lump_of, self.groups = lump_of, groups
        self.counts = np.bincount(lump_of)
        self.starts = self.counts.cumsum() - self.counts
        self.group_of = np.arange(states) * groups // states
        self.members = (self.group_of == np.arange(groups)[:, None]).astype(float)
        self.average = self.members / self.members.sum(axis=1, keepdims=True)
        around = lump_of.take(np.arange(lump_of.size) + _STENCIL[:, None], mode="clip")
        self._around = np.concatenate([around] * states, axis=1)

    def lump_means(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts, axis=-1) / self.counts

    def slots(self, cell: Indices) -> Indices:
        """Places in a flat [lump, offset] band. Longer moves stop at the band's edge."""
        target = self._around.take(cell, axis=1)
        np.maximum(target, self.lump_of - HALF_BAND, out=target)
        np.minimum(target, self.lump_of + HALF_BAND, out=target)
        target += self.lump_of * (BAND - 1) + HALF_BAND
        return target


class Jacobian(Protocol):
    @property
    def reach(self) -> Array:
        """The mean number of cells by which a period moves wealth, [state, savings]."""

    def __matmul__(self, change: Array) -> Array: ...

    @property
    def entry_count(self) -> int: ...

    def entries(self) -> tuple[Indices, Indices, Array]:
        """Flat rows, columns and values; repeated places add up."""

    def lumped(self, lumping: Lumping) -> Array:
        """Averaged over rows and summed over columns: [group, next group, lump, offset]."""


@dataclass(frozen=True)
class FactoredJacobian:
    """For branches [next state, shock node, savings] that all of today's states share."""

    weights: Array
    cell: Indices
    expectation: Expectation
    moves: Array  # cells moved, times the share and summed over shock nodes
    mass: Array  # the share, summed over shock nodes
    row_scale: Array

    @cached_property
    def reach(self) -> Array:
        return self.expectation.mix(self.moves)

    def __matmul__(self, change: Array) -> Array:
        summed = np.einsum("syng,syng->yg", self.weights, stencils(change).take(self.cell, axis=1))
        return self.expectation.mix(summed) * self.row_scale

    @property
    def entry_count(self) -> int:
        return self.weights.size * len(self.mass)

    def entries(self) -> tuple[Indices, Indices, Array]:
        states, size = self.mass.shape
        shares = self.expectation.mixing(np.eye(states), self.row_scale)
        values = shares[:, None, :, None] * self.weights
        zeros = np.zeros(values.shape, dtype=np.intp)
        rows = zeros + np.arange(states * size).reshape(states, 1, 1, 1, size)
        return rows.ravel(), (zeros + _columns(self.cell, states * size)).ravel(), values.ravel()

    def lumped(self, lumping: Lumping) -> Array:
        states, lumps = len(self.mass), lumping.counts.size
        places = lumping.slots(self.cell)
        places += (np.arange(states) * (lumps * BAND))[:, None, None]
        # Shares and moves vary little within a lump, so each is averaged on its own.
        scale = 1 / (self.mass * lumping.counts.take(lumping.lump_of) + 1e-300)
        weights = (self.weights * scale[:, None]).ravel()
        bands = np.bincount(places.ravel(), weights, states * lumps * BAND)
        mixing = self.expectation.mixing(lumping.average, self.row_scale)
        shares = lumping.lump_means(mixing * self.mass).transpose(2, 0, 1)
        by_pair = (shares[:, :, None] * lumping.members).reshape(lumps, -1, states)
        blocks = by_pair @ bands.reshape(states, lumps, BAND).transpose(1, 0, 2)
        return blocks.reshape(lumps, lumping.groups, lumping.groups, BAND).transpose(1, 2, 0, 3)


@dataclass(frozen=True)
class ListedJacobian:
    """For branches that differ by today's state: one [branch, savings] list for each."""

    weights: list[Array]
    cell: list[Indices]
    reach: Array

    def __matmul__(self, change: Array) -> Array:
        around, product = stencils(change), np.empty(change.shape)
        for state, cell in enumerate(self.cell):
            product[state] = np.einsum("sbg,sbg->g", self.weights[state], around.take(cell, axis=1))
        return product

    @property
    def entry_count(self) -> int:
        return sum(weights.size for weights in self.weights)

    def entries(self) -> tuple[Indices, Indices, Array]:
        nodes = np.arange(self.reach.size).reshape(self.reach.shape)
        rows = [np.tile(row, 4 * len(cell)) for row, cell in zip(nodes, self.cell, strict=True)]
        columns = [_columns(cell, nodes.size).ravel() for cell in self.cell]
        values = [weights.ravel() for weights in self.weights]
        return np.concatenate(rows), np.concatenate(columns), np.concatenate(values)

    def lumped(self, lumping: Lumping) -> Array:
        size, lumps, groups = self.reach.shape[1], lumping.counts.size, lumping.groups
        blocks = np.zeros((groups, groups * lumps * BAND))
        for state, cell in enumerate(self.cell):
            places = lumping.slots(cell) + lumping.group_of.take(cell // size) * (lumps * BAND)
            summed = np.bincount(places.ravel(), self.weights[state].ravel(), blocks.shape[1])
            group = lumping.group_of[state]
            blocks[group] += lumping.average[group, state] * summed
        return blocks.reshape(groups, groups, lumps, BAND) / lumping.counts[:, None]


def _columns(cell: Indices, count: int) -> Indices:
    # Nodes beyond either end have no weight, so it does not matter where they land.
    return np.minimum(np.maximum(np.add.outer(_STENCIL, cell), 0), count - 1)
