"""The default method, from a problem to a `Solution`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..models import SavingsProblem
from ..models.reduction import reduction
from ..utilities import progress
from ..utilities.arrays import Array
from .egm import FinishedPolicy, LinearPolicy, Outcomes, Rule, euler_by_age
from .existence import meaning_of_solution, require_positive_consumption
from .iteration import (
    Iterations,
    Layouts,
    PoliciesByAge,
    Start,
    solve_backward,
    solve_on_kept_mesh,
    solve_stationary,
)
from .refinement import Approximation, Goal, covered_range
from .solution import Accuracy, SameAtEveryAge, Solution, solution_of, start_of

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
    limit_mpc: Callable[[], Array | None],
    max_iterations: int | None = None,
    start: Solution | None = None,
) -> tuple[Solution, float]:
    """The solution, and the highest wealth that its error estimate covers.

    `limit_mpc` gives the theory's, if a first guess needs them and they are known.
    """
    tol, grid = goal.tol, None if goal.given is None else goal.given.savings
    equations = euler_by_age(problem)
    scale = equations[0].coordinates.scale
    nodes = np.array([0, scale]) if grid is None else grid
    last_period = partial(LinearPolicy.spending_all, equations[-1].equation.choice, nodes)
    if problem.horizon == 0 and reduction(problem).ends_with_nothing and not problem.labour:
        reason, rules = "In the last period all wealth is consumed.", SameAtEveryAge(last_period())
        return solution_of(problem, "auto", 0, rules, Accuracy(True, reason, 0.0)), math.inf

    most, goal = max_iterations or math.inf, replace(goal, tol=max(tol, _LEAST_ERROR))
    earlier = None if start is None else start_of(start)
    rule_at: Callable[[int], Rule]
    next_start: Start | Layouts | None
    if problem.horizon is None:
        require_positive_consumption(equations[0])
        with progress.task("Solving") as task:
            iterations = Iterations(most, task)
            earlier = earlier if isinstance(earlier, Start) else None
            kept = None
            if earlier and not (goal.refines or goal.given):
                kept = solve_on_kept_mesh(equations[0], goal, iterations, earlier)
            mpc = None if kept else limit_mpc()
            found, next_start = kept or solve_stationary(
                equations[0], goal, iterations, mpc, earlier
            )
        rule_at = SameAtEveryAge(FinishedPolicy(found.policy, grid, mpc))
    else:
        iterations, earlier = Iterations(most), earlier if isinstance(earlier, Layouts) else None
        found, policy_at, next_start = solve_backward(equations, goal, iterations, earlier)
        rule_at = _ByAge(policy_at, len(equations), last_period(), grid)

    is_explained = problem.horizon is None and not (goal.given or iterations.is_spent)
    judged = partial(_judged, found, tol, equations[0].outcomes if is_explained else None)
    accuracy = judged if found.measure else judged()
    solution = solution_of(problem, "auto", iterations.used, rule_at, accuracy, next_start)
    return solution, covered_range(found.policy)[1]


@np.errstate(all="ignore")
def _judged(found: Approximation, tol: float, stationary: Outcomes | None, _: str = "") -> Accuracy:
    """The last argument is passed only by solutions that 0.3 pickled."""
    found = found if found.measure is None else found.measure()
    error = max(found.error, _LEAST_ERROR)
    error = max(error, min(_LEAST_CLAIM * tol, _HIDDEN * error))
    reason = _reason(found, error, tol)
    if stationary is not None:
        reason += meaning_of_solution(stationary, error <= tol)
    return Accuracy(error <= tol, reason, error)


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
