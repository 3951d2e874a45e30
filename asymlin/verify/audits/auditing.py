"""Judge a policy from someone else's solver."""

import math
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ...proofs_checks import Verdict, check_problem
from ...proofs_checks.verdict import unknown
from ...utilities import InputError, progress
from ..policies.tables import PolicyTable
from ..reports import (
    AuditReport,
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
from .diagnoses import Clock, Findings, diagnose
from .grid_length import households_above, reach_of_asymptotics

# From the start of an audit to the end of its search for a cause: about as long as one will wait.
_SECONDS = 9.0
# A large file has used up some of that before the audit sees it.
_SECONDS_TO_READ_A_POINT = 1.5e-6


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
    """Check a policy against the model, and say what is likely wrong with it.

    `policy` is a function c(a, z) or c(a, z, age), a solved HARK agent, a pair of arrays (wealth,
    consumption), named columns, or the path of a table. A function is sampled at `wealth`: by
    default from a tenth of typical income to a million times it, above the borrowing limit. `tol`
    is the relative error allowed in consumption. With `timing="before"`, the policy's wealth is
    measured before income and interest. `age` picks one of the policy's ages, or says which age a
    policy without any is for; that is otherwise 0. With `prove`, the report has `error_bounds`: the
    least and the most that the largest error at the policy's points can be.
    """
    problem = as_problem(problem)
    comparison = compared(problem, policy, wealth, tol, timing, age)
    points = sum(len(curve.wealth) for curve in comparison.rows)
    spent = min(_SECONDS_TO_READ_A_POINT * points, _SECONDS / 3)
    clock, table = Clock.allowing(_SECONDS - spent), comparison.table
    with progress.task("Checking the assumptions"):
        theory = check_problem(problem.at_age(table.age))
    checks = {"feasibility": feasibility(comparison), "monotonicity": monotonicity(comparison)}
    report = AuditReport(
        conclusion=conclusion(theory, table.age),
        status="unknown",
        checks={},
        theory=theory,
        age=table.age,
        measured_mpc=top_slopes(comparison),
        notices=table.notices + problem.notices + units_notices(problem),
        table=table,
        tolerance=tol,
        timing=timing,
    )
    if obstacle := obstacle_to_solving(theory):
        not_solved = unknown(f"Not solved: {obstacle}.")
        checks |= {"euler_equation": not_solved, "slope_agreement": not_solved}
        return replace(report, status="fails", checks={**theory.checks, **checks})

    with progress.task("Comparing the policy with our solution"):
        comparison, limits = comparison.settled(), expected_limits(theory)
        checks["euler_equation"] = euler_equation(comparison)
        checks["slope_agreement"] = slope = slope_agreement(comparison, limits)
    if prove:
        proof = prove_error(comparison)
        checks["euler_equation"] = proved_verdict(comparison, proof, checks["euler_equation"])
        report = replace(
            report,
            error_bounds=proof.bounds,
            notices=report.notices + why_undecided(comparison, proof),
            _was_asked_to_prove=True,
        )
        clock = Clock.allowing(_SECONDS)
    # A table need not reach the asymptotic range to be right where it is defined.
    status = combined_status(v for v in checks.values() if v is not slope or v.status != "unknown")
    findings = Findings([])
    if status == "fails":
        findings = diagnose(comparison, clock)
        _require_sensible_reading(comparison, findings)
    elif status == "holds" and slope.status == "unknown" and limits is not None:
        findings = Findings(reach_of_asymptotics(comparison, limits))
    # A function has no top of its own.
    has_top = isinstance(policy, PolicyTable) or not callable(policy)
    above = households_above(comparison, clock) if has_top else None
    error, untried = comparison.error, findings.untried
    return replace(
        report,
        conclusion=_conclusion(comparison, status, checks),
        status=status,
        checks={**theory.checks, **checks},
        error=WorstError(error.value, error.wealth, error.state),
        diagnoses=tuple(findings.diagnoses),
        notices=report.notices
        + existence_notices(theory)
        + (f"there was no time to try {', '.join(untried)}",) * bool(untried),
        error_age=error.age,
        untried=tuple(untried),
        _grid_top=above,
    )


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
