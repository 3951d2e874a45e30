"""`solve`: check the arguments and run the chosen method."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..models import SavingsProblem, asymptotic_mpc
from ..models.reduction import reduction
from ..utilities import InputError
from ..utilities.arrays import Array
from ..utilities.errors import unknown
from .adaptive import solve_adaptively
from .egm import CubicEuler, Rule, euler_by_age
from .existence import require_finite_utility, require_solvable
from .mesh import (
    MAX_POINTS,
    checked_count,
    checked_grid,
    checked_number,
    checked_tolerance,
    exponential_grid,
)
from .paper import run_paper
from .refinement import GivenGrid, Goal
from .solution import Accuracy, Solution, solution_of, typical_income

# The paper's method is compared with the first of these that is ten times more accurate than it.
_REFERENCE_TOLERANCES = (1e-4, 1e-6)
# Enough for every age of a yearly or quarterly life cycle.
_AGES_COMPARED = 400


def solve(
    problem: SavingsProblem,
    tol: float = 1e-5,
    *,
    method: str = "auto",
    grid: ArrayLike | None = None,
    points: int | None = None,
    alpha: float = 0.0,
    max_iterations: int | None = None,
    start: Solution | None = None,
    refine: bool = True,
) -> Solution:
    """Solve for the consumption function.

    Parameters
    ----------
    problem : SavingsProblem
    tol : float
        The largest relative error in consumption. With ``method="paper"``, the relative step at
        which iteration stops.
    method : {"auto", "paper"}
        The default method chooses a grid that meets `tol`. The other is that of Ma and Toda (2022).
    grid : array_like, optional
        Your own savings grid, counted from the borrowing limit. It is not refined.
    points : int, optional
        The size of an exponentially spaced grid, in place of `grid`. The paper's method has 1,000
        points on [0, 1e6] with median 10 by default.
    alpha : float
        Moves the first guess of the paper's method from the theory's (0) to c = a (1).
    max_iterations : int, optional
        Stop after this many steps, or periods.
    start : Solution, optional
        The solution of a similar problem, whose grids save the default method time. A start that
        does not fit this problem is ignored.
    refine : bool
        With False, keep the grids of `start` and only move the nodes that lie on kinks. This is
        the fastest way through many nearly equal problems. The error is measured when you read
        `error_estimate` or `converged`, and may exceed `tol`.

    Returns
    -------
    Solution

    Raises
    ------
    NoSolutionError
        If the horizon is infinite, and consumption falls to zero as finite horizons grow.

    Examples
    --------
    >>> import asymlin
    >>> problem = asymlin.example("business_cycle")
    >>> solution = asymlin.solve(problem)
    >>> solution([1, 10, 100], "recession").round(2)
    array([0.61, 0.94, 1.6 ])
    >>> nearby = asymlin.solve(problem.replace(beta=0.9967), start=solution, refine=False)
    """
    if method not in ("auto", "paper"):
        raise unknown("method", str(method), ["auto", "paper"])
    tol, alpha = checked_tolerance(tol), checked_number("alpha", alpha)
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha must be from 0 to 1, got {alpha:g}")
    if alpha and method != "paper":
        raise InputError('alpha applies only to the method "paper"')
    if grid is not None and points is not None:
        raise InputError("give either grid or points, not both")
    if points is not None:
        points = checked_count("points", points, 2, MAX_POINTS)
    if max_iterations is not None:
        max_iterations = checked_count("max_iterations", max_iterations, 1)
    if not (start is None or isinstance(start, Solution)):
        raise InputError(f"start must be a Solution, got {type(start).__name__}")
    savings = None if grid is None else checked_grid(grid)
    require_solvable(problem)

    if method == "paper":
        if problem.labour:
            raise InputError('the method "paper" has no choice of hours; use the default method')
        if savings is None:
            savings = exponential_grid(0, 1e6, points or 1000, 10)
        run = run_paper(problem, savings, tol, alpha, _limit_mpc(problem), max_iterations)
        accuracy = Accuracy(run.converged, run.reason, _distance_from_default)
        return solution_of(problem, "paper", run.iterations, run.rule_at, accuracy)
    if points is not None:
        savings = typical_income(problem) * exponential_grid(0, 1e5, points, 30)
    goal = Goal(tol, None if savings is None else GivenGrid(savings), refines=bool(refine))
    return solve_adaptively(problem, goal, partial(_limit_mpc, problem), max_iterations, start)[0]


def _limit_mpc(problem: SavingsProblem) -> Array | None:
    """Of an infinite horizon, if the theory gives them. They may show that there is no solution."""
    if problem.horizon is not None:
        return None
    step = reduction(problem).step(0)
    try:
        limit_mpc = np.asarray(asymptotic_mpc(step))
    except InputError:  # some u' has no exponent
        return None
    require_finite_utility(problem, limit_mpc)
    return limit_mpc


@np.errstate(all="ignore")
def _distance_from_default(solution: Solution) -> float:
    """The error up to the last node, at any age, against a much more accurate solution."""
    problem, error = solution.problem, np.inf
    equations = euler_by_age(problem)
    last_age = len(equations) - 1
    # The policy changes fastest near the end of life, so a long one is sampled most densely there.
    periods_left = np.geomspace(1, last_age + 1, _AGES_COMPARED).round().astype(int)
    ages = range(last_age + 1) if last_age < _AGES_COMPARED else last_age + 1 - periods_left
    for tol in _REFERENCE_TOLERANCES:
        reference = solve(problem, tol)
        distance = max(
            _distance(solution.reduced(age), reference.reduced(age), equations[age])
            for age in sorted(set(map(int, ages)))
        )
        error = distance + reference.error_estimate
        if reference.error_estimate < 0.1 * distance:
            break
    return error


def _distance(rule: Rule, reference: Rule, euler: CubicEuler) -> float:
    corner = np.where(reference.consumption == 0, reference.wealth, 0).max(axis=1)
    scale, floor = euler.coordinates.scale, euler.coordinates.error_floor(corner)
    distance = 0.0
    for state, nodes in enumerate(rule.wealth):
        exact_nodes = reference.wealth[state]
        wealth = np.concatenate([nodes, (nodes[1:] + nodes[:-1]) / 2, exact_nodes])
        wealth = wealth[(wealth > 1e-9 * scale) & (wealth <= nodes[-1])]
        exact = reference(wealth, state)
        gaps = np.abs(rule(wealth, state) - exact) / np.maximum(exact, floor[state])
        distance = max(distance, float(np.nan_to_num(gaps, nan=np.inf).max(initial=0)))
    return distance
