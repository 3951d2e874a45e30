"""From single steps to a solution: Newton's method, or backward induction for a finite horizon.

Read `stationary` first. It takes a `first_solution` or a `warm_start` through `rounds` of `newton`
steps and `assessment`. `kept_mesh` is its short cut for `refine=False`.
"""

from .backward import PoliciesByAge, solve_backward
from .history import History
from .kept_mesh import solve_on_kept_mesh
from .layouts import Layouts
from .newton import Iterations
from .stationary import solve_stationary
from .warm_start import Start

__all__ = [
    "History",
    "Iterations",
    "Layouts",
    "PoliciesByAge",
    "Start",
    "solve_backward",
    "solve_on_kept_mesh",
    "solve_stationary",
]
