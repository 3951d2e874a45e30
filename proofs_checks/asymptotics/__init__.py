"""Expansions at 0 and ∞, with explicit bounds on their remainders."""

from .expansions import Behaviour, End, Expander, NotReal, behaviour
from .oscillations import LimitPoint, lower_bound
from .series import Series

__all__ = [
    "Behaviour",
    "End",
    "Expander",
    "LimitPoint",
    "NotReal",
    "Series",
    "behaviour",
    "lower_bound",
]
