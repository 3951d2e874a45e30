"""From a policy as it was handed over to its comparison with our solution."""

from typing import Any

from numpy.typing import ArrayLike

from ....models import SavingsProblem
from ....models.reduction import conversion
from ....solvers.mesh import checked_tolerance
from ....tables.policies import MIN_POINTS, as_table, with_hours
from ....utilities import InputError
from .comparison import Comparison
from .value_slopes import through_slopes


def compared(
    problem: SavingsProblem,
    policy: Any,
    wealth: ArrayLike | None,
    tol: float,
    timing: str,
    age: int | None = None,
    value: Any = None,
    hours: Any = None,
) -> Comparison:
    table = as_table(problem, policy, wealth, age, timing, value)
    table = with_hours(problem, table, policy, hours, wealth)
    comparison = Comparison(problem, table, checked_tolerance(tol), timing)
    for curve in comparison.curves:
        if len(curve.wealth) < MIN_POINTS - 1:
            least = conversion(problem, curve.age).least_wealth[curve.state]
            raise InputError(
                f"state {problem.state_names[curve.state]}"
                f"{f' at age {curve.age}' * table.has_ages} has {len(curve.wealth)} points with "
                + (f"wealth above its limit, {least:.6g}" if least else "positive wealth")
            )
    return through_slopes(comparison) if table.is_from_values else comparison
