"""Other quantities than assets: what a household has and does within a period, and formulas."""

from .averages import mean_of
from .formulas import HouseholdFormula
from .groups import QUANTITIES, QuantityGroup, QuantityInLevels
from .income import INCOME, income_atoms
from .variables import VARIABLES

__all__ = [
    "INCOME",
    "QUANTITIES",
    "VARIABLES",
    "HouseholdFormula",
    "QuantityGroup",
    "QuantityInLevels",
    "income_atoms",
    "mean_of",
]
