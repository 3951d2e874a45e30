"""Consumption policies as tables: read from users' files, arrays and functions, and written."""

from .points import last_digit, sorted_table
from .policy_files import read_policy
from .policy_forms import (
    Budget,
    Rule,
    as_table,
    budget,
    money_scale,
    rule_at,
    takes_age,
    with_timing,
)
from .policy_table import MIN_POINTS, PolicyTable, Values, for_model, joined_ages, real_array
from .writing import WRITTEN_SUFFIXES, write_columns, write_policy

__all__ = [
    "MIN_POINTS",
    "WRITTEN_SUFFIXES",
    "Budget",
    "PolicyTable",
    "Rule",
    "Values",
    "as_table",
    "budget",
    "for_model",
    "joined_ages",
    "last_digit",
    "money_scale",
    "read_policy",
    "real_array",
    "rule_at",
    "sorted_table",
    "takes_age",
    "with_timing",
    "write_columns",
    "write_policy",
]
