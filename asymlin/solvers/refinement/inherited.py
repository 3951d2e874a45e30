"""The kinks that one age inherits from the next.

A kink of next period's policy at wealth a puts one at each savings s = (a - Y)/R. Its size today is
its size then, times R and that outcome's share of expected marginal utility.
"""

from functools import reduce

import numpy as np

from ...utilities.arrays import Indices
from ..egm import CubicEuler, CubicPolicy
from ..mesh import Mesh
from .kinks import Kinks, KinkTracker, Origins, strongest, with_kinks


def with_inherited_kinks(
    euler: CubicEuler, following: CubicPolicy, mesh: Mesh, tol: float
) -> tuple[Mesh, Origins | None]:
    """The mesh, broken at each strong kink. `following` has twice the nodes of its own mesh.

    The parents of the kinks are nodes of that mesh.
    """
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
    today, which = near.take(strong) // size, strong % savings.size
    origins = Origins(
        savings[which], (state[kink[which]], source[which], node[which]), parent[kink[which]]
    )
    return with_kinks(mesh, today, origins.savings, outcomes.n_states, tol), origins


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
