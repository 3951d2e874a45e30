"""Start from the solution of a similar problem: from its mesh, and where safe from its policy.

The Euler equation can have solutions that save too much, and on a finite mesh they differ from the
right one only in how fast consumption grows. So another policy is taken over only if the theory
fixes that growth, and is scaled to it. Otherwise the usual rough solution supplies the values.
"""

import numpy as np

from ...utilities.arrays import Array, Indices
from ..egm import CubicPolicy, Euler
from ..mesh import Mesh
from ..refinement import Outcome, Repetition, meshing
from .first_solution import rough_solution
from .newton import Budget, find_fixed_point

# A mesh made for incomes that differ by more than this factor is of no use.
_MOST_RESCALING = 1.5
# So is a policy whose far MPC is off by more than this factor.
_MOST_MPC_RATIO = 3
# Merging two cells multiplies their error by up to this.
_COST_OF_MERGING = 16
# The policy only has to be good enough to place the kinks.
_SMALL_STEP, _ACCURACY = 0.02, 0.3


def warm_start(
    euler: Euler, start: Outcome, tol: float, budget: Budget, limit_mpc: Array | None
) -> CubicPolicy | None:
    """This problem's solution on a coarse mesh taken from `start`; None if that does not fit."""
    old, first = start.policy, meshing.first_mesh(euler)
    if start.cell_errors is None or not _is_alike(euler, old, first):
        return None
    nodes = _needed_nodes(old.mesh[::2], start.cell_errors, tol, first)
    mesh, guess = old.mesh[nodes], None
    if limit_mpc is not None and limit_mpc.min() > 0:
        guess = _rescaled(euler, mesh, old.consumption[:, nodes], limit_mpc)
    if guess is None:
        rough = rough_solution(euler.simplified, budget, limit_mpc)
        if rough.mesh.size < first.size or Repetition.of(euler, rough, tol):
            return None
        guess = meshing.moved(euler, rough, mesh)
    policy, is_settled = find_fixed_point(euler, guess, _SMALL_STEP, _ACCURACY * tol, budget, 1, 1)
    return policy if is_settled else None


def _is_alike(euler: Euler, old: CubicPolicy, first: Mesh) -> bool:
    """Whether its mesh begins and ends where this problem's own would."""
    own, other = ([m.offset or m.savings[0], m.savings[-1]] for m in (first, old.mesh))
    return (
        len(old.height) == euler.branches.n_states
        and (old.mesh.offset == 0) == (first.offset == 0)
        and old.preferences.is_steep == euler.preferences.is_steep
        and euler.preferences.most == np.inf
        and all(
            1 / _MOST_RESCALING < a / b < _MOST_RESCALING for a, b in zip(own, other, strict=True)
        )
    )


def _needed_nodes(mesh: Mesh, errors: Array, tol: float, first: Mesh) -> Indices:
    """Of the fine mesh. Without thinning, a long run of warm starts would only gather nodes."""
    nodes, widest = np.arange(mesh.size), np.diff(first.positions)
    while True:
        positions = mesh.positions[nodes]
        allowed = widest[first.positions[1:-1].searchsorted(positions[:-1])]
        is_easy = (errors < tol / _COST_OF_MERGING) & (np.diff(positions) < 0.51 * allowed)
        is_idle = meshing.idle_nodes(is_easy) & ~mesh.is_break[nodes]
        if is_idle.sum() < 0.1 * nodes.size:
            return 2 * nodes
        firsts = np.flatnonzero(~is_idle[:-1])
        errors = np.maximum.reduceat(errors, firsts) * np.where(
            is_idle[firsts + 1], _COST_OF_MERGING, 1
        )
        nodes = nodes[~is_idle]


def _rescaled(euler: Euler, mesh: Mesh, consumption: Array, limit_mpc: Array) -> CubicPolicy | None:
    """Consumption in this problem's heights, with its part that grows with savings set right."""
    ratio = limit_mpc / (1 - limit_mpc) * mesh.savings[-1] / consumption[:, -1]
    if not (np.abs(np.log(ratio)).max() < np.log(_MOST_MPC_RATIO) and consumption.min() > 0):
        return None
    linear = consumption[:, -1:] * (mesh.savings / mesh.savings[-1])
    consumption = consumption + (ratio[:, None] - 1) * np.minimum(linear, consumption)
    return euler.policy(mesh, euler.preferences.height_of(consumption), consumption)
