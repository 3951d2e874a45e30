"""The default method, from a problem to a `Solution`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..models import SavingsProblem
from ..models.reduction import reduction
from ..utilities import progress
from ..utilities.arrays import Array
from .egm import FinishedPolicy, LinearPolicy, Rule, euler_by_age
from .existence import meaning_of_solution, require_positive_consumption
from .iteration import Budget, PoliciesByAge, Start, solve_backward, solve_stationary
from .refinement import Approximation, Goal, covered_range
from .solution import SameAtEveryAge, Solution, users_nodes

# Rounding in logs of numbers up to 1e108 is not visible to a comparison of meshes.
_LEAST_ERROR = 1e-12
# Ripples about as weak as the tolerance can hide from both meshes. So the estimate is raised to
# this part of the tolerance, though by no more than the second factor.
_LEAST_CLAIM, _HIDDEN = 0.8, 10
# Callers go through the ages in order, and look at most one or two ahead.
_MOST_FINISHED = 4


@np.errstate(all="ignore")
def solve_adaptively(
    problem: SavingsProblem,
    goal: Goal,
    limit_mpc: Array | None,
    max_iterations: int | None = None,
    start: Solution | None = None,
) -> tuple[Solution, float]:
    """The solution, and the highest wealth that its error estimate covers."""
    tol, grid = goal.tol, None if goal.given is None else goal.given.savings
    equations = euler_by_age(problem)
    scale = equations[0].preferences.scale
    nodes = np.array([0, scale]) if grid is None else grid
    last_period = LinearPolicy.spending_all(problem.n_states, nodes)
    if problem.horizon == 0 and reduction(problem).ends_with_nothing:
        reason, rules = "In the last period all wealth is consumed.", SameAtEveryAge(last_period)
        nodes_in_users_terms = users_nodes(problem, last_period)
        solution = Solution(problem, "auto", True, reason, 0, *nodes_in_users_terms, rules, 0.0)
        return solution, math.inf

    most, goal = max_iterations or math.inf, replace(goal, tol=max(tol, _LEAST_ERROR))
    rule_at: Callable[[int], Rule]
    if problem.horizon is None:
        require_positive_consumption(equations[0])
        with progress.task("Solving") as task:
            budget = Budget(most, task)
            found, next_start = solve_stationary(
                equations[0], goal, budget, limit_mpc, _start_from(start)
            )
        rule_at = _Stationary(FinishedPolicy(found.policy, grid, limit_mpc), next_start)
    else:
        budget = Budget(most)
        found, policy_at = solve_backward(equations, goal, budget)
        rule_at = _ByAge(policy_at, len(equations), last_period, grid)

    error = max(found.error, _LEAST_ERROR)
    error = max(error, min(_LEAST_CLAIM * tol, _HIDDEN * error))
    reason = _reason(found, error, tol)
    if problem.horizon is None and not (goal.given or budget.is_spent):
        reason += meaning_of_solution(equations[0].outcomes, error <= tol)
    verdict = (error <= tol, reason, budget.used)
    solution = Solution(
        problem, "auto", *verdict, *users_nodes(problem, rule_at(0)), rule_at, error
    )
    return solution, covered_range(found.policy)[1]


@dataclass(frozen=True)
class _Stationary(SameAtEveryAge):
    """Keeps what a later solve can start from."""

    start: Start | None


def _start_from(solution: Solution | None) -> Start | None:
    rules = solution and solution._rule_at
    return rules.start if isinstance(rules, _Stationary) else None


class _ByAge:
    """Finishes the policy of an age when it is asked for, and keeps the latest few.

    The first `ages` have something to save for, and any after those follows `last`.
    """

    def __init__(self, policy_at: PoliciesByAge, ages: int, last: Rule, grid: Array | None) -> None:
        self._policy_at, self._ages, self._last, self._grid = policy_at, ages, last, grid
        self._finished: dict[int, Rule] = {}

    @np.errstate(all="ignore")
    def __call__(self, age: int) -> Rule:
        if age == self._ages:
            return self._last
        age = max(age, self._policy_at.settled_until)
        if (rule := self._finished.get(age)) is None:
            rule = FinishedPolicy(self._policy_at(age), self._grid)
            self._finished = dict([*self._finished.items(), (age, rule)][-_MOST_FINISHED:])
        return rule


def _reason(found: Approximation, error: float, tol: float) -> str:
    if error > tol:
        obstacle = "floats have too few digits" if tol < _LEAST_ERROR else found.obstacle
        size = f"is about {error:.1e}" if error < math.inf else "is unknown"
        return f"The tolerance {tol:g} was not met: {obstacle}, and the error {size}."
    lowest, highest = covered_range(found.policy)
    span = f"from {lowest:.0e}" if lowest else "up"
    return (
        f"The estimated error {error:.1e} meets the tolerance {tol:g} "
        f"for wealth {span} to {highest:.0e}."
    )
