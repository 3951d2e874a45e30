"""The period's choice when hours n are chosen too. Net spending is x = c - wage · n + allowance.

    separable      u'(c) = λ,  n = min{(wage · λ / weight)^frisch, max_hours}
    with leisure   1 - n = min{c / c̄, 1},  c̄ = α wage / (1 - α),  λ = u'(c) (1 - n)^((1-α)(1-γ))

In the second, u is the utility of those who do not work. In both, hours follow from consumption.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...models.inputs import Work
from ...models.numbers import Numbers
from ...models.problem import work_of
from ...models.reduction import States, of_states
from ...utilities import InputError, Utility
from ...utilities.arrays import Array
from .choice import Allocation, PeriodChoice

# Relative to wealth and the wage: savings this small are rounding in the hours.
_ROUNDING = 1e-13
_MOST_STEPS, _LONGEST_STEP, _SETTLED = 100, 10, 1e-9


def choices_of(step: SavingsProblem) -> tuple[PeriodChoice, PeriodChoice]:
    """Today's and the next period's. They are one object if they are the same."""
    today, later = work_of(step)
    choice = _choice(step.utilities, today)
    if step.next_utilities == step.utilities and later is today:
        return choice, choice
    return choice, _choice(step.next_utilities, later)


def _choice(utilities: Sequence[Utility], work: Work | None) -> PeriodChoice:
    if work is None:
        return PeriodChoice(utilities)
    return (_Separable if work.consumption_share is None else _WithLeisure)(utilities, work)


class _Working(PeriodChoice):
    has_hours = True

    def __init__(self, utilities: Sequence[Utility], work: Work) -> None:
        super().__init__(utilities)
        self._work = work
        self.wage, self._allowance = self._by_state(work.wage), self._by_state(work.allowance)

    def _by_state(self, numbers: Numbers) -> Array:
        return np.broadcast_to(numbers.floats.ravel(), len(self.utilities))

    def in_state(self, state: int) -> PeriodChoice:
        return type(self)(self.utilities[state : state + 1], self._work.in_state(state))

    @abstractmethod
    def _unused_allowance(self, consumption: Array, state: States) -> Array: ...

    def spending(self, consumption: Array, state: States = None) -> Array:
        return consumption + self._unused_allowance(consumption, state)

    def allocation(self, wealth: Array, consumption: Array, state: States = None) -> Allocation:
        savings = wealth - self.spending(consumption, state)
        rounding = _ROUNDING * (np.abs(wealth) + of_states(self._allowance, state, wealth))
        return Allocation(wealth, consumption, np.where(savings > rounding, savings, 0))


class _Separable(_Working):
    def __init__(self, utilities: Sequence[Utility], work: Work) -> None:
        super().__init__(utilities, work)
        self._frisch, self._weight = self._by_state(work.frisch), self._by_state(work.weight)
        self._most = np.full(len(utilities), np.inf)
        if work.max_hours is None:
            self.may_be_negative = self.wage > 0
        else:
            self._most = self._by_state(work.max_hours)
        with np.errstate(divide="ignore"):
            self._log_reward = np.log(self.wage / self._weight)
        if self.has_jumps:
            raise InputError("labour: with a choice of hours, u' must not jump")

    @np.errstate(all="ignore")
    def _wanted_hours(self, consumption: Array, state: States) -> Array:
        frisch, reward = (
            of_states(x, state, consumption) for x in (self._frisch, self._log_reward)
        )
        return np.exp(frisch * (reward + self.log_marginal(consumption, state)))

    def hours(self, consumption: Array, state: States = None) -> Array:
        most = of_states(self._most, state, consumption)
        return np.minimum(self._wanted_hours(consumption, state), most)

    def _unused_allowance(self, consumption: Array, state: States) -> Array:
        wage, allowance = (of_states(x, state, consumption) for x in (self.wage, self._allowance))
        if self._work.max_hours is None:
            return allowance - wage * self.hours(consumption, state)
        return wage * (of_states(self._most, state, consumption) - self.hours(consumption, state))

    @np.errstate(all="ignore")
    def spending_slope(self, consumption: Array, state: States = None) -> Array:
        hours = self._wanted_hours(consumption, state)
        response = of_states(self.wage * self._frisch, state, hours) * hours
        response = np.where(hours < of_states(self._most, state, hours), response, 0)
        return 1 + np.nan_to_num(response / self.risk_tolerance(consumption, state))

    @cached_property
    @np.errstate(all="ignore")
    def _at_most_hours(self) -> Array:
        """By state, the consumption below which the limit on hours binds; inf if not working."""
        log_marginal = np.log(self._most) / self._frisch - self._log_reward
        return np.where(self.wage > 0, self.consumption(log_marginal), np.inf)

    def _splice_levels(self, state: int) -> Sequence[float]:
        own, level = super()._splice_levels(state), float(self._at_most_hours[state])
        return [*own, level] if 0 < level < np.inf else own

    @np.errstate(all="ignore")
    def consumption_for(self, spending: Array, state: States = None) -> Array:
        """Newton's method on log(c + debt) = log(earnings + wealth), which is nearly straight."""
        wage, frisch, allowance, bound = (
            of_states(each, state, spending)
            for each in (self.wage, self._frisch, self._allowance, self._at_most_hours)
        )
        is_plain = (spending <= bound) & (bound > 0)
        wealth, debt = np.maximum(spending - allowance, 0), np.maximum(allowance - spending, 0)
        consumption = wealth + wage
        for _ in range(_MOST_STEPS):
            earnings = wage * self._wanted_hours(consumption, state)
            elasticity = frisch * consumption / self.risk_tolerance(consumption, state)
            uses, means = consumption + debt, earnings + wealth
            step = np.log(means / uses) / (consumption / uses + elasticity * earnings / means)
            step = np.where(is_plain, 0, np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
            consumption = consumption * np.exp(step)
            if not (np.abs(step) > _SETTLED).any():
                break
        return np.where(is_plain, spending, consumption)

    def utility(
        self, consumption: Array, state: States = None, hours: Array | None = None
    ) -> Array:
        hours = self.hours(consumption, state) if hours is None else hours
        power, weight = (of_states(x, state, hours) for x in (1 + 1 / self._frisch, self._weight))
        return super().utility(consumption, state) - weight * hours**power / power


class _WithLeisure(_Working):
    def __init__(self, utilities: Sequence[Utility], work: Work) -> None:
        super().__init__(utilities, work)
        assert work.utility is not None and work.consumption_share is not None
        self._whole, self._share = work.utility, float(work.consumption_share)
        self._gamma, self._gamma_at_rest = self._whole.crra_gamma or 0, utilities[0].crra_gamma or 0
        self._stops_at = self._share / (1 - self._share) * self.wage

    @np.errstate(all="ignore")
    def _leisure(self, consumption: Array, state: States) -> Array:
        return np.fmin(consumption / of_states(self._stops_at, state, consumption), 1)

    def hours(self, consumption: Array, state: States = None) -> Array:
        return 1 - self._leisure(consumption, state)

    @np.errstate(all="ignore")
    def log_marginal(self, consumption: Array, state: States = None) -> Array:
        log_leisure = np.log(np.where(consumption > 0, self._leisure(consumption, state), 1))
        at_rest = super().log_marginal(consumption, state)
        return at_rest + (self._gamma_at_rest - self._gamma) * log_leisure

    @np.errstate(all="ignore")
    def consumption(
        self, log_marginal: Array, guess: Array | None = None, state: States = None
    ) -> Array:
        at_rest = super().consumption(log_marginal, guess, state)
        return at_rest * self._leisure(at_rest, state) ** (self._gamma_at_rest / self._gamma - 1)

    def risk_tolerance(self, consumption: Array, state: States = None) -> Array:
        works = self._leisure(consumption, state) < 1
        return consumption / np.where(works, self._gamma, self._gamma_at_rest)

    def _unused_allowance(self, consumption: Array, state: States) -> Array:
        return of_states(self.wage, state, consumption) * self._leisure(consumption, state)

    def spending_slope(self, consumption: Array, state: States = None) -> Array:
        return np.where(self._leisure(consumption, state) < 1, 1 / self._share, 1)

    def consumption_for(self, spending: Array, state: States = None) -> Array:
        return np.maximum(self._share * spending, spending - of_states(self.wage, state, spending))

    def _splice_levels(self, state: int) -> Sequence[float]:
        return [float(self._stops_at[state])] if self.wage[state] else []

    def utility(
        self, consumption: Array, state: States = None, hours: Array | None = None
    ) -> Array:
        leisure = self._leisure(consumption, state) if hours is None else 1 - hours
        return self._whole.level(consumption**self._share * leisure ** (1 - self._share))
