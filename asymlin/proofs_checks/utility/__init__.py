"""The five verdicts on a utility function."""

from .curves import BITS, Curve, Subject
from .domain import requirements
from .inada_and_brra import attempt
from .positivity import simplest
from .spliced_curves import SplicedCurves
from .tail_classes import Classes
from .utility_checks import check_utility, is_finite_at_zero

__all__ = [
    "BITS",
    "Classes",
    "Curve",
    "SplicedCurves",
    "Subject",
    "attempt",
    "check_utility",
    "is_finite_at_zero",
    "requirements",
    "simplest",
]
