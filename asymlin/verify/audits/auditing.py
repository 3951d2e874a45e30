"""Judge a policy from someone else's solver."""

import math
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...proofs_checks import Verdict, check_problem
from ...proofs_checks.verdict import unknown
from ...utilities import InputError, progress
from ..policies.tables import PolicyTable
from ..reports import (
    WorstError,
    combined_status,
    conclusion,
    existence_notices,
    obstacle_to_solving,
    units_notices,
)
from ..verification import Model, as_problem
from .comparisons import (
    DEFAULT_TOLERANCE,
    Comparison,
    compared,
    euler_equation,
    expected_limits,
    feasibility,
    monotonicity,
    percent,
    prove_error,
    proved_verdict,
    slope_agreement,
    top_slopes,
    why_undecided,
)
from .diagnoses import Findings, diagnose
from .grid_length import households_above, reach_of_asymptotics
from .report import AuditReport


def audit(
    problem: Model,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
    age: int | None = None,
    prove: bool = False,
) -> AuditReport:
    """Compare a policy with our solution of the model, and say what is likely wrong with it.

    Parameters
    ----------
    problem : SavingsProblem, str or path
        The model, or the name of its file or example.
    policy : function, arrays, table, path or HARK agent
        A function ``c(a, z)`` or ``c(a, z, age)``; a pair of arrays ``(wealth, consumption)``;
        named columns; the path of a table; or a solved HARK agent.
    wealth : array, optional
        Where to sample a function or an agent. By default a function is sampled from a tenth of
        typical income to a million times it, above the borrowing limit.
    tol : float
        The relative error allowed in consumption.
    timing : {"after", "before"}
        Whether the policy's wealth is measured after or before income and interest.
    age : int, optional
        Picks one of the policy's ages, or gives the age of a policy that has none (otherwise 0).
    prove : bool
        Also prove bounds on the largest error at the policy's points, as ``error_bounds``.

    Returns
    -------
    AuditReport
        With ``passed``, the largest ``error``, and ``diagnoses`` that name its likely causes.

    Examples
    --------
    >>> import asymlin
    >>> problem = asymlin.SavingsProblem(asymlin.CRRA(2), beta=0.9, R=1.03, Y=1)
    >>> report = asymlin.audit(problem, asymlin.solve(problem.replace(beta=0.8)))
    >>> report.passed, report.diagnoses[0].name
    (False, 'other_parameters')
    """
    comparison = compared(as_problem(problem), policy, wealth, tol, timing, age)
    report, comparison = _judged(comparison, prove)
    if report.error is None:
        return report
    findings, limits = Findings([]), expected_limits(report.theory)
    if report.status == "fails":
        findings = diagnose(comparison)
        _require_sensible_reading(comparison, findings)
    elif report.passed and report.checks["slope_agreement"].status == "unknown":
        findings = Findings([] if limits is None else reach_of_asymptotics(comparison, limits))
    untried = f"the search reached its limit of work before it tried {', '.join(findings.untried)}"
    # A function has no top of its own.
    has_top = isinstance(policy, PolicyTable) or not callable(policy)
    return replace(
        report,
        diagnoses=tuple(findings.diagnoses),
        notices=report.notices + (untried,) * bool(findings.untried),
        untried=findings.untried,
        _grid_top=households_above(comparison) if has_top else None,
    )


def judge(
    problem: SavingsProblem,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
    age: int | None = None,
    prove: bool = False,
) -> AuditReport:
    """The verdicts of `audit` alone, with no search for a cause and no distribution of wealth."""
    return _judged(compared(problem, policy, wealth, tol, timing, age), prove)[0]


def _judged(comparison: Comparison, prove: bool) -> tuple[AuditReport, Comparison]:
    """The comparison comes back with a sharper solution if the verdict needed one."""
    problem, table = comparison.problem, comparison.table
    with progress.task("Checking the assumptions"):
        theory = check_problem(problem.at_age(table.age))
    checks = {"feasibility": feasibility(comparison), "monotonicity": monotonicity(comparison)}
    report = AuditReport(
        conclusion=conclusion(theory, table.age),
        status="fails",
        checks={},
        theory=theory,
        age=table.age,
        measured_mpc=top_slopes(comparison),
        notices=table.notices + problem.notices + units_notices(problem),
        table=table,
        tolerance=comparison.tol,
        timing=comparison.timing,
    )
    if obstacle := obstacle_to_solving(theory):
        not_solved = unknown(f"Not solved: {obstacle}.")
        checks |= {"euler_equation": not_solved, "slope_agreement": not_solved}
        return replace(report, checks={**theory.checks, **checks}), comparison

    with progress.task("Comparing the policy with our solution"):
        comparison = comparison.settled()
        checks["euler_equation"] = euler_equation(comparison)
        checks["slope_agreement"] = slope = slope_agreement(comparison, expected_limits(theory))
    if prove:
        proof = prove_error(comparison)
        checks["euler_equation"] = proved_verdict(comparison, proof, checks["euler_equation"])
        notices = report.notices + why_undecided(comparison, proof)
        report = replace(
            report, error_bounds=proof.bounds, notices=notices, _was_asked_to_prove=True
        )
    # A table need not reach the asymptotic range to be right where it is defined.
    status = combined_status(v for v in checks.values() if v is not slope or v.status != "unknown")
    error = comparison.error
    report = replace(
        report,
        conclusion=_conclusion(comparison, status, checks),
        status=status,
        checks={**theory.checks, **checks},
        error=WorstError(error.value, error.wealth, error.state),
        error_age=error.age,
        notices=report.notices + existence_notices(theory),
    )
    return report, comparison


def _require_sensible_reading(comparison: Comparison, findings: Findings) -> None:
    """A table that some fault reproduces was read correctly, however odd it looks."""
    table = comparison.stated
    if table.doubts and not findings.is_reproduced:
        raise InputError(f"the table may have been misread: {table.doubts[0]} ({table.notices[0]})")


def _conclusion(comparison: Comparison, status: str, checks: dict[str, Verdict]) -> str:
    error = comparison.error
    if status == "holds":
        is_judged = checks["slope_agreement"].status == "holds"
        return (
            f"The policy passes: it is within {percent(error.value)} of our solution at "
            f"{comparison.covered}.{' Its limiting slope cannot be judged.' * (not is_judged)}"
        )
    if status == "unknown":
        return "Undecided: our own solution is not accurate enough to judge at this tolerance."
    if comparison.tol < error.value < math.inf:
        return (
            f"The policy fails: it is {percent(error.value)} from our solution at "
            f"{comparison.place_of(error)}."
        )
    failed = [
        name.replace("_", " ") for name, verdict in checks.items() if verdict.status == "fails"
    ]
    return f"The policy fails on {' and '.join(failed)}."
