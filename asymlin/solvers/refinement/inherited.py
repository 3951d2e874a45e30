"""The kinks that one age inherits from the next.

A kink of next period's policy at wealth a puts one at each savings s = (a - Y)/R. Its size today is
its size then, times R and that outcome's share of expected marginal utility.
"""

import numpy as np

from ...utilities.arrays import Array, Indices
from ..egm import CubicEuler, CubicPolicy
from ..mesh import Mesh
from .kinks import Kinks, Origins, Today, passed_back, splices_at_the_limit, with_kinks


def with_inherited_kinks(
    euler: CubicEuler, following: CubicPolicy, mesh: Mesh, tol: float
) -> tuple[Mesh, Origins | None]:
    """The mesh, broken at each strong kink. `following` has twice the nodes of its own mesh.

    The parents of the kinks are nodes of that mesh.
    """
    outcomes, coordinates, size = euler.outcomes, following.coordinates, following.mesh.size

    def today_at(state: Indices, savings: Array, later: Array) -> Today:
        """Today's policy is not known yet. Next period's is near enough to tell which kinks are
        strong, but for the share of a likely outcome, of which its plain weight says more.
        """
        near = following.mesh.savings.searchsorted(savings).clip(max=size - 1) + size * state
        transformed = following.transformed.take(near)
        if_certain = later + np.log(outcomes.mean_payoff[state])
        wealth = coordinates.choice.wealth(savings, following.consumption.take(near), state)
        return Today(
            near,
            wealth,
            coordinates.width(wealth, state),
            np.fmin(coordinates.log_marginal(transformed), if_certain),
            following.sensitivity.take(near) / coordinates.steepness(transformed),
        )

    kinks, parent = _kinks_of(following, tol)
    origins, found, _ = passed_back(kinks, outcomes, mesh.savings, today_at, tol)
    if not found.state.size:
        return mesh, None
    broken = with_kinks(mesh, found.state, origins.savings, outcomes.n_states, tol)
    return broken, origins._replace(parent=parent[origins.parent])


def _kinks_of(policy: CubicPolicy, tol: float) -> tuple[Kinks, Indices]:
    """With the node of each on the coarser mesh. Their jumps are read off the spline."""
    coordinates, size = policy.coordinates, policy.mesh.size
    is_kink = policy.mesh.breaks | np.zeros(policy.wealth.shape, dtype=bool)
    is_kink[:, 0] = (policy.first_share == 1) & (policy.wealth[:, 0] > 0)
    is_kink[policy.equation.spends_all] = False
    places = is_kink.ravel().nonzero()[0]
    state, node = np.divmod(places, size)
    wealth, transformed = policy.wealth.take(places), policy.transformed.take(places)
    below, above = policy.spline.slopes_at_nodes(places)
    width = coordinates.width(wealth, state)
    # Below the first node all is spent.
    below = np.where(node, below, width / policy.spending_leeway.take(places))
    jump = np.abs(below - above) / width * coordinates.steepness(transformed)
    kinks = Kinks(state, wealth, coordinates.log_marginal(transformed), jump)
    if coordinates.choice.is_spliced:
        kinks = kinks.joined(splices_at_the_limit(policy, tol))
        node = np.append(node, np.zeros(kinks.state.size - node.size, dtype=np.intp))
    return kinks, node // 2
