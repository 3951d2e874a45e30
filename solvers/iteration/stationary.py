"""The infinite horizon: Newton's method on a mesh that is refined until it meets a tolerance.

Each round solves on a mesh and on its every second node. The difference between the two measures
iteration, interpolation and truncation error together, and shows which cells to cut.
"""

import math

import numpy as np

from ...utilities.arrays import Array, Indices
from ..egm import CubicPolicy, Euler
from ..mesh import Mesh
from ..refinement import Goal, KinkTracker, Outcome, meshing, with_kinks
from .first_solution import rough_solution
from .newton import Budget, find_fixed_point, is_sound, newton_step

_ROUNDS = 24
_IDLE_ROUNDS = 6
_UNSETTLED_ROUNDS = 3
_LEAST_RANGE = 1e6


def solve_stationary(euler: Euler, goal: Goal, budget: Budget, limit_mpc: Array | None) -> Outcome:
    """`limit_mpc` only seeds the first guess."""
    tol, given = goal.tol, goal.given
    if given is None:
        policy = rough_solution(euler, budget, limit_mpc)
        mesh = policy.mesh
    else:
        # An adaptive solve is a cheap start, and supplies the nodes beyond the given ones.
        start_goal = Goal(min(max(tol, 1e-5), 1e-4), most_nodes=4000)
        policy = solve_stationary(euler, start_goal, budget, limit_mpc).policy
        mesh = given.within(policy.mesh[::2])
    best, least, idle, unsettled = policy, math.inf, 0, 0
    obstacle = meshing.STALLED if given is None else meshing.TOO_COARSE
    lookout, is_placed = _RippleLookout(), False
    for round_ in range(_ROUNDS):
        if given is None and not is_placed:
            # The rough solution can place only the strongest kinks.
            kinks = KinkTracker(policy, tol if round_ else 30 * tol).all_savings()
            mesh = with_kinks(mesh, kinks, tol)
        # What a Newton step leaves is of the order of its square.
        small = 0.03 if round_ == 0 and given is None else 0.5 * math.sqrt(tol)
        start = meshing.moved(euler, policy, mesh.doubled())
        policy, is_settled = find_fixed_point(euler, start, small, 0.1 * tol, budget, 3, 2)
        may_skip = round_ == 1 and least < 0.01 and not budget.is_spent
        result, error, blame = _assess(euler, policy, goal, may_skip)
        # A round that was cut short had its kinks from a good policy, and only needs more nodes.
        is_placed = may_skip and is_settled and error == math.inf
        if not is_settled and error > 0.1:
            # One Newton step does not measure the way to a solution that is this far off.
            error = math.inf

        idle = 0 if error < 0.8 * least else idle + 1
        unsettled = 0 if is_settled else unsettled + 1
        if error <= least and is_sound(result):
            best, least = result, error
        if budget.is_spent:
            obstacle = meshing.OUT_OF_ITERATIONS
        elif unsettled > _UNSETTLED_ROUNDS:
            obstacle = "the iteration does not settle"
        if error <= tol or idle > _IDLE_ROUNDS or unsettled > _UNSETTLED_ROUNDS or budget.is_spent:
            break

        # Errors that creep from cell to cell are caught by aiming lower as the rounds go on.
        covered = blame[: meshing.covered_nodes(policy) // 2]
        target = max(min(0.6 * tol * 0.7 ** min(round_, 5), 0.5 * covered.max()), 1e-15)
        if given is None and round_:
            lookout.look_ahead(mesh, blame, np.flatnonzero(covered > 1.5 * tol), error, target)
        pieces, is_full = meshing.plan_cuts(euler, mesh, blame, target, goal)
        if is_full and pieces.sum() < 1.1 * mesh.size:
            obstacle = meshing.OUT_OF_POINTS
            break
        if given is not None and pieces.max() == 1:
            break
        mesh = mesh.split(pieces)
    highest = meshing.covered_range(best)[1]
    if highest < _LEAST_RANGE * euler.branches.scale and euler.preferences.most == math.inf:
        lost = f"the policy could not be followed beyond wealth {highest:.0e}"
        return Outcome(best, math.inf, meshing.OUT_OF_ITERATIONS if budget.is_spent else lost)
    return Outcome(best, least, obstacle)


def _assess(
    euler: Euler, fine: CubicPolicy, goal: Goal, may_skip: bool
) -> tuple[CubicPolicy, float, Array]:
    """The policy to return, its error, and the blame for that by cell of the coarse mesh."""
    tol, given = goal.tol, goal.given
    halved = meshing.halved(euler, fine)
    interpolation = goal.weighed(meshing.differences(halved, fine), fine.mesh)
    local = interpolation[1::2]
    if may_skip and given is None and meshing.worst(interpolation, fine) > 3 * tol:
        return fine, math.inf, 1.5 * local

    check = newton_step(euler, halved, 0.1 * tol, relative=0.05)
    gaps = goal.weighed(meshing.differences(check.policy, fine), fine.mesh)
    error = meshing.worst(gaps, fine)
    if error < 1.5 * tol or given is not None:
        residuals = goal.weighed(meshing.residuals(euler, fine, fine), fine.mesh)
        error = meshing.estimate(fine, gaps, residuals, given)
        local = np.maximum(local, 2 * np.maximum(residuals[::2], residuals[1::2]))
    # A cell's error adds up over the periods that wealth spends there.
    gain = (check.memory * np.minimum(1, 3 * check.jacobian.reach)).max(axis=0)
    added = np.fmin(local * np.maximum(gain[:-1], gain[1:]), np.maximum(gaps[:-1:2], gaps[2::2]))
    result = fine if given is None else check.policy
    return result, error if check.is_exact else math.inf, local + added


class _RippleLookout:
    """Ripples travel up the wealth axis, and coarse cells damp them out of sight.

    Each round would uncover only a few more of them. So while the highest failing cell keeps
    rising, ever more cells above it are made as fine as it will be.
    """

    def __init__(self) -> None:
        self._front, self._error, self._count = 0.0, math.inf, 16

    def look_ahead(
        self, mesh: Mesh, blame: Array, failing: Indices, error: float, target: float
    ) -> None:
        """Raises `blame` in place."""
        if not failing.size:
            return
        front, positions = failing[-1], mesh.positions
        is_creeping = self._front and error > self._error / 3 and mesh.savings[front] > self._front
        self._front, self._error = mesh.savings[front], error
        if is_creeping:
            self._count *= 3
            widths = np.diff(positions)
            wanted = widths[front] / np.ceil(np.cbrt(min(blame[front] / target, 512)))
            end = np.searchsorted(positions, positions[front] + self._count * wanted)
            needed = target * (0.9 * widths[front:end] / wanted) ** 3
            blame[front:end] = np.maximum(blame[front:end], needed)
