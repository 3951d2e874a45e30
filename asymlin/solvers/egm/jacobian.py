"""The derivative of the EGM step: of its result with respect to the nodes, [state, savings].

Each outcome lands in one cell of tomorrow's spline, and so depends on the four nodes around it.
`cell` holds flat cell numbers, and `weights` has the four nodes on its first axis.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ...utilities.arrays import Array, Indices
from ..mesh import stencils
from .outcomes import Expectation

# In lumps. A period moves wealth by one or two on average, and seldom by more than this.
HALF_BAND = 5
BAND = 2 * HALF_BAND + 1
_STENCIL = np.arange(-1, 3)
# Outcomes are ranked by their shares at about this many nodes; shares vary slowly with savings.
_SAMPLED_NODES = 50
# An outcome with less than this part of the heaviest one's weight is not worth factorising.
_NEGLIGIBLE = 0.02
_BATCH = 30_000  # pairs of an outcome and a node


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
        """Places in a flat [lump, offset] band. Longer distances stop at the band's edge."""
        target = self._around.take(cell, axis=1)
        np.maximum(target, self.lump_of - HALF_BAND, out=target)
        np.minimum(target, self.lump_of + HALF_BAND, out=target)
        target += self.lump_of * (BAND - 1) + HALF_BAND
        return target


class Listed(NamedTuple):
    """Some outcomes of every row: `cell` is [state, outcome, savings]."""

    weights: Array
    cell: Indices


class Jacobian(Protocol):
    @property
    def cells_moved(self) -> Array:
        """The mean number of cells by which a period moves wealth, [state, savings]."""

    def __matmul__(self, change: Array) -> Array: ...

    def dense(self) -> Array:
        """The whole matrix, with flat rows and columns."""

    def likeliest(self, count: int) -> Listed:
        """The `count` outcomes of each state that have the most weight, heaviest first."""

    def lumped(self, lumping: Lumping) -> Array:
        """Averaged over rows and summed over columns: [group, next group, lump, offset]."""


@dataclass(frozen=True)
class FactoredJacobian:
    """For outcomes [next state, shock node, savings] that all of today's states share."""

    weights: Array
    cell: Indices
    expectation: Expectation
    travel: Array  # cells travelled, times the share and summed over shock nodes
    mass: Array  # the share, summed over shock nodes
    row_scale: Array

    @staticmethod
    def joined(parts: Iterable["FactoredJacobian"], size: int) -> "FactoredJacobian":
        """Of runs of savings, `size` in all. Only one run's intermediate results are held."""
        small, outers, first = [], [], 0
        for part in parts:
            if not first:
                shape = (*part.cell.shape[:2], size)
                weights, inner = np.empty((4, *shape)), np.empty(shape)
                cell = np.empty(shape, np.intp)
            run, own = slice(first, first := first + part.cell.shape[2]), part.expectation
            weights[..., run], cell[..., run] = part.weights, part.cell
            inner[..., run] = own.inner[:, 0]
            small.append([own.log_value, own.total, part.travel, part.mass, part.row_scale])
            outers.append((own.outer, part.cell.shape[2]))
        log_value, total, *sums = np.concatenate(small, axis=2)
        outer = outers[0][0]
        if any(each.ndim > 2 for each, _ in outers):
            wide = [np.atleast_3d(each) + np.zeros(length) for each, length in outers]
            outer = np.concatenate(wide, axis=2)
        expectation = Expectation(log_value, inner[:, None], outer, total)
        return FactoredJacobian(weights, cell, expectation, *sums)

    @cached_property
    def _batches(self) -> list[slice]:
        """Of next states, few enough for the cache."""
        count = max(_BATCH // self.cell[0].size, 1)
        return [slice(first, first + count) for first in range(0, len(self.cell), count)]

    @cached_property
    def cells_moved(self) -> Array:
        return self.expectation.mix(self.travel)

    def __matmul__(self, change: Array) -> Array:
        around, summed = stencils(change), np.empty(change.shape)
        for some in self._batches:
            changes = around.take(self.cell[some], axis=1)
            summed[some] = np.einsum("syng,syng->yg", self.weights[:, some], changes)
        return self.expectation.mix(summed) * self.row_scale

    def dense(self) -> Array:
        states, size = self.mass.shape
        places = _columns(self.cell, states * size)
        places += np.arange(size) * (states * size)
        by_next_state = np.bincount(places.ravel(), self.weights.ravel(), size * states * size)
        shares = self.expectation.outer_shares().transpose(1, 2, 0) * self.row_scale[:, :, None]
        matrix = shares[..., None] * by_next_state.reshape(size, states, size)
        return matrix.reshape(states * size, -1)

    def likeliest(self, count: int) -> Listed:
        inner, outer, total = self.expectation.inner, self.expectation.outer, self.expectation.total
        states, nodes, size = self.cell.shape
        sample = slice(None, None, 1 + size // _SAMPLED_NODES)
        sampled = (outer[..., None] if outer.ndim == 2 else outer[..., sample]) / total[:, sample]
        weight = np.einsum("yzg,yng->zyn", sampled, inner[:, 0, :, sample]).reshape(states, -1)
        following, node = np.divmod(_heaviest(weight, count), nodes)
        shares = outer[following, np.arange(states)[:, None]].reshape(*node.shape, -1)
        weights = self.weights[:, following, node]
        weights *= shares * (self.row_scale / total)[:, None]
        return Listed(weights, self.cell[following, node])

    def lumped(self, lumping: Lumping) -> Array:
        states, lumps = len(self.mass), lumping.counts.size
        # Shares and distances vary little within a lump, so each is averaged on its own.
        scale = 1 / (self.mass * lumping.counts.take(lumping.lump_of) + 1e-300)
        bands = np.empty((states, lumps * BAND))
        for some in self._batches:
            places, own = lumping.slots(self.cell[some]), bands[some]
            places += np.arange(0, own.size, lumps * BAND)[:, None, None]
            weights = self.weights[:, some] * scale[some, None]
            own[:] = np.bincount(places.ravel(), weights.ravel(), own.size).reshape(own.shape)
        mixing = self.expectation.mixing(lumping.average, self.row_scale)
        shares = lumping.lump_means(mixing * self.mass).transpose(2, 0, 1)
        by_pair = (shares[:, :, None] * lumping.members).reshape(lumps, -1, states)
        blocks = by_pair @ bands.reshape(states, lumps, BAND).transpose(1, 0, 2)
        return blocks.reshape(lumps, lumping.groups, lumping.groups, BAND).transpose(1, 2, 0, 3)


@dataclass(frozen=True)
class ListedJacobian:
    """For outcomes that differ by today's state: one [outcome, savings] list for each."""

    weights: list[Array]
    cell: list[Indices]
    cells_moved: Array

    def __matmul__(self, change: Array) -> Array:
        around, product = stencils(change), np.empty(change.shape)
        for state, cell in enumerate(self.cell):
            product[state] = np.einsum("sbg,sbg->g", self.weights[state], around.take(cell, axis=1))
        return product

    def dense(self) -> Array:
        size, count = self.cells_moved.shape[1], self.cells_moved.size
        rows = np.arange(size) * count
        blocks = [
            np.bincount((_columns(cell, count) + rows).ravel(), weights.ravel(), size * count)
            for weights, cell in zip(self.weights, self.cell, strict=True)
        ]
        return np.concatenate(blocks, dtype=float).reshape(count, count)

    def likeliest(self, count: int) -> Listed:
        chosen = [_heaviest(weights.sum(axis=(0, 2))[None], count)[0] for weights in self.weights]
        shape = (len(chosen), max(map(len, chosen)), self.cells_moved.shape[1])
        listed = Listed(np.zeros((4, *shape)), np.zeros(shape, np.intp))
        for state, kept in enumerate(chosen):
            listed.weights[:, state, : kept.size] = self.weights[state][:, kept]
            listed.cell[state, : kept.size] = self.cell[state][kept]
        return listed

    def lumped(self, lumping: Lumping) -> Array:
        size, lumps, groups = self.cells_moved.shape[1], lumping.counts.size, lumping.groups
        blocks = np.zeros((groups, groups * lumps * BAND))
        for state, cell in enumerate(self.cell):
            places = lumping.slots(cell) + lumping.group_of.take(cell // size) * (lumps * BAND)
            summed = np.bincount(places.ravel(), self.weights[state].ravel(), blocks.shape[1])
            group = lumping.group_of[state]
            blocks[group] += lumping.average[group, state] * summed
        return blocks.reshape(groups, groups, lumps, BAND) / lumping.counts[:, None]


def _heaviest(weight: Array, count: int) -> Indices:
    """In each row, heaviest first; fewer than `count` if no row has that many that matter."""
    matter = np.count_nonzero(weight > _NEGLIGIBLE * weight.max(axis=1, keepdims=True), axis=1)
    return np.argsort(-weight, axis=1)[:, : max(1, min(count, matter.max()))]


def _columns(cell: Indices, count: int) -> Indices:
    # Nodes beyond either end have no weight, so it does not matter where they land.
    return np.minimum(np.maximum(np.add.outer(_STENCIL, cell), 0), count - 1)
