"""Refine a mesh, round by round, until the stationary policy on it meets a tolerance.

A round puts nodes on the kinks, solves on that mesh, assesses the error, and cuts the cells that
cause it.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..egm import CubicEuler, CubicPolicy
from ..mesh import Mesh
from ..refinement import (
    OUT_OF_ITERATIONS,
    OUT_OF_POINTS,
    STALLED,
    TOO_COARSE,
    UNSETTLED,
    Approximation,
    Goal,
    RippleFront,
    accuracy,
    meshing,
    on_its_kinks,
)
from .assessment import HOPELESS, Assessment, forecast, measure
from .linear import LinearSystem
from .newton import Iterations, NewtonStep, Stopping, find_fixed_point, is_sound

# Ripples can take dozens of rounds to uncover, during which the error hardly falls.
_MOST_ROUNDS, _MOST_IDLE_ROUNDS, _MOST_UNSETTLED_ROUNDS = 40, 4, 3
# A round gains if its error is below this part of the least so far.
_GAIN = 0.8
# One that does not is idle, unless its mesh has grown by this factor.
_GROWTH = 1.2
# A rough policy can place only the kinks that matter at a looser tolerance.
_LOOSER_AT_FIRST, _TIGHTEST_AT_FIRST = 30, 3e-3
# What a Newton step leaves is about its square, so this times √tol is a step small enough.
_SMALL_STEP = 1.5
# Without risk a step also moves sharp kinks, and leaves much more.
_SMALL_STEP_WITHOUT_RISK = 0.1
# Beyond this size a step says little of the way that remains.
_LARGEST_SMALL_STEP = 0.06
_LARGEST_MEASURABLE = 0.1
# Kinks stay where they are for a round, if their source has moved by fewer tolerances than this.
_STILL_PLACED = 300
# Within this many, they add too little error to be worth a round of their own.
_AS_GOOD_AS_PLACED = 100
# Cuts aim at this part of the tolerance, and lower in later rounds, as errors creep between cells.
_FIRST_AIM, _LOWER_EACH_ROUND, _LOWEST_AIM = 0.55, 0.7, 0.1
# A forecast of more tolerances than this is too crude for the many cuts that it would plan.
_LARGEST_FORECAST = 500
# After a longer step, its preconditioner could understate the error of the next linear solve.
_LENDING_STEP = 0.01


@dataclass(frozen=True)
class _State:
    """Between two rounds: the next one moves `policy` to `mesh`."""

    policy: CubicPolicy
    mesh: Mesh
    best: Approximation
    rounds: int  # a start that is not rough counts as one
    least_error: float = math.inf
    idle: int = 0
    unsettled: int = 0
    are_kinks_placed: bool = False
    front: RippleFront = field(default_factory=RippleFront)
    last_step: NewtonStep | None = None  # with which Newton's method settled, if it did

    @property
    def system(self) -> LinearSystem | None:
        """For the next step to borrow from. With a steep u', any change alters the Jacobian."""
        if self.last_step is None or self.policy.coordinates.is_steep:
            return None
        return self.last_step.system if self.last_step.size < _LENDING_STEP else None


@dataclass(frozen=True)
class Rounds:
    """With `finds_kinks` off, the mesh keeps the breaks that it comes with."""

    euler: CubicEuler
    goal: Goal
    iterations: Iterations
    finds_kinks: bool = True

    def run(self, policy: CubicPolicy, mesh: Mesh, is_rough: bool) -> Approximation:
        state = _State(
            policy, mesh, Approximation(policy, math.inf, STALLED), rounds=int(not is_rough)
        )
        return self._continued(state, *self._solved(state))

    def resume(self, step: NewtonStep) -> Approximation:
        """From a step on a similar problem's mesh. If it is small, its kinks are these too."""
        policy, tol = step.policy, self.goal.tol
        unmet = Approximation(policy, math.inf, STALLED)
        state = _State(policy, policy.mesh, unmet, rounds=1, last_step=step)
        if step.size > min(self._small_step(tol), _AS_GOOD_AS_PLACED * tol):
            return self._continued(state, *self._solved(state))
        return self._continued(replace(state, are_kinks_placed=True), policy, step)

    def _continued(
        self, state: _State, coarse: CubicPolicy, last_step: NewtonStep | None
    ) -> Approximation:
        while True:
            state = replace(state, last_step=last_step)
            assessment = self._assessed(state, coarse)
            state = self._recorded(state, coarse, assessment)
            obstacle = self._reason_to_stop(state)
            if obstacle is None:
                state, obstacle = self._refined(state, assessment)
            if obstacle is not None:
                break
            coarse, last_step = self._solved(state)
        if not assessment.is_measured:
            state = self._recorded(state, coarse, self._measured(coarse, assessment.fine))
        return replace(state.best, obstacle=obstacle)

    def _solved(self, state: _State) -> tuple[CubicPolicy, NewtonStep | None]:
        """The policy on the coarse mesh, and the step with which Newton's method settled on it."""
        tol = self.goal.tol
        if not state.rounds:
            tol = max(_LOOSER_AT_FIRST * tol, _TIGHTEST_AT_FIRST)
        if self.finds_kinks and not state.are_kinks_placed:
            start = on_its_kinks(self.euler, state.policy, state.mesh, tol)
        else:
            start = meshing.moved(self.euler, state.policy, state.mesh)
        small = self._small_step(tol)
        slack = self.goal.linear_share * min(tol, _TIGHTEST_AT_FIRST)
        stopping = Stopping(small, slack, patience=3, attempts=2)
        return find_fixed_point(self.euler, start, stopping, self.iterations, state.system)

    def _small_step(self, tol: float) -> float:
        factor = _SMALL_STEP_WITHOUT_RISK if self.euler.outcomes.is_nearly_certain else _SMALL_STEP
        return min(factor * math.sqrt(tol), _LARGEST_SMALL_STEP)

    def _assessed(self, state: _State, coarse: CubicPolicy) -> Assessment:
        doubled, last_step = meshing.doubled(self.euler, coarse), state.last_step
        if last_step and not (state.idle or self.goal.given or coarse.coordinates.has_jumps):
            assessment = forecast(last_step, doubled, self.goal)
            if HOPELESS < assessment.error / self.goal.tol < _LARGEST_FORECAST:
                return assessment
        assessment = self._measured(coarse, doubled)
        if last_step is None and assessment.error > _LARGEST_MEASURABLE:
            return replace(assessment, error=math.inf)
        return assessment

    def _measured(self, coarse: CubicPolicy, doubled: CubicPolicy) -> Assessment:
        return measure(self.euler, coarse, doubled, self.goal, self.iterations)

    def _recorded(self, state: _State, coarse: CubicPolicy, assessment: Assessment) -> _State:
        best = state.best
        if assessment.is_measured:
            found = self._approximation(coarse, assessment)
            if found.error <= best.error and is_sound(found.policy):
                best = found
        has_gained = assessment.error < _GAIN * state.least_error
        has_grown = assessment.fine.mesh.size > _GROWTH * state.policy.mesh.size
        source_shift = (
            coarse.transformed[:, 0] - state.policy.transformed[:, 0]
        ) * coarse.sensitivity[:, 0]
        is_source_still = bool(np.abs(source_shift).max() < _STILL_PLACED * self.goal.tol)
        return replace(
            state,
            policy=assessment.fine,
            best=best,
            rounds=state.rounds + 1,
            least_error=min(state.least_error, assessment.error),
            idle=0 if has_gained else max(1, state.idle + (not has_grown)),
            unsettled=0 if state.last_step else state.unsettled + 1,
            are_kinks_placed=is_source_still and state.rounds > 0 and not state.are_kinks_placed,
        )

    def _approximation(self, coarse: CubicPolicy, assessment: Assessment) -> Approximation:
        """The step that measured the error counts as an iteration if its policy is kept."""
        if self.goal.given:
            return Approximation(coarse, assessment.error, STALLED)
        if self.iterations.is_spent:
            return Approximation(coarse, accuracy.coarse_error(assessment.error), STALLED)
        self.iterations.spend()
        return Approximation(assessment.fine, assessment.error, STALLED)

    def _reason_to_stop(self, state: _State) -> str | None:
        if self.iterations.is_spent:
            return OUT_OF_ITERATIONS
        if state.unsettled > _MOST_UNSETTLED_ROUNDS:
            return UNSETTLED
        is_stalled = state.idle > _MOST_IDLE_ROUNDS or state.rounds >= _MOST_ROUNDS
        if state.best.error <= self.goal.tol or is_stalled:
            return TOO_COARSE if self.goal.given else STALLED
        return None

    def _refined(self, state: _State, assessment: Assessment) -> tuple[_State, str | None]:
        """With the mesh of the next round, or else what stands in its way."""
        goal, fine, errors, front = self.goal, assessment.fine, assessment.cell_errors, state.front
        mesh, covered = fine.mesh[::2], errors[: accuracy.covered_nodes(fine) // 2]
        aim = max(_FIRST_AIM * _LOWER_EACH_ROUND ** (state.rounds - 1), _LOWEST_AIM)
        # The worst cell is always cut, unless its error is mere rounding.
        target = max(min(aim * goal.tol, 0.5 * covered.max()), 1e-15)
        failing = np.flatnonzero(covered > HOPELESS * goal.tol)
        if failing.size and state.rounds > 1 and not goal.given:
            front, errors = front.advanced(mesh, errors, failing[-1], assessment.error, target)
        pieces, is_full = meshing.plan_cuts(self.euler, fine, errors, target, goal)
        if is_full and pieces.sum() < 1.1 * mesh.size:
            return state, OUT_OF_POINTS
        if goal.given and pieces.max() == 1:
            return state, TOO_COARSE
        return replace(state, mesh=mesh.split(pieces), front=front), None
