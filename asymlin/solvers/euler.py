"""The Euler equation for any policy: u'(c) = min{max{E_z βR u'(c'), u'(a)}, u'(0)}.

Everything here is in the paper's terms, for one step of the reduced model.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..utilities import Utility
from ..utilities.arrays import Array
from .egm import Branches

Policy = Callable[[Array, int], ArrayLike]

# A finite stand-in for log u'(0) = ∞ keeps branches of no weight out of the sum.
_LARGEST_LOG = 1e290


def implied_consumption(
    utility: Utility,
    branches: Branches,
    following: Policy,
    savings: Array,
    tomorrow: Array | None = None,
) -> Array:
    """The consumption [state, savings] at which these savings are optimal.

    `tomorrow` is `branches.next_wealth(savings)`, if the caller has kept it.
    """
    in_logs = utility.in_logs
    expected = np.empty((branches.spends_all.size, savings.size))
    for today, points, part in branches.batches(savings.size):
        wealth = part.next_wealth(savings[points]) if tomorrow is None else tomorrow
        consumption = np.empty(wealth.shape)
        for state in range(branches.n_states):
            consumption[state].reshape(-1)[:] = following(wealth[state].ravel(), state)
        log_marginal = in_logs.log_marginal(np.log(consumption), consumption)
        if not consumption.min(initial=1) > 0:
            log_marginal[consumption == 0] = min(in_logs.log_marginal_at_zero, _LARGEST_LOG)
            log_marginal[part.inner == 0] = 0
        expected[today, points] = part.expect(log_marginal).log_value
    implied = np.exp(in_logs.inverse(expected))
    implied[branches.spends_all] = np.inf
    return implied


def asked_consumption(
    utility: Utility, branches: Branches, following: Policy, wealth: Array, chosen: Array
) -> Array:
    """The consumption in [0, a] that goes with the savings `wealth - chosen`, [state, point]."""
    savings = np.clip(np.nan_to_num(wealth - chosen), 0, wealth)
    implied = [
        implied_consumption(utility, branches.seen_from(slice(state, state + 1)), following, row)[0]
        for state, row in enumerate(savings)
    ]
    return np.minimum(implied, wealth)


def relative_errors(chosen: Array, asked: Array) -> Array:
    return np.where(asked == 0, np.sign(chosen), chosen / asked - 1)
