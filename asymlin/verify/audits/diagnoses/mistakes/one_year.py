"""A long life is dear to state and to solve, so one year of it first tells which slips are likely.

The year is that of the table's largest Euler residual, and the test is that a slip removes it.
"""

from contextlib import suppress

import numpy as np

from .....models import SavingsProblem
from .....models.problem import arguments_of
from .....solvers.egm import EulerEquation
from .....utilities.arrays import Array
from ...comparisons import Comparison, residual
from ..suspects import NO_SUCH_PROBLEM, Allowance
from ..visible_grids import savings_of
from .models import MistakesOf, mistaken

# A shorter life is as cheap to search whole.
_LONG_LIFE = 10
# A likely slip leaves at most this share of the mean residual, at so many points of each state.
_LEFT, _POINTS = 0.3, 30
_MOST_LIKELY = 3


def likely_in_one_year(comparison: Comparison, of: MistakesOf, allowance: Allowance) -> list[str]:
    """The `what` of their faults."""
    problem, horizon = comparison.problem, comparison.problem.horizon or 0
    if horizon < _LONG_LIFE or not comparison.table.later or problem.labour:
        return []
    age = residual(comparison).age
    # A limit on debt depends on all later years.
    if age + 1 not in comparison.table.by_age or any(problem.limit_in_force(age + 1)):
        return []
    # A problem of one year has a single utility.
    if problem.utilities_at(age) != problem.utilities_at(age + 1):
        return []
    rest = problem.at_age(age)
    ages = {name: entries[:1] for name, entries in arguments_of(rest)["ages"].items()}
    year = rest.replace(horizon=1, ages=ages, borrowing_limit=0)
    curves = [curve.thinned(_POINTS) for curve in comparison.curves if curve.age == age]
    savings = [np.maximum(savings_of(comparison, curve), 0) for curve in curves]
    consumption = np.concatenate([comparison.above_subsistence(curve) for curve in curves])
    wealth = np.concatenate([curve.surplus for curve in curves])

    def following(surplus: Array, state: int) -> Array:
        return comparison.continued(surplus, state, age + 1)

    def mean_residual(step: SavingsProblem) -> float:
        allowance.check()
        allowance.work.add_problem(step)
        allowance.work.add_steps(step, len(wealth))
        implied = np.concatenate(EulerEquation.of(step, 0).consumption(following, savings))
        return float(np.abs(np.minimum(implied, wealth) / consumption - 1).mean())

    most, left = _LEFT * mean_residual(year), {}
    for fault, changes, extra in of(year):
        with suppress(*NO_SUCH_PROBLEM):
            left[fault.what] = mean_residual(mistaken(year, changes, extra))
    likely = [what for what in left if left[what] <= most]
    return sorted(likely, key=left.__getitem__)[:_MOST_LIKELY]
