"""The solver that most people write, with which their numerical faults can be replayed.

It is the endogenous grid method (Carroll 2006) with straight lines between the nodes, in the terms
of the reduced model. The step is the solvers' own; this module adds the poor grids and tails. At
its nodes it also agrees with time iteration, since both solve the same equations there.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ....models import SavingsProblem
from ....models.reduction import reduction
from ....solvers.egm import EulerEquation, PeriodChoice
from ....utilities.arrays import Array
from ..comparisons import Reduced
from .suspects import Allowance

# Beyond the last node, a solver continues the last line, holds consumption, or holds savings.
Tail = Literal["line", "flat", "cap"]
# Errors shrink by about the share c/a at each step, which is taken to be at least this.
_SLOWEST_RATE = 1e-3
_TINY = np.finfo(float).tiny
_BEYOND_ALL = 1e300  # wealth


class Grid(NamedTuple):
    """By state: the positive savings, and the most wealth at which c = a is a node.

    That node is the true kink if it lies lower, as it does by default. `given` is the consumption
    at the nodes that are not solved for, and NaN at the others.
    """

    savings: Sequence[Array]
    last_constrained: Array | float = np.inf
    given: Sequence[Array] | None = None

    @property
    def end(self) -> float:
        return float(max(savings[-1] for savings in self.savings))


class Scheme(NamedTuple):
    grid_at: Callable[[int], Grid]
    tail: Tail = "line"

    def with_true_kinks(self) -> "Scheme":
        return Scheme(lambda age: self.grid_at(age)._replace(last_constrained=np.inf), self.tail)


def on_one_grid(savings: Array, states: int, tail: Tail = "line") -> Scheme:
    grid = Grid([savings] * states)
    return Scheme(lambda age: grid, tail)


@dataclass(frozen=True)
class Lines:
    """The policy of one age, through nodes that start at the origin.

    With a `choice` of hours, the policy is curved where the limit binds. So the nodes start where
    it stops binding.
    """

    wealth: Sequence[Array]
    consumption: Sequence[Array]
    tail: Tail
    choice: PeriodChoice | None = None

    def at_the_limit(self, wealth: Array, state: int) -> Array:
        return self.choice.consumption_for(wealth, state) if self.choice else wealth

    def __call__(self, wealth: Array, state: int, age: int = 0) -> Array:
        a, c = self.wealth[state], self.consumption[state]
        last_slope = (c[-1] - c[-2]) / max(a[-1] - a[-2], _TINY)
        slope = {"line": last_slope, "flat": 0, "cap": 1}[self.tail]
        consumption = np.interp(wealth, a, c) + slope * np.maximum(wealth - a[-1], 0)
        if self.choice and (is_bound := wealth < a[0]).any():
            consumption[is_bound] = self.at_the_limit(wealth[is_bound], state)
        return consumption


class Iterate(NamedTuple):
    """`step` is the largest relative change at a node; `error` estimates what is still to come."""

    policy: Lines
    step: float
    error: float


class TextbookSolver:
    def __init__(self, problem: SavingsProblem, scheme: Scheme, allowance: Allowance) -> None:
        self.problem, self._scheme, self._allowance = problem, scheme, allowance

    def implied(
        self, following: Callable[[Array, int], Array], savings: list[Array], age: int
    ) -> list[Array]:
        """By state, the consumption that the Euler equation gives at these savings."""
        equation = EulerEquation.of(self.problem, age)
        if all(np.array_equal(each, savings[0]) for each in savings):
            return list(equation.consumption(following, savings[0]))
        return equation.consumption(following, savings)

    def lines(self, wealth: list[Array], consumption: list[Array], age: int) -> Lines:
        """From nodes that start at the origin."""
        choice = EulerEquation.of(self.problem, age).choice
        if not choice.has_hours:
            return Lines(wealth, consumption, self._scheme.tail)
        wealth, consumption = ([row[1:] for row in rows] for rows in (wealth, consumption))
        return Lines(wealth, consumption, self._scheme.tail, choice)

    @np.errstate(all="ignore")
    def _step(self, following: Callable[[Array, int], Array], age: int) -> Lines:
        self._allowance.check()
        equation, grid = EulerEquation.of(self.problem, age), self._scheme.grid_at(age)
        self._allowance.work.add_steps(self.problem, sum(map(len, grid.savings)))
        savings = [np.append(0, each) for each in grid.savings]
        implied = self.implied(following, savings, age)
        wealth, consumption = [], []
        for state, kink in enumerate(np.broadcast_to(grid.last_constrained, len(savings))):
            c, s = implied[state], savings[state]
            if grid.given is not None:
                c[1:] = np.where(np.isnan(grid.given[state]), c[1:], grid.given[state])
            if equation.spends_all[state]:
                c, s = s, 0 * s
            if kink < np.inf:
                kink = equation.choice.consumption_for(np.array([kink]), state)[0]
            c = np.append([0, min(c[0], kink)], np.maximum.accumulate(c[1:]))
            wealth.append(equation.choice.wealth(np.append(0, s), c, state))
            consumption.append(c)
        return self.lines(wealth, consumption, age)

    def iterates(self, start: Reduced) -> Iterator[Iterate]:
        """Of an infinite horizon, for as long as they are finite."""
        policy = self._step(lambda wealth, state: start(wealth, state, 0), 0)
        yield Iterate(policy, np.inf, np.inf)
        while True:
            before, policy = np.concatenate(policy.consumption), self._step(policy, 0)
            after = np.concatenate(policy.consumption)
            if not np.isfinite(after).all():
                return
            step = float(
                (np.abs(after - before) / np.maximum(after, np.maximum(before, _TINY))).max()
            )
            tops = zip(policy.wealth, policy.consumption, strict=True)
            yield Iterate(
                policy, step, step / max(min(c[-1] / a[-1] for a, c in tops), _SLOWEST_RATE)
            )

    def once(self, start: Reduced) -> Reduced:
        """One step of an infinite horizon, or all those of a finite one."""
        horizon = self.problem.horizon
        return next(self.iterates(start)).policy if horizon is None else self._backward(horizon)

    def solve(
        self, start: Reduced, accuracy: float, is_astray: Callable[[Reduced], bool] | None = None
    ) -> Reduced | None:
        """None if it breaks down, or if `is_astray` says so of an iterate."""
        if (horizon := self.problem.horizon) is not None:
            return self._backward(horizon)
        for count, (policy, _, error) in enumerate(self.iterates(start), 1):
            if error <= accuracy:
                return policy
            # At 8, 16, 32, ... steps: a rough start has been smoothed, and looking costs little.
            if is_astray and count >= 8 and count.bit_count() == 1 and is_astray(policy):
                break
        return None

    def _backward(self, horizon: int) -> Reduced:
        spend_all = [np.array([0.0, 1.0])] * self.problem.n_states
        by_age = {horizon: Lines(spend_all, spend_all, "line")}
        if (choice := EulerEquation.of(self.problem, horizon).choice).has_hours:
            beyond_all = [_BEYOND_ALL * (1 + each) for each in spend_all]
            by_age[horizon] = Lines(beyond_all, beyond_all, "line", choice)
        if not reduction(self.problem).ends_with_nothing:
            by_age[horizon] = self._step(by_age[horizon], horizon)
        for age in reversed(range(horizon)):
            by_age[age] = self._step(by_age[age + 1], age)
        return lambda wealth, state, age: by_age[age](wealth, state)
