"""The unknown of the default solver: the *transformed* marginal value of wealth, -log M.

That is linear in log wealth wherever a power-like u' meets a linear policy, and it stays smooth
when local risk aversion oscillates. If u' falls faster than any power, the solver takes the asinh
of it as well.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.reduction import States, of_states
from ...utilities import InputError, Utility
from ...utilities.arrays import Array
from ...utilities.errors import located
from ...utilities.evaluation import cancels
from ...utilities.renamed import state_setter
from ..outcomes import Incomes
from .choice import PeriodChoice
from .step import EulerEquation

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


class Coordinates:
    """One transformation serves all `equations`, so that a policy passes from age to age.

    Wealth is measured as log(a + `shift`), by state, so that it can reach zero. Consumption from
    `least` to `most` keeps every marginal utility within the range of floats. `choice` is that of
    the first equation, and `of_choice` gives the coordinates of an age with another.
    """

    __setstate__ = state_setter(marginal="choice")
    has_jumps = has_kinked_budget = False
    _softness: Array | None = None

    def __init__(self, equations: Sequence[EulerEquation]) -> None:
        self.incomes = Incomes.joined([equation.outcomes.incomes for equation in equations])
        self.scale = self.incomes.typical
        utilities = dict.fromkeys(u for equation in equations for u in equation.choice.distinct)
        shapes = [_shape(utility, self.scale) for utility in utilities]
        leading = max(shapes, key=lambda shape: shape.is_steep)
        self.is_steep, self._centre, self._unit = leading.is_steep, leading.centre, leading.unit
        motives = {v.distinct[0] for equation in equations for _, v in equation.motives}
        with located("the utility of bequests or wealth"):
            shapes += [_shape(utility, self.scale) for utility in motives]
        self.least = max(shape.least for shape in shapes)
        self.most = min(shape.most for shape in shapes)
        self.has_jumps = any(equation.has_jumps for equation in equations)
        self.has_kinked_budget = any(equation.kinks.size for equation in equations)
        self.has_corner = self.has_shift = False
        if any((equation.choice.at_zero < math.inf).any() for equation in equations):
            self.has_corner = any(equation.can_starve.any() for equation in equations)
            self.has_shift = self.has_corner or any(
                equation.outcomes.risks_zero_wealth(equation.next_choice.at_zero < math.inf).any()
                for equation in equations
            )
        if self.has_corner and equations[0].choice.has_hours:
            raise InputError(
                "labour: households this patient might consume nothing, which is not solved "
                "together with a choice of hours; use a utility whose u'(0) is infinite"
            )
        if self.has_corner:
            # In a corner M has no bound, so it may rise to infinity as wealth falls to zero.
            self.has_shift = not any(equation.risks_zero_wealth for equation in equations)
        self._adopt(equations[0].choice)

    def of_choice(self, choice: PeriodChoice) -> "Coordinates":
        if choice.utilities == self.choice.utilities and not choice.has_hours:
            return self
        coordinates = copy.copy(self)
        coordinates._adopt(choice)
        return coordinates

    def _adopt(self, choice: PeriodChoice) -> None:
        self.choice, is_bounded = choice, choice.at_zero < math.inf
        if self.has_corner:
            small = 1e-4 * self.scale
            drop = choice.at_zero - choice.log_marginal(np.full(is_bounded.size, small))
            self._tolerance_at_zero = small / np.maximum(drop, 1e-10)
        self.shift: Array = np.where(is_bounded & self.has_shift, self.scale, 0.0)
        if choice.may_be_negative is not None:
            self._softness = np.where(choice.may_be_negative, self.scale, 0.0)

    @property
    def has_flats(self) -> bool:
        """Whether consumption can fail to show the marginal value."""
        return self.has_corner or self.has_jumps

    @property
    def has_edges(self) -> bool:
        """Whether consumption or savings have kinks as functions of the marginal value."""
        return self.has_corner or self.choice.is_spliced or self.has_kinked_budget

    def error_floor(self, corner: Array) -> Array:
        """By state, the least unit of errors, if nothing is consumed up to the wealth `corner`."""
        return 0.01 * (corner + self.scale) * (self.has_corner & (self.choice.at_zero < math.inf))

    def shifted(self, wealth: Array, state: States = None) -> Array:
        return wealth + of_states(self.shift, state, wealth) if self.has_shift else wealth

    def position(self, wealth: Array, state: States = None) -> Array:
        """The log of shifted wealth; or where wealth may be negative, its asinh."""
        shifted = self.shifted(wealth, state)
        if self._softness is None:
            return np.log(shifted)
        softness = of_states(self._softness, state, wealth)
        return np.where(softness > 0, np.arcsinh(shifted / softness), np.log(shifted))

    def wealth_at(self, position: Array, state: States = None) -> Array:
        shifted = np.exp(position)
        if self._softness is not None:
            softness = of_states(self._softness, state, position)
            shifted = np.where(softness > 0, softness * np.sinh(position), shifted)
        return shifted - of_states(self.shift, state, position)

    def width(self, wealth: Array, state: States = None) -> Array:
        """The wealth per unit of position."""
        shifted = self.shifted(wealth, state)
        if self._softness is None:
            return shifted
        return np.hypot(shifted, of_states(self._softness, state, wealth))

    def transform(self, log_marginal: Array) -> Array:
        if self.is_steep:
            return np.arcsinh((self._centre - log_marginal) / self._unit)
        return -log_marginal

    def log_marginal(self, transformed: Array) -> Array:
        return self._centre - self._unit * np.sinh(transformed) if self.is_steep else -transformed

    def steepness(self, transformed: Array) -> Array | float:
        """The fall in log M per unit of its transform."""
        return self._unit * np.cosh(transformed) if self.is_steep else 1.0

    def transformed_of(self, consumption: Array, state: States = None) -> Array:
        return self.transform(self.choice.log_marginal(consumption, state))

    def consumption(
        self, transformed: Array, guess: Array | None = None, state: States = None
    ) -> Array:
        return self.choice.consumption(self.log_marginal(transformed), guess, state)

    def leeway(self, transformed: Array, consumption: Array, state: States = None) -> Array:
        """The derivative of consumption with respect to the transformed value, off any flat."""
        leeway = self.choice.risk_tolerance(consumption, state)
        if self.has_corner:
            at_zero = of_states(self._tolerance_at_zero, state, consumption)
            leeway = np.where(consumption > 0, leeway, at_zero)
        return leeway * self.steepness(transformed) if self.is_steep else leeway


class _Shape(NamedTuple):
    """What samples show of one u'. `centre` is log u' at typical income, and `unit` its slope."""

    least: float
    most: float
    centre: float
    unit: float
    is_steep: bool


def _shape(utility: Utility, scale: float) -> _Shape:
    log_c = math.log(scale) + _DECADES * math.log(10)
    sampled = utility.in_logs.log_marginal(log_c)
    first, last = _usable_range(utility, log_c, sampled)
    least = math.exp(log_c[first]) if first else 0.0
    most = math.exp(log_c[last]) if last < log_c.size - 1 else math.inf
    centre = float(sampled[_UNIT])
    # Local risk aversion at the model's scale makes the asinh resemble that of consumption.
    unit = max(1.0, (centre - float(sampled[_UNIT + 1])) / float(log_c[_UNIT + 1] - log_c[_UNIT]))
    middle = (last + np.searchsorted(log_c, log_c[last] - 2)) // 2 - 1
    far_slope = (sampled[middle] - sampled[last]) / (log_c[last] - log_c[middle])
    is_steep = bool(far_slope > (_STEEP if most == math.inf else _STEEP_IF_SHORT))
    return _Shape(least, most, centre, unit, is_steep)


def _usable_range(utility: Utility, log_c: Array, sampled: Array) -> tuple[int, int]:
    """The first and last sample at which u' is a float. Refuses a u' that is visibly wrong."""
    if utility.in_logs.flaw:
        raise InputError(utility.in_logs.flaw)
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
