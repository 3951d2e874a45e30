"""Judge a policy from someone else's solver, and say what is likely wrong with it."""

from .auditing import DEFAULT_TOLERANCE, audit, compared, expected_limits
from .policy_checks import Comparison, percent, worst_of

__all__ = [
    "DEFAULT_TOLERANCE",
    "Comparison",
    "audit",
    "compared",
    "expected_limits",
    "percent",
    "worst_of",
]
