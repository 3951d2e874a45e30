"""From single steps to a solution: Newton's method, or backward induction for a finite horizon.

Read `stationary` first. It takes a `first_solution` or a `warm_start` through `rounds` of `newton`
steps and `assessment`.
"""

from .backward import Layouts, PoliciesByAge, solve_backward
from .gmres import gmres
from .history import History
from .kept_mesh import solve_on_kept_mesh
from .newton import Budget
from .stationary import solve_stationary
from .warm_start import Start

__all__ = [
    "Budget",
    "History",
    "Layouts",
    "PoliciesByAge",
    "Start",
    "gmres",
    "solve_backward",
    "solve_on_kept_mesh",
    "solve_stationary",
]
