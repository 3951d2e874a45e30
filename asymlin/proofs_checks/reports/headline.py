"""What the checks add up to: a status, and the sentence that opens a report."""

from collections.abc import Iterable

import numpy as np
import sympy

from ..verdict import Verdict
from .reasons import reasons
from .theory import ProblemTheory, UtilityTheory

# What the conclusion needs: the question that each check asks, and the words for its failure.
_PREMISES = {
    "inada": (
        "u' is positive and strictly decreasing to zero",
        "u' is not positive and strictly decreasing to zero",
    ),
    "existence": ("the model has a solution", "the model has no solution"),
    "regular_variation": (
        "u' is regularly varying",
        "u' is not regularly varying with a negative index",
    ),
    "returns_bounded_below": (
        "returns are bounded away from zero",
        "returns come arbitrarily close to zero",
    ),
}
_MOST_LIMITS_NAMED = 4


def combined_status(verdicts: Iterable[Verdict]) -> str:
    statuses = {verdict.status for verdict in verdicts}
    return next((status for status in ("fails", "unknown") if status in statuses), "holds")


def needed_checks(theory: UtilityTheory | ProblemTheory) -> dict[str, Verdict]:
    names = (*_PREMISES, "asymptotic_linearity")
    return {name: theory.checks[name] for name in names if name in theory.checks}


def obstacle_to_solving(theory: ProblemTheory) -> str | None:
    """Only a proved failure is one: what is unknown is solved all the same."""
    failed = [name for name in ("inada", "existence") if theory.checks[name].status == "fails"]
    return _PREMISES[failed[0]][1] if failed else None


def obstacle_to_formula(theory: ProblemTheory) -> str | None:
    """Why the formula for the Pareto exponent does not apply, if it does not."""
    if obstacle := obstacle_to_solving(theory):
        return obstacle
    if theory.asymptotic_mpc is None or theory.checks["regular_variation"].status != "holds":
        return "without regular variation the MPCs are not known to have limits"
    return None


def conclusion(theory: UtilityTheory | ProblemTheory, age: int = 0) -> str:
    needed = needed_checks(theory)
    failed, undecided = (
        [name for name in _PREMISES if name in needed and needed[name].status == status]
        for status in ("fails", "unknown")
    )
    if "existence" in failed:
        return f"This model has no solution ({needed['existence'].evidence})."
    if failed:
        failures = ", and ".join(_PREMISES[name][1] for name in failed)
        return f"The theorem does not apply: {failures}{_culprits(theory, failed)}."
    if undecided:
        questions = ", or ".join(_PREMISES[name][0] for name in undecided)
        return f"Undecided: it is not known whether {questions}{_culprits(theory, undecided)}."
    is_proved = all(verdict.evidence == "proved" for verdict in needed.values())
    evidence = "proved" if is_proved else "numerical evidence"
    if isinstance(theory, UtilityTheory):
        index = theory.gamma_expression if theory.gamma is None else f"{theory.gamma:.13g}"
        gamma = (
            "a γ that depends on the parameters"
            if isinstance(index, sympy.Piecewise)
            else f"γ = {index}"
        )
        return f"This utility meets the theorem's assumptions, with {gamma} ({evidence})."
    return _on_the_limit(theory, evidence, age)


def _on_the_limit(theory: ProblemTheory, evidence: str, age: int) -> str:
    limit, verdict = _limit(theory), theory.checks["asymptotic_linearity"]
    when = "" if theory.problem.horizon is None else f"at age {age}, "
    if verdict.status == "holds":
        found = f"Consumption is asymptotically linear: {when}c(a)/a tends to {limit} ({evidence})."
        return " ".join([found, *reasons(theory)])
    return f"Undecided. {verdict.detail}"


def _culprits(theory: UtilityTheory | ProblemTheory, names: list[str]) -> str:
    """With several utilities, those for which one of these checks does not hold."""
    reports = theory.utility_reports if isinstance(theory, ProblemTheory) else {}
    uses = [
        use
        for use, report in reports.items()
        if any(report.checks[name].status != "holds" for name in names if name in report.checks)
    ]
    return f" (the utility of {'; '.join(uses)})" if uses and len(reports) > 1 else ""


def _limit(theory: ProblemTheory) -> str:
    mpc, zero = theory.asymptotic_mpc, theory.has_zero_limit
    if mpc is None:
        return "x*^(-1/γ)"
    texts = [f"{value:.6g}" for value in mpc]
    if zero is not None:
        for state in np.flatnonzero((mpc == 0) & ~zero):
            texts[state] = "a positive number below 1e-308"
    if len(set(texts)) == 1:
        return texts[0]
    if len(texts) > _MOST_LIMITS_NAMED:
        return f"limits between {texts[mpc.argmin()]} and {texts[mpc.argmax()]}, by state"
    return f"{', '.join(texts[:-1])} and {texts[-1]}, by state"
