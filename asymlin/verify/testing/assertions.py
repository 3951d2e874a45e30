"""Assertions on a policy, for use in a test."""

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...proofs_checks import Verdict, check_problem
from ...proofs_checks.verdict import unknown
from ..audits import comparisons
from ..audits.comparisons import DEFAULT_TOLERANCE, Comparison, compared, expected_limits, percent
from ..policies.tables import PolicyTable, rule_at, takes_age
from .model_notes import failure

# In units of typical income: below this, a slope says nothing about its limit.
_LEAST_REACH = 1000


def _require(comparison: Comparison, name: str, verdict: Verdict) -> None:
    __tracebackhide__ = True
    if verdict.status != "holds":
        raise failure(comparison.problem, f"{name} {verdict}")


def assert_matches_reference(
    problem: SavingsProblem,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
    age: int | None = None,
    prove: bool = False,
) -> None:
    """The policy is feasible, increasing, and within a relative `tol` of asymlin's solution.

    With `prove`, it must be proved to be within `tol` of the true one, at the points sampled.
    """
    __tracebackhide__ = True
    comparison = compared(problem, policy, wealth, tol, timing, age)
    _require(comparison, "feasibility", comparisons.feasibility(comparison))
    _require(comparison, "monotonicity", comparisons.monotonicity(comparison))
    accuracy = comparisons.euler_equation(comparison.settled())
    if prove:
        proof = comparisons.prove_error(comparison)
        accuracy = comparisons.proved_verdict(comparison, proof, accuracy)
        if accuracy.status == "holds" and accuracy.evidence != "proved":
            accuracy = unknown(
                f"{accuracy.detail} But {comparisons.why_undecided(comparison, proof)[0]}."
            )
    _require(comparison, "accuracy", accuracy)


def assert_euler_equation(
    problem: SavingsProblem,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
    age: int | None = None,
) -> None:
    """The policy is feasible, and its own Euler residuals are within `tol` in consumption.

    A function that covers every age is judged by itself, with no use of asymlin's solver.
    """
    __tracebackhide__ = True
    comparison = compared(problem, policy, wealth, tol, timing, age)
    _require(comparison, "feasibility", comparisons.feasibility(comparison))
    is_function = callable(policy) and not isinstance(policy, PolicyTable) and timing == "after"
    covers_every_age = is_function and (problem.horizon is None or takes_age(problem, policy))
    own = partial(rule_at, problem, policy) if covers_every_age else None
    worst = comparisons.residual(comparison, own)
    if not worst.value <= tol:
        place = comparison.place_of(worst)
        raise failure(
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
    age: int | None = None,
) -> None:
    """The slope at the top of the range is the theory's limit, or on the true path towards it."""
    __tracebackhide__ = True
    comparison = compared(problem, policy, wealth, tol, timing, age)
    theory = check_problem(problem.at_age(comparison.table.age))
    _require(comparison, "regular_variation", theory.checks["regular_variation"])
    verdict = comparisons.slope_agreement(comparison, expected_limits(theory))
    if verdict.status == "fails" or comparison.table.top < _LEAST_REACH * comparison.scale:
        _require(comparison, "slope_agreement", verdict)
