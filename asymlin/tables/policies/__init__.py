"""Consumption policies as tables: read from users' files, arrays and functions, and written."""

from .arrays import paired
from .headings import heading_of, words_of
from .points import first_age, last_digit, sorted_table
from .policy_files import FileCells, contents_of, read_policy
from .policy_forms import (
    TIMINGS,
    Budget,
    Rule,
    as_table,
    budget,
    money_scale,
    rule_at,
    takes_age,
    with_hours,
    with_timing,
)
from .policy_table import MIN_POINTS, PolicyTable, Values, for_model, joined_ages, real_array
from .state_labels import families, listed, mismatch, state_named, states_of
from .writing import WRITTEN_SUFFIXES, write_columns, write_policy

__all__ = [
    "MIN_POINTS",
    "TIMINGS",
    "WRITTEN_SUFFIXES",
    "Budget",
    "FileCells",
    "PolicyTable",
    "Rule",
    "Values",
    "as_table",
    "budget",
    "contents_of",
    "families",
    "first_age",
    "for_model",
    "heading_of",
    "joined_ages",
    "last_digit",
    "listed",
    "mismatch",
    "money_scale",
    "paired",
    "read_policy",
    "real_array",
    "rule_at",
    "sorted_table",
    "state_named",
    "states_of",
    "takes_age",
    "with_hours",
    "with_timing",
    "words_of",
    "write_columns",
    "write_policy",
]
