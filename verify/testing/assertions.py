"""Assertions on a policy, for use in a test."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...proofs_checks import Verdict, check_problem
from ...solvers import euler_errors
from ..audits import DEFAULT_TOLERANCE, Comparison, compared, expected_limits, percent, worst_of
from ..tables import vectorised
from .strategies import model_note

# In units of typical income: below this, a slope says nothing about its limit.
_LEAST_REACH = 1000


def _failure(problem: SavingsProblem, message: str) -> AssertionError:
    return AssertionError(
        f"{message}\n\n{model_note(problem) if problem.utility.definition else problem}"
    )


def _require(comparison: Comparison, name: str, verdict: Verdict) -> None:
    __tracebackhide__ = True
    if verdict.status != "holds":
        raise _failure(comparison.problem, f"{name} {verdict}")


def assert_matches_reference(
    problem: SavingsProblem,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
) -> None:
    """The policy is feasible, increasing, and within a relative `tol` of asymlin's solution."""
    __tracebackhide__ = True
    comparison = compared(problem, policy, wealth, tol, timing)
    _require(comparison, "feasibility", comparison.feasibility())
    _require(comparison, "monotonicity", comparison.monotonicity())
    _require(comparison, "accuracy", comparison.euler_equation())


def assert_euler_equation(
    problem: SavingsProblem,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
) -> None:
    """The policy is feasible, and its own Euler residuals are within `tol` in consumption.

    A function with an infinite horizon is judged by itself, with no use of asymlin's solver.
    """
    __tracebackhide__ = True
    comparison = compared(problem, policy, wealth, tol, timing)
    _require(comparison, "feasibility", comparison.feasibility())
    if callable(policy) and timing == "after":
        points = [a for a, _ in comparison.usable]
        errors = [euler_errors(problem, vectorised(policy), a)[z] for z, a in enumerate(points)]
        worst = worst_of([np.nan_to_num(row, nan=np.inf, posinf=np.inf) for row in errors], points)
    else:
        worst = comparison.residual
    if not worst.value <= tol:
        place = comparison.place(worst.wealth, worst.state)
        raise _failure(
            problem,
            f"The Euler residual is {percent(worst.value)} at {place} (tolerance {percent(tol)}).",
        )


def assert_asymptotically_linear(
    problem: SavingsProblem,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
) -> None:
    """The slope at the top of the range is the theory's limit, or on the true path towards it."""
    __tracebackhide__ = True
    comparison = compared(problem, policy, wealth, tol, timing)
    theory = check_problem(problem)
    _require(comparison, "regular_variation", theory.checks["regular_variation"])
    verdict = comparison.slope_agreement(expected_limits(theory))
    if verdict.status == "fails" or comparison.table.top < _LEAST_REACH * comparison.scale:
        _require(comparison, "slope_agreement", verdict)
