"""Wealth and states in the user's terms: their checks, their scale and their names."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..models import SavingsProblem
from ..models.problem import checked_age
from ..models.reduction import conversion, reduction
from ..utilities import InputError
from ..utilities.arrays import Array, Indices, Mask
from ..utilities.errors import unknown
from .outcomes import discounted_outcomes

# A limit that the user has worked out in floats may differ from ours in its last digits.
_ROUNDING = 1e-14
# The wealth levels that are shown by default, in units of income and of the debt limit.
_INCOME_MULTIPLES = np.array([0.5, 1, 2, 5, 10, 100, 1e3, 1e4, 1e6])
_DEBT_MULTIPLES = (-0.9, -0.5, 0)


def typical_income(problem: SavingsProblem, age: int = 0) -> float:
    """The geometric mean of the reduced model's positive incomes; 1 if it has none."""
    return discounted_outcomes(reduction(problem).step(age)).incomes.typical


def round_income(problem: SavingsProblem) -> float:
    """The power of ten nearest to typical income: the unit of the wealth levels that are shown."""
    return 10.0 ** round(np.log10(typical_income(problem)))


def checked_wealth(wealth: ArrayLike) -> Array:
    try:
        return np.asarray(wealth, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"wealth must be a number or an array of numbers, got {wealth!r:.60}"
        ) from None


def checked_states(problem: SavingsProblem, z: ArrayLike) -> Indices:
    states, count = np.asarray(z), problem.n_states
    if states.dtype.kind == "U":
        names = list(problem.state_names)
        for name in np.unique(states):
            if name not in names:
                raise unknown("state", str(name), names)
        return np.vectorize(names.index, otypes=[np.intp])(states)
    if type(z) is not int or not 0 <= z < count:
        is_valid = np.isin(states, np.arange(count)) & (states.dtype.kind in "iuf")
        if not is_valid.all():
            raise InputError(
                f"a state must be a name or an index from 0 to {count - 1}, "
                f"got {states[~is_valid].tolist()[0]!r}"
            )
    return states.astype(np.intp)


def wealth_by_state(problem: SavingsProblem, wealth: ArrayLike) -> Array:
    """One list for all states, or one for each, as [state, point]."""
    points = np.atleast_1d(checked_wealth(wealth))
    if points.ndim > 2 or (points.ndim == 2 and len(points) != problem.n_states):
        raise InputError(f"wealth must be a list, or one list per state, got shape {points.shape}")
    return np.broadcast_to(points, (problem.n_states, points.shape[-1]))


def at_wealth(
    problem: SavingsProblem,
    function: Callable[[Array, int], Array],
    a: ArrayLike,
    z: ArrayLike,
    age: int,
    *,
    is_reduced: bool = False,
) -> Array:
    """`function(wealth, state)` at a user's wealth and states, which are checked and broadcast.

    With `is_reduced` the function is given wealth above its limit, and otherwise the user's own.
    """
    age, wealth, states = checked_age(problem, age), checked_wealth(a), checked_states(problem, z)

    def in_state(points: Array, state: int) -> Array:
        surplus = above_limit(problem, points, state, age)
        return function(surplus if is_reduced else points, state)

    if states.ndim == 0:
        return in_state(wealth.ravel(), int(states)).reshape(wealth.shape)[()]
    try:
        wealth, states = np.broadcast_arrays(wealth, states)
    except ValueError:
        raise InputError(
            f"wealth of shape {wealth.shape} does not match states of shape {states.shape}"
        ) from None
    result = np.empty(wealth.shape)
    for state in np.unique(states).tolist():
        chosen = states == state
        result[chosen] = in_state(wealth[chosen], state)
    return result


def above_limit(problem: SavingsProblem, wealth: Array, state: int, age: int) -> Array:
    """The paper's wealth: how far the user's lies above the least that the model allows."""
    convert = conversion(problem, age)
    least, surplus = float(convert.least_wealth[state]), convert.reduced_wealth(wealth, state)
    is_valid = (surplus >= -_ROUNDING * abs(least)) & (surplus < np.inf)
    if is_valid.all():
        return np.maximum(surplus, 0) if least else surplus
    wrong = wealth[~is_valid][0]
    if not least:
        raise InputError(f"wealth must be finite and not negative, got {wrong}")
    if not np.isfinite(wrong):
        raise InputError(f"wealth must be finite, got {wrong}")
    place = f" in state {problem.state_names[state]!r}" * (problem.n_states > 1)
    place += f" at age {age}" * (problem.horizon is not None)
    cause = f"the borrowing limit in force is {convert.limit[state]:.10g}"
    if subsistence := convert.subsistence[state]:
        cause += f" and subsistence takes {subsistence:.10g}"
    if earnings := convert.least_without_work[state] - least:
        cause += f", and the policy covers debts of {earnings:.10g} more, to be paid off by work"
    raise InputError(f"wealth {wrong:.10g} is below the limit of {least:.10g}{place}: {cause}")


def default_wealth(problem: SavingsProblem, age: int) -> Array:
    """Round levels that every state allows, from near the limit to far above income."""
    least = conversion(problem, age).least_wealth.max()
    in_debt = [float(f"{multiple * abs(least):.2g}") for multiple in _DEBT_MULTIPLES if least < 0]
    return np.concatenate([in_debt, round_income(problem) * _INCOME_MULTIPLES + max(least, 0)])


def allowed_wealth(problem: SavingsProblem, wealth: Array, age: int) -> Mask:
    """[state][point]: whether the model allows this wealth. Some state must allow each point."""
    convert = conversion(problem, age)
    above_limit(problem, wealth, int(convert.least_wealth.argmin()), age)
    rounding = _ROUNDING * np.abs(convert.least_wealth[:, None])
    return convert.reduced_wealth(np.atleast_2d(wealth)) >= -rounding
