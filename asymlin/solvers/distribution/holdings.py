"""From masses of savings to distributions of assets, which are savings less the limit."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ...utilities.arrays import Array, Indices
from .cdf import Cdf
from .grid import LogGrid

Lottery: TypeAlias = Callable[[Array], tuple[Indices, Array]]


class Resting(NamedTuple):
    """The `mass` [state, kink] whose `savings` are exactly on a kink of the budget."""

    savings: Array
    mass: Array

    def among(self, states: Indices | slice, total: float) -> "Resting":
        """In these states, as a share of this `total` mass."""
        return Resting(self.savings, self.mass[states] / total)

    def spread(self, lottery: Lottery, nodes: int) -> Array:
        """The share of each kink's mass that the lottery put on each node, as [kink, node]."""
        (first, weights), kinks = lottery(self.savings), np.arange(len(self.savings))
        shares = np.zeros((len(kinks), nodes))
        shares[kinks, first + np.arange(len(weights))[:, None]] = weights
        return shares


@dataclass(frozen=True, eq=False)
class OnGrid:
    """The `mass` of these `states` on the lowest nodes of a grid, and the mass `beyond` those.

    Of that mass, `constrained` is exactly at the limit. `ends` are the least and the most that is
    saved, as [state, 2], and `exponent` is that of the Pareto tail beyond.
    """

    states: Indices
    grid: LogGrid
    mass: Array
    constrained: Array
    limit: Array
    ends: Array
    beyond: Array
    exponent: float = 1.0

    def parted(self, resting: Resting, lottery: Lottery) -> list["OnGrid | Atoms"]:
        """With those on kinks, whom this lottery spread over nodes, gathered into atoms."""
        if not resting.mass.any():
            return [self]
        spread = resting.spread(lottery, self.grid.cells + 1)[:, : self.mass.shape[1]]
        others = replace(self, mass=self.mass - resting.mass @ spread)
        return [others, Atoms(self.states, *resting, self.limit)]

    def cdfs(self, state: int | None) -> Iterator[tuple[float, Cdf]]:
        nodes, keys = self.grid.nodes, np.column_stack([self.limit, self.ends])
        edges = np.concatenate([nodes[:1], nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
        for rows in alike(self.states, state, self.mass, keys):
            mass = self.mass[rows].sum(axis=0)
            at_limit = max(self.constrained[rows].sum(), 0) if nodes[0] == 0 else 0
            # The constrained are counted more finely than the first nodes can show.
            taken = np.diff(np.minimum(np.cumsum(mass[:3]), at_limit), prepend=0)
            mass[:3] -= taken
            mass = np.append(taken.sum(), mass)
            beyond = self.beyond[rows].sum() if self.exponent > 0 else 0
            assets = np.clip(edges[: len(mass) + 1], *self.ends[rows[0]]) - self.limit[rows[0]]
            yield mass.sum() + beyond, Cdf.of_cells(assets, mass, beyond, self.exponent)


@dataclass(frozen=True, eq=False)
class OnManyGrids:
    """Weighted parts that have all states, such as the ages of a cohort.

    Those with the same grid and limit are added up first, which saves most of the work.
    """

    parts: Sequence[tuple[float, OnGrid]]

    def cdfs(self, state: int | None) -> Iterator[tuple[float, Cdf]]:
        rows = slice(None) if state is None else slice(state, state + 1)
        groups: dict[Hashable, list[int]] = {}
        for index, (_, part) in enumerate(self.parts):
            groups.setdefault((part.grid, part.limit[rows].tobytes()), []).append(index)
        for group in groups.values():
            weights, parts = zip(*(self.parts[index] for index in group), strict=True)
            first, ends = parts[0], np.array([each.ends[rows] for each in parts])
            summed = OnGrid(
                first.states[rows],
                first.grid,
                np.tensordot(weights, [each.mass[rows] for each in parts], 1),
                np.dot(weights, [each.constrained[rows] for each in parts]),
                first.limit[rows],
                np.column_stack([ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)]),
                first.beyond[rows],
            )
            yield from summed.cdfs(state)


@dataclass(frozen=True, eq=False)
class Atoms:
    """The `mass` of these `states` at exactly these savings."""

    states: Indices
    points: Array
    mass: Array
    limit: Array

    def cdfs(self, state: int | None) -> Iterator[tuple[float, Cdf]]:
        for rows in alike(self.states, state, self.mass, self.limit[:, None]):
            mass = self.mass[rows].sum(axis=0)
            yield mass.sum(), Cdf.of_atoms(self.points - self.limit[rows[0]], mass)


def alike(states: Indices, state: int | None, mass: Array, keys: Array) -> list[list[int]]:
    """The rows of one state or of all, if they have any mass, in groups with the same key."""
    groups: dict[Hashable, list[int]] = {}
    for row in range(len(states)) if state is None else np.flatnonzero(states == state).tolist():
        if mass[row].sum() > 0:
            groups.setdefault(keys[row].tobytes(), []).append(row)
    return list(groups.values())
