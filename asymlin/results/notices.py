"""Remarks on a model that every report about it repeats."""

from ..models import SavingsProblem
from ..proofs_checks import ProblemReport
from .discretisation import discretisation_notices

RELATIVE_UNITS = "wealth and consumption are relative to permanent income"


def existence_notices(theory: ProblemReport) -> tuple[str, ...]:
    if theory.checks["existence"].status != "unknown" or theory.problem.horizon is not None:
        return ()
    return (
        "it is not known whether this model has a solution; the numbers are for the limit of "
        "its finite horizons",
    )


def model_notices(problem: SavingsProblem, units: str | None = RELATIVE_UNITS) -> tuple[str, ...]:
    """`units` is the notice for a model with growth, or None if the report says so elsewhere."""
    notices = (*problem.notices, *discretisation_notices(problem))
    if units and problem.is_relative_to_permanent_income:
        return (*notices, units)
    return notices
