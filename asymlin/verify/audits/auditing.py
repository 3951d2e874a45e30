"""Judge a policy from someone else's solver."""

import math
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...models.files import Model, as_problem
from ...proofs_checks import Verdict, check_problem
from ...proofs_checks.reports import combined_status, conclusion, obstacle_to_solving
from ...proofs_checks.verdict import unknown
from ...results.extras import attempted
from ...results.figures import percent
from ...results.notices import existence_notices, model_notices
from ...tables.policies import PolicyTable
from ...utilities import InputError, progress
from ..reports import (
    WorstError,
)
from .comparisons import (
    DEFAULT_TOLERANCE,
    Comparison,
    ValueCheck,
    compared,
    euler_equation,
    expected_limits,
    feasibility,
    monotonicity,
    prove_error,
    proved_verdict,
    slope_agreement,
    top_slopes,
    value_function,
    why_undecided,
)
from .consequences import consequences
from .diagnoses import Findings, diagnose, other_scale, value_faults
from .grid_length import households_above, reach_of_asymptotics
from .report import AuditReport

_OF_CONSUMPTION = ("feasibility", "monotonicity", "euler_equation", "slope_agreement")
_OPTIONAL = ("slope_agreement", "value_function")


def audit(
    problem: Model,
    policy: Any = None,
    *,
    value: Any = None,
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
        named columns; the path of a table; or a solved HARK agent. A column ``value``, or the
        agent's ``vFunc``, is checked too.
    value : function, array or table, optional
        The value function: ``V(a, z)`` or ``V(a, z, age)``, an array that goes with the policy's
        wealth, or a pair ``(wealth, value)``. Without a policy, consumption is worked out from its
        slope. False leaves out the values that a table or an agent brings along.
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
        With ``passed``, the largest ``error``, ``diagnoses`` that name its likely causes, and its
        ``consequences`` for welfare and mean assets.

    Examples
    --------
    >>> import asymlin
    >>> problem = asymlin.SavingsProblem(asymlin.CRRA(2), beta=0.9, R=1.03, Y=1)
    >>> report = asymlin.audit(problem, asymlin.solve(problem.replace(beta=0.8)))
    >>> report.passed, report.diagnoses[0].name
    (False, 'other_parameters')
    """
    comparison = compared(as_problem(problem), policy, wealth, tol, timing, age, value)
    report, comparison, values = _judged(comparison, timing, prove)
    if report.error is None:
        return report
    findings, no_causes = Findings([]), tuple[str, ...]()
    limits = expected_limits(report.theory)
    if report.status == "fails":
        findings, no_causes = _causes(comparison, report, values)
    elif report.passed and report.checks["slope_agreement"].status == "unknown":
        findings = Findings([] if limits is None else reach_of_asymptotics(comparison, limits))
    effects, no_effects = attempted(
        "the consequences", lambda: consequences(comparison, report.passed)
    )
    # A function has no top of its own.
    source = value if policy is None else policy
    has_top = isinstance(source, PolicyTable) or not callable(source)
    grid_top, no_top = attempted(
        "the households beyond the table", lambda: households_above(comparison) if has_top else None
    )
    if untried := ", ".join(findings.untried):
        no_causes += (f"the search reached its limit of work before it tried {untried}",)
    return replace(
        report,
        diagnoses=tuple(findings.diagnoses),
        notices=report.notices + no_causes + no_effects + no_top,
        untried=findings.untried,
        consequences=effects,
        _grid_top=grid_top,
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
    return _judged(compared(problem, policy, wealth, tol, timing, age), timing, prove)[0]


def _judged(
    comparison: Comparison, timing: str, prove: bool
) -> tuple[AuditReport, Comparison, ValueCheck | None]:
    """The comparison comes back with a sharper solution if the verdict needed one."""
    problem, table = comparison.problem, comparison.table
    if prove and table.is_from_values:
        raise InputError("prove needs a table of consumption; this one has values alone")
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
        notices=table.notices + model_notices(problem),
        table=table,
        tolerance=comparison.tol,
        timing=timing,
    )
    if obstacle := obstacle_to_solving(theory):
        not_solved = unknown(f"Not solved: {obstacle}.")
        checks |= {"euler_equation": not_solved, "slope_agreement": not_solved}
        return replace(report, checks={**theory.checks, **checks}), comparison, None

    values = None
    with progress.task("Comparing the policy with our solution"):
        comparison = comparison.settled()
        checks["euler_equation"] = euler_equation(comparison)
        checks["slope_agreement"] = slope_agreement(comparison, expected_limits(theory))
        if comparison.value_curves:
            values, failure = attempted("the values", lambda: value_function(comparison))
            verdict = values.verdict if values else unknown("Our own values are not known.")
            checks["value_function"] = verdict
            report = replace(report, _values=values, notices=report.notices + failure)
    if prove:
        proof = prove_error(comparison)
        checks["euler_equation"] = proved_verdict(comparison, proof, checks["euler_equation"])
        notices = report.notices + why_undecided(comparison, proof)
        report = replace(
            report, error_bounds=proof.bounds, notices=notices, _proved_against="the true policy"
        )
    # A policy can be right where it is defined, though its slope or its values cannot be judged.
    status = combined_status(
        verdict
        for name, verdict in checks.items()
        if name not in _OPTIONAL or verdict.status != "unknown"
    )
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
    return report, comparison, values


def _causes(
    comparison: Comparison, report: AuditReport, values: ValueCheck | None
) -> tuple[Findings, tuple[str, ...]]:
    """With a notice if the search for them failed."""
    failed = {name for name, verdict in report.checks.items() if verdict.status == "fails"}
    table = comparison.stated
    if values and values.verdict.status == "fails":
        if not failed.intersection(_OF_CONSUMPTION):
            faults, failure = attempted("the diagnoses", lambda: value_faults(comparison, values))
            return Findings(faults or []), failure
        if table.is_from_values and (scaled := other_scale(comparison, values)):
            return Findings(scaled), ()
    found, failure = attempted("the diagnoses", lambda: diagnose(comparison))
    findings = found or Findings([])
    # A table that some fault reproduces was read correctly, however odd it looks.
    if table.doubts and not findings.is_reproduced:
        raise InputError(f"the table may have been misread: {table.doubts[0]} ({table.notices[0]})")
    return findings, failure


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
    if not any(checks[name].status == "fails" for name in _OF_CONSUMPTION):
        return (
            f"The value function fails, although consumption is within {percent(error.value)} of "
            "our solution."
        )
    if comparison.tol < error.value < math.inf:
        return (
            f"The policy fails: it is {percent(error.value)} from our solution at "
            f"{comparison.place_of(error)}."
        )
    failed = [
        name.replace("_", " ") for name, verdict in checks.items() if verdict.status == "fails"
    ]
    return f"The policy fails on {' and '.join(failed)}."
