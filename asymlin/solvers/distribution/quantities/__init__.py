"""Other quantities than assets: what a household has and does within a period, and formulas."""

from .averages import mean_of
from .formulas import HouseholdFormula
from .income import income_atoms
from .variables import VARIABLES

__all__ = ["VARIABLES", "HouseholdFormula", "income_atoms", "mean_of"]
