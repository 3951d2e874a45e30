"""`solve`: check the arguments and run the chosen method."""

import numpy as np
from numpy.typing import ArrayLike

from ..models import SavingsProblem, asymptotic_mpc
from ..utilities import InputError
from ..utilities.arrays import Array
from ..utilities.errors import unknown
from .adaptive import solve_adaptively
from .egm import Branches, LinearPolicy, Preferences
from .existence import require_positive_consumption, require_solvable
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
from .solution import Solution

_PAPER_ITERATIONS = 100_000


def solve(
    problem: SavingsProblem,
    tol: float = 1e-5,
    *,
    method: str = "auto",
    grid: ArrayLike | None = None,
    points: int | None = None,
    alpha: float = 0.0,
    max_iterations: int | None = None,
) -> Solution:
    """Solve for the consumption function.

    With `method="auto"`, `tol` is the relative error in consumption, and the grid is chosen to
    meet it unless you give a `grid` of savings or a number of `points`. With `method="paper"`,
    `tol` is the relative step at which iteration stops, the grid has 1,000 points on [0, 1e6]
    with median 10, and `alpha` moves the first guess from the theory's (0) to c = a (1).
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
    savings = None if grid is None else checked_grid(grid)
    require_solvable(problem)

    if method == "paper":
        if savings is None:
            savings = exponential_grid(0, 1e6, points or 1000, 10)
        return _solve_as_in_paper(problem, savings, tol, alpha, max_iterations)
    if points is not None:
        savings = Branches(problem).scale * exponential_grid(0, 1e5, points, 30)
    goal = Goal(tol, None if savings is None else GivenGrid(savings))
    return solve_adaptively(problem, goal, _limit_mpc(problem), max_iterations)[0]


def _limit_mpc(problem: SavingsProblem) -> Array | None:
    if problem.horizon is not None or problem.utility.tail_exponent is None:
        return None
    return np.asarray(asymptotic_mpc(problem))


@np.errstate(all="ignore")
def _solve_as_in_paper(
    problem: SavingsProblem, savings: Array, tol: float, alpha: float, max_iterations: int | None
) -> Solution:
    if savings[0] != 0:
        raise InputError(f"the paper's method needs a grid that starts at 0, got {savings[0]:g}")
    branches = Branches(problem)
    preferences = Preferences(problem.utility, branches)  # refuses a u' that is visibly wrong
    if problem.horizon is None:
        require_positive_consumption(branches, preferences)
    limit = _limit_mpc(problem)
    # The paper's guess needs positive asymptotic MPCs; without them it starts from c = a.
    slope = np.ones(problem.n_states)
    if limit is not None:
        slope = np.where(limit > 0, alpha + (1 - alpha) * limit, alpha or 1.0)
    most = max_iterations or problem.horizon or _PAPER_ITERATIONS
    run = run_paper(problem, branches, savings, tol, slope, most)
    return Solution(
        problem,
        "paper",
        run.converged,
        run.reason,
        run.iterations,
        run.wealth,
        run.consumption,
        LinearPolicy(run.wealth, run.consumption),
        None if problem.horizon is None else run.following,
        _distance_from_default,
    )


@np.errstate(all="ignore")
def _distance_from_default(solution: Solution) -> float:
    """The error up to the last node, measured against a much more accurate solution."""
    problem, error = solution.problem, np.inf
    branches = Branches(problem)
    can_starve = Preferences(problem.utility, branches).can_starve
    for tol in (1e-4, 1e-6):
        reference, distance = solve(problem, tol), 0.0
        for state, nodes in enumerate(solution.wealth):
            exact_nodes = reference.wealth[state]
            wealth = np.concatenate([nodes, (nodes[1:] + nodes[:-1]) / 2, exact_nodes])
            wealth = wealth[(wealth > 1e-9 * branches.scale) & (wealth <= nodes[-1])]
            exact = reference(wealth, state)
            corner = exact_nodes[reference.consumption[state] == 0].max(initial=0)
            floor = 0.01 * (corner + branches.scale) * can_starve[state]
            gaps = np.abs(solution(wealth, state) - exact) / np.maximum(exact, floor)
            distance = max(distance, float(np.nan_to_num(gaps, nan=np.inf).max(initial=0)))
        error = distance + reference.error_estimate
        if reference.error_estimate < 0.1 * distance:
            break
    return error
