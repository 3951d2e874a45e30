"""`compare`: the welfare gain from one model to another."""

import numpy as np
from numpy.typing import ArrayLike

from ...continuous import is_asked_for, with_continuous
from ...models import SavingsProblem
from ...models.files import Model, as_problem
from ...models.problem import checked_age
from ...models.reduction import conversion
from ...solvers import solve
from ...solvers.arguments import above_limit, checked_wealth, default_wealth
from ...solvers.mesh import checked_tolerance
from ...solvers.value import ValueFunction
from ...utilities.arrays import Array
from ...utilities.errors import InputError, located
from ...utilities.progress import task
from .gains import Economy
from .incomes import first_income
from .meant import TOLERANCE, gain_as_meant
from .pairs import require_comparable
from .result import WelfareComparison


def compare(
    a: Model,
    b: Model,
    *,
    at: ArrayLike | None = None,
    age: int = 0,
    tol: float = 1e-6,
    continuous: bool = False,
) -> WelfareComparison:
    """The gain from model A to model B, as a share of consumption.

    The consumption equivalent is the g at which consuming 1 + g times as much in A, in every
    period, is as good as living in B.

    Parameters
    ----------
    a, b
        The two problems, or the paths of their model files. They must have the same states,
        horizon, preferences and discounting, or `InputError` says why they cannot be compared.
    at
        The levels of wealth at which to compare. By default, round ones that both models allow.
    age
        The age at which to compare them, if the horizon is finite.
    tol
        The relative error in consumption to which both are solved.
    continuous
        Also compare them with their chains and shocks continuous, as the result's `continuous`.

    Returns
    -------
    WelfareComparison
        g by state and wealth, and on average, with errors.

    Examples
    --------
    >>> import asymlin
    >>> a = asymlin.SavingsProblem(asymlin.CRRA(2), beta=0.9, R=1.02, Y=1)
    >>> round(asymlin.compare(a, a.replace(Y=1.1)).mean_consumption_equivalent, 4)
    0.1
    """
    problems, tol = {"A": as_problem(a), "B": as_problem(b)}, checked_tolerance(tol)
    require_comparable(*problems.values())
    age = checked_age(problems["A"], age)
    wealth = _checked_levels(problems, at, age)
    economies = []
    for name, problem in problems.items():
        with located(f"model {name}"), task(f"Solving {name}"):
            solution = solve(problem, tol)
            value = ValueFunction(solution)
            if not value.is_finite.any():
                raise InputError(f"there is no welfare to compare, since {value.notices[0]}")
        economies.append(Economy(name, solution, value))
    found = WelfareComparison(wealth, age, tol, *economies)
    if not is_asked_for(continuous):
        return found

    def find(a: SavingsProblem, b: SavingsProblem, at: Array | None) -> WelfareComparison:
        return compare(a, b, at=at, age=age, tol=TOLERANCE)

    return with_continuous(found, lambda: gain_as_meant([*problems.values()], found, find))


def _checked_levels(problems: dict[str, SavingsProblem], at: ArrayLike | None, age: int) -> Array:
    # Wealth is relative to permanent income in A, which may not be that in B.
    units = {name: first_income(p) / first_income(problems["A"]) for name, p in problems.items()}
    least = {name: units[name] * conversion(p, age).least_wealth for name, p in problems.items()}
    if at is None:
        tighter = max(least, key=lambda name: least[name].max())
        return units[tighter][least[tighter].argmax()] * default_wealth(problems[tighter], age)
    with located("at"):
        wealth = np.atleast_1d(checked_wealth(at))
        if wealth.ndim > 1 or not wealth.size:
            raise InputError(f"expected a list of wealth levels, got shape {wealth.shape}")
    for name, problem in problems.items():
        with located(f"model {name}"):
            state = int(least[name].argmin())
            above_limit(problem, wealth / units[name][state], state, age)
    return wealth
