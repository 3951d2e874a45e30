"""The Euler equation, and one step of the endogenous grid method (Carroll 2006).

    M(s + c, z) = E_z βR M(R s + Y, ẑ) + Σ E_z βR v'(R s + Y)

M is the marginal value of wealth, and the sum is over the motives, such as a bequest, each with its
own v, β, R and Y. For given savings s the right side does not depend on today's consumption. The
period's choice turns it into c, and the wealth at which c is chosen is s + c, without a search.
M is u'(c), except on a flat of the choice: where nothing is consumed, it exceeds u'(0).

Everything here is in the terms of the reduced model, and marginal values are held in logs.
"""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...models.problem import kept_with_problem
from ...models.reduction import reduction
from ...utilities.arrays import Array, Mask
from ...utilities.renamed import state_setter
from ..outcomes import discounted_outcomes
from .choice import PeriodChoice
from .outcomes import Outcomes
from .rules import Valued
from .working import choices_of

# Consumption at an array of wealth, in one state.
Policy: TypeAlias = Callable[[Array, int], ArrayLike]
# log M(a, z) of some policy, at wealth whose first axis is the state.
MarginalValue: TypeAlias = Callable[[Array], Array]


class Optimum(NamedTuple):
    """What makes given savings optimal: log M and c, each as [state, savings]."""

    log_marginal: Array
    consumption: Array


class MotiveOutcomes(NamedTuple):
    """Outcomes in which all wealth is consumed at once, with marginal utility v'."""

    outcomes: Outcomes
    choice: PeriodChoice


class EulerEquation:
    """The equation of one period. In the states `spends_all` there is nothing to save for."""

    __setstate__ = state_setter(marginal="choice", _next_marginal="next_choice")

    def __init__(self, period: SavingsProblem) -> None:
        self.outcomes = Outcomes(discounted_outcomes(period))
        self.choice, self.next_choice = choices_of(period)
        self.motives = [
            MotiveOutcomes(Outcomes(discounted_outcomes(term)), PeriodChoice([term.utility]))
            for term in period.motive_terms
        ]
        self.spends_all: Mask = self.outcomes.mean_payoff == 0
        for motive in self.motives:
            self.spends_all &= motive.outcomes.mean_payoff == 0

    @staticmethod
    def of(problem: SavingsProblem, age: int = 0) -> "EulerEquation":
        """The equation at this age, the last one included. Ages that are alike share it."""
        return EulerEquation.of_period(reduction(problem).period(age))

    @staticmethod
    def of_period(period: SavingsProblem) -> "EulerEquation":
        return _equation_of(period)

    def step(
        self, marginal_value: MarginalValue, savings: Array, guess: Array | None = None
    ) -> Optimum:
        """Today's choice at each of the savings, given next period's marginal value of wealth."""
        expected = np.empty((self.n_states, savings.size))
        for place, outcomes, saved in self.outcomes.batches(savings):
            next_wealth = outcomes.next_wealth(saved)  # a' = R s + Y
            next_marginal = marginal_value(next_wealth)  # M(a', ẑ)
            expected[place] = outcomes.expect(next_marginal, saved).log_value  # E_z βR M
        expected = self.with_motives(expected, savings)  # + E_z βR v'
        return Optimum(expected, self.choice.consumption(expected, guess))  # c = u'⁻¹(expected)

    def with_motives(self, expected: Array, savings: Array) -> Array:
        """The log of the whole right side, from the log of its first term."""
        for motive in self.motives:
            term = np.empty(expected.shape)
            for place, outcomes, saved in motive.outcomes.batches(savings):
                marginal = motive.choice.log_marginal(outcomes.next_wealth(saved))
                term[place] = outcomes.expect(marginal, saved).log_value
            expected = np.logaddexp(expected, term)
        return expected

    @overload
    def consumption(self, following: Policy, savings: Array) -> Array: ...

    @overload
    def consumption(self, following: Policy, savings: list[Array]) -> list[Array]: ...

    def consumption(self, following: Policy, savings: Array | list[Array]) -> Array | list[Array]:
        """The step from any policy for next period: consumption as [state][savings].

        `savings` is one array for all states, or a list with one for each. Consumption is infinite
        where there is nothing to save for. Unless the policy is `Valued`, its marginal value is
        taken to be u'(c), as in the paper's operator.
        """
        if isinstance(savings, list):
            by_state = enumerate(savings)
            return [self.in_state(z).consumption(following, row)[0] for z, row in by_state]

        def marginal_value(wealth: Array) -> Array:
            values = np.empty(wealth.shape)
            read = following.log_marginal_value if isinstance(following, Valued) else following
            for state, row in enumerate(wealth):
                values[state].reshape(-1)[:] = read(row.ravel(), state)
            if isinstance(following, Valued):
                return values
            return self.next_choice.log_marginal(values)

        is_last = not self.outcomes.mean_payoff.any()
        later = self.next_choice.log_marginal if is_last else marginal_value
        consumption = self.step(later, savings).consumption
        consumption[self.spends_all] = np.inf
        return consumption

    @property
    def n_states(self) -> int:
        return self.spends_all.size

    @property
    def has_one_utility(self) -> bool:
        changes_with_age = self.next_choice.distinct != self.choice.distinct
        return not (self.motives or self.choice.differs_by_state or changes_with_age)

    @cached_property
    def has_jumps(self) -> bool:
        """Whether the right side may jump, so that savings stay put over a range of wealth."""
        choices = self.choice, self.next_choice, *(motive.choice for motive in self.motives)
        return self.kinks.size > 0 or any(choice.has_jumps for choice in choices)

    @cached_property
    def kinks(self) -> Array:
        """The savings at which the budget has a kink."""
        return self.outcomes.kinks

    @property
    def risks_zero_wealth(self) -> bool:
        """Whether saving nothing can leave nothing to live on, or an infinite v'."""
        return not self.outcomes.earns_always or self.needs_positive_savings

    @cached_property
    def always_saves(self) -> Mask:
        """The states in which saving nothing risks an infinite marginal utility."""
        terms: Sequence[tuple[Outcomes, PeriodChoice]]
        terms = [(self.outcomes, self.next_choice), *self.motives]
        risks = [outcomes.risks_zero_wealth(u.at_zero == np.inf) for outcomes, u in terms]
        return np.logical_or.reduce(risks)

    @property
    def needs_positive_savings(self) -> bool:
        """Whether some state always saves, so that no mesh can begin at zero."""
        is_safe = self.outcomes.earns_always and not self.motives
        return not is_safe and bool(self.always_saves.any())

    @cached_property
    def can_starve(self) -> Mask:
        """The states in which the poor may consume nothing, even if next period M is u'(c)."""
        at_zero = self.choice.at_zero
        if (self.has_one_utility and not self.outcomes.curve) or (at_zero == np.inf).all():
            return (self.outcomes.mean_payoff > 1) & (at_zero < np.inf)
        # The right side is largest without savings, if nothing is consumed next period either.
        largest = self.step(lambda wealth: self.next_choice.log_marginal(0 * wealth), np.zeros(1))
        return largest.log_marginal[:, 0] > at_zero

    def in_state(self, state: int) -> "EulerEquation":
        """For one of today's states only."""
        part, today = copy.copy(self), slice(state, state + 1)
        part.outcomes, part.spends_all = self.outcomes.seen_from(today), self.spends_all[today]
        part.choice = self.choice.in_state(state)
        part.motives = [MotiveOutcomes(each.seen_from(today), v) for each, v in self.motives]
        return part

    def with_merged_shocks(self, count: int) -> "EulerEquation":
        """Roughly the same equation with at most `count` shock nodes."""
        merged = copy.copy(self)
        merged.outcomes = self.outcomes.merged(count)
        return merged


@kept_with_problem
def _equation_of(period: SavingsProblem) -> EulerEquation:
    return EulerEquation(period)
