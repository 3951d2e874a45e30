"""The distribution of wealth that a model implies, with its errors, its tail and its pictures."""

from ...solvers.distribution import simulate
from .finding import grid_top_effect, wealth_distribution
from .grid_top import GridTop
from .named import STATISTIC_FUNCTIONS, STATISTIC_NAMES, Measured, check_statistic, statistic
from .result import WealthDistribution, census_of, whole_population
from .statistics import Levels, Statistics
from .windfall import Windfall

__all__ = [
    "STATISTIC_FUNCTIONS",
    "STATISTIC_NAMES",
    "GridTop",
    "Levels",
    "Measured",
    "Statistics",
    "WealthDistribution",
    "Windfall",
    "census_of",
    "check_statistic",
    "grid_top_effect",
    "simulate",
    "statistic",
    "wealth_distribution",
    "whole_population",
]
