"""Where a solved policy takes a population: its reach, its distribution and simulated panels."""

from .balance import UnsettledError
from .census import SHAPE_LENIENCY, TOP_SHARES, Estimate, Misses
from .chain import starting_cash, state_shares, usual_income
from .cohort import Age, Cohort
from .grid import NEGLIGIBLE
from .long_run import LongRun, settings
from .marginal import BEYOND_FLOATS, Marginal
from .moves import Policy
from .simulation import Panel, simulate
from .stationary import Setting
from .tail import MeasuredTail, measure_exponent

__all__ = [
    "BEYOND_FLOATS",
    "NEGLIGIBLE",
    "SHAPE_LENIENCY",
    "TOP_SHARES",
    "Age",
    "Cohort",
    "Estimate",
    "LongRun",
    "Marginal",
    "MeasuredTail",
    "Misses",
    "Panel",
    "Policy",
    "Setting",
    "UnsettledError",
    "measure_exponent",
    "settings",
    "simulate",
    "starting_cash",
    "state_shares",
    "usual_income",
]
