"""An infinite horizon on the mesh of a similar problem, without refining it.

The steps are those of the chord method (Kelley 1995): Newton's, but with the derivative of the
start for as long as that converges fast. The error is measured only when someone asks for it.
"""

import math
from functools import partial

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicEuler, CubicPolicy
from ..refinement import UNSUITED, Approximation, Goal, accuracy, meshing
from .newton import Budget, newton_step
from .warm_start import Start, guess_from

_MOST_STEPS = 12
# The part of the tolerance that the last step may leave, and that a linear solve may.
_LEFT_OVER = 0.2
# The first linear solve is right to this part of its step, however small: an optimiser's finite
# differences are no larger.
_RELATIVE_ACCURACY = 0.02
# The derivative is made anew after a longer step than this, or one that shrinks by less than this.
_LONGEST_CHORD, _SLOWEST_RATE = 0.02, 0.1
# Kinks follow the policy after a step of more tolerances than this.
_MOVES_KINKS = 100


def solve_on_kept_mesh(
    euler: CubicEuler, goal: Goal, budget: Budget, limit_mpc: Array | None, start: Start
) -> tuple[Approximation, Start] | None:
    """None if the start does not fit."""
    # The corner of zero consumption is no node, so its kinks cannot simply be moved.
    if euler.preferences.has_corner or not start.has_outcomes_of(euler):
        return None
    policy = guess_from(start, slice(None), euler, goal.tol, budget, limit_mpc)
    if policy is None:
        return None
    derivative, kinks, last = start.derivative, start.kinks, math.inf
    at = kinks.origins.savings
    for _ in range(_MOST_STEPS):
        if budget.is_spent:
            return None
        budget.spend()
        is_first = last == math.inf
        slack = 0 if is_first else _LEFT_OVER * goal.tol
        step = newton_step(euler, policy, slack, budget, _RELATIVE_ACCURACY, frozen=derivative)
        if not step.is_exact:
            return None
        policy = step.policy
        rate = _SLOWEST_RATE if is_first else min(step.size / last, 1)
        if rate * step.size <= _LEFT_OVER * goal.tol and step.size <= _MOVES_KINKS * goal.tol:
            measured = partial(_measured, euler, policy, goal)
            found = Approximation(policy, math.nan, UNSUITED, measured)
            return found, start.moved_to(euler, policy)
        if at.size > kinks.sources and (is_first or step.size > _MOVES_KINKS * goal.tol):
            at = kinks.located(policy, at)
            policy = meshing.moved(euler, policy, kinks.mesh_with(at).doubled)
        is_fast = step.size < _LONGEST_CHORD and rate <= _SLOWEST_RATE
        derivative, last = step.derivative if is_fast else None, step.size
    return None


@np.errstate(all="ignore")
def _measured(euler: CubicEuler, policy: CubicPolicy, goal: Goal) -> Approximation:
    """The gap to a Newton step on twice the nodes, and the error that remains there."""
    doubled = meshing.doubled(euler, policy)
    step = newton_step(euler, doubled, goal.linear_share * goal.tol, Budget(), _RELATIVE_ACCURACY)
    gap = accuracy.worst(accuracy.differences(policy, step.policy, near_the_limit=1), doubled)
    residual = accuracy.worst(accuracy.residuals(euler, step.policy, step.policy), doubled)
    error = accuracy.coarse_error(gap) + residual if step.is_exact else math.inf
    return Approximation(policy, error, UNSUITED)
