"""Wealth in levels: assets times permanent income, where the policy works in ratios to it."""

from .in_levels import InLevels
from .incomes import MOST_AGES_IN_LEVELS, IncomeTotals

__all__ = ["MOST_AGES_IN_LEVELS", "InLevels", "IncomeTotals"]
