"""Hold a policy against our solution: its errors, the checks, and proved bounds."""

from ....results.figures import percent
from .comparison import (
    DEFAULT_TOLERANCE,
    Comparison,
    Reduced,
    TableCurve,
    sample_indices,
)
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
from .reading import compared
from .value_errors import ValueCheck, ValueCurve, best_constant, value_function
from .work import Work, work_of_following

__all__ = [
    "ASYMPTOTIC_BAND",
    "DEFAULT_TOLERANCE",
    "Comparison",
    "Reduced",
    "TableCurve",
    "ValueCheck",
    "ValueCurve",
    "Work",
    "best_constant",
    "bounds_on_consumption",
    "compared",
    "euler_equation",
    "expected_limits",
    "feasibility",
    "monotonicity",
    "percent",
    "prove_error",
    "proved_verdict",
    "residual",
    "rounding_of",
    "sample_indices",
    "slope_agreement",
    "top_slopes",
    "value_function",
    "why_undecided",
    "work_of_following",
]
