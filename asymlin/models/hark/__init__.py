"""HARK's agents as savings problems. Only their attributes are read, so HARK is not imported.

HARK's market resources m are cash on hand relative to permanent income. Entry t of its lists
describes the step from age t, as in `ages`. In a Markov model `LivPrb` is read at today's state,
and `Rfree`, `PermGroFac` and `IncShkDstn` at the next.
"""

from .agents import is_hark_agent
from .incomes import Income, income_arguments, incomes_in
from .lognormals import with_lognormal_shocks
from .problems import from_hark
from .solutions import solved_states

__all__ = [
    "Income",
    "from_hark",
    "income_arguments",
    "incomes_in",
    "is_hark_agent",
    "solved_states",
    "with_lognormal_shocks",
]
