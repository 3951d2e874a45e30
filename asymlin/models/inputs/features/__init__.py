"""What a period may have beyond β, R and Y: motives, taxes and work."""

from .motive_terms import Surroundings, Term, falling, require_domain, terms_of
from .taxes import SAVINGS, Budget, require_straight_debts, taxed
from .work import Work, evaluate_work, without_work

__all__ = [
    "SAVINGS",
    "Budget",
    "Surroundings",
    "Term",
    "Work",
    "evaluate_work",
    "falling",
    "require_domain",
    "require_straight_debts",
    "taxed",
    "terms_of",
    "without_work",
]
