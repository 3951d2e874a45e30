"""Other quantities than assets: what a household has and does within a period, and formulas."""

from .averages import mean_of
from .formulas import HouseholdFormula
from .groups import QUANTITIES, QuantityGroup, QuantityInLevels
from .income import INCOME, income_atoms
from .variables import VariableName, variables_of

__all__ = [
    "INCOME",
    "QUANTITIES",
    "HouseholdFormula",
    "QuantityGroup",
    "QuantityInLevels",
    "VariableName",
    "income_atoms",
    "mean_of",
    "variables_of",
]
