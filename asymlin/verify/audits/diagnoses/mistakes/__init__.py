"""Problems that a faulty solver may have solved in place of the right one."""

from .budgets import budget_replays, hours_faults, left_out
from .incomes import DISCRETISATIONS, INCOME_MISTAKES
from .models import MODEL_MISTAKES, Mistake, MistakesOf, mistaken
from .motives import MOTIVE_MISTAKES
from .numbers import Family, families, fitted, rival_families
from .one_year import likely_in_one_year

MISTAKES = MOTIVE_MISTAKES | {"a tax or R_debt left out": left_out} | MODEL_MISTAKES

__all__ = [
    "DISCRETISATIONS",
    "INCOME_MISTAKES",
    "MISTAKES",
    "Family",
    "Mistake",
    "MistakesOf",
    "budget_replays",
    "families",
    "fitted",
    "hours_faults",
    "likely_in_one_year",
    "mistaken",
    "rival_families",
]
