"""Panels of simulated households: a' = R (a - c(a, z)) + Y, with outcomes drawn at random.

This shares no code with the computed distribution beyond the policy and the list of newborns, so
each can check the other.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...models import SavingsProblem
from ...models.reduction import conversion
from ...models.theory import (
    Newborns,
    cohort_growth,
    newborns,
    oldest_age,
    starting_cash,
    state_shares,
)
from ...rendering.frames import DataFrame, frame
from ...utilities import InputError
from ...utilities.arrays import Array, Indices, Mask
from ...utilities.errors import located
from ...utilities.progress import task
from ..arguments import above_limit, checked_wealth
from ..mesh import checked_count
from ..solution import Solution

_MOST_ENTRIES = 200_000_000  # of each array; the panel then takes 10 GB


@dataclass(frozen=True, eq=False, repr=False)
class Panel:
    """Arrays [period, household]. Money is relative to `permanent_income`, which is 1 at birth
    unless the problem's `population` says otherwise.

    `wealth` includes this period's `income`, which is nan in period 0, and `assets` is what is
    left after `consumption`. With `labour` there are `hours`, whose `earnings` add to assets, and
    otherwise both are None. With a finite horizon the dead are not `alive`, and their money is
    nan. Otherwise they are replaced, and `age` starts again from 0. `state` is the state's index.
    """

    wealth: Array
    consumption: Array
    income: Array
    permanent_income: Array
    state: NDArray[np.int32]
    age: NDArray[np.int32]
    hours: Array | None = None
    earnings: Array | None = None

    @property
    def assets(self) -> Array:
        unspent = self.wealth - self.consumption
        return unspent if self.earnings is None else unspent + self.earnings

    @property
    def alive(self) -> Mask:
        return ~np.isnan(self.wealth)

    def to_frame(self) -> DataFrame:
        """A pandas DataFrame with a row for each period and each household that is alive in it."""
        period, household = np.nonzero(self.alive)
        names: tuple[str, ...] = (
            "age",
            "state",
            "wealth",
            "consumption",
            "assets",
            "income",
            "permanent_income",
        )
        names += ("hours", "earnings") * (self.hours is not None)
        columns = {name: getattr(self, name)[period, household] for name in names}
        return frame({"period": period, "household": household} | columns)

    def __repr__(self) -> str:
        return "<Panel of {:,} periods × {:,} households>".format(*self.wealth.shape)


def simulate(
    solution: Solution,
    households: int,
    periods: int,
    seed: int | np.random.Generator | None = None,
    *,
    start: ArrayLike | None = None,
) -> Panel:
    """Draw the lives of households who follow a solved policy.

    Parameters
    ----------
    solution
        The policy, from `solve`.
    households
        How many households to follow.
    periods
        For how many periods. Everyone is of age 0 in the first.
    seed
        A whole number or a NumPy generator. The same seed gives the same panel.
    start
        Cash on hand in the first period: one number, or one for each household. It overrides the
        cash of the problem's `population`. Without either, it is mean income, and the states are
        drawn from the chain's stationary distribution.

    Returns
    -------
    Panel
        Wealth, consumption, income and the rest, as arrays [period, household].

    Notes
    -----
    With an infinite horizon, each period is a sample of the population. So where each cohort is g
    times as large as the last, a household stays in the panel with the chance survival / g.

    Examples
    --------
    >>> import asymlin
    >>> solution = asymlin.solve(asymlin.example("buffer_stock"))
    >>> panel = asymlin.simulate(solution, households=1000, periods=50, seed=1)
    >>> panel.assets.shape
    (50, 1000)
    """
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution, as made by solve, got {type(solution).__name__}")
    problem = solution.problem
    shape = _checked_shape(problem, periods, households)
    if not (seed is None or isinstance(seed, np.random.Generator)):
        seed = checked_count("seed", seed, 0)
    random, births = np.random.default_rng(seed), _Births(problem, start, shape[1])
    wealth, consumption, income, permanent = (np.full(shape, np.nan) for _ in range(4))
    state, age = np.zeros(shape, dtype=np.int32), np.zeros(shape, dtype=np.int32)
    work = np.full((2 * bool(problem.labour), *shape), np.nan)
    state[0], wealth[0], permanent[0] = births.first(random.random(shape[1]))
    is_cohort, oldest = problem.horizon is not None, oldest_age(problem)
    dilution = 1 if is_cohort else _checked_cohort_growth(problem)
    with task("Simulating", shape[0]) as progress, np.errstate(over="ignore"):
        for t in range(shape[0]):
            progress.done, model_age = t, t * is_cohort
            consumption[t], savings, work[:, t] = _chosen(solution, wealth[t], state[t], model_age)
            if t + 1 == shape[0]:
                break
            step, draws = problem.at_age(model_age), random.random((3, shape[1]))
            for z in np.flatnonzero(np.bincount(state[t])):
                here = state[t] == z
                state[t + 1, here] = _drawn(step.P[z], draws[0, here])
            outcome = state[t], state[t + 1], _drawn(step.weights, draws[1])
            growth = np.broadcast_to(step.growth, step.outcome_shape)[outcome]
            wealth[t + 1] = step.next_wealth(savings, outcome)
            income[t + 1], permanent[t + 1] = (
                step.income_before_tax[outcome],
                permanent[t] * np.exp(growth),
            )
            age[t + 1] = age[t] + 1
            is_dead = (draws[2] >= step.survival[outcome] / dilution) | (age[t] == oldest)
            gone = np.flatnonzero(is_dead | np.isnan(wealth[t]))
            if is_cohort:
                wealth[t + 1, gone] = income[t + 1, gone] = permanent[t + 1, gone] = np.nan
            else:
                born = births.replacing(gone, tuple(each[gone] for each in outcome), random)
                for column, values in zip((state, wealth, permanent, income), born, strict=True):
                    column[t + 1, gone] = values
                age[t + 1, gone] = 0
            if np.isinf(wealth[t + 1]).any():
                raise InputError(f"wealth grows too large for floats in period {t + 1}")
    return Panel(wealth, consumption, income, permanent, state, age, *work)


class _Births:
    """Who starts in the panel, and who takes the place of the dead."""

    def __init__(self, problem: SavingsProblem, start: ArrayLike | None, households: int) -> None:
        self._problem, self._start = problem, None
        self._kinds = problem.population and newborns(problem)
        if start is not None or self._kinds is None:
            self._start = np.broadcast_to(_checked_start(problem, start, households), households)

    def first(self, uniform: Array) -> tuple[Indices, Array, Array]:
        """The state, wealth and permanent income of everyone in the first period."""
        if self._start is None or self._kinds:
            return self._born(np.arange(len(uniform)), uniform)[:3]
        states = _drawn(state_shares(self._problem.P), uniform)
        return states, self._allowed(self._start, states), np.ones(len(uniform))

    def replacing(
        self, places: Indices, outcome: tuple[Indices, ...], random: np.random.Generator
    ) -> tuple[Indices, Array, Array, Array]:
        """The same for those who replace the dead of these outcomes, and then their income."""
        if self._kinds:
            return self._born(places, random.random(len(places)))
        problem = self._problem
        # Where subsistence makes the limit a positive balance, the newborn start with that.
        balance = np.maximum(-problem.limit_in_force(), 0)[outcome[0]]
        wealth = problem.next_wealth(balance, outcome)
        return outcome[1], wealth, np.ones(len(places)), problem.Y[outcome]

    def _born(self, places: Indices, uniform: Array) -> tuple[Indices, Array, Array, Array]:
        assert self._kinds
        kind = _drawn(self._kinds.share, uniform)
        born = Newborns._make(each[kind] for each in self._kinds)
        cash = born.cash if self._start is None else self._allowed(self._start[places], born.state)
        return born.state, cash, born.permanent_income, born.income

    def _allowed(self, cash: Array, states: Indices) -> Array:
        with located("start"):
            for z in np.unique(states).tolist():
                above_limit(self._problem, cash[states == z], z, 0)
        return cash


def _checked_cohort_growth(problem: SavingsProblem) -> float:
    if (growth := cohort_growth(problem)) < problem.survival.max():
        raise InputError(
            f"population.cohort_growth = {growth:g} is below the chance of survival, so a panel of "
            "fixed size cannot stay a sample of the population. Simulate with a cohort_growth of "
            f"1, and weight each household by {growth:g} ** -age"
        )
    return growth


def _checked_shape(problem: SavingsProblem, periods: int, households: int) -> tuple[int, int]:
    shape = checked_count("periods", periods, 1), checked_count("households", households, 1)
    if problem.horizon is not None and periods > problem.horizon + 1:
        raise InputError(
            f"periods must be at most {problem.horizon + 1}, the ages 0 to {problem.horizon}, "
            f"got {periods}"
        )
    if shape[0] * shape[1] > _MOST_ENTRIES:
        raise InputError(
            f"households × periods must be at most {_MOST_ENTRIES:,}; simulate in several batches"
        )
    return shape


def _checked_start(problem: SavingsProblem, start: ArrayLike | None, households: int) -> Array:
    with located("start"):
        cash = checked_wealth(starting_cash(problem) if start is None else start)
    if cash.shape not in ((), (households,)):
        raise InputError(f"start must be a number, or one for each of {households:,} households")
    return cash


def _drawn(chances: Array, uniform: Array) -> Indices:
    ends = np.cumsum(chances)
    return np.searchsorted(ends / ends[-1], uniform, side="right")


def _chosen(
    solution: Solution, wealth: Array, states: Indices, age: int
) -> tuple[Array, Array, Array]:
    """Consumption and savings in the user's terms, and rows of hours and earnings if chosen."""
    convert, rule = conversion(solution.problem, age), solution.reduced(age)
    consumption, savings = np.full((2, len(wealth)), np.nan)
    work = np.full((2 * rule.choice.has_hours, len(wealth)), np.nan)
    for z in np.flatnonzero(np.bincount(states)).tolist():
        here = (states == z) & ~np.isnan(wealth)
        chosen = rule.allocation(convert.feasible_wealth(wealth[here], z), z)
        consumption[here], savings[here] = chosen.consumption, chosen.savings
        if rule.choice.has_hours:
            hours = rule.choice.hours(chosen.consumption, z)
            work[:, here] = hours, rule.choice.wage[z] * hours
    return (
        convert.user_consumption(consumption, states),
        convert.user_savings(savings, states),
        work,
    )
