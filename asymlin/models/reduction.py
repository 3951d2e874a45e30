"""Every problem as a sequence of steps of the paper's model.

With the limit in force b and subsistence consumption s, write ã = a + b(z) - s(z) and c̃ = c - s(z).
Then 0 ≤ c̃ ≤ ã, utility is that of c̃, and ã' = R (ã - c̃) + Ỹ with the income

    Ỹ = Y + b(ẑ) - s(ẑ) - R b(z),

which is never negative, and exactly zero where the limit is as large as can be honoured. A motive's
Y becomes Y - R b(z) in the same way. Growth, survival and taste are already in β and R. With
savings x = ã - c̃ > 0, the Euler equation of a step is

    u'(c̃, z) = E β R u'(c̃(R x + Ỹ, ẑ), ẑ) + Σ over its motive terms of E β R v'(R x + Y).

On the left u is the step's `utilities`, and on the right its `next_utilities`.

A tax adds a curve to R x + Ỹ; see `curves`. With a choice of hours, wealth and net spending also
include the allowance of `inputs.features.work`.

Solvers and proofs work on these steps alone, and `conversion` takes numbers there and back.
"""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from flint import fmpq

from ..utilities import InputError, Utility
from ..utilities.arrays import Array, Indices, Mask
from ..utilities.domains import translated
from ..utilities.errors import located
from ..utilities.evaluation import precision
from ..utilities.formulas import constant_of
from ..utilities.rounding import rounded_up
from .inputs import NO_DEBT, ByAgeAndState, Period, Term, Work, falling, without_work
from .numbers import Exact, ExactArray, Numbers, difference, exact
from .problem import (
    ReducedStep,
    SavingsProblem,
    checked_age,
    checked_arguments_of,
    kept_with_problem,
    require_no_unknowns,
    schedule_of,
)

# The state of each value: one index, an array that broadcasts, or None if it is the first axis.
States: TypeAlias = int | Indices | None


def of_states(by_state: Array, state: States, values: Array) -> Array:
    """One number for each state, in a shape that broadcasts against `values`."""
    return by_state.reshape(-1, *[1] * (values.ndim - 1)) if state is None else by_state[state]


class Conversion:
    """`limit`, `subsistence` and `least_wealth` are by state. Made by `conversion`."""

    def __init__(self, limit: Array, subsistence: Array, allowance: Array | float = 0) -> None:
        self.limit, self.subsistence = limit, subsistence
        self.least_without_work: Array = subsistence - limit
        self.least_wealth: Array = self.least_without_work - allowance

    @property
    def changes_nothing(self) -> bool:
        return not (self.limit.any() or self.subsistence.any() or self.least_wealth.any())

    def reduced_wealth(self, wealth: Array, state: States = None) -> Array:
        """Negative where the model does not allow this wealth."""
        return wealth - of_states(self.least_wealth, state, wealth)

    def feasible_wealth(self, wealth: Array, state: States = None) -> Array:
        """`reduced_wealth`, with zero for what lies below the least, as rounding may leave it."""
        return np.maximum(self.reduced_wealth(wealth, state), 0)

    def user_wealth(self, reduced: Array, state: States = None) -> Array:
        return reduced + of_states(self.least_wealth, state, reduced)

    def reduced_savings(self, savings: Array, state: States = None) -> Array:
        return savings + of_states(self.limit, state, savings)

    def user_savings(self, reduced: Array, state: States = None) -> Array:
        return reduced - of_states(self.limit, state, reduced)

    def reduced_consumption(self, consumption: Array, state: States = None) -> Array:
        return consumption - of_states(self.subsistence, state, consumption)

    def user_consumption(self, reduced: Array, state: States = None) -> Array:
        return reduced + of_states(self.subsistence, state, reduced)


class Reduction:
    """Ages run from 0 to the horizon. Made by `reduction`."""

    def __init__(self, problem: SavingsProblem) -> None:
        self._problem, self._schedule = problem, schedule_of(problem)
        self._steps: dict[tuple[object, ...], SavingsProblem] = {}
        self._above: dict[Utility, Utility] = {}

    def _parts(self, age: int) -> tuple[Period, Numbers, Numbers]:
        """A period, with the limits before and after it. The last age repeats the last step."""
        periods, limits = self._schedule.periods, self._schedule.limits
        age = min(age, len(periods) - 1)
        return periods[age], limits[age], limits[min(age + 1, len(limits) - 1)]

    def _key(self, age: int) -> tuple[object, ...]:
        """What makes two steps the same."""
        if self._problem.utility_varies_with_age or self._schedule.work:
            return self._parts(age), self._utilities(age), self.work(age + 1)
        return self._parts(age)

    def work(self, age: int) -> Work | None:
        """Past the last age, that of the last."""
        by_age = self._schedule.work
        return by_age[min(age, len(by_age) - 1)] if by_age else None

    @cached_property
    def changes(self) -> tuple[int, ...]:
        """The ages at which the step differs from the one before, starting with 0."""
        periods, limits = self._schedule.periods, self._schedule.limits
        if self._problem.utility_varies_with_age or self._schedule.work:
            keys = list(map(self._key, range(len(periods))))
        elif len(set(periods)) == len(set(limits)) == 1:
            return (0,)
        else:
            keys = list(zip(periods, limits, limits[1:], strict=False))
        return tuple(age for age, key in enumerate(keys) if age == 0 or key != keys[age - 1])

    @property
    def varies_with_age(self) -> bool:
        return len(self.changes) > 1

    def step(self, age: int = 0) -> SavingsProblem:
        """The paper's model from this age to the next; the whole problem if no step differs."""
        age = checked_age(self._problem, age)
        if self._is_plain:
            return self._problem
        if (key := self._key(age)) not in self._steps:
            self._steps[key] = self._step(self._net(age), age)
        return self._steps[key]

    def period(self, age: int) -> SavingsProblem:
        """The step from this age, or `last_period` at the horizon."""
        return self.last_period if age == self._problem.horizon else self.step(age)

    @cached_property
    def last_period(self) -> SavingsProblem:
        """The step from the last age of a finite horizon. Its β is zero, since nobody lives on."""
        return self._step(self._last(), self._problem.horizon or 0)

    @property
    def ends_with_nothing(self) -> bool:
        """Whether the last period has c = a, as it does unless a motive makes it save."""
        return not (self._schedule.last.terms and self.last_period.motive_terms)

    @cached_property
    def _is_plain(self) -> bool:
        problem = self._problem
        if isinstance(problem, ReducedStep):
            return True
        arguments = checked_arguments_of(problem)
        if self.varies_with_age or arguments.ages or arguments.motives or problem.population:
            return False
        if arguments.labour:
            return False
        return (
            self._schedule.subsistence is NO_DEBT
            and arguments.survival == arguments.taste == 1
            and arguments.borrowing_limit == 0
            and isinstance(problem.growth, float)
        )

    @cached_property
    def subsistence_by_state(self) -> Array:
        return np.broadcast_to(self._schedule.subsistence.floats, self._problem.n_states)

    @cached_property
    def exact_subsistence_by_state(self) -> ExactArray:
        return np.broadcast_to(self._schedule.subsistence.exact, self._problem.n_states)

    @cached_property
    def exact_subsistence(self) -> Exact:
        if len(levels := self._schedule.subsistence.exact) > 1:
            raise InputError("this needs one subsistence level, but the model's differs by state")
        return levels[0]

    @cached_property
    def subsistence(self) -> float:
        return float(self.exact_subsistence)

    def limit(self, age: int = 0) -> Array:
        return self._problem.limit_in_force(age)

    def shift(self, age: int = 0) -> Array:
        """By state, what is added to wealth to give the paper's."""
        return conversion(self._problem, age).reduced_wealth(np.zeros(self._problem.n_states))

    def exact_shift(self, age: int = 0) -> ExactArray:
        limits = self._schedule.limits[checked_age(self._problem, age)].exact
        with precision(exact.BITS):
            return limits - self.exact_subsistence_by_state

    def survival(self, age: int = 0) -> Array:
        period = self._parts(checked_age(self._problem, age))[0]
        return period.survival.broadcast(period.shape)

    def growth(self, age: int = 0) -> Array:
        """The log growth of permanent income, as [today, next, node]."""
        period = self._parts(checked_age(self._problem, age))[0]
        return period.growth.broadcast(period.shape)

    def taste(self, age: int = 0) -> Array:
        """By state, the factor that takes the steps' values to the problem's."""
        period = self._parts(checked_age(self._problem, age))[0]
        return np.broadcast_to(period.taste.floats.ravel(), self._problem.n_states)

    def utilities(self, age: int = 0) -> tuple[Utility, ...]:
        """By state, of consumption above subsistence; equal ones are one object.

        If hours are chosen, it is the utility of those who do not work.
        """
        stated, work = self._problem.utilities_at(age), self.work(age)
        if work and work.consumption_share is not None:
            return (without_work(stated[0], work.consumption_share),) * len(stated)
        if self._schedule.subsistence is NO_DEBT:
            return stated
        above = (utility.subsistence_split[1] for utility in stated)
        return tuple(self._above.setdefault(utility, utility) for utility in above)

    @cached_property
    def distinct_utilities(self) -> list[Utility]:
        """Of consumption above subsistence, in all states and at all ages."""
        return list(dict.fromkeys(each for age in self.changes for each in self.utilities(age)))

    def _utilities(self, age: int) -> ByAgeAndState:
        """Those of this age and the next."""
        return self.utilities(age), self.utilities(min(age + 1, self._problem.horizon or 0))

    def _step(self, period: Period, age: int) -> SavingsProblem:
        return ReducedStep(self._problem, period, self._utilities(age), self._last)

    def _last(self) -> Period:
        last, age = self._schedule.last, self._problem.horizon or 0
        terms = tuple(self._net_term(term, last, NO_DEBT) for term in last.terms)
        R, Y, work = last.R.compacted, self._net_income(age), self.work(age)
        return Period(
            R, Y, last.P, last.weights, last.returns, terms=terms, curve=last.curve, work=work
        )

    def _net(self, age: int) -> Period:
        """The period in wealth above the limit."""
        period, limit, _ = self._parts(age)
        return Period(
            R=period.R.compacted,
            Y=self._net_income(age),
            P=period.P,
            weights=period.weights,
            returns=period.returns,
            discount=period.beta,
            terms=tuple(self._net_term(term, period, limit) for term in period.terms),
            beta=period.beta,
            curve=period.curve and period.curve.starting_at(-limit.floats[:, None, None]),
            work=self.work(age),
            next_work=self.work(age + 1),
        )

    def _net_income(self, age: int) -> Numbers:
        subsistence, known = self._schedule.subsistence, self._schedule.shared
        (period, limit, next_limit), work = self._parts(age), self.work(age + 1)
        if limit is next_limit is subsistence is NO_DEBT and not work:
            return period.Y.compacted
        # With no step left, the period is only borrowed, and none of its outcomes occurs.
        has_step, R = self._problem.horizon != 0, period.budget.R_debt
        if (key := (R, period.Y, period.P, limit, next_limit, work, has_step)) not in known:
            with precision(exact.BITS):
                room = next_limit.exact - subsistence.exact + (work.allowance.exact if work else 0)
                means = period.Y.exact + room[None, :, None]
                possible = (period.P.floats[..., None] > 0) & has_step
                known[key] = _after_debt(means, R, limit, possible, _is_ball(next_limit))
        return known[key]

    def _net_term(self, term: Term, period: Period, limit: Numbers) -> Term:
        origin = 0 if term.bounded else self._deepest_debt
        if origin:
            with located(term.name):
                term = term._replace(
                    utility=falling(translated(term.utility, -constant_of(origin)))
                )
        with precision(exact.BITS):
            means = term.Y.exact + exact.from_number(origin)
            Y = _after_debt(means, period.return_on_debt(term), limit, term.counts(period.P), False)
        return term._replace(R=term.R.compacted, Y=Y)

    @cached_property
    def _deepest_debt(self) -> float:
        """A round number above any debt with its interest: the origin of a v with no lower end."""
        debts = (
            limit.floats.max() * period.return_on_debt(term).floats.max()
            for period, limit, _ in map(self._parts, self.changes)
            for term in period.terms
        )
        return rounded_up(1.01 * max(debts, default=0), 2)


@kept_with_problem
def reduction(problem: SavingsProblem) -> Reduction:
    require_no_unknowns(problem)
    return Reduction(problem)


def conversion(problem: SavingsProblem, age: int = 0) -> Conversion:
    """Between the user's terms at this age and those of the steps."""
    limit, reduced = problem.limit_in_force(age), reduction(problem)
    work = reduced.work(age)
    return Conversion(limit, reduced.subsistence_by_state, work.allowance.floats if work else 0)


def _is_ball(numbers: Numbers) -> bool:
    return not all(isinstance(value, fmpq) for value in numbers.exact)


def _after_debt(
    means: ExactArray, R: Numbers, limit: Numbers, possible: Mask, may_cancel: bool
) -> Numbers:
    """What is left after repaying the largest debt: nothing, in the outcome that sets the limit."""
    values = means - R.exact * limit.exact[:, None, None] if limit.floats.any() else means
    left = difference(values, "income net of debt and subsistence", may_cancel or _is_ball(limit))
    if (is_short := left.floats < 0).any():
        if (is_short & possible).any():
            raise InputError(
                "the borrowing limit in force is lost in rounding; state a tighter one"
            )
        # These outcomes never occur, and any positive income will do for them.
        left = Numbers(np.where(is_short, fmpq(1), left.exact), np.where(is_short, 1, left.floats))
    return left.compacted
