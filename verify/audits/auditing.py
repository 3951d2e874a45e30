"""Judge a policy from someone else's solver."""

from typing import Any

from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...proofs_checks import ProblemReport, Verdict, check_problem
from ...proofs_checks.verdict import unknown
from ...solvers.mesh import checked_tolerance
from ...utilities import InputError
from ...utilities.arrays import Array
from ..reports import Diagnosis, Report, combined_status, conclusion, obstacle_to_solving
from ..tables import MIN_POINTS, as_table, with_timing
from ..verification import Model, as_problem
from .diagnosis import diagnose
from .policy_checks import Comparison, percent
from .truncation import reach_of_asymptotics

DEFAULT_TOLERANCE = 0.01


def compared(
    problem: SavingsProblem, policy: Any, wealth: ArrayLike | None, tol: float, timing: str
) -> Comparison:
    table = with_timing(problem, as_table(problem, policy, wealth), timing)
    comparison = Comparison(problem, table, checked_tolerance(tol))
    for name, (points, _) in zip(problem.state_names, comparison.usable, strict=True):
        if len(points) < MIN_POINTS - 1:
            raise InputError(f"state {name} has {len(points)} points with positive wealth")
    return comparison


def expected_limits(theory: ProblemReport) -> Array | None:
    return theory.asymptotic_mpc if theory.checks["regular_variation"].status == "holds" else None


def audit(
    problem: Model,
    policy: Any,
    *,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
) -> Report:
    """Check a policy against the model, and say what is likely wrong with it.

    `policy` is a function c(a, z), a pair of arrays (wealth, consumption), named columns, or the
    path of a table. A function is sampled at `wealth`: by default from a tenth of typical income
    to a million times it. `tol` is the relative error allowed in consumption. With
    `timing="before"`, the policy's wealth is measured before income and interest.
    """
    problem = as_problem(problem)
    comparison = compared(problem, policy, wealth, tol, timing)
    theory = check_problem(problem)
    checks = {"feasibility": comparison.feasibility(), "monotonicity": comparison.monotonicity()}
    shared: dict[str, Any] = {
        "theory": theory,
        "measured_mpc": comparison.slopes,
        "notices": problem.notices + comparison.table.notices,
        "_command": "audit",
        "_table": comparison.table,
        "_extra": {"tolerance": tol, "timing": timing},
    }
    if obstacle := obstacle_to_solving(theory):
        checks |= dict.fromkeys(
            ("euler_equation", "slope_agreement"), unknown(f"Not solved: {obstacle}.")
        )
        status = combined_status(
            [*checks.values(), theory.checks["spectral"], theory.checks["inada"]]
        )
        return Report(
            conclusion=conclusion(theory),
            status=status,
            checks={**theory.checks, **checks},
            **shared,
        )

    limits = expected_limits(theory)
    checks["euler_equation"] = comparison.euler_equation()
    checks["slope_agreement"] = slope = comparison.slope_agreement(limits)
    # A table need not reach the asymptotic range to be right where it is defined.
    status = combined_status(v for v in checks.values() if v is not slope or v.status != "unknown")
    diagnoses: list[Diagnosis] = []
    if status == "fails":
        diagnoses = diagnose(comparison, timing)
    elif status == "holds" and slope.status == "unknown" and limits is not None:
        diagnoses = reach_of_asymptotics(comparison, limits)
    return Report(
        conclusion=_conclusion(comparison, status, checks),
        status=status,
        checks={**theory.checks, **checks},
        error=comparison.error,
        diagnoses=tuple(diagnoses),
        **shared,
    )


def _conclusion(comparison: Comparison, status: str, checks: dict[str, Verdict]) -> str:
    error = comparison.error
    if status == "holds":
        slope = (
            ""
            if checks["slope_agreement"].status == "holds"
            else " Its limiting slope cannot be judged."
        )
        return (
            f"The policy passes: it is within {percent(error.value)} of our solution at "
            f"{comparison.covered}.{slope}"
        )
    if status == "unknown":
        return "Undecided: our own solution is not accurate enough to judge at this tolerance."
    if comparison.tol < error.value < float("inf"):
        return (
            f"The policy fails: it is {percent(error.value)} from our solution at "
            f"{comparison.place(error.wealth, error.state)}."
        )
    failed = [
        name.replace("_", " ") for name, verdict in checks.items() if verdict.status == "fails"
    ]
    return f"The policy fails on {' and '.join(failed)}."
