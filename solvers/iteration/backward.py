"""A finite horizon: backward induction, with the mesh adapted period by period.

A second chain of policies runs alongside on every second node. The difference between the two at
the end measures the error that has built up.
"""

import math

import numpy as np

from ...utilities.arrays import Array, Mask
from ..egm import CubicPolicy, Euler
from ..mesh import Mesh
from ..refinement import Goal, KinkTracker, Outcome, meshing, with_kinks
from .newton import Budget, is_sound

_PASSES = 4
_CUTS_PER_PERIOD = 8


def solve_backward(euler: Euler, horizon: int, goal: Goal, budget: Budget) -> Outcome:
    tol, given = goal.tol, goal.given
    periods = budget.used = int(min(horizon, budget.limit))
    mesh = meshing.first_mesh(euler)
    mesh = mesh[: max(6, int(np.searchsorted(mesh.savings, euler.preferences.most / 8)))]
    induction = _Induction(euler, mesh if given is None else given.within(mesh), goal)
    target = 0.5 * tol
    for _ in range(_PASSES):
        fine, coarse, following = induction.run(periods, target)
        result = fine if given is None else coarse
        gaps = goal.weighed(meshing.differences(coarse, fine), fine.mesh)
        residuals = goal.weighed(meshing.residuals(euler, fine, following), fine.mesh)
        error = meshing.estimate(fine, gaps, residuals, given) if is_sound(fine) else math.inf
        if error <= tol or error == math.inf or induction.is_full or given is not None:
            break
        target *= min(0.3, 0.4 * tol / error)
    if periods < horizon:
        error, obstacle = math.inf, meshing.OUT_OF_ITERATIONS
    elif given is not None:
        obstacle = meshing.TOO_COARSE
    else:
        obstacle = meshing.OUT_OF_POINTS if induction.is_full else meshing.STALLED
    return Outcome(result, error, obstacle, following)


class _Induction:
    def __init__(self, euler: Euler, mesh: Mesh, goal: Goal) -> None:
        self._euler, self._first, self._goal = euler, mesh, goal
        self._mesh = mesh
        self.is_full = False

    def run(
        self, periods: int, target: float
    ) -> tuple[CubicPolicy, CubicPolicy, CubicPolicy | None]:
        """Today's policy on both meshes, and tomorrow's; None consumes everything."""
        euler = self._euler
        fine = coarse = following = None
        inherited = (np.empty(0, dtype=np.intp), np.empty(0), np.empty(0))
        for _ in range(periods):
            if fine is not None and self._goal.given is None:
                tracker = KinkTracker(euler, fine, self._goal.tol)
                inherited = tracker.preimages(tracker.sources().joined(tracker.located(*inherited)))
            following = fine
            fine = self._step(following, inherited[1], target, periods)
            mesh = fine.mesh[::2]
            coarse = euler.policy(mesh, euler.step(coarse, mesh.savings), fine.consumption[:, ::2])
        assert fine is not None and coarse is not None
        return fine, coarse, following

    def _step(
        self, following: CubicPolicy | None, kinks: Array, target: float, periods: int
    ) -> CubicPolicy:
        fine = None
        for cut in range(_CUTS_PER_PERIOD):
            mesh = with_kinks(self._mesh, kinks, self._goal.tol)
            fine = self._evaluate(following, mesh.doubled(), fine)
            blame = meshing.differences(meshing.halved(self._euler, fine), fine)[1::2]
            blame = self._goal.weighed(blame, mesh)
            # Errors add up over about as many periods as it takes to spend extra wealth.
            spent = np.diff(fine.consumption[:, ::2]) / np.diff(fine.wealth[:, ::2])
            blame *= 1 + 0.1 / np.fmax(spent.min(axis=0), 1 / periods)
            if cut == 0:
                self._drop_idle_nodes(mesh, blame < target / 50)
            pieces, self.is_full = meshing.plan_cuts(
                self._euler, mesh, blame, 0.6 * target, self._goal
            )
            if not target < blame[pieces > 1].max(initial=0) < math.inf:
                break
            added = np.setdiff1d(mesh.split(pieces).savings, mesh.savings, assume_unique=True)
            self._mesh = Mesh.smooth(np.union1d(self._mesh.savings, added), mesh.offset)
        assert fine is not None
        return fine

    def _evaluate(
        self, following: CubicPolicy | None, mesh: Mesh, known: CubicPolicy | None
    ) -> CubicPolicy:
        euler = self._euler
        if known is None:
            return euler.policy(mesh, euler.step(following, mesh.savings))
        nearest = np.searchsorted(known.mesh.savings[:-1], mesh.savings)
        is_new = known.mesh.savings[nearest] != mesh.savings
        height = known.height.take(nearest, axis=1)
        if is_new.any():
            height[:, is_new] = euler.step(following, mesh.savings[is_new])
        return euler.policy(mesh, height, known.consumption.take(nearest, axis=1))

    def _drop_idle_nodes(self, mesh: Mesh, is_easy: Mask) -> None:
        """Features move from period to period, and would leave a trail of nodes behind."""
        is_idle = np.convolve(is_easy, np.ones(4), "full")[1:-1] == 4
        is_idle[::2] = False
        idle = np.setdiff1d(mesh.savings[is_idle], self._first.savings, assume_unique=True)
        if idle.size > 0.03 * mesh.size:
            self._mesh = self._mesh[~np.isin(self._mesh.savings, idle, assume_unique=True)]
