"""An infinite horizon on the mesh of a similar problem, without refining it.

The steps are those of the chord method (Kelley 1995): Newton's, but with the derivative of the
start for as long as that converges fast. The error is measured only when someone asks for it.
"""

import math
from functools import partial

import numpy as np

from ..egm import CubicEuler, CubicPolicy, Nodes
from ..refinement import UNSUITED, Approximation, Goal, accuracy, meshing
from .newton import Derivative, Iterations, newton_step
from .warm_start import Start

_MOST_STEPS = 12
# In log consumption. A longer step might end at another solution of the Euler equation, one that
# saves too much; short ones stay with the start's.
_LONGEST_STEP = 0.7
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
    euler: CubicEuler, goal: Goal, iterations: Iterations, start: Start
) -> tuple[Approximation, Start] | None:
    """None if the start does not fit, or is too far away."""
    old, tol = start.policy, goal.tol
    has_same_shape = start.euler.outcomes.outcome_shape == euler.outcomes.outcome_shape
    is_alike = has_same_shape and start.fits(euler, tol)
    if not (is_alike and euler.has_movable_kinks and start.euler.has_movable_kinks):
        return None
    nodes = Nodes(euler.coordinates.transformed_of(old.consumption), old.consumption)
    policy, kinks = euler.through(old.mesh, nodes), start.kinks
    at, last = kinks.origins.savings, math.inf
    derivative: Derivative | None = start.derivative
    for count in range(int(min(_MOST_STEPS, iterations.limit))):
        iterations.spend()
        slack = _LEFT_OVER * tol if count else 0
        step = newton_step(euler, policy, slack, iterations, _RELATIVE_ACCURACY, frozen=derivative)
        if not (step.is_exact and step.size < _LONGEST_STEP):
            return None
        rate = min(step.size / last, 1) if count else _SLOWEST_RATE
        policy, is_long = step.policy, step.size > _MOVES_KINKS * tol
        if rate * step.size <= _LEFT_OVER * tol and not is_long:
            found = Approximation(
                policy, math.nan, UNSUITED, partial(_measured, euler, policy, goal)
            )
            return found, start.moved_to(euler, policy)
        if at.size > kinks.sources and (is_long or not count):
            at = kinks.located(policy, at)
            policy = meshing.moved(euler, policy, kinks.mesh_with(at).doubled)
        is_fast = step.size < _LONGEST_CHORD and rate <= _SLOWEST_RATE
        derivative, last = step.derivative if is_fast else None, step.size
    return None


@np.errstate(all="ignore")
def _measured(euler: CubicEuler, policy: CubicPolicy, goal: Goal) -> Approximation:
    """The gap to a Newton step on twice the nodes, and the error that remains there."""
    doubled = meshing.doubled(euler, policy)
    step = newton_step(
        euler, doubled, goal.linear_share * goal.tol, Iterations(), _RELATIVE_ACCURACY
    )
    gap = accuracy.worst(accuracy.differences(policy, step.policy, near_the_limit=1), doubled)
    residual = accuracy.worst(accuracy.residuals(euler, step.policy, step.policy), doubled)
    error = accuracy.coarse_error(gap) + residual if step.is_exact else math.inf
    return Approximation(policy, error, UNSUITED)
