"""Refine a mesh, round by round, until the stationary policy on it meets a tolerance.

A round solves on a coarse mesh, and then takes one Newton step with twice the nodes. The gap
between the two policies measures iteration, interpolation and truncation error together, and shows
which cells to cut for the next round.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicPolicy, Euler
from ..mesh import Mesh
from ..refinement import (
    OUT_OF_ITERATIONS,
    OUT_OF_POINTS,
    STALLED,
    TOO_COARSE,
    UNSETTLED,
    Goal,
    Outcome,
    RippleFront,
    accuracy,
    meshing,
    on_its_kinks,
)
from .newton import Budget, NewtonStep, find_fixed_point, is_sound, newton_step

# Ripples can take a dozen rounds to uncover, during which the error hardly falls.
_MOST_ROUNDS, _MOST_IDLE_ROUNDS, _MOST_UNSETTLED_ROUNDS = 40, 4, 3
# A round is idle unless its error is below this part of the least so far, or its mesh has grown.
_PROGRESS, _GROWTH = 0.8, 1.2
# A rough policy can place only the kinks that matter at a looser tolerance.
_LOOSER_AT_FIRST, _TIGHTEST_AT_FIRST = 30, 3e-4
# On a rough policy's mesh, a Newton step this small leaves less than the cells do.
_SMALL_AT_FIRST = 0.03
# The part of the tolerance left to the linear solves.
_LINEAR_SHARE = 0.1
# The step to twice the nodes is about as small as the error, so it needs only one digit or two.
_CHECK_ACCURACY = 0.05
# One Newton step does not measure the way to a solution that is further off than this.
_LARGEST_MEASURABLE = 0.1
# Beyond this many tolerances an error is sure to fail, and is not worth measuring well.
_HOPELESS = 1.45
# Cuts aim at this part of the tolerance, and lower in later rounds, as errors creep between cells.
_FIRST_AIM, _LOWER_EACH_ROUND, _LOWEST_AIM = 0.6, 0.7, 0.1
# What a Newton step leaves is about its square, so this times √tol is a step small enough.
_SMALL_STEP = 0.5


@dataclass(frozen=True)
class _Trial:
    """A round's fine policy, and the error that each cell of its coarse mesh causes.

    `outcome` is None where the error was plainly too large, and is only a guess.
    """

    fine: CubicPolicy
    error: float
    cell_errors: Array
    outcome: Outcome | None


@dataclass(frozen=True)
class _State:
    """Between two rounds: the next one moves `policy` to `mesh`."""

    policy: CubicPolicy
    mesh: Mesh
    best: Outcome
    rounds: int
    least_error: float = math.inf
    idle: int = 0
    unsettled: int = 0
    front: RippleFront = field(default_factory=RippleFront)


@dataclass(frozen=True)
class Rounds:
    """With `finds_kinks` off, the mesh keeps the breaks that it comes with."""

    euler: Euler
    goal: Goal
    budget: Budget
    finds_kinks: bool = True

    def run(self, policy: CubicPolicy, mesh: Mesh, is_rough: bool) -> Outcome:
        state = _State(policy, mesh, Outcome(policy, math.inf, STALLED), rounds=int(not is_rough))
        while True:
            coarse, is_settled = self._solved(state)
            trial = self._guessed_or_measured(state, coarse, is_settled)
            state = self._recorded(state, trial, is_settled)
            if obstacle := self._reason_to_stop(state):
                return replace(state.best, obstacle=obstacle)
            state, obstacle = self._refined(state, trial)
            if obstacle and trial.outcome is None:
                state = self._recorded(
                    state, self._measured(coarse, trial.fine, self.goal.tol), True
                )
            if obstacle:
                return replace(state.best, obstacle=obstacle)

    def _tolerance(self, state: _State) -> float:
        tol = self.goal.tol
        return tol if state.rounds else max(_LOOSER_AT_FIRST * tol, _TIGHTEST_AT_FIRST)

    def _solved(self, state: _State) -> tuple[CubicPolicy, bool]:
        """The policy on the coarse mesh, and whether Newton's method settled on it."""
        tol = self._tolerance(state)
        if self.finds_kinks:
            start = on_its_kinks(self.euler, state.policy, state.mesh, tol)
        else:
            start = meshing.moved(self.euler, state.policy, state.mesh)
        small = _SMALL_STEP * math.sqrt(tol) if state.rounds else _SMALL_AT_FIRST
        return find_fixed_point(self.euler, start, small, _LINEAR_SHARE * tol, self.budget, 3, 2)

    def _guessed_or_measured(self, state: _State, coarse: CubicPolicy, is_settled: bool) -> _Trial:
        start, goal = meshing.doubled(self.euler, coarse), self.goal
        is_last = state.idle or state.rounds + 1 >= _MOST_ROUNDS
        if state.rounds and is_settled and not (is_last or goal.given or self.budget.is_spent):
            # One step shows the error of a cell that wealth soon leaves; smoothness, of any other.
            smooth = (coarse.spline.midpoint_errors() * coarse.sensitivity[:, 1:]).max(axis=0)
            errors = np.fmax(accuracy.differences(coarse, start)[1::2], smooth)
            errors = goal.weighed(errors, coarse.mesh)
            if (error := accuracy.worst(errors, coarse)) > _HOPELESS * goal.tol:
                return _Trial(start, error, 1.5 * errors, None)
        trial = self._measured(coarse, start, min(self._tolerance(state), 30 * goal.tol))
        if not is_settled and trial.error > _LARGEST_MEASURABLE:
            return replace(trial, error=math.inf, outcome=Outcome(coarse, math.inf, UNSETTLED))
        return trial

    def _measured(self, coarse: CubicPolicy, start: CubicPolicy, tol: float) -> _Trial:
        euler, goal = self.euler, self.goal
        step = newton_step(euler, start, _LINEAR_SHARE * tol, self.budget, _CHECK_ACCURACY)
        fine = step.policy
        gaps = goal.weighed(accuracy.differences(coarse, fine), fine.mesh)
        errors = _cell_errors(euler, step, gaps, goal)
        error = accuracy.worst(gaps, fine)
        if error < _HOPELESS * goal.tol or goal.given:
            residuals = goal.weighed(accuracy.residuals(euler, fine, fine), fine.mesh)
            error = accuracy.estimate(fine, gaps, residuals, goal.given)
            errors = np.maximum(errors, np.maximum(residuals[::2], residuals[1::2]))
        error = error if step.is_exact else math.inf
        if goal.given:
            return _Trial(fine, error, errors, Outcome(coarse, error, STALLED))
        if self.budget.is_spent:
            outcome = Outcome(coarse, accuracy.coarse_error(max(error, step.size)), STALLED)
            return _Trial(fine, error, errors, outcome)
        self.budget.spend()
        return _Trial(fine, error, errors, Outcome(fine, error, STALLED, errors))

    def _recorded(self, state: _State, trial: _Trial, is_settled: bool) -> _State:
        best, outcome = state.best, trial.outcome
        if outcome and outcome.error <= best.error and is_sound(outcome.policy):
            best = outcome
        has_grown = trial.fine.mesh.size > _GROWTH * state.policy.mesh.size
        has_gained = trial.error < _PROGRESS * state.least_error
        return replace(
            state,
            policy=trial.fine,
            best=best,
            rounds=state.rounds + 1,
            least_error=min(state.least_error, trial.error),
            idle=0 if has_gained else max(1, state.idle + (not has_grown)),
            unsettled=0 if is_settled else state.unsettled + 1,
        )

    def _reason_to_stop(self, state: _State) -> str | None:
        if self.budget.is_spent:
            return OUT_OF_ITERATIONS
        if state.unsettled > _MOST_UNSETTLED_ROUNDS:
            return UNSETTLED
        is_stalled = state.idle > _MOST_IDLE_ROUNDS or state.rounds >= _MOST_ROUNDS
        if state.best.error <= self.goal.tol or is_stalled:
            return TOO_COARSE if self.goal.given else STALLED
        return None

    def _refined(self, state: _State, trial: _Trial) -> tuple[_State, str | None]:
        """With the mesh of the next round, or else what stands in its way."""
        goal, mesh, errors, front = self.goal, trial.fine.mesh[::2], trial.cell_errors, state.front
        covered = errors[: accuracy.covered_nodes(trial.fine) // 2]
        aim = max(_FIRST_AIM * _LOWER_EACH_ROUND ** (state.rounds - 1), _LOWEST_AIM)
        target = max(min(aim * goal.tol, 0.5 * covered.max()), 1e-15)
        failing = np.flatnonzero(covered > _HOPELESS * goal.tol)
        if failing.size and state.rounds > 1 and not goal.given:
            front, errors = front.advanced(mesh, errors, failing[-1], trial.error, target)
        pieces, is_full = meshing.plan_cuts(self.euler, trial.fine, errors, target, goal)
        if is_full and pieces.sum() < 1.1 * mesh.size:
            return state, OUT_OF_POINTS
        if goal.given and pieces.max() == 1:
            return state, TOO_COARSE
        return replace(state, mesh=mesh.split(pieces), front=front), None


def _cell_errors(euler: Euler, step: NewtonStep, gaps: Array, goal: Goal) -> Array:
    """Each coarse cell's own error, and what that adds up to while wealth stays there."""
    fine = step.policy
    halved = meshing.halved(euler, fine)
    own = goal.weighed(accuracy.differences(halved, fine), fine.mesh)[1::2]
    periods = (step.persistence * np.minimum(0.5, 1.5 * step.jacobian.cells_moved)).max(axis=0)
    added = own * np.maximum(periods[:-1:2], periods[2::2])
    return own + np.fmin(added, np.maximum(gaps[:-1:2], gaps[2::2]))
