"""The expected discounted sum of a flow f along a policy c, in the reduced model:

    F(a, z) = f(a, c, z) + S(a - c, z),   S(s, z) = E_z β F(R s + Y, z').

With f = u, F is the value function and S the value of savings. S is held on a grid. A finite
horizon finds it backwards from the last age, and an infinite one by a linear solve.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import can_reach, reaching_states
from ...utilities import InputError, Utility
from ...utilities.arrays import Array, Mask
from ...utilities.progress import task
from ..arguments import typical_income
from ..egm import EulerEquation, PeriodChoice, Rule
from .grid import ValueGrid, chosen_savings, straighter_savings
from .stationary import discounted_sum
from .transition import Arrival, DiscountedOutcomes, Flow, Policy, Transition, followed

_FLOAT_RANGE = 1e250  # a grid ends where the slope of the value leaves it
BEYOND_FLOATS = (
    "utility at typical income is too small or too large for floats; values need money in units "
    "that bring income nearer to 1"
)
_MOST_KEPT = 5_000_000  # entries of next period's consumption, over all ages
_LEAST_REACH = 6  # nodes on each side of typical income, without which a grid is of no use
_BESIDE = 1e-4  # a sum is found no more finely than one of this share of the value
_SETTLED = 1e-13  # a relative change after which ages with the same policy have the same sum


class Solved(Protocol):
    """What is needed of a `Solution`."""

    @property
    def problem(self) -> SavingsProblem: ...

    @property
    def error_estimate(self) -> float: ...

    def reduced(self, age: int = 0) -> Rule: ...


@dataclass(frozen=True, eq=False)
class Decision:
    """The choice of savings at one age. `motives` is what they add to S, on the fine grid."""

    outcomes: DiscountedOutcomes
    fine: ValueGrid
    coarse: ValueGrid
    motives: Array
    is_ruinous: Mask
    arrival: Arrival | None  # under the solved policy, if there was room to keep it

    def grid(self, is_coarse: bool) -> ValueGrid:
        return self.coarse if is_coarse else self.fine


@dataclass(frozen=True, eq=False)
class DiscountedSum:
    """F, from the `grids` and the `values` of S by age. S is ±inf or nan where it diverges."""

    flow: Flow
    policy: Policy
    choices: list[PeriodChoice]
    grids: list[ValueGrid]
    values: list[Array]

    @np.errstate(all="ignore")
    def __call__(self, wealth: Array, state: int, age: int) -> Array:
        consumption = self.policy(wealth, state, age)
        now = self.flow(wealth, consumption, state, age)
        savings = self.choices[age].allocation(wealth, consumption, state).savings
        return np.where(np.isinf(now), now, now + self.of_savings(savings, state, age))

    def of_savings(self, savings: Array, state: int, age: int) -> Array:
        values = self.values[age]
        if not np.isfinite(values[state, 0]):
            return np.full(savings.shape, values[state, 0])
        return self.grids[age].mixed(values, *self.grids[age].locate(savings, state))


class Lifetime:
    """The grids on which sums are taken, made for one solution. `density` scales their size."""

    @np.errstate(all="ignore")
    def __init__(self, solution: Solved, density: float) -> None:
        self.solution, self._density, self._room = solution, density, _MOST_KEPT
        problem, reduced = solution.problem, reduction(solution.problem)
        self._horizon, self.income = problem.horizon, typical_income(problem)
        self.periods: list[Decision] = []
        ages = (problem.horizon or 0) + 1
        self.choices = [EulerEquation.of(problem, age).choice for age in range(ages)]
        latest: tuple[object, ...] = (None,) * 3
        with task("Finding the value", ages) as progress:
            for age in range(ages):
                step = reduced.period(age)
                parts = step, solution.reduced(age), solution.reduced(self.after(age))
                if step is not latest[0]:
                    terms = step, *step.motive_terms
                    outcomes = [DiscountedOutcomes(term, self.income) for term in terms]
                if any(part is not other for part, other in zip(parts, latest, strict=True)):
                    period = self._period(age, outcomes, [v.utility for v in step.motive_terms])
                self.periods.append(period)
                progress.done, latest = age, parts

    def utility(self, state: int, age: int) -> Utility:
        return reduction(self.solution.problem).utilities(age)[state]

    def solved_policy(self, wealth: Array, state: int, age: int) -> Array:
        return self.solution.reduced(age)(wealth, state)

    @np.errstate(all="ignore")
    def total(
        self,
        flow: Flow,
        policy: Policy | None = None,
        *,
        with_motives: bool = False,
        is_coarse: bool = False,
        beside: DiscountedSum | None = None,
    ) -> DiscountedSum:
        """Along `policy`. Without one it is the solved policy, and ages alike need the same flow.

        A flow of differences in utility carries the rounding of the value that it stands `beside`.
        """
        nodes, followed_policy = slice(None, None, 1 + is_coarse), policy or self.solved_policy

        def terms(age: int) -> tuple[Transition, Array]:
            period, later = self.periods[age], self.after(age)
            if policy is None and period.arrival:
                arrivals: Iterable[Arrival] = [period.arrival[nodes]]
            else:
                savings = period.grid(is_coarse).savings
                arrivals = (
                    Arrival.of(batch, savings, self.choices[later], followed_policy, later)
                    for batch in period.outcomes.batches(savings.size)
                )
            # A copy, so that the tables for interpolation are not kept for every age.
            grid = replace(self.periods[later].grid(is_coarse))
            transition, ahead = followed(period.outcomes, arrivals, grid, flow)
            return transition, ahead + period.motives[:, nodes] if with_motives else ahead

        if self._horizon is None:
            size = np.nan_to_num(beside.values[0][:, nodes], posinf=0, neginf=0) if beside else 0
            values = [self._for_ever(*terms(0), _BESIDE * np.abs(size))]
        else:
            last = self.periods[-1].motives[:, nodes] * with_motives
            values = self._backwards(terms, last, is_timeless=policy is None)
        if with_motives:
            for age in np.flatnonzero(self.is_doomed.any(axis=1)).tolist():
                values[age] = np.where(self.is_doomed[age, :, None], -np.inf, values[age])
        grids = [period.grid(is_coarse) for period in self.periods]
        return DiscountedSum(flow, followed_policy, self.choices, grids, values)

    def _backwards(
        self, terms: Callable[[int], tuple[Transition, Array]], last: Array, is_timeless: bool
    ) -> list[Array]:
        """S by age. If the flow `is_timeless`, ages that share a decision share the work."""
        values, is_settled = [last], False
        for age in reversed(range(len(self.periods) - 1)):
            alike, later = self.periods[age : age + 3], values[-1]
            is_same = is_timeless and len(alike) == 3 and len(set(alike)) == 1
            if not is_same:
                transition, ahead = terms(age)
            values.append(later if is_same and is_settled else ahead + transition(later))
            is_settled = is_same and (is_settled or np.allclose(values[-1], later, _SETTLED, 0))
        return values[::-1]

    def after(self, age: int) -> int:
        """The age whose policy comes next. An infinite horizon has only age 0."""
        return min(age + 1, self._horizon or 0)

    def _marginal_value(self, wealth: Array, consumption: Array, state: int, age: int) -> Array:
        marginal = np.exp(self.choices[age].log_marginal(consumption, state))
        if (is_flat := self.choices[age].is_flat(consumption, state)).any():
            rule = self.solution.reduced(age)
            marginal[is_flat] = np.exp(rule.log_marginal_value(wealth[is_flat], state))
        return marginal

    def _period(
        self, age: int, terms: list[DiscountedOutcomes], motives: list[Utility]
    ) -> Decision:
        """On a grid that is chosen from the policy's nodes, and cut up where those are too few."""
        rule, offset = self.solution.reduced(age), min(each.least_income for each in terms)
        known = rule.savings.max(axis=0)
        saves = np.flatnonzero(rule.savings[:, -1] > 0).tolist()
        log_marginal = [rule.log_marginal_value(rule.wealth[z], z) for z in saves]
        log_slopes = np.reshape(log_marginal, (-1, known.size)) + np.log(known + offset)
        savings = chosen_savings(
            known, rule.is_kink, log_slopes, offset, self.income, self._density
        )
        period = self._period_on(savings, offset, age, terms, motives)
        if (finer := straighter_savings(period.coarse, self.income, self._density)) is not None:
            period = self._period_on(finer, offset, age, terms, motives)
        return period

    def _period_on(
        self,
        savings: Array,
        offset: float,
        age: int,
        terms: list[DiscountedOutcomes],
        motives: list[Utility],
    ) -> Decision:
        (outcomes, *of_motives), later = terms, self.after(age)
        slope, added = np.zeros((2, self.solution.problem.n_states, savings.size))
        for batch in (batches := outcomes.batches(savings.size)):
            arrival = Arrival.of(batch, savings, self.choices[later], self.solved_policy, later)
            marginal = arrival.values(self._marginal_value)
            slope += batch.mean_return(savings, marginal)
        for each, v in zip(of_motives, motives, strict=True):
            for batch in each.batches(savings.size):
                slope += batch.mean_return(savings, v.marginal(batch.next_wealth(savings)))
                added += batch.mean(v.level(batch.next_wealth(savings)))
        slope *= savings + offset
        nodes = _within_floats(slope, int(np.searchsorted(savings, self.income)))
        self._room -= arrival.chosen.wealth.size
        return Decision(
            outcomes,
            *ValueGrid.halved(savings[nodes], offset, slope[:, nodes]),
            added[:, nodes],
            np.any([each.is_ruinous for each in terms], axis=0),
            arrival[nodes] if self._room > 0 and len(batches) == 1 else None,
        )

    @cached_property
    def is_doomed(self) -> Mask:
        """[age, state]: whether the household may come to a utility of -∞ whatever it does."""
        doomed = np.array([period.is_ruinous for period in self.periods])
        if self._horizon is None:
            return can_reach(self.periods[0].outcomes.reaches, doomed[0])[None]
        for age in reversed(range(self._horizon * doomed.any())):
            doomed[age] |= self.periods[age].outcomes.reaches @ doomed[age + 1]
        return doomed

    def _for_ever(self, transition: Transition, flow: Array, least_size: Array) -> Array:
        """Where r(K(0)) ≥ 1, a sum converges only if growing wealth makes the flow fade fast."""
        patient = np.logical_or(*reaching_states(reduction(self.solution.problem).step(), 0, "all"))
        continues = np.ones(flow.shape, dtype=bool)
        if not patient.any():
            return discounted_sum(transition, flow, continues, least_size)
        signs = np.unique(np.sign(flow[patient][flow[patient] != 0]))
        fades = np.abs(flow[patient, -1]) <= 10 * transition.grid.slope[patient, -1]
        if signs.size <= 1 and fades.all():
            continues[patient, -1] = False
            values = discounted_sum(transition, flow, continues, least_size)
            # The equation of a divergent series may have a solution too, but of the wrong sign.
            if (values[patient] * signs.sum() >= 0).all():
                return values
        continues[patient] = False
        values = discounted_sum(transition, flow, continues, least_size)
        values[patient] = np.inf * signs.sum()
        return values


def _within_floats(slope: Array, centre: int) -> slice:
    """The nodes around `centre` at which the slope is neither huge nor tiny. Both ends are even."""
    saves = slope[:, centre] > 0
    is_inside = (slope[saves] > 1 / _FLOAT_RANGE) & (slope[saves] < _FLOAT_RANGE)
    is_out = np.asarray(~is_inside.all(axis=0))
    if is_out[max(centre - _LEAST_REACH, 0) : centre + _LEAST_REACH].any():
        raise InputError(BEYOND_FLOATS)
    outside = np.concatenate([[-1], np.flatnonzero(is_out), [is_out.size]])
    first, last = outside[outside < centre][-1] + 1, outside[outside > centre][0] - 1
    return slice(first + first % 2, last - last % 2 + 1)
