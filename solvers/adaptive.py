"""The default method, from a problem to a `Solution`."""

import math
from dataclasses import replace

import numpy as np

from ..models import SavingsProblem
from ..utilities.arrays import Array
from .egm import Euler, FinishedPolicy, LinearPolicy
from .existence import require_positive_consumption
from .iteration import Budget, solve_backward, solve_stationary
from .refinement import Goal, Outcome, covered_range
from .solution import Solution

# Rounding in logs of numbers up to 1e108 is not visible to a comparison of meshes.
_LEAST_ERROR = 1e-12


@np.errstate(all="ignore")
def solve_adaptively(
    problem: SavingsProblem, goal: Goal, limit_mpc: Array | None, max_iterations: int | None = None
) -> tuple[Solution, float]:
    """The solution, and the highest wealth that its error estimate covers."""
    tol, grid = goal.tol, None if goal.given is None else goal.given.savings
    euler = Euler(problem)
    scale = euler.branches.scale
    if problem.horizon == 0:
        nodes = np.tile([0, scale] if grid is None else grid, (problem.n_states, 1))
        reason, rule = "In the last period all wealth is consumed.", LinearPolicy(nodes, nodes)
        solution = Solution(problem, "auto", True, reason, 0, nodes, nodes, rule, None, 0.0)
        return solution, math.inf

    budget, goal = Budget(max_iterations or math.inf), replace(goal, tol=max(tol, _LEAST_ERROR))
    if problem.horizon is None:
        require_positive_consumption(euler.branches, euler.preferences)
        outcome = solve_stationary(euler, goal, budget, limit_mpc)
    else:
        outcome = solve_backward(euler, problem.horizon, goal, budget)

    policy, error = outcome.policy, max(outcome.error, _LEAST_ERROR)
    # Ripples about as weak as the tolerance can hide from both meshes, so do not claim much more.
    error = max(error, min(0.8 * tol, 10 * error))
    savings, consumption = policy.mesh.savings, np.maximum(policy.consumption, 0)
    if grid is not None:
        places = np.searchsorted(savings[:-1], grid)
        savings, consumption = savings[places], consumption[:, places]
    solution = Solution(
        problem,
        "auto",
        error <= tol,
        _reason(outcome, error, tol),
        budget.used,
        consumption + savings * ~euler.branches.spends_all[:, None],
        consumption,
        FinishedPolicy(policy, limit_mpc),
        None if outcome.following is None else FinishedPolicy(outcome.following),
        error,
    )
    return solution, covered_range(policy)[1]


def _reason(outcome: Outcome, error: float, tol: float) -> str:
    if error > tol:
        obstacle = "floats have too few digits" if tol < _LEAST_ERROR else outcome.obstacle
        size = f"is about {error:.1e}" if error < math.inf else "is unknown"
        return f"The tolerance {tol:g} was not met: {obstacle}, and the error {size}."
    lowest, highest = covered_range(outcome.policy)
    span = f"from {lowest:.0e}" if lowest else "up"
    return (
        f"The estimated error {error:.1e} meets the tolerance {tol:g} "
        f"for wealth {span} to {highest:.0e}."
    )
