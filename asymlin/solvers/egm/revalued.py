"""The marginal value of a policy that is known only by its consumption c.

On a flat of the period's choice, c does not show it. So it is taken from an optimal policy c*, M*:

    log M = log M* + g(c) - g(c*),

where g is log u' with its jumps taken out. Off the flats, M* = u'(c*), and so M = u'(c).
"""

import numpy as np

from ...utilities.arrays import Array
from .rules import Rule, Valued
from .step import Policy

# Relative to a jump's consumption: beyond rounding, and far below any error that is reported.
_AT_THE_JUMP = 1e-11


class Revalued(Valued):
    def __init__(self, policy: Policy, optimal: Rule) -> None:
        self._policy, self._optimal, self._choice = policy, optimal, optimal.choice

    def __call__(self, wealth: Array, state: int) -> Array:
        return np.asarray(self._policy(wealth, state), dtype=float)

    def log_marginal_value(self, wealth: Array, state: int) -> Array:
        own = self._without_jumps(self(wealth, state), state)
        best = self._without_jumps(self._optimal(wealth, state), state)
        return self._optimal.log_marginal_value(wealth, state) - best + own

    def _without_jumps(self, consumption: Array, state: int) -> Array:
        jumps, taken_out = self._choice.splices.jumps, np.zeros(consumption.shape)
        for _, level, before, after in zip(*jumps.select(jumps.state == state), strict=True):
            is_past = consumption > level * (1 - _AT_THE_JUMP)
            consumption = np.maximum(consumption, is_past * level * (1 + _AT_THE_JUMP))
            taken_out += is_past * (before - after)
        return self._choice.log_marginal(consumption, state) + taken_out
