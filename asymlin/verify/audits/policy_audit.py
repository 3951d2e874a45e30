"""Judge a policy from someone else's solver."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...models.theory import usual_income
from ...proofs_checks import Verdict, check_problem
from ...proofs_checks.reports import combined_status, conclusion, obstacle_to_solving
from ...proofs_checks.verdict import unknown
from ...results.extras import attempted
from ...results.figures import percent
from ...results.notices import existence_notices, model_notices
from ...utilities import InputError, errors, progress
from ..reports import (
    WorstError,
)
from .comparisons import (
    DEFAULT_TOLERANCE,
    Comparison,
    ValueCheck,
    Work,
    compared,
    euler_equation,
    expected_limits,
    feasibility,
    hours_worked,
    monotonicity,
    prove_error,
    proved_verdict,
    slope_agreement,
    top_slopes,
    true_households,
    value_function,
    why_undecided,
    within_reach,
)
from .consequences import Consequences, consequences
from .diagnoses import Findings, diagnose, hours_faults, other_scale, value_faults
from .grid_length import households_above, reach_of_asymptotics
from .report import AuditReport

_OF_CONSUMPTION = ("feasibility", "monotonicity", "euler_equation", "slope_agreement")
_OPTIONAL = ("slope_agreement", "value_function")
_PLACES = ("everywhere", "reached")
_HOUSEHOLDS_TOLERANCE = 1e-3


def audit_policy(
    whole: Comparison, prove: bool, where: str, has_top: bool, with_households: bool
) -> tuple[AuditReport, Comparison]:
    """The comparison comes back with its households. A function has no top of its own."""
    report, whole, judged, values = _judged(whole, prove, where, with_households)
    if report.error is None:
        return report, whole
    grid_top, no_top = attempted(
        "the households beyond the table", lambda: households_above(whole) if has_top else None
    )
    findings, no_causes = Findings([]), tuple[str, ...]()
    limits = expected_limits(report.theory)
    if report.status == "fails":
        findings, no_causes = _causes(whole, judged, report, values)
    elif report.passed and judged is whole and report.checks["slope_agreement"].status == "unknown":
        findings = Findings([] if limits is None else reach_of_asymptotics(whole, limits, grid_top))
    effects, no_effects = attempted(
        "the consequences", lambda: consequences(whole, report.passed, has_top)
    )
    if effects and whole.problem.labour:
        hours = "Hours were taken to be those that are best at its consumption."
        effects = effects._replace(continuation=f"{effects.continuation} {hours}")
    if untried := ", ".join(findings.untried):
        no_causes += (f"the search reached its limit of work before it tried {untried}",)
    report = replace(
        report,
        conclusion=report.conclusion + _on_mean_assets(judged, effects),
        diagnoses=tuple(findings.diagnoses),
        notices=report.notices + no_causes + no_effects + no_top,
        untried=findings.untried,
        consequences=effects,
        _grid_top=grid_top,
    )
    return report, whole


def judge(
    problem: SavingsProblem,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
    age: int | None = None,
    prove: bool = False,
    where: str = "everywhere",
) -> AuditReport:
    """The verdicts of `audit` alone. The distribution is found only if `where` needs it."""
    return _judged(compared(problem, policy, wealth, tol, timing, age), prove, where).report


def check_where(where: str) -> None:
    if where not in _PLACES:
        raise errors.unknown("place to judge", str(where), _PLACES)


class _Judged(NamedTuple):
    """`judged` is the part of the `whole` table that counted."""

    report: AuditReport
    whole: Comparison
    judged: Comparison
    values: ValueCheck | None = None


def _judged(
    comparison: Comparison, prove: bool, where: str, with_households: bool = False
) -> _Judged:
    problem, table = comparison.problem, comparison.table
    check_where(where)
    if prove and table.is_from_values:
        raise InputError("prove needs a table of consumption; this one has values alone")
    with progress.task("Checking the assumptions"):
        theory = check_problem(problem.at_age(table.age))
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
        timing=comparison.timing,
        where=where,
    )
    if obstacle := obstacle_to_solving(theory):
        not_solved = unknown(f"Not solved: {obstacle}.")
        checks = _without_solving(comparison)
        checks |= {"euler_equation": not_solved, "slope_agreement": not_solved}
        return _Judged(replace(report, checks={**theory.checks, **checks}), comparison, comparison)

    values, reached = None, None
    with progress.task("Comparing the policy with our solution"):
        whole = comparison.settled()
    if where == "reached" or with_households:
        found, failure = attempted("the households", lambda: _with_households(whole))
        whole, reached = found or (whole, None)
        if where == "reached" and not reached:
            failure += ("no distribution of wealth was found, so every point was judged",)
        report = replace(report, notices=report.notices + failure)
    with progress.task("Comparing the policy with our solution"):
        comparison = reached.settled() if reached and where == "reached" else whole
        checks = _without_solving(comparison)
        checks["euler_equation"] = euler_equation(comparison)
        checks["slope_agreement"] = slope_agreement(comparison, expected_limits(theory))
        if comparison is not whole:
            checks["slope_agreement"] = unknown("Only wealth that households reach was judged.")
        if any(part.hours for part in table.by_age.values()):
            checks["hours"] = hours_worked(comparison)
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
    opening = _conclusion(comparison, status, checks, comparison is whole)
    if reached and comparison is whole:
        opening += _where_households_are(reached)
    report = replace(
        report,
        conclusion=opening,
        error_where_reached=WorstError(*reached.error[:3]) if reached else None,
        status=status,
        checks={**theory.checks, **checks},
        error=WorstError(error.value, error.wealth, error.state),
        error_age=error.age,
        notices=report.notices + existence_notices(theory),
    )
    return _Judged(report, whole, comparison, values)


def _without_solving(comparison: Comparison) -> dict[str, Verdict]:
    return {"feasibility": feasibility(comparison), "monotonicity": monotonicity(comparison)}


def _with_households(comparison: Comparison) -> tuple[Comparison, Comparison | None]:
    """The whole comparison, and its part that they reach."""
    households = comparison.households or true_households(
        comparison.problem, _HOUSEHOLDS_TOLERANCE, comparison.reference
    )
    whole = comparison.changed(households=households)
    return whole, within_reach(whole)


def _causes(
    whole: Comparison, comparison: Comparison, report: AuditReport, values: ValueCheck | None
) -> tuple[Findings, tuple[str, ...]]:
    """With a notice if the search for them failed."""
    failed = {name for name, verdict in report.checks.items() if verdict.status == "fails"}
    table = comparison.stated
    if "hours" in failed and "euler_equation" not in failed:
        faults, failure = attempted("the diagnoses", lambda: hours_faults(comparison))
        return Findings(faults or []), failure
    if values and values.verdict.status == "fails":
        if not failed.intersection(_OF_CONSUMPTION):
            faults, failure = attempted("the diagnoses", lambda: value_faults(comparison, values))
            return Findings(faults or []), failure
        if table.is_from_values and (scaled := other_scale(comparison, values)):
            return Findings(scaled), ()
    # Only the whole table shows its grid, but what lies beyond reach may hide a mistake.
    found, failure = attempted("the diagnoses", lambda: diagnose(whole))
    if comparison is not whole and not (found and found.is_reproduced):
        found, failure = attempted(
            "the diagnoses", lambda: diagnose(comparison.changed(work=Work()))
        )
    findings = found or Findings([])
    # A table that some fault reproduces was read correctly, however odd it looks.
    if table.doubts and not findings.is_reproduced:
        raise InputError(f"the table may have been misread: {table.doubts[0]} ({table.notices[0]})")
    return findings, failure


def _where_households_are(reached: Comparison) -> str:
    if not math.isfinite(error := reached.error.value):
        return ""
    top = max(curve.wealth[-1] for curve in reached.curves)
    return f" Where households are, up to wealth {top:.3g}, the largest error is {percent(error)}."


def _on_mean_assets(comparison: Comparison, effects: Consequences | None) -> str:
    """Errors that are within the tolerance can add up to more."""
    if comparison.error.value > comparison.tol or effects is None:
        return ""
    if effects.mean_assets is None or effects.true_mean_assets is None:
        return ""
    scale = max(abs(effects.true_mean_assets), usual_income(comparison.problem))
    gap = abs(effects.mean_assets - effects.true_mean_assets) / scale
    is_off = gap > max(comparison.tol, 2 * _HOUSEHOLDS_TOLERANCE)
    return f" Yet it leads to mean assets that are {percent(gap)} off." * is_off


def _conclusion(
    comparison: Comparison, status: str, checks: dict[str, Verdict], is_whole: bool
) -> str:
    error, there = comparison.error, "" if is_whole else " where households are"
    if status == "holds":
        is_judged = checks["slope_agreement"].status == "holds" or not is_whole
        return (
            f"The policy passes{there}: it is within {percent(error.value)} of our solution at "
            f"{comparison.covered}.{' Its limiting slope cannot be judged.' * (not is_judged)}"
        )
    if status == "unknown":
        return "Undecided: our own solution is not accurate enough to judge at this tolerance."
    if "hours" in checks and checks["hours"].status == "fails" and error.value <= comparison.tol:
        return (
            f"The hours fail, although consumption is within {percent(error.value)} of our "
            "solution."
        )
    if not any(checks[name].status == "fails" for name in _OF_CONSUMPTION):
        return (
            f"The value function fails, although consumption is within {percent(error.value)} of "
            "our solution."
        )
    if comparison.tol < error.value < math.inf:
        return (
            f"The policy fails{there}: it is {percent(error.value)} from our solution at "
            f"{comparison.place_of(error)}."
        )
    failed = [
        name.replace("_", " ") for name, verdict in checks.items() if verdict.status == "fails"
    ]
    return f"The policy fails on {' and '.join(failed)}{there}."
