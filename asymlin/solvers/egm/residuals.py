"""The consumption that the Euler equation asks of a household that has chosen its savings.

That is c_euler = min{u'⁻¹(right side at s), a}, with s = a - c. A policy's Euler error is
c / c_euler - 1 (Judd 1992).
"""

import numpy as np

from ...utilities.arrays import Array
from .step import EulerEquation, Policy

# Savings below this share of wealth can make c_euler far more sensitive than the policy is wrong.
_LITTLE_SAVED = 0.05
# A smaller error is not worth a search, and a search counts only if it shrinks one by this factor.
_LEAST_ERROR, _LEAST_GAIN = 1e-7, 10
# These find savings to eight digits, from the resolution of floats up to all of wealth.
_BISECTIONS, _RESOLUTION = 32, 1e-16


def asked_consumption(
    equation: EulerEquation, following: Policy, wealth: Array, chosen: Array
) -> Array:
    """c_euler as [state, point].

    Where u' falls more slowly than whatever the savings are for, the rich save a vanishing share
    of wealth, and the last digits of c decide c_euler. So they do where the right side jumps. There
    the equation is solved for c instead.
    """
    choice = equation.choice
    most = np.inf if choice.has_hours else wealth
    savings = np.clip(np.nan_to_num(choice.allocation(wealth, chosen).savings), 0, most)
    asked = np.minimum(
        equation.consumption(following, list(savings)), choice.consumption_for(wealth)
    )
    if equation.has_one_utility and not equation.has_jumps:
        return asked
    is_doubtful = (savings < _LITTLE_SAVED * wealth) & (asked < (1 - _LEAST_ERROR) * chosen)
    if equation.has_jumps:
        is_doubtful = np.abs(asked - chosen) > _LEAST_ERROR * chosen
    for state in np.flatnonzero(is_doubtful.any(axis=1)).tolist():
        place = state, np.flatnonzero(is_doubtful[state])
        solved = _solved(equation.in_state(state), following, wealth[place])
        has_gained = _LEAST_GAIN * np.abs(chosen[place] - solved) < np.abs(chosen - asked)[place]
        asked[place] = np.where(has_gained, solved, asked[place])
    return asked


def _solved(equation: EulerEquation, following: Policy, wealth: Array) -> Array:
    """The c that solves the equation of one state, by bisection in log savings."""
    low, high = _RESOLUTION * wealth, wealth
    for _ in range(_BISECTIONS):
        middle = low * np.sqrt(high / low)
        consumption = equation.consumption(following, middle)
        saves_more = equation.choice.wealth(middle, consumption)[0] < wealth
        low, high = np.where(saves_more, middle, low), np.where(saves_more, high, middle)
    return equation.choice.consumption_for(wealth - low, 0)
