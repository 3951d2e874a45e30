"""From the arguments of a problem to its checked numbers: period by period, with their limits."""

from .ages import AGE, checked_ages, entries_by_age, with_age
from .arguments import Arguments, by_name, checked_arguments, checked_horizon
from .borrowing import NO_DEBT
from .evaluation import Numbers, comes_down_to_zero, rounded
from .periods import DEFAULTS, PROCESSES, Period
from .schedule import Schedule, evaluate_schedule

__all__ = [
    "AGE",
    "DEFAULTS",
    "NO_DEBT",
    "PROCESSES",
    "Arguments",
    "Numbers",
    "Period",
    "Schedule",
    "by_name",
    "checked_ages",
    "checked_arguments",
    "checked_horizon",
    "comes_down_to_zero",
    "entries_by_age",
    "evaluate_schedule",
    "rounded",
    "with_age",
]
