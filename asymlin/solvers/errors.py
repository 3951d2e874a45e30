"""`euler_errors`: hold any policy, in the user's terms, against the Euler equation."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..models import SavingsProblem
from ..models.problem import checked_age, kept_with_problem
from ..models.reduction import conversion
from ..utilities.arrays import Array
from .arguments import above_limit, wealth_by_state
from .egm import Policy, Revalued, Rule, euler_by_age
from .methods import solve
from .solution import Solution, relative_euler_errors

# Of the solve that stands in for next period's policy; well below the errors worth reporting.
_NEXT_POLICY_TOL = 1e-6
# Relative to the limit and to subsistence, consumption this far below its least value is rounding.
_ROUNDING = 1e-13


@np.errstate(all="ignore")
def euler_errors(
    problem: SavingsProblem,
    policy: Policy,
    wealth: ArrayLike,
    next_policy: Policy | None = None,
    age: int = 0,
) -> Array:
    """How far a policy is from the consumption that the Euler equation asks for.

    Parameters
    ----------
    problem : SavingsProblem
    policy : callable
        Consumption ``policy(a, z)``, for an array of wealth and a state's index. A `Solution` with
        this problem's horizon is read at the right age.
    wealth : array_like
        One list for all states, or one for each.
    next_policy : callable, optional
        The policy a period later. The default is `policy` for an infinite horizon, and the
        solution at the next age otherwise.
    age : int
        The age at which `policy` applies.

    Returns
    -------
    ndarray
        c / c_euler - 1, as [state][wealth], where c_euler is feasible and follows from the
        policy's own savings. It is 1 where c > 0 but c_euler = 0.

    Examples
    --------
    With log utility and no income, the right policy consumes the share 1 - β.

    >>> from asymlin import CRRA, SavingsProblem
    >>> problem = SavingsProblem(CRRA(1), beta=0.9, R=1.05, Y=0)
    >>> euler_errors(problem, lambda a, z: 0.2 * a, [1, 10]).round(3)
    array([[0.125, 0.125]])
    """
    age = checked_age(problem, age)
    points, today = wealth_by_state(problem, wealth), _at_age(problem, policy, age)
    surplus, chosen = np.empty(points.shape), np.empty(points.shape)
    for state, row in enumerate(points):
        surplus[state] = above_limit(problem, row, state, age)
        chosen[state] = today(row.copy(), state)
    following: Policy
    if problem.horizon is None:
        following = _in_papers_terms(problem, policy if next_policy is None else next_policy, 0)
    elif age == problem.horizon:
        following = policy  # never asked
    elif next_policy is None:
        following = solve(problem.at_age(age + 1), _NEXT_POLICY_TOL).reduced()
    else:
        following = _in_papers_terms(problem, _at_age(problem, next_policy, age + 1), age + 1)
    if age != problem.horizon and not isinstance(following, Rule) and _has_flats(problem):
        following = Revalued(following, _optimum(problem).reduced(age + bool(problem.horizon)))
    above_subsistence = conversion(problem, age).reduced_consumption(chosen)
    return relative_euler_errors(problem, age, following, surplus, above_subsistence)


@kept_with_problem
def _has_flats(problem: SavingsProblem) -> bool:
    return euler_by_age(problem)[0].coordinates.has_flats


@kept_with_problem
def _optimum(problem: SavingsProblem) -> Solution:
    return solve(problem, _NEXT_POLICY_TOL)


def _at_age(problem: SavingsProblem, policy: Policy, age: int) -> Policy:
    if isinstance(policy, Solution) and policy.problem.horizon == problem.horizon:
        return partial(policy, age=age)
    return policy


def _in_papers_terms(problem: SavingsProblem, policy: Policy, age: int) -> Policy:
    convert = conversion(problem, age)
    if convert.changes_nothing:
        return policy
    rounding = _ROUNDING * (np.abs(convert.least_wealth) + convert.subsistence)

    def translated(surplus: Array, state: int) -> Array:
        chosen = np.asarray(policy(convert.user_wealth(surplus, state), state), dtype=float)
        above = convert.reduced_consumption(chosen, state)
        is_rounding = (above < 0) & (above > -rounding[state])
        return np.where(is_rounding, 0, above)

    return translated
