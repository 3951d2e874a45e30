"""Marginal utility in the coordinates that the default solver works in.

The unknown is the *height*: -log u'(c), which is linear in log wealth wherever a power-like u'
meets a linear policy, and which stays smooth when local risk aversion oscillates. If u' falls
faster than any power, the height is the asinh of that.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...utilities import InputError, Utility
from ...utilities.arrays import Array, Mask
from ...utilities.evaluation import cancels
from .branches import Branches, Incomes

# Where u' is sampled, in decades from typical income: most densely where most consumption lies.
_DECADES = np.concatenate([np.arange(-14, -3, 0.5), np.arange(-3, 4, 0.1), np.arange(4, 124, 2.0)])
_UNIT = int(np.argmin(np.abs(_DECADES)))
# Local risk aversion far out beyond which u' counts as faster than any power. The second applies
# where u' leaves the range of floats early, and so cannot be seen far out.
_STEEP, _STEEP_IF_SHORT = 1e4, 150
# The largest |log u'| that leaves room for arithmetic: in levels for a function, else in logs.
_LARGEST_LOG_OF_FUNCTION, _LARGEST_LOG = 680, 1e280
# This many decades from typical income, a u' that fails is put down to floats and not to the user.
_FAR_DECADES = 12


class Preferences:
    """One set of coordinates serves all `steps`, so that a policy passes from age to age."""

    def __init__(self, utility: Utility, steps: Sequence[Branches]) -> None:
        self.utility = utility
        self.incomes = Incomes.joined([branches.incomes for branches in steps])
        self.scale = self.incomes.typical
        log_c = math.log(self.scale) + _DECADES * math.log(10)
        sampled = utility.in_logs.log_marginal(log_c)
        first, last = _usable_range(utility, log_c, sampled)
        # Outside this range of consumption, u' is outside the range of floats.
        self.least = math.exp(log_c[first]) if first else 0.0
        self.most = math.exp(log_c[last]) if last < log_c.size - 1 else math.inf
        self._centre = float(sampled[_UNIT])
        # Local risk aversion at the model's scale makes the asinh resemble that of consumption.
        drop = self._centre - float(sampled[_UNIT + 1])
        self._unit = max(1.0, drop / float(log_c[_UNIT + 1] - log_c[_UNIT]))
        middle = (last + np.searchsorted(log_c, log_c[last] - 2)) // 2 - 1
        far_slope = (sampled[middle] - sampled[last]) / (log_c[last] - log_c[middle])
        self.is_steep = bool(far_slope > (_STEEP if self.most == math.inf else _STEEP_IF_SHORT))
        self.at_zero = utility.in_logs.log_marginal_at_zero
        is_bounded = self.at_zero < math.inf
        self.has_corner = is_bounded and any(self.can_starve(step).any() for step in steps)
        # Wealth is measured as log(a + shift), so that it can reach zero.
        reaches_zero = self.has_corner or (
            is_bounded and any(step.risks_zero_income.any() for step in steps)
        )
        self.shift = self.scale if reaches_zero else 0.0
        if self.has_corner:
            small = 1e-4 * self.scale
            drop = self.at_zero - float(utility.log_marginal(small))
            self._tolerance_at_zero = small / max(drop, 1e-10)

    def can_starve(self, branches: Branches) -> Mask:
        """The states in which the poor may consume nothing."""
        return (branches.mean_payoff > 1) & (self.at_zero < math.inf)

    def height(self, log_marginal: Array) -> Array:
        if self.is_steep:
            return np.arcsinh((self._centre - log_marginal) / self._unit)
        return -log_marginal

    def log_marginal(self, height: Array) -> Array:
        return self._centre - self._unit * np.sinh(height) if self.is_steep else -height

    def steepness(self, height: Array) -> Array | float:
        """The fall in log u' per unit of height."""
        return self._unit * np.cosh(height) if self.is_steep else 1.0

    def height_of(self, consumption: Array) -> Array:
        return self.height(self.utility.in_logs.log_marginal(np.log(consumption)))

    def consumption(self, height: Array, guess: Array | None = None) -> Array:
        """Continued smoothly below zero, so that clipping leaves an exact corner."""
        log_marginal = self.log_marginal(height)
        log_guess = None if guess is None or self.has_closed_inverse else np.log(guess)
        consumption = np.exp(self.utility.in_logs.inverse(log_marginal, log_guess))
        if self.has_corner:
            excess = np.maximum(log_marginal - self.at_zero, 0)
            consumption -= (
                self.shift / 2 * np.tanh(2 * excess * self._tolerance_at_zero / self.shift)
            )
        return consumption

    @property
    def has_closed_inverse(self) -> bool:
        return self.utility.in_logs.has_closed_inverse

    def response(self, height: Array, consumption: Array) -> Array:
        """The derivative of consumption with respect to the height."""
        gamma: float | Array | None = self.utility.crra_gamma
        if gamma is None:
            gamma = np.maximum(self.utility.in_logs.risk_aversion(np.log(consumption)), 1e-14)
        response = consumption / gamma
        if self.has_corner:
            continued = self._tolerance_at_zero * (1 - (2 * consumption / self.shift) ** 2)
            response = np.where(consumption > 0, response, continued)
        return response * self.steepness(height)


def _usable_range(utility: Utility, log_c: Array, sampled: Array) -> tuple[int, int]:
    """The first and last sample at which u' is a float. Refuses a u' that is visibly wrong."""
    is_function = utility.marginal_expression is None
    usable = np.abs(sampled) < (_LARGEST_LOG_OF_FUNCTION if is_function else _LARGEST_LOG)
    if usable.all():
        first, last = 0, log_c.size - 1
    else:
        first = int(np.flatnonzero(np.append(True, ~usable[: _UNIT + 1]))[-1])
        last = _UNIT + int(np.flatnonzero(np.append(~usable[_UNIT:], True))[0]) - 1
        for inside, outside in ((first, first - 1), (last, last + 1)):
            if 0 <= outside < log_c.size:
                _check_edge(utility, log_c, sampled, inside, outside)
    _require_decreasing(log_c[first : last + 1], sampled[first : last + 1])
    if utility.crra_gamma is None:
        # Look closer where most consumption lies.
        close = np.linspace(
            max(log_c[first], log_c[_UNIT] - 5), min(log_c[last], log_c[_UNIT] + 7), 4000
        )
        _require_decreasing(close, utility.in_logs.log_marginal(close))
    if last > _UNIT + 60 and sampled[last - 10] - sampled[last] < 1e-9:
        raise InputError(
            f"u' must fall to zero, but it levels off at {math.exp(min(sampled[last], 700)):.6g}"
        )
    return first, last


def _require_decreasing(log_c: Array, sampled: Array) -> None:
    falls = np.diff(sampled) <= 1e-12 * (1 + np.abs(sampled[1:]))
    if not falls.all():
        low, high = np.exp(log_c[int(np.argmin(falls)) :][:2])
        raise InputError(
            f"u' must be positive and decreasing, but is not from c = {low:.6g} to c = {high:.6g}"
        )


def _check_edge(utility: Utility, log_c: Array, sampled: Array, inside: int, outside: int) -> None:
    """Overflow, underflow and cancellation far from the model's scale only shorten the range."""
    where, decades = math.exp(log_c[outside]), abs(_DECADES[outside])
    is_function = utility.marginal_expression is None
    if np.isnan(sampled[outside]):
        is_lost = (
            decades > _FAR_DECADES if is_function else cancels(utility.marginal_expression, where)
        )
        if not is_lost:
            raise InputError(
                f"u' must be positive, but it is negative or undefined at c = {where:.6g}"
            )
    sudden = np.isinf(sampled[outside]) and abs(sampled[inside]) < 30 and decades < _FAR_DECADES
    if decades < 1 or sudden:
        raise InputError(
            f"u' must be positive and finite, but it is zero, infinite or out of the range of "
            f"floats at c = {where:.6g}"
            + ("; a formula is evaluated in logs, which avoids underflow" if is_function else "")
        )
