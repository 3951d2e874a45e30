"""The distribution of wealth that a model implies, with its errors, its tail and its pictures."""

from ...solvers.distribution import simulate
from .columns import SideBySide, column_names, side_by_side
from .finding import wealth_distribution
from .grid_top import GridTop
from .meant import wealth_figures
from .named import (
    STATISTIC_FUNCTIONS,
    STATISTIC_NAMES,
    Measured,
    check_statistic,
    has_statistic,
    statistics_of,
    title_of,
)
from .result import WealthDistribution, census_of, statistic, whole_population, with_more
from .spread import Quantity
from .statistics import Levels, Statistics
from .windfall import Windfall

__all__ = [
    "STATISTIC_FUNCTIONS",
    "STATISTIC_NAMES",
    "GridTop",
    "Levels",
    "Measured",
    "Quantity",
    "SideBySide",
    "Statistics",
    "WealthDistribution",
    "Windfall",
    "census_of",
    "check_statistic",
    "column_names",
    "has_statistic",
    "side_by_side",
    "simulate",
    "statistic",
    "statistics_of",
    "title_of",
    "wealth_distribution",
    "wealth_figures",
    "whole_population",
    "with_more",
]
