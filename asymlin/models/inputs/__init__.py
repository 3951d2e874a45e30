"""From the arguments of a problem to its checked numbers: period by period, with their limits."""

from .ages import AGE, checked_ages, entries_by_age, with_age
from .arguments import (
    DEFAULTS,
    PROCESSES,
    Arguments,
    by_name,
    checked_arguments,
    checked_horizon,
    checked_preferences,
)
from .borrowing import NO_DEBT
from .conditions import Condition, checked_equilibrium, condition_of, unknowns_in
from .evaluation import comes_down_to_zero
from .features import Term, Work, falling, without_work
from .names import OWN_NAMES, WORDS, unused_in, without_population
from .notices import notices_of, unused_notice
from .periods import Period
from .population import Population
from .processes import Processes
from .schedule import Schedule, evaluate_schedule, with_preferences
from .tables import tables_of, with_origin_of_chain, with_tables_kept
from .utility_tables import (
    LISTED_PARAMETERS,
    ByAgeAndState,
    is_table,
    listed_tables,
    names_in_tables,
    read_utilities,
)

__all__ = [
    "AGE",
    "DEFAULTS",
    "LISTED_PARAMETERS",
    "NO_DEBT",
    "OWN_NAMES",
    "PROCESSES",
    "WORDS",
    "Arguments",
    "ByAgeAndState",
    "Condition",
    "Period",
    "Population",
    "Processes",
    "Schedule",
    "Term",
    "Work",
    "by_name",
    "checked_ages",
    "checked_arguments",
    "checked_equilibrium",
    "checked_horizon",
    "checked_preferences",
    "comes_down_to_zero",
    "condition_of",
    "entries_by_age",
    "evaluate_schedule",
    "falling",
    "is_table",
    "listed_tables",
    "names_in_tables",
    "notices_of",
    "read_utilities",
    "tables_of",
    "unknowns_in",
    "unused_in",
    "unused_notice",
    "with_age",
    "with_origin_of_chain",
    "with_preferences",
    "with_tables_kept",
    "without_population",
    "without_work",
]
