"""Carroll's target: the wealth a at which next period's is expected to be a again."""

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import conversion, reduction
from ...solvers import solve
from ...solvers.solution import typical_income
from ...utilities import InputError
from ...utilities.arrays import Array

# The target moves by the error in c over the slope of E a' - a, which is often about a tenth.
_TOLERANCE = 1e-7
_LARGEST_USABLE_ERROR = 1e-4  # leaves the target three digits
_SEARCHED = np.logspace(-8, 30, 381)  # times typical income
_HALVINGS = 40  # twelve digits, far below the solver's error


def target_wealth(problem: SavingsProblem) -> tuple[float | None, str]:
    """The target of a model with one state, or None; and a sentence that says so.

    Consumption is concave, so E a' - a is convex, and falls through zero at most once.
    """
    reduced = reduction(problem)
    try:
        solution = solve(reduced.step(), _TOLERANCE)
    except InputError as error:
        return None, f"The target wealth is not known: {error}."
    if not solution.error_estimate < _LARGEST_USABLE_ERROR:
        return None, "The target wealth is not known, since the solve did not converge."
    step, policy = solution.problem, solution.reduced()
    survivors = problem.weights * problem.survival[0, 0]
    if not survivors.any():
        return None, "There is no target wealth, since nobody survives."
    R = np.average(step.return_at_infinity[0, 0], weights=survivors)

    def drift(wealth: Array) -> Array:
        next_wealth = step.next_wealth(policy.allocation(wealth, 0).savings)[0, 0]
        return np.average(next_wealth, axis=0, weights=survivors) - wealth

    wealth = typical_income(problem) * _SEARCHED
    # Without risk and with βR = 1 every wealth is a rest point, and noise must not pick one.
    noise = 10 * max(solution.error_estimate, _TOLERANCE) * R * policy(wealth, 0) + 1e-14 * wealth
    falling = wealth[drift(wealth) < -noise]
    if not falling.size:
        return None, "There is no target wealth: at no level is wealth expected to fall."
    # Importing scipy.optimize for this would take longer than the whole solve.
    low, high = 0.0, falling[0]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if drift(np.array([middle]))[0] > 0 else (low, middle)
    target = conversion(problem).user_wealth(np.array([low]), 0).item()
    return target, f"Target wealth, where E a' = a: {target:.6g}."
