"""Rigorous building blocks: intervals, exact rewriting, and the cases that parameters open.

It also hands on the limit on work and the exact algebra, which the parser shares.
"""

from ...utilities.formulas import (
    ONE,
    ZERO,
    angle_units,
    factors,
    is_power,
    is_zero,
    nodes,
    power,
    substitute,
)
from ...utilities.work_limit import (
    DEFAULT_WORK_LIMIT,
    Imprecise,
    Irregular,
    Undecided,
    WorkLimitReached,
    checked_work_limit,
    limited,
    share,
    spend,
)
from .bounded_terms import signs
from .cases import Case, by_cases, parameters_of
from .interval_evaluation import Program
from .intervals import INFINITY, NOUGHT, POSITIVE, REALS, UNITY, Interval, times
from .lower_bounds import lower_bound
from .regions import condition, condition_text, grouped
from .rewriting import LogAbs, Sinc, exponential, log_abs, log_derivative, scaled
from .subdivision import binary_exponent, can_split, cut_point, halves, value_range

__all__ = [
    "DEFAULT_WORK_LIMIT",
    "INFINITY",
    "NOUGHT",
    "ONE",
    "POSITIVE",
    "REALS",
    "UNITY",
    "ZERO",
    "Case",
    "Imprecise",
    "Interval",
    "Irregular",
    "LogAbs",
    "Program",
    "Sinc",
    "Undecided",
    "WorkLimitReached",
    "angle_units",
    "binary_exponent",
    "by_cases",
    "can_split",
    "checked_work_limit",
    "condition",
    "condition_text",
    "cut_point",
    "exponential",
    "factors",
    "grouped",
    "halves",
    "is_power",
    "is_zero",
    "limited",
    "log_abs",
    "log_derivative",
    "lower_bound",
    "nodes",
    "parameters_of",
    "power",
    "scaled",
    "share",
    "signs",
    "spend",
    "substitute",
    "times",
    "value_range",
]
