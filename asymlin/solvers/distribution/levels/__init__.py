"""Wealth in levels: assets times permanent income, where the policy works in ratios to it."""

from .by_age import LifeInLevels
from .in_levels import InLevels, WithShape
from .incomes import MOST_AGES_IN_LEVELS, IncomeTotals
from .joint import Joint, KnownTail
from .long_run import ClassInLevels

__all__ = [
    "MOST_AGES_IN_LEVELS",
    "ClassInLevels",
    "InLevels",
    "IncomeTotals",
    "Joint",
    "KnownTail",
    "LifeInLevels",
    "WithShape",
]
