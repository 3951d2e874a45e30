"""A finite horizon: backward induction, with the mesh adapted period by period.

A second chain of policies runs alongside on every second node. At each age the difference between
the two measures the error that has built up.

While the ages are alike, each period brings the policy closer to the infinite-horizon solution.
So once a period is within the tolerance of that solution, it stands for all earlier ones.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...utilities import progress
from ...utilities.arrays import Array, Mask
from ..egm import CubicEuler, CubicPolicy, ages_alike
from ..mesh import Mesh
from ..refinement import (
    OUT_OF_ITERATIONS,
    OUT_OF_POINTS,
    STALLED,
    TOO_COARSE,
    Approximation,
    Goal,
    KinksBySavings,
    KinkTracker,
    accuracy,
    meshing,
    with_kinks,
)
from .history import History
from .newton import Budget, is_sound
from .stationary import solve_stationary

# Each pass aims at least three times lower than the one before; more seldom help.
_PASSES = 4
# One cut makes up to eight cells of one, so this many resolve any feature that floats can hold.
_CUTS_PER_PERIOD = 8
# Solving for the infinite horizon costs about as much as this many periods.
_WORTH_SKIPPING = 50
# The share of the tolerance that the infinite-horizon solution may use up.
_LIMIT_SHARE = 0.3
# The error that one period may add, as a part of the tolerance; old errors fade as new ones come.
_FIRST_AIM = 0.5
# Merging two cells multiplies their error by 16, so those below this part of the aim can go.
_EASY = 0.02


def solve_backward(
    equations: list[CubicEuler], goal: Goal, budget: Budget
) -> tuple[Approximation, "PoliciesByAge"]:
    """The result has the policy of age 0 and the largest error of any age.

    `equations` has one entry for each age with something to save for.
    """
    target, limit = _FIRST_AIM * goal.tol, _InfiniteHorizon(equations[0], goal)
    for _ in range(_PASSES):
        induction = _Induction(equations, goal, target)
        history, error, obstacle = induction.run(budget, limit)
        if error <= goal.tol or error == math.inf or obstacle != STALLED:
            break
        target *= min(0.3, 0.4 * goal.tol / error)
    policy_at = PoliciesByAge(induction, history)
    return Approximation(policy_at(0), error, obstacle), policy_at


@dataclass(frozen=True)
class _Period:
    """What the next earlier period starts from, without the bulk of the splines."""

    age: int
    mesh: Mesh
    transformed: Array
    coarse_transformed: Array  # of the second chain
    unbroken: Mesh  # the nodes that are not owed to kinks
    kinks: KinksBySavings
    is_full: bool


class _Induction:
    """One pass, which keeps the error that each period adds below `target`."""

    def __init__(self, equations: list[CubicEuler], goal: Goal, target: float) -> None:
        self._equations, self.goal, self._target = equations, goal, target
        self._horizon = len(equations)

    def euler(self, age: int) -> CubicEuler:
        return self._equations[age]

    def run(self, budget: Budget, limit: "_InfiniteHorizon") -> tuple[History[_Period], float, str]:
        """Every period, the largest error, and what would keep that from being smaller."""
        history, goal = History(self._recomputed), self.goal
        period: _Period | None = None
        fine: CubicPolicy | None = None
        coarse: CubicPolicy | None = None
        error, obstacle = 0.0, STALLED if goal.given is None else TOO_COARSE
        alike = ages_alike(self._equations)
        with progress.task("Solving, period by period", self._horizon) as task:
            for age in reversed(range(self._horizon)):
                if task.done >= budget.limit:
                    return history, math.inf, OUT_OF_ITERATIONS
                following = fine
                period, fine, coarse = self._earlier(age, period, following, coarse)
                history.record(
                    age, period, 2 * period.transformed.nbytes + 2 * fine.mesh.savings.nbytes
                )
                budget.task.done = task.done = task.done + 1
                if not is_sound(fine):
                    return history, math.inf, "consumption leaves the range of floats"
                gaps = goal.weighed(accuracy.differences(coarse, fine), fine.mesh)
                residuals = accuracy.residuals(self.euler(age), fine, following)
                residuals = goal.weighed(residuals, fine.mesh)
                error = max(error, accuracy.estimate(fine, gaps, residuals, goal.given))
                if period.is_full and goal.given is None:
                    obstacle = OUT_OF_POINTS
                if _WORTH_SKIPPING < age < alike and following is not None:
                    distance = limit.distance(fine, following)
                    if distance <= goal.tol:
                        return (
                            history,
                            error + distance if goal.given else max(error, distance),
                            obstacle,
                        )
        return history, error, obstacle

    @np.errstate(all="ignore")
    def _recomputed(self, later: _Period, age: int) -> _Period:
        return self._earlier(age, later, *self.chains(later))[0]

    def chains(self, period: _Period) -> tuple[CubicPolicy, CubicPolicy]:
        euler, mesh = self.euler(period.age), period.mesh
        return euler.policy(mesh, period.transformed), euler.policy(
            mesh[::2], period.coarse_transformed
        )

    def _earlier(
        self,
        age: int,
        later: _Period | None,
        following: CubicPolicy | None,
        following_coarse: CubicPolicy | None,
    ) -> tuple[_Period, CubicPolicy, CubicPolicy]:
        """The period of `age`, and its policy in both chains. None stands for the last period."""
        euler, goal, target = self.euler(age), self.goal, self._target
        first = self._first_mesh(euler)
        # Whether income can be zero decides how the mesh begins.
        unbroken = later.unbroken if later and later.mesh.offset == first.offset else first
        fine, kinks = None, KinksBySavings.none()
        if later is not None and following is not None and goal.given is None:
            tomorrow = today = KinkTracker(following, goal.tol)
            if euler is not self.euler(age + 1):
                fine = meshing.stepped(euler, following, unbroken, None)
                today = KinkTracker(fine, goal.tol)
            kinks = today.preimages(tomorrow.sources().joined(tomorrow.located(later.kinks)))[0]
        for cut in range(_CUTS_PER_PERIOD):
            mesh = with_kinks(unbroken, kinks, euler.outcomes.n_states, goal.tol)
            fine = meshing.stepped(euler, following, mesh.doubled(), fine)
            errors = goal.weighed(self._cell_errors(euler, fine), mesh)
            if cut == 0:
                unbroken = _thinned(unbroken, first, mesh, errors < _EASY * target)
            pieces, is_full = meshing.plan_cuts(euler, fine, errors, 0.6 * target, goal)
            if not target < errors[pieces > 1].max(initial=0) < math.inf:
                break
            added = np.setdiff1d(mesh.split(pieces).savings, mesh.savings, assume_unique=True)
            unbroken = Mesh.smooth(np.union1d(unbroken.savings, added), mesh.offset)
        assert fine is not None
        guess = fine.consumption[:, ::2]
        coarse = euler.through(mesh, euler.step(following_coarse, mesh.savings, guess))
        period = _Period(
            age, fine.mesh, fine.transformed, coarse.transformed, unbroken, kinks, is_full
        )
        return period, fine, coarse

    def _first_mesh(self, euler: CubicEuler) -> Mesh:
        mesh, given = meshing.first_mesh(euler), self.goal.given
        mesh = mesh[: max(6, int(np.searchsorted(mesh.savings, euler.preferences.most / 8)))]
        return mesh if given is None else given.within(mesh)

    def _cell_errors(self, euler: CubicEuler, fine: CubicPolicy) -> Array:
        errors = accuracy.differences(meshing.halved(euler, fine), fine)[1::2]
        # Errors add up over about as many periods as it takes to spend extra wealth.
        spent = np.diff(fine.consumption[:, ::2]) / np.diff(fine.wealth[:, ::2])
        return errors * (1 + 0.1 / np.fmax(spent.min(axis=0), 1 / self._horizon))


@dataclass(frozen=True)
class PoliciesByAge:
    induction: _Induction
    history: History[_Period]

    @property
    def settled_until(self) -> int:
        """This age and all earlier ones share a policy."""
        return self.history.youngest

    def __call__(self, age: int) -> CubicPolicy:
        fine, coarse = self.induction.chains(self.history[age])
        return fine if self.induction.goal.given is None else coarse


@dataclass(frozen=True)
class _InfiniteHorizon:
    """It is solved for only when the periods have almost stopped changing."""

    euler: CubicEuler
    goal: Goal

    @cached_property
    def _approximation(self) -> Approximation:
        goal = Goal(_LIMIT_SHARE * self.goal.tol, None, self.goal.most_nodes, self.goal.strict_from)
        return solve_stationary(self.euler, goal, Budget(), None)[0]

    def distance(self, policy: CubicPolicy, following: CubicPolicy) -> float:
        """How far `policy` may be from that of any longer horizon."""
        if self._gap(following, policy) > self.goal.tol:
            return math.inf
        limit = self._approximation
        if accuracy.covered_range(limit.policy)[1] < accuracy.covered_range(policy)[1]:
            return math.inf
        return self._gap(limit.policy, policy) + limit.error

    def _gap(self, other: CubicPolicy, policy: CubicPolicy) -> float:
        gaps = self.goal.weighed(accuracy.differences(other, policy), policy.mesh)
        return accuracy.worst(gaps, policy)


def _thinned(unbroken: Mesh, first: Mesh, mesh: Mesh, is_easy: Mask) -> Mesh:
    """Features move from period to period, and would leave a trail of nodes behind."""
    idle = np.setdiff1d(
        mesh.savings[meshing.idle_nodes(is_easy)], first.savings, assume_unique=True
    )
    if idle.size <= 0.03 * mesh.size:
        return unbroken
    return unbroken[~np.isin(unbroken.savings, idle, assume_unique=True)]
