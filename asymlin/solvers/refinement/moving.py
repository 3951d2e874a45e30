"""Move a mesh with its kinks, when the parameters of a problem change a little.

Each kink lies at the savings s = (a - Y)/R that lead to a kink at wealth a a period later. That
link is kept while a, R and Y change. The nodes between two kinks move with them.
"""

from dataclasses import dataclass

import numpy as np

from ...utilities.arrays import Array, Indices
from ..egm import CubicPolicy, Outcomes
from ..mesh import Mesh
from .kinks import KinkTracker, Origins

# Relative to savings. Across a narrower cell, rounding swamps the slope.
_NARROWEST_CELL = 1e-11
# A kink that leaves the mesh at its lower end stops at this part of the way from there.
_LEAST_WAY = 0.05


def with_moved_kinks(
    outcomes: Outcomes, next_wealth: Array, mesh: Mesh, origins: Origins
) -> tuple[Mesh, Indices | None]:
    """The mesh of one age, and the new place of each node if their order has changed.

    `next_wealth` is by state, at the nodes that are the parents in `origins`.
    """
    wealth = next_wealth[origins.outcome[0], origins.parent]
    return _warped(mesh, origins.savings, outcomes.savings_for(wealth, origins.outcome))


@dataclass(frozen=True)
class StationaryKinks:
    """The kinks of a stationary policy on `mesh`, whose parents are kinks of the same policy.

    The first `sources` of them are where the borrowing limit lets go, and never move.
    """

    mesh: Mesh
    state: Indices
    origins: Origins
    sources: int
    generations: int

    @staticmethod
    def of(policy: CubicPolicy, mesh: Mesh, tol: float) -> "StationaryKinks":
        tracker = KinkTracker(policy, tol)
        kinks = tracker.sources()
        sources, first, room = kinks.state.size, 0, int(mesh.is_break.sum())
        none = np.zeros(sources, dtype=np.intp)
        states = [kinks.state]
        parts = [(np.full(sources, mesh.savings[0]), none, none, none, np.arange(sources))]
        while kinks.state.size and room > 0:
            origins, kinks = tracker.preimages(kinks)
            parts.append((origins.savings, *origins.outcome, origins.parent + first))
            first += states[-1].size
            states.append(kinks.state)
            room -= np.unique(origins.savings).size // 2
        savings, following, source, node, parent = map(np.concatenate, zip(*parts, strict=True))
        origins = Origins(savings, (following, source, node), parent)
        return StationaryKinks(mesh, np.concatenate(states), origins, sources, len(parts))

    def located(self, policy: CubicPolicy, near: Array) -> Array:
        """The savings at which `policy` has each kink, given savings that are `near` them.

        Around those, wealth is linear in savings. So each kink's savings are linear in its
        parent's, and each pass of the loop doubles the generations that this link spans.
        """
        outcomes, nodes, origins = policy.equation.outcomes, policy.mesh.savings, self.origins
        node = nodes.searchsorted(near).clip(1, nodes.size - 2)
        wealth, places = policy.wealth, node + self.state * nodes.size
        slope = (wealth.take(places + 1) - wealth.take(places - 1)) / (
            nodes[node + 1] - nodes[node - 1]
        )
        at_zero = wealth.take(places) - slope * nodes[node]
        slope[: self.sources], at_zero[: self.sources] = 0, wealth[self.state[: self.sources], 0]
        parent = origins.parent
        savings = outcomes.savings_for(at_zero[parent], origins.outcome)
        factor = slope[parent] / outcomes.marginal_return(near, origins.outcome)
        savings[: self.sources] = nodes[0]
        for _ in range(self.generations.bit_length()):
            savings, factor = savings + factor * savings[parent], factor * factor[parent]
            parent = parent[parent]
        return savings

    def mesh_with(self, savings: Array) -> Mesh:
        return _warped(self.mesh, self.origins.savings, savings)[0]


def _warped(mesh: Mesh, old: Array, new: Array) -> tuple[Mesh, Indices | None]:
    nodes, order = mesh.savings, old.argsort()
    shift = np.fmax(new - old, (_LEAST_WAY - 1) * (old - nodes[0]))
    known = np.concatenate([nodes[:1], old[order]]), np.concatenate([[0], shift[order]])
    savings = nodes + np.interp(nodes, *known)
    if _is_spread_out(savings):
        return Mesh(savings, mesh.offset, mesh.breaks), None
    order = savings.argsort()
    if not _is_spread_out(savings[order]):
        return mesh, None
    return Mesh(savings[order], mesh.offset, mesh.breaks[:, order]), order.argsort()


def _is_spread_out(savings: Array) -> bool:
    return bool((savings[:-1] < savings[1:] * (1 - _NARROWEST_CELL)).all())
