"""Where a solved policy takes a population: its reach, its distribution and simulated panels."""

from .cdf import BEYOND_FLOATS, Cdf
from .census import (
    SHAPE_LENIENCY,
    TOP_SHARES,
    Census,
    Group,
    Shape,
    UnsettledError,
)
from .cohort import Cohort
from .flow import Arrivals
from .grid import NEGLIGIBLE
from .levels import MOST_AGES_IN_LEVELS, IncomeTotals, InLevels
from .local_error import LocalError
from .policy import Policy
from .quantities import (
    INCOME,
    QUANTITIES,
    HouseholdFormula,
    QuantityGroup,
    QuantityInLevels,
    VariableName,
    income_atoms,
    mean_of,
    variables_of,
)
from .search import accurate_census, mean_assets_under, policy_tolerance
from .simulation import Panel, simulate
from .stationary import LongRun, MeasuredTail, Setting, measure_exponent, settings
from .trials import Estimate, Misses, Trials
from .windfall import spending

__all__ = [
    "BEYOND_FLOATS",
    "INCOME",
    "MOST_AGES_IN_LEVELS",
    "NEGLIGIBLE",
    "QUANTITIES",
    "SHAPE_LENIENCY",
    "TOP_SHARES",
    "Arrivals",
    "Cdf",
    "Census",
    "Cohort",
    "Estimate",
    "Group",
    "HouseholdFormula",
    "InLevels",
    "IncomeTotals",
    "LocalError",
    "LongRun",
    "MeasuredTail",
    "Misses",
    "Panel",
    "Policy",
    "QuantityGroup",
    "QuantityInLevels",
    "Setting",
    "Shape",
    "Trials",
    "UnsettledError",
    "VariableName",
    "accurate_census",
    "income_atoms",
    "mean_assets_under",
    "mean_of",
    "measure_exponent",
    "policy_tolerance",
    "settings",
    "simulate",
    "spending",
    "variables_of",
]
