"""Consumption policies as tables: read from users' files, arrays and functions, and written."""

from .policy_files import WRITTEN_SUFFIXES, read_policy, write_policy
from .policy_forms import Rule, as_table, budget, money_scale, vectorised, with_timing
from .policy_table import MIN_POINTS, PolicyTable, real_array, sorted_table

__all__ = [
    "MIN_POINTS",
    "WRITTEN_SUFFIXES",
    "PolicyTable",
    "Rule",
    "as_table",
    "budget",
    "money_scale",
    "read_policy",
    "real_array",
    "sorted_table",
    "vectorised",
    "with_timing",
    "write_policy",
]
