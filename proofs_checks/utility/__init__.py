"""The five verdicts on a utility function."""

from .classes import Classes
from .curves import BITS, Curve, Subject
from .domain import requirements
from .positivity import simplest
from .shape import attempt
from .utility_checks import check_utility, is_finite_at_zero

__all__ = [
    "BITS",
    "Classes",
    "Curve",
    "Subject",
    "attempt",
    "check_utility",
    "is_finite_at_zero",
    "requirements",
    "simplest",
]
