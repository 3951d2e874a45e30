"""`asymlin.solve`: the solver, with an option that needs the layers above it."""

from inspect import getdoc, signature
from typing import Any

from . import solvers
from .models import SavingsProblem
from .solvers import Solution
from .solvers.arguments import default_wealth

_OPTION = """continuous : bool
    Also find consumption with the chain and the shocks continuous, at the stated chain's values.
    It becomes the solution's `continuous`.
"""


def solve(
    problem: SavingsProblem, tol: float = 1e-5, *, continuous: bool = False, **options: Any
) -> Solution:
    solution = solvers.solve(problem, tol, **options)
    vars(solution)["continuous"] = None
    if continuous is False:
        return solution
    from .continuous import is_asked_for, policy_as_meant  # only here, to keep start-up fast

    if is_asked_for(continuous):
        vars(solution)["continuous"] = policy_as_meant(solution, default_wealth(problem, 0))
    return solution


def _describe() -> None:
    """Help and the manual show one function, with the solver's own arguments."""
    inner = signature(solvers.solve)
    parameters = [*inner.parameters.values(), signature(solve).parameters["continuous"]]
    vars(solve)["__signature__"] = inner.replace(parameters=parameters)
    solve.__doc__ = (getdoc(solvers.solve) or "").replace("\nReturns\n", f"{_OPTION}\nReturns\n")


_describe()
