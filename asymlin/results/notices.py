"""Remarks on a model that every report about it repeats."""

from ..models import SavingsProblem
from ..proofs_checks import ProblemReport


def existence_notices(theory: ProblemReport) -> tuple[str, ...]:
    if theory.checks["existence"].status != "unknown" or theory.problem.horizon is not None:
        return ()
    return (
        "it is not known whether this model has a solution; the numbers are for the limit of "
        "its finite horizons",
    )


def units_notices(problem: SavingsProblem) -> tuple[str, ...]:
    if not problem.is_relative_to_permanent_income:
        return ()
    return ("wealth and consumption are relative to permanent income",)
