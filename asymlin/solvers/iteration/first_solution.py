"""A first, rough solution of an infinite-horizon problem over the whole range of wealth.

From the theory's guess it tries cubics first, which end closer to the solution. Otherwise it uses
straight lines between nodes, which keep the EGM step monotone and Newton's method safe.
"""

import math

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicEuler, CubicPolicy
from ..mesh import Mesh
from ..refinement import meshing
from .newton import Iterations, Stopping, find_fixed_point, is_sound, iterate, newton_step

# Newton steps below these leave less than the first mesh's own error. From the theory's guess the
# next round finishes the job; without it, the policy is extrapolated and has to be better.
_SMALL_STEP, _SMALL_STEP_FROM_THEORY = 0.06, 0.2
_ACCURACY = 1e-3
_CUBIC_FROM_THEORY = Stopping(_SMALL_STEP_FROM_THEORY, _ACCURACY)
_LINEAR_FROM_THEORY = Stopping(_SMALL_STEP, _ACCURACY, patience=4)
_FROM_BLIND_GUESS = Stopping(_SMALL_STEP, _ACCURACY, patience=15, attempts=3)
_FROM_SHORTER_MESH = Stopping(_SMALL_STEP, _ACCURACY, patience=6)
# Too high a guess is safe. Too low a one makes wealth run off the top of the mesh.
_BLIND_MPC = 0.3
# Rounding errors that add up over more periods than this would show.
_LONGEST_PERSISTENCE = 1e8


def rough_solution(
    euler: CubicEuler, iterations: Iterations, limit_mpc: Array | None
) -> CubicPolicy:
    curved = meshing.first_mesh(euler)
    mesh = Mesh(curved.savings, curved.offset, ~curved.breaks)
    most = euler.coordinates.most
    if limit_mpc is not None and limit_mpc.min() > 0 and most == math.inf:
        for trial, stopping in ((curved, _CUBIC_FROM_THEORY), (mesh, _LINEAR_FROM_THEORY)):
            start = _first_guess(euler, trial, limit_mpc, iterations)
            policy, last_step = find_fixed_point(euler, start, stopping, iterations)
            if last_step:
                return policy

    # Without a known slope, solve on a short range and lengthen it by extrapolation.
    size = int(np.searchsorted(mesh.savings, min(1e4 * euler.coordinates.incomes.most, most / 4)))
    blind = np.full(euler.outcomes.n_states, _BLIND_MPC)
    start = _first_guess(euler, mesh[: max(size, 6)], blind, iterations)
    policy, _ = find_fixed_point(euler, start, _FROM_BLIND_GUESS, iterations)
    stride = 8
    while policy.mesh.size < mesh.size and stride and not iterations.is_spent:
        longer = _lengthened(euler, policy, mesh[: policy.mesh.size + stride], iterations)
        if longer is None:
            stride //= 2
        else:
            policy = longer
    return policy


def _first_guess(euler: CubicEuler, mesh: Mesh, mpc: Array, iterations: Iterations) -> CubicPolicy:
    """Income, plus a line, plus the square root with which perfect foresight leaves the kink."""
    linear = (mpc / np.maximum(1 - mpc, 1e-3))[:, None] * mesh.savings
    earns = mesh.savings[0] == 0 or euler.outcomes.Y[euler.outcomes.inner > 0].any()
    income = euler.outcomes.scale if earns else 0.0
    consumption = income + np.sqrt(income * linear) + linear
    policy = euler.policy(mesh, euler.coordinates.transformed_of(consumption), consumption)
    return iterate(euler, policy, 1, iterations)


def _lengthened(
    euler: CubicEuler, policy: CubicPolicy, mesh: Mesh, iterations: Iterations
) -> CubicPolicy | None:
    """None if floating point cannot follow the policy that far out."""
    coordinates, known = euler.coordinates, policy.mesh.size
    extrapolated = meshing.moved(euler, policy, mesh).transformed
    last = coordinates.shifted(policy.consumption[:, -1:])
    highest = last * (mesh.savings[known:] / mesh.savings[known - 1])
    if not euler.equation.has_one_utility:
        # Saving for a more curved utility fades with wealth, so that c/a may still be rising.
        highest = np.maximum(highest, mesh.savings[known:])
    ceiling = coordinates.transformed_of(highest)
    for guess in (np.fmin(extrapolated[:, known:], ceiling), ceiling):
        start = euler.policy(mesh, np.concatenate([policy.transformed, guess], axis=1))
        if not is_sound(start) or 4 * start.consumption[:, -1].max() > coordinates.most:
            return None
        longer, last_step = find_fixed_point(euler, start, _FROM_SHORTER_MESH, iterations)
        if last_step:
            break
    else:
        return None
    if (longer.consumption[:, -1] / longer.wealth[:, -1]).min() * _LONGEST_PERSISTENCE < 1:
        persistence = newton_step(euler, longer, _ACCURACY, iterations).persistence
        return longer if persistence.max() < _LONGEST_PERSISTENCE else None
    return longer
