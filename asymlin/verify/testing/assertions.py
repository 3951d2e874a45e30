"""Assertions on a policy, for use in a test."""

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...proofs_checks import Verdict, check_problem
from ...proofs_checks.verdict import unknown
from ...results.figures import percent
from ...tables.policies import PolicyTable, rule_at, takes_age
from ...utilities import errors
from ..audits import audit, comparisons
from ..audits.comparisons import DEFAULT_TOLERANCE, Comparison, compared, expected_limits
from .model_notes import failure

# In units of typical income: below this, a slope says nothing about its limit.
_LEAST_REACH = 1000
_HOUSEHOLDS_TOLERANCE = 1e-3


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
    where: str = "everywhere",
) -> None:
    """Assert that a policy is feasible, increasing, and close to asymlin's solution.

    Parameters
    ----------
    problem : SavingsProblem
        The model that the policy should solve.
    policy : callable, arrays or path
        Consumption in any form that `audit` takes, such as a function c(a, z) or c(a, z, age).
    wealth : array_like, optional
        Where a function is sampled. By default, from 0.1 to 1e6 times typical income.
    tol : float
        The relative error allowed in consumption.
    timing : {"after", "before"}
        Whether the policy's wealth is measured after income and interest, or before.
    age : int, optional
        Judge only this age, or give the age of a policy that has none.
    prove : bool
        Require a proof that the policy is within `tol` of the Euler equation's solution, at the
        points sampled.
    where : {"everywhere", "reached"}
        Judge all the policy's points, or only those at wealth that households reach.

    Raises
    ------
    AssertionError
        If it does not hold. The message says where, and ends with the model as a file.

    Examples
    --------
    A household with log utility and no income consumes the share 1 - β of its wealth.

    >>> from asymlin import CRRA, SavingsProblem
    >>> problem = SavingsProblem(CRRA(1), beta=0.9, R=1.02, Y=0)
    >>> assert_matches_reference(problem, lambda a, z: 0.1 * a)
    """
    __tracebackhide__ = True
    comparison = compared(problem, policy, wealth, tol, timing, age)
    if where == "reached":
        households = comparisons.true_households(
            problem, _HOUSEHOLDS_TOLERANCE, comparison.reference
        )
        comparison = (
            comparisons.within_reach(comparison.changed(households=households)) or comparison
        )
    elif where != "everywhere":
        raise errors.unknown("place to judge", str(where), ("everywhere", "reached"))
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
    if comparisons.hours_curves(comparison):
        _require(comparison, "hours", comparisons.hours_worked(comparison))


def assert_euler_equation(
    problem: SavingsProblem,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
    age: int | None = None,
) -> None:
    """Assert that a policy is feasible, and that its own Euler residuals are small.

    A function that covers every age is judged by itself, with no use of asymlin's solver. Small
    residuals can add up to a large error, which `assert_matches_reference` would find.

    Parameters
    ----------
    problem : SavingsProblem
        The model that the policy should solve.
    policy : callable, arrays or path
        Consumption in any form that `audit` takes, such as a function c(a, z) or c(a, z, age).
    wealth : array_like, optional
        Where a function is sampled. By default, from 0.1 to 1e6 times typical income.
    tol : float
        The largest residual allowed, as a share of consumption.
    timing : {"after", "before"}
        Whether the policy's wealth is measured after income and interest, or before.
    age : int, optional
        Judge only this age, or give the age of a policy that has none.

    Raises
    ------
    AssertionError
        If it does not hold. The message says where, and ends with the model as a file.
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
    """Assert that the MPC at the top of the range agrees with the theory's limit.

    A slope that is still far from the limit passes if the true policy has the same slope there,
    and the range reaches 1,000 times typical income.

    Parameters
    ----------
    problem : SavingsProblem
        The model that the policy should solve.
    policy : callable, arrays or path
        Consumption in any form that `audit` takes, such as a function c(a, z) or c(a, z, age).
    wealth : array_like, optional
        Where a function is sampled. By default, from 0.1 to 1e6 times typical income.
    tol : float
        The relative error allowed in consumption, which sets the margin for the slope.
    timing : {"after", "before"}
        Whether the policy's wealth is measured after income and interest, or before.
    age : int, optional
        Judge only this age, or give the age of a policy that has none.

    Raises
    ------
    AssertionError
        If it does not hold. The message says where, and ends with the model as a file.
    """
    __tracebackhide__ = True
    comparison = compared(problem, policy, wealth, tol, timing, age)
    theory = check_problem(problem.at_age(comparison.table.age))
    _require(comparison, "regular_variation", theory.checks["regular_variation"])
    verdict = comparisons.slope_agreement(comparison, expected_limits(theory))
    if verdict.status == "fails" or comparison.table.top < _LEAST_REACH * comparison.scale:
        _require(comparison, "slope_agreement", verdict)


def assert_matches_distribution(
    problem: SavingsProblem,
    distribution: Any,
    *,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
    age: int | None = None,
) -> None:
    """Assert that a distribution of assets is close to asymlin's.

    Parameters
    ----------
    problem : SavingsProblem
        The model whose households it should describe.
    distribution : table, arrays or path
        A histogram or a sample, in any form that `audit` takes.
    tol : float
        The error allowed in mean assets and in the area between the CDFs, relative to the larger
        of mean assets and mean income.
    timing : {"after", "before"}
        Whether the assets are those at the end of the period, or those brought into it.
    age : int, optional
        Judge only this age, or give the age of a table that has none.

    Raises
    ------
    AssertionError
        If it does not hold. The message names any mistake that reproduces the table, and ends
        with the model as a file.
    """
    __tracebackhide__ = True
    report = audit(problem, distribution=distribution, tol=tol, timing=timing, age=age)
    if (verdict := report.checks["distribution"]).status != "holds":
        causes = [diagnosis.detail for diagnosis in report.diagnoses]
        raise failure(problem, " ".join([f"distribution {verdict}", *causes]))
