"""The infinite horizon: find a policy to start from, and refine it until it meets the goal."""

import math
from dataclasses import replace

from ...utilities.arrays import Array
from ..egm import CubicEuler, CubicPolicy
from ..refinement import (
    OUT_OF_ITERATIONS,
    Approximation,
    GivenGrid,
    Goal,
    Repetition,
    covered_range,
    meshing,
)
from .first_solution import rough_solution
from .newton import Iterations
from .rounds import Rounds
from .warm_start import Start, warm_start

# In units of income: a policy that ends sooner says too little of the rich to be called a solution.
_LEAST_RANGE = 1e6
# The solve that comes before a user's grid only has to be about as good as such a grid is.
_START_TOLERANCES, _START_NODES = (1e-5, 1e-4), 4000
# A mesh that repeats itself is solved on only once or twice, so it may be this large.
_MOST_REPEATED_UNKNOWNS = 800_000
# The ripple that gets repeated is made a little better than needed, so that no copy fails.
_RIPPLE_SHARE = 0.8


def solve_stationary(
    euler: CubicEuler,
    goal: Goal,
    iterations: Iterations,
    limit_mpc: Array | None,
    start: Start | None = None,
) -> tuple[Approximation, Start | None]:
    """The solution, and what a similar problem can start from.

    `limit_mpc` and `start` only seed the first guess.
    """
    if goal.given is not None:
        return _on_given_grid(euler, goal, goal.given, iterations, limit_mpc, start)
    if start and (found := _from_start(euler, goal, iterations, limit_mpc, start)):
        first_nodes = start.first_nodes
    else:
        found = _from_scratch(euler, goal, iterations, limit_mpc)
        first_nodes = found.policy.mesh.size
    found = _if_long_enough(euler, found, iterations)
    is_met = found.error <= goal.tol
    return found, Start(euler, found.policy, goal.tol, first_nodes) if is_met else None


def _if_long_enough(
    euler: CubicEuler, found: Approximation, iterations: Iterations
) -> Approximation:
    highest = covered_range(found.policy)[1]
    if highest < _LEAST_RANGE * euler.outcomes.scale and euler.coordinates.most == math.inf:
        lost = f"the policy could not be followed beyond wealth {highest:.0e}"
        return Approximation(
            found.policy, math.inf, OUT_OF_ITERATIONS if iterations.is_spent else lost
        )
    return found


def _from_start(
    euler: CubicEuler, goal: Goal, iterations: Iterations, limit_mpc: Array | None, start: Start
) -> Approximation | None:
    """None if the start does not lead to the goal."""
    step = warm_start(euler, start, goal.tol, iterations, limit_mpc)
    if step is None:
        return None
    found = Rounds(euler, goal, iterations).resume(step)
    return found if found.error <= goal.tol or iterations.is_spent else None


def _from_scratch(
    euler: CubicEuler, goal: Goal, iterations: Iterations, limit_mpc: Array | None
) -> Approximation:
    rough = rough_solution(euler.simplified, iterations, limit_mpc)
    repetition = Repetition.of(euler, rough, goal.tol)
    found = repetition and _by_repetition(euler, goal, iterations, rough, repetition)
    return found or Rounds(euler, goal, iterations).run(rough, rough.mesh, is_rough=True)


def _by_repetition(
    euler: CubicEuler,
    goal: Goal,
    iterations: Iterations,
    rough: CubicPolicy,
    repetition: Repetition,
) -> Approximation | None:
    """Solve up to where the ripples begin to repeat, copy the last one, and solve the whole."""
    first_goal = replace(goal, tol=_RIPPLE_SHARE * goal.tol)
    first = Rounds(euler, first_goal, iterations).run(
        rough, repetition.first_part(rough.mesh), True
    )
    if first.error > goal.tol or not repetition.is_visible(first.policy, goal.tol):
        return None
    most = _MOST_REPEATED_UNKNOWNS // euler.outcomes.inner[:, 0].size
    coarse = meshing.halved(euler, first.policy)
    whole = repetition.repeated(euler, coarse, rough.mesh.savings[-1], most // 2)
    if whole is None:
        return None
    rounds = Rounds(euler, replace(goal, most_nodes=most), iterations, finds_kinks=False)
    return rounds.run(whole, whole.mesh, is_rough=False)


def _on_given_grid(
    euler: CubicEuler,
    goal: Goal,
    given: GivenGrid,
    iterations: Iterations,
    limit_mpc: Array | None,
    start: Start | None,
) -> tuple[Approximation, Start | None]:
    """An adaptive solve is a cheap start, and supplies the nodes beyond the given ones."""
    tightest, loosest = _START_TOLERANCES
    first_goal = Goal(min(max(goal.tol, tightest), loosest), most_nodes=_START_NODES)
    first, start = solve_stationary(euler, first_goal, iterations, limit_mpc, start)
    rounds = Rounds(euler, goal, iterations, finds_kinks=False)
    found = rounds.run(first.policy, given.within(first.policy.mesh[::2]), is_rough=False)
    return _if_long_enough(euler, found, iterations), start
