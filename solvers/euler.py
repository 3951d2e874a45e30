"""The Euler equation for any policy: u'(c) = min{max{E_z βR u'(c'), u'(a)}, u'(0)}."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..models import SavingsProblem
from ..utilities import InputError
from ..utilities.arrays import Array
from .egm import Branches

Policy = Callable[[Array, int], ArrayLike]


def implied_consumption(
    problem: SavingsProblem,
    branches: Branches,
    following: Policy,
    savings: Array,
    tomorrow: Array | None = None,
) -> Array:
    """The consumption [state, savings] at which these savings are optimal.

    `tomorrow` is `branches.next_wealth(savings)`, if the caller has kept it.
    """
    in_logs = problem.utility.in_logs
    expected = np.empty((branches.spends_all.size, savings.size))
    for today, part in branches.parts(savings.size):
        wealth = part.next_wealth(savings) if tomorrow is None else tomorrow
        consumption = np.empty(wealth.shape)
        for state in range(problem.n_states):
            consumption[state].reshape(-1)[:] = following(wealth[state].ravel(), state)
        log_marginal = in_logs.log_marginal(np.log(consumption), consumption)
        if not consumption.min(initial=1) > 0:
            # A finite stand-in for infinity keeps branches of no weight out of the sum.
            log_marginal[consumption == 0] = min(in_logs.log_marginal_at_zero, 1e290)
            log_marginal[part.inner == 0] = 0
        expected[today] = part.expect(log_marginal).log_value
    implied = np.exp(in_logs.inverse(expected))
    implied[branches.spends_all] = np.inf
    return implied


def checked_wealth(wealth: ArrayLike) -> Array:
    try:
        values = np.asarray(wealth, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"wealth must be a number or an array of numbers, got {wealth!r:.60}"
        ) from None
    is_valid = (values >= 0) & (values < np.inf)
    if not is_valid.all():
        raise InputError(f"wealth must be finite and not negative, got {values[~is_valid][0]}")
    return values


@np.errstate(all="ignore")
def euler_errors(
    problem: SavingsProblem, policy: Policy, wealth: ArrayLike, next_policy: Policy | None = None
) -> Array:
    """How far `policy(a, z)` is from the consumption that the Euler equation asks for.

    The result is c / c_euler - 1, as [state][wealth], where c_euler lies in [0, a] and follows
    from the policy's own savings. It is 1 where c > 0 but c_euler = 0. `wealth` is one list for
    all states, or one for each. `next_policy` applies a period later; the default is `policy`
    for an infinite horizon, and the solution for one period less otherwise.
    """
    points = np.atleast_1d(checked_wealth(wealth))
    if points.ndim > 2 or (points.ndim == 2 and len(points) != problem.n_states):
        raise InputError(f"wealth must be a list, or one list per state, got shape {points.shape}")
    points = np.broadcast_to(points, (problem.n_states, points.shape[-1]))
    if next_policy is None and problem.horizon:
        from .methods import solve

        next_policy = solve(problem.replace(horizon=problem.horizon - 1), 1e-6)
    branches, errors = Branches(problem), np.empty(points.shape)
    following = policy if next_policy is None else next_policy
    for state, row in enumerate(points):
        chosen = np.broadcast_to(np.asarray(policy(row.copy(), state), dtype=float), row.shape)
        asked = row
        if problem.horizon != 0:
            savings = np.clip(np.nan_to_num(row - chosen), 0, row)
            implied = implied_consumption(
                problem, branches.seen_from(slice(state, state + 1)), following, savings
            )
            asked = np.minimum(implied[0], row)
        errors[state] = np.where(asked == 0, np.sign(chosen), chosen / asked - 1)
    return errors
