"""Expansions at 0 and ∞, with explicit bounds on their remainders."""

from .ends import Behaviour, End, behaviour, ending, sign_near
from .expansions import Expander, NotReal
from .oscillations import LimitPoint
from .series import Series

__all__ = [
    "Behaviour",
    "End",
    "Expander",
    "LimitPoint",
    "NotReal",
    "Series",
    "behaviour",
    "ending",
    "sign_near",
]
