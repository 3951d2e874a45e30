"""From single steps to a solution: Newton's method, or backward induction for a finite horizon."""

from .backward import PoliciesByAge, solve_backward
from .history import History
from .newton import Budget
from .stationary import solve_stationary

__all__ = ["Budget", "History", "PoliciesByAge", "solve_backward", "solve_stationary"]
