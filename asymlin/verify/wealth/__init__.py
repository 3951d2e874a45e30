"""The distribution of wealth that a model implies, with its errors, its tail and its pictures."""

from ...solvers.distribution import simulate
from .finding import grid_top_effect, wealth_distribution
from .grid_top import GridTop
from .levels import Levels
from .result import WealthDistribution
from .statistics import Statistics
from .windfall import Windfall
from .wording import error_text, figure

__all__ = [
    "GridTop",
    "Levels",
    "Statistics",
    "WealthDistribution",
    "Windfall",
    "error_text",
    "figure",
    "grid_top_effect",
    "simulate",
    "wealth_distribution",
]
