"""From single steps to a solution: Newton's method, or backward induction for a finite horizon."""

from .backward import solve_backward
from .newton import Budget
from .stationary import solve_stationary

__all__ = ["Budget", "solve_backward", "solve_stationary"]
