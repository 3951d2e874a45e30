"""The choice within one period, given the marginal value of wealth λ:

    u'(c, z) = λ,    a = x + s,

where a is wealth, s savings, and x net spending, which is c unless hours are chosen too. As λ
rises, c falls, but it has a *flat* wherever u' skips values: at c = 0 if u'(0) is finite, and at
each jump of u'. On a flat, λ cannot be read from c. Everything is for all states at once, and λ is
held in logs.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models.reduction import States, of_states
from ...utilities import CRRA, Utility
from ...utilities.arrays import Array, Indices, Mask

# Stands in for log u'(0) = ∞, so that an outcome of no weight adds nothing, and not NaN.
_LARGEST_LOG = 1e290
# Relative to a splice: where u' is read on its two sides, and the least jump that is not rounding.
_BESIDE, _LEAST_JUMP = 1e-13, 1e-9


class Allocation(NamedTuple):
    """What a household does with its wealth."""

    wealth: Array
    consumption: Array
    savings: Array


class Splices(NamedTuple):
    """Where u' changes its formula, with log u' just `before` and just `after`."""

    state: Indices
    consumption: Array
    before: Array
    after: Array

    @property
    def jumps(self) -> "Splices":
        is_jump = self.before - self.after > _LEAST_JUMP * (1 + np.abs(self.after))
        return self.select(is_jump)

    def select(self, chosen: Mask) -> "Splices":
        return Splices._make(each[chosen] for each in self)


class PeriodChoice:
    """`utilities` has one entry for each state. `distinct` lists each utility once."""

    has_hours = False
    wage: Array  # by state, if it has hours
    may_be_negative: Mask | None = None  # by state, whether net spending has no lower bound

    def __init__(self, utilities: Sequence[Utility]) -> None:
        self.utilities = tuple(utilities)
        self.distinct = list({id(utility): utility for utility in utilities}.values())
        self.differs_by_state = len(self.distinct) > 1

    def in_state(self, state: int) -> "PeriodChoice":
        return PeriodChoice(self.utilities[state : state + 1])

    @cached_property
    def at_zero(self) -> Array:
        """log u'(0), by state."""
        return np.array([utility.in_logs.log_marginal_at_zero for utility in self.utilities])

    @cached_property
    def has_closed_inverse(self) -> bool:
        return all(utility.in_logs.has_closed_inverse for utility in self.distinct)

    @cached_property
    def splices(self) -> Splices:
        by_state = list(map(self._splice_levels, range(len(self.utilities))))
        state = np.repeat(np.arange(len(by_state)), [len(levels) for levels in by_state])
        level = np.array([each for levels in by_state for each in levels])
        before, after = (self.log_marginal(level * (1 + x), state) for x in (-_BESIDE, _BESIDE))
        return Splices(state, level, before, after)

    @cached_property
    def is_spliced(self) -> bool:
        if self.has_hours:
            return self.splices.state.size > 0
        return any(utility.in_logs.splices for utility in self.distinct)

    def _splice_levels(self, state: int) -> Sequence[float]:
        return self.utilities[state].in_logs.splices

    @cached_property
    def has_jumps(self) -> bool:
        return self.is_spliced and self.splices.jumps.state.size > 0

    def is_flat(self, consumption: Array, state: States = None) -> Mask:
        """Whether this consumption stays as it is when λ changes a little."""
        flat = consumption <= 0
        if self.has_jumps:
            states = of_states(np.arange(len(self.utilities), dtype=float), state, consumption)
            jumps = self.splices.jumps
            for own, level in zip(jumps.state, jumps.consumption, strict=True):
                flat |= (states == own) & (np.abs(consumption - level) < _BESIDE * level)
        return flat

    def log_marginal(self, consumption: Array, state: States = None) -> Array:
        """log u'(c)."""
        values = self._by_utility(_log_marginal, state, consumption)
        if (is_zero := consumption == 0).any():
            at_zero = np.minimum(of_states(self.at_zero, state, consumption), _LARGEST_LOG)
            return np.where(is_zero, at_zero, values)
        return values

    def consumption(
        self, log_marginal: Array, guess: Array | None = None, state: States = None
    ) -> Array:
        """The c at which log u'(c) has this value, or 0 if u'(0) is lower still.

        A `guess` of c shortens the search where there is no formula.
        """
        if guess is None or self.has_closed_inverse:
            return np.exp(self._by_utility(_log_inverse, state, log_marginal))
        return np.exp(self._by_utility(_log_inverse, state, log_marginal, np.log(guess)))

    def spending(self, consumption: Array, state: States = None) -> Array:
        """What the period's choice takes out of wealth."""
        return consumption

    def spending_slope(self, consumption: Array, state: States = None) -> Array | float:
        """The derivative of `spending`."""
        return 1.0

    def consumption_for(self, spending: Array, state: States = None) -> Array:
        """The inverse of `spending`."""
        return spending

    def hours(self, consumption: Array, state: States = None) -> Array:
        return np.zeros(consumption.shape)

    def log_marginal_if_all_is_spent(self, wealth: Array) -> Array:
        return self.log_marginal(self.consumption_for(wealth))

    def wealth(self, savings: Array, consumption: Array, state: States = None) -> Array:
        """That at which a household consumes and saves this much."""
        return savings + self.spending(consumption, state)

    def allocation(self, wealth: Array, consumption: Array, state: States = None) -> Allocation:
        return Allocation(wealth, consumption, wealth - self.spending(consumption, state))

    def utility(
        self, consumption: Array, state: States = None, hours: Array | None = None
    ) -> Array:
        """At the `hours` that go with this consumption, unless others are given."""
        return self._by_utility(lambda utility, c: utility.level(c), state, consumption)

    def risk_tolerance(self, consumption: Array, state: States = None) -> Array:
        """-u'/u'': by how much c rises when log u'(c) falls by one."""
        return self._by_utility(_risk_tolerance, state, consumption)

    @cached_property
    def _numbers(self) -> Indices:
        """By state, the place of its utility in `distinct`."""
        places = {id(utility): place for place, utility in enumerate(self.distinct)}
        return np.array([places[id(utility)] for utility in self.utilities])

    def _by_utility(self, function: Callable[..., Array], state: States, *arrays: Array) -> Array:
        if not self.differs_by_state:
            return function(self.distinct[0], *arrays)
        result = np.empty(arrays[0].shape)
        numbers = self._numbers
        if state is not None:
            numbers = np.broadcast_to(numbers[state], result.shape)
        for number, utility in enumerate(self.distinct):
            if (own := numbers == number).any():
                result[own] = function(utility, *(values[own] for values in arrays))
        return result


def _log_marginal(utility: Utility, consumption: Array) -> Array:
    if type(utility) is CRRA and utility.crra_gamma:  # spares the general formula's overhead
        return -utility.crra_gamma * np.log(consumption)
    return utility.in_logs.log_marginal(np.log(consumption), consumption)


def _log_inverse(utility: Utility, log_marginal: Array, log_guess: Array | None = None) -> Array:
    if type(utility) is CRRA and utility.crra_gamma:
        return log_marginal / -utility.crra_gamma
    return utility.in_logs.inverse(log_marginal, log_guess)


def _risk_tolerance(utility: Utility, consumption: Array) -> Array:
    if utility.crra_gamma is not None:
        return consumption / utility.crra_gamma
    return consumption / np.maximum(utility.in_logs.risk_aversion(np.log(consumption)), 1e-14)
