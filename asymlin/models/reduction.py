"""Every problem as the paper's model, or as a sequence of them.

With the limit in force b and subsistence consumption s, write ã = a + b(z) - s and c̃ = c - s. Then
0 ≤ c̃ ≤ ã, utility is that of c̃, and ã' = R (ã - c̃) + Ỹ with the income

    Ỹ = Y + b(ẑ) - s - R b(z),

which is never negative, and exactly zero where the limit is as large as can be honoured. Growth and
survival are already in β and R. Solvers and proofs work on these steps alone.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, fmpq

from ..utilities import Utility
from ..utilities.arrays import Array
from ..utilities.evaluation import precision
from .inputs import DEFAULTS, NO_DEBT, PROCESSES, Arguments, Numbers, Period, Schedule, rounded
from .numbers import Exact, ExactArray, exact, plain
from .problem import SavingsProblem, checked_age
from .shocks import Shock


class Reduction:
    """Ages run from 0 to the horizon. Made by `reduction`."""

    def __init__(self, problem: SavingsProblem) -> None:
        self._problem, self._schedule = problem, problem._schedule
        self._steps: dict[tuple[int, ...], SavingsProblem] = {}
        self.exact_subsistence: Exact = self._schedule.subsistence
        self.subsistence = float(self.exact_subsistence)

    def _parts(self, age: int) -> tuple[Period, Numbers, Numbers]:
        """A period, with the limits before and after it. The last age repeats the last step."""
        periods, limits = self._schedule.periods, self._schedule.limits
        age = min(age, len(periods) - 1)
        return periods[age], limits[age], limits[min(age + 1, len(limits) - 1)]

    @cached_property
    def changes(self) -> tuple[int, ...]:
        """The ages at which the step differs from the one before, starting with 0."""
        periods, limits = self._schedule.periods, self._schedule.limits
        if len(set(periods)) == len(set(map(id, limits))) == 1:
            return (0,)
        keys = [tuple(map(id, self._parts(age))) for age in range(len(periods))]
        return tuple(age for age, key in enumerate(keys) if age == 0 or key != keys[age - 1])

    @property
    def varies_with_age(self) -> bool:
        return len(self.changes) > 1

    def step(self, age: int = 0) -> SavingsProblem:
        """The paper's model from this age to the next; the whole problem if no step differs."""
        problem = self._problem
        parts = self._parts(checked_age(problem, age))
        if (key := tuple(map(id, parts))) not in self._steps:
            self._steps[key] = problem if self._is_plain else _Step(problem, *parts)
        return self._steps[key]

    @cached_property
    def last_period(self) -> SavingsProblem:
        """The step from the last age of a finite horizon. Its β is zero, since nobody lives on."""
        period = replace(self._schedule.periods[-1], beta=rounded(exact.scalar(fmpq(0))))
        return _Step(self._problem, period, *self._parts(self._problem.horizon or 0)[1:])

    @property
    def ends_with_nothing(self) -> bool:
        """Whether the last period has c = a, as it does unless a motive makes it save."""
        return self._problem.has_one_utility or not self.last_period.motive_terms

    @property
    def _is_plain(self) -> bool:
        problem = self._problem
        if isinstance(problem, _Step):
            return True
        arguments = problem._arguments
        return (
            not (self.varies_with_age or arguments.ages or self.subsistence)
            and (arguments.survival, arguments.borrowing_limit) == (1, 0)
            and isinstance(problem.growth, float)
        )

    def limit(self, age: int = 0) -> Array:
        return self._problem.limit_in_force(age)

    def shift(self, age: int = 0) -> Array:
        """By state, what is added to wealth to give the paper's."""
        return self.limit(age) - self.subsistence

    def exact_shift(self, age: int = 0) -> ExactArray:
        limits = self._schedule.limits[checked_age(self._problem, age)].exact
        with precision(exact.BITS):
            return np.broadcast_to(limits - self.exact_subsistence, self._problem.n_states)

    def survival(self, age: int = 0) -> Array:
        period = self._parts(checked_age(self._problem, age))[0]
        return np.broadcast_to(period.survival.floats, period.shape)


def reduction(problem: SavingsProblem) -> Reduction:
    if Reduction not in problem._derived:
        problem._derived[Reduction] = Reduction(problem)
    return problem._derived[Reduction]


class _Step(SavingsProblem):
    """A problem made from exact numbers. Its arguments are written out only on demand."""

    _source: SavingsProblem

    def __init__(
        self, source: SavingsProblem, period: Period, limit: Numbers, next_limit: Numbers
    ) -> None:
        income = _income(period, limit, next_limit, source._schedule.subsistence)
        period = replace(
            period,
            beta=_compact(period.beta),
            R=_compact(period.R),
            Y=_compact(income),
            growth=rounded(exact.scalar(fmpq(0))),
            survival=rounded(exact.scalar(fmpq(1))),
            stated_limit=NO_DEBT,
        )
        horizon = source.horizon
        schedule = Schedule((period,) * (horizon or 1), (NO_DEBT,) * ((horizon or 0) + 1), fmpq(0))
        object.__setattr__(self, "_source", source)
        object.__setattr__(self, "_schedule", schedule)

    @property
    def utility(self) -> Utility:
        return self._source.utility.subsistence_split[1]

    @property
    def horizon(self) -> int | None:
        return self._source.horizon

    @property
    def state_names(self) -> tuple[str, ...]:
        return self._source.state_names

    @cached_property
    def _arguments(self) -> Arguments:  # type: ignore[override]
        arrays: dict[str, Any] = DEFAULTS | {
            name: plain(getattr(self._period, name).floats, name) for name in PROCESSES
        }
        nodes = len(self.weights)
        return replace(
            self._source._arguments,
            utility=self.utility,
            P=plain(self.P, "transition"),
            shocks={"node": Shock(range(nodes), self.weights)} if nodes > 1 else {},
            parameters={},
            ages={},
            **arrays,
        )


def _income(period: Period, limit: Numbers, next_limit: Numbers, subsistence: Exact) -> Numbers:
    if not (limit.floats.any() or next_limit.floats.any() or subsistence != 0):
        return period.Y
    with precision(exact.BITS):
        values = period.Y.exact + (next_limit.exact - subsistence)[None, :, None]
        values = values - period.R.exact * limit.exact[:, None, None]
    # What binds the limit cancels, exactly or to rounding; what is negative cannot occur.
    for index, value in np.ndenumerate(values):
        if not value > 0:
            values[index] = fmpq(0) if arb(value).contains(0) else fmpq(1)
    return rounded(values)


def _compact(numbers: Numbers) -> Numbers:
    """Without the axes along which the numbers are exactly constant, as in retirement."""
    values, floats, _ = numbers
    for axis in range(3):
        first = (slice(None),) * axis + (slice(1),)
        if (floats == floats[first]).all() and (values == values[first]).all():
            values, floats = values[first], floats[first]
    return Numbers(values, floats)
