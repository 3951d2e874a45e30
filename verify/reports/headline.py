"""What the checks add up to: a status, and the sentence that opens a report."""

from collections.abc import Iterable

import numpy as np
import sympy

from ...models import SavingsProblem
from ...proofs_checks import ProblemReport, UtilityReport, Verdict
from ...utilities.arrays import Array

STANDING_ASSUMPTIONS = (
    "inada",
    "spectral",
    "income_moments",
    "regular_variation",
    "returns_bounded_below",
)
_FAILURES = {
    "inada": "u' is not positive and strictly decreasing to zero",
    "regular_variation": "u' is not regularly varying with a negative index",
    "income_moments": "income can be zero where u'(0) is infinite",
    "returns_bounded_below": "returns come arbitrarily close to zero",
}
_QUESTIONS = {
    "inada": "u' is positive and strictly decreasing to zero",
    "regular_variation": "u' is regularly varying",
    "existence": "the model has a solution",
    "spectral": "r(K(0)) and r(K(1)) are below 1",
    "income_moments": "the moments of income are finite",
    "returns_bounded_below": "returns are bounded away from zero",
}


def combined_status(verdicts: Iterable[Verdict]) -> str:
    statuses = {verdict.status for verdict in verdicts}
    return next((status for status in ("fails", "unknown") if status in statuses), "holds")


def needed_checks(theory: UtilityReport | ProblemReport) -> dict[str, Verdict]:
    names = (*STANDING_ASSUMPTIONS, "asymptotic_linearity")
    if "existence" in theory.checks:
        names = ("existence", *(n for n in names if n not in ("spectral", "income_moments")))
    return {name: theory.checks[name] for name in names if name in theory.checks}


def obstacle_to_solving(theory: ProblemReport) -> str | None:
    if "existence" in theory.checks:
        if theory.checks["existence"].status == "fails":
            return "the model has no solution"
    elif theory.checks["spectral"].status != "holds":
        return "r(K(0)) and r(K(1)) are not both known to be below 1"
    if theory.checks["inada"].status == "fails":
        return "u' is not positive and strictly decreasing to zero"
    return None


def existence_notices(theory: ProblemReport) -> tuple[str, ...]:
    if "existence" not in theory.checks or theory.checks["existence"].status != "unknown":
        return ()
    return (
        "it is not known whether this model has a solution; the numbers are for the limit of "
        "its finite horizons",
    )


def units_notices(problem: SavingsProblem) -> tuple[str, ...]:
    if not getattr(problem, "is_relative_to_permanent_income", False):
        return ()
    return ("wealth and consumption are relative to permanent income",)


def conclusion(theory: UtilityReport | ProblemReport) -> str:
    needed = needed_checks(theory)
    failed, undecided = (
        [
            name
            for name, verdict in needed.items()
            if verdict.status == status and name in _QUESTIONS
        ]
        for status in ("fails", "unknown")
    )
    if "existence" in failed:
        return f"This model has no solution. {needed['existence'].detail}"
    if "spectral" in failed:
        return (
            "The theory gives this model no solution: an infinite horizon needs r(K(0)) and "
            "r(K(1)) below 1."
        )
    if failed:
        return f"The theorem does not apply: {', and '.join(_FAILURES[name] for name in failed)}."
    if undecided:
        return (
            "Undecided: it is not known whether "
            f"{', or '.join(_QUESTIONS[name] for name in undecided)}."
        )
    is_proved = all(verdict.evidence == "proved" for verdict in needed.values())
    evidence = "proved" if is_proved else "numerical evidence"
    if isinstance(theory, UtilityReport):
        index = theory.gamma_expression if theory.gamma is None else f"{theory.gamma:.13g}"
        gamma = (
            "a γ that depends on the parameters"
            if isinstance(index, sympy.Piecewise)
            else f"γ = {index}"
        )
        return f"This utility meets the theorem's assumptions, with {gamma} ({evidence})."
    limit = _limit(theory.asymptotic_mpc)
    if needed["asymptotic_linearity"].status == "holds":
        return f"Consumption is asymptotically linear: c(a)/a tends to {limit} ({evidence})."
    return (
        "Undecided: no sufficient condition was met, so c(a)/a is only known to end at or "
        f"below {limit}."
    )


def _limit(mpc: Array | None) -> str:
    if mpc is None:
        return "x*^(-1/γ)"
    texts = [f"{value:.6g}" for value in mpc]
    if len(set(texts)) == 1:
        return texts[0]
    if len(texts) > 4:
        return f"limits between {np.min(mpc):.6g} and {np.max(mpc):.6g}, by state"
    return f"{', '.join(texts[:-1])} and {texts[-1]}, by state"
