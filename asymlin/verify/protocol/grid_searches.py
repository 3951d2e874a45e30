"""A solver that chooses savings among the points of a grid is up to a step or so off by nature."""

import numpy as np

from ...models import SavingsProblem
from ...tables.policies import PolicyTable
from ..audits import AuditReport
from ..audits.comparisons import compared
from ..audits.diagnoses import searched_grid

# The search misses by up to a step, and the errors in its values add to that.
_MOST_STEPS = 2


def is_within_a_step(problem: SavingsProblem, table: PolicyTable, report: AuditReport) -> bool:
    """Whether the table comes from such a search, and the steps account for its largest error."""
    if report.error is None or report.checks["feasibility"].status != "holds":
        return False
    comparison = compared(problem, table, None, report.tolerance, report.timing)
    if (grid := searched_grid(comparison)) is None:
        return False
    size, wealth, state = report.error
    place = report.error_age, state
    curve = next(each for each in comparison.curves if (each.age, each.state) == place)
    point = np.abs(curve.wealth - wealth).argmin()
    step = np.interp(comparison.savings(curve)[point], grid, np.diff(grid, prepend=0))
    # The true consumption is at most this, so the test errs towards blaming the solver.
    truth = curve.consumption[point] / (1 - size) if size < 1 else np.inf
    return bool(size * truth <= _MOST_STEPS * step)
