"""The kinks that one age inherits from the next, and how they move with the parameters.

A kink of next period's policy at wealth a puts one at each savings s = (a - Y)/R. Its size today is
its size then, times R and that outcome's share of expected marginal utility.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...utilities.arrays import Array, Indices
from ..egm import CubicEuler, CubicPolicy
from ..mesh import Mesh
from .kinks import Kinks, KinksBySavings, KinkTracker, strongest, with_kinks

# Relative to savings. Across a narrower cell, rounding swamps the slope.
_NARROWEST_CELL = 1e-9


@dataclass(frozen=True)
class Origins:
    """For each kink at `savings`: the `outcome` that leads from it to a kink of the next period.

    That kink is in the outcome's next state, at the node `parent` of the next period's mesh.
    """

    savings: Array
    outcome: tuple[Indices, Indices, Indices]
    parent: Indices


def with_inherited_kinks(
    euler: CubicEuler, following: CubicPolicy, mesh: Mesh, tol: float
) -> tuple[Mesh, Origins | None]:
    """The mesh, broken at each strong kink. `following` has twice the nodes of its own mesh."""
    outcomes, size = euler.outcomes, following.mesh.size
    kinks, parent = _kinks_of(following, tol)
    state, wealth = kinks.state, kinks.wealth
    savings = outcomes.savings_for(wealth[:, None, None], state)
    inside = kink, source, node = (
        (savings > mesh.savings[0]) & (savings < mesh.savings[-1])
    ).nonzero()
    if not kink.size:
        return mesh, None
    savings, outcome = savings[inside], (state[kink], source, node)
    today = np.arange(outcomes.n_states)[:, None] if outcomes.R.shape[1] == 1 else source[None]
    # Today's policy is not known yet. Next period's is near enough to tell which kinks are strong,
    # but for the share of a likely outcome, of which its plain weight says more.
    near = following.mesh.savings.searchsorted(savings).clip(max=size - 1) + size * today
    preferences, transformed = following.preferences, following.transformed.take(near)
    surprise = kinks.log_marginal[kink] - preferences.log_marginal(transformed)
    log_share = outcomes.log_inner[outcome] + outcomes.log_outer[outcome[0], today]
    log_share += np.fmax(surprise, -np.log(outcomes.mean_payoff[today]))
    jump = np.exp(np.minimum(log_share, 0)) * (outcomes.R[outcome] * kinks.jump[kink])
    shifted = preferences.shifted(savings + following.consumption.take(near), today)
    strength = (
        jump * shifted * following.sensitivity.take(near) / preferences.steepness(transformed)
    )
    spacing = np.abs(1 - preferences.shifted(wealth[kink], today) / shifted)
    strong = strongest(strength, log_share, spacing, outcomes, tol)
    if not strong.size:
        return mesh, None
    found = KinksBySavings(near.take(strong) // size, savings.take(strong, mode="wrap"))
    which = np.unique(strong % savings.size)
    origins = Origins(
        savings[which], (state[kink[which]], source[which], node[which]), parent[kink[which]]
    )
    return with_kinks(mesh, found, outcomes.n_states, tol), origins


def _kinks_of(policy: CubicPolicy, tol: float) -> tuple[Kinks, Indices]:
    """With the node of each on the coarser mesh. Their jumps are read off the spline."""
    preferences, size = policy.preferences, policy.mesh.size
    is_kink = policy.mesh.breaks | np.zeros(policy.wealth.shape, dtype=bool)
    is_kink[:, 0] = (policy.first_share == 1) & (policy.wealth[:, 0] > 0)
    is_kink[policy.equation.spends_all] = False
    places = is_kink.ravel().nonzero()[0]
    state, node = np.divmod(places, size)
    wealth, transformed = policy.wealth.take(places), policy.transformed.take(places)
    below, above = policy.spline.slopes_at_nodes(places)
    shifted = preferences.shifted(wealth, state)
    # Below the first node c = a.
    below = np.where(node, below, shifted / policy.response.take(places))
    jump = np.abs(below - above) / shifted * preferences.steepness(transformed)
    kinks = Kinks(state, wealth, preferences.log_marginal(transformed), jump)
    if preferences.has_corner:
        kinks = reduce(Kinks.joined, KinkTracker(policy, tol).corners(), kinks)
        node = np.append(node, np.zeros(kinks.state.size - node.size, dtype=np.intp))
    return kinks, node // 2


def with_moved_kinks(
    euler: CubicEuler, next_wealth: Array, mesh: Mesh, origins: Origins
) -> tuple[Mesh, Indices | None]:
    """The mesh with its kinks where this problem has them, and the new place of each node.

    `next_wealth` is by state, at the nodes that `origins` refers to. The places are None if the
    order of the nodes has not changed.
    """
    old = mesh.savings
    moved = euler.outcomes.savings_for(
        next_wealth[origins.outcome[0], origins.parent], origins.outcome
    )
    nodes = old.searchsorted(origins.savings)
    # Kinks that almost coincide share the node of the first. One that leaves the mesh is gone.
    has_node = (old[nodes] == origins.savings) & (moved > old[0]) & (moved < old[-1])
    savings = old.copy()
    savings[nodes[has_node]] = moved[has_node]
    if _is_spread_out(savings):
        return Mesh(savings, mesh.offset, mesh.breaks), None
    order = savings.argsort()
    if not _is_spread_out(savings[order]):
        return mesh, None
    return Mesh(savings[order], mesh.offset, mesh.breaks[:, order]), order.argsort()


def _is_spread_out(savings: Array) -> bool:
    return bool((savings[:-1] < savings[1:] * (1 - _NARROWEST_CELL)).all())
