"""Hold a policy against our solution: its errors, the four checks, and proved bounds."""

from .comparison import DEFAULT_TOLERANCE, Comparison, Curve, Reduced, compared, percent, spread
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

__all__ = [
    "ASYMPTOTIC_BAND",
    "DEFAULT_TOLERANCE",
    "Comparison",
    "Curve",
    "Reduced",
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
    "slope_agreement",
    "spread",
    "top_slopes",
    "why_undecided",
]
