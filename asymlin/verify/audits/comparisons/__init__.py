"""Hold a policy against our solution: its errors, the checks, and proved bounds."""

from .comparison import (
    DEFAULT_TOLERANCE,
    Comparison,
    Reduced,
    TableCurve,
    Worst,
    reduced_policy,
    sample_indices,
)
from .hours import hours_curves, hours_errors, hours_worked, true_hours
from .lottery import Lottery
from .policy_checks import (
    ASYMPTOTIC_BAND,
    bounds_on_consumption,
    euler_equation,
    expected_limits,
    feasibility,
    monotonicity,
    residual,
    rounding_of,
    slope_agreement,
    top_slopes,
)
from .proved_bounds import prove_error, proved_verdict, why_undecided
from .reached import is_large, true_households, within_reach
from .reading import compared
from .value_errors import ValueCheck, ValueCurve, best_constant, value_function
from .work import Work, work_of_following

__all__ = [
    "ASYMPTOTIC_BAND",
    "DEFAULT_TOLERANCE",
    "Comparison",
    "Lottery",
    "Reduced",
    "TableCurve",
    "ValueCheck",
    "ValueCurve",
    "Work",
    "Worst",
    "best_constant",
    "bounds_on_consumption",
    "compared",
    "euler_equation",
    "expected_limits",
    "feasibility",
    "hours_curves",
    "hours_errors",
    "hours_worked",
    "is_large",
    "monotonicity",
    "prove_error",
    "proved_verdict",
    "reduced_policy",
    "residual",
    "rounding_of",
    "sample_indices",
    "slope_agreement",
    "top_slopes",
    "true_hours",
    "true_households",
    "value_function",
    "why_undecided",
    "within_reach",
    "work_of_following",
]
