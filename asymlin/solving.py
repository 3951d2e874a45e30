"""`asymlin.solve`: the solver, with an option that needs the layers above it."""

from inspect import getdoc

from numpy.typing import ArrayLike

from . import solvers
from .models import SavingsProblem
from .solvers import Solution
from .solvers.arguments import default_wealth

_OPTION = """continuous : bool
    Also find consumption with the chain and the shocks continuous, at the stated chain's values.
    It becomes the solution's `continuous`.
"""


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
    continuous: bool = False,
) -> Solution:
    solution = solvers.solve(
        problem,
        tol,
        method=method,
        grid=grid,
        points=points,
        alpha=alpha,
        max_iterations=max_iterations,
        start=start,
        refine=refine,
    )
    vars(solution)["continuous"] = None
    if continuous is False:
        return solution
    from .continuous import is_asked_for, policy_as_meant  # only here, to keep start-up fast

    if is_asked_for(continuous):
        vars(solution)["continuous"] = policy_as_meant(solution, default_wealth(problem, 0))
    return solution


solve.__doc__ = (getdoc(solvers.solve) or "").replace("\nReturns\n", f"{_OPTION}\nReturns\n")
