"""Judge a policy from someone else's solver, and say what is likely wrong with it.

`auditing` holds a table against our solution (`comparison`, `policy_checks`, `proved_bounds`).
After a failure, `diagnosis` runs the searches for a cause: other readings of the table, mistaken
models and numbers, and poor grids or early stops, which `textbook_solver` replays.
"""

from .auditing import DEFAULT_TOLERANCE, audit, compared, expected_limits
from .comparison import Comparison, percent
from .policy_checks import euler_equation, feasibility, monotonicity, residual, slope_agreement

__all__ = [
    "DEFAULT_TOLERANCE",
    "Comparison",
    "audit",
    "compared",
    "euler_equation",
    "expected_limits",
    "feasibility",
    "monotonicity",
    "percent",
    "residual",
    "slope_agreement",
]
