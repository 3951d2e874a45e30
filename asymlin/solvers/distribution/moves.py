"""How one period moves a household: from savings s to wealth R s + Y, and on to new savings.

Everything here is in the paper's terms, in which savings are measured from the borrowing limit.
A death is a move with R = 0, since what the newborn owns does not depend on what was left.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import compact
from ...utilities.arrays import Array, Indices, Mask
from ..egm import Rule
from ..solution import Solution

# The end of the solver's mesh distorts the policy within this factor of it, or less if it is short.
_END_MARGIN = 1e8


@dataclass(frozen=True, eq=False)
class Policy:
    """Consumption at one age, times `factor`. It is accurate to `error` up to the wealth `top`."""

    rule: Rule
    error: float
    factor: float = 1.0

    @staticmethod
    def of(solution: Solution, age: int = 0) -> "Policy":
        return Policy(solution.reduced(age), solution.error_estimate)

    def shaken(self) -> "Policy":
        """The policy that consumes more by as much as this one may be wrong."""
        return replace(self, factor=1 + self.error)

    @property
    def top(self) -> float:
        """A state in which all is consumed has no need of high nodes."""
        tops = self.rule.wealth[:, -1][self.spends_all_up_to < np.inf]
        last = float(tops.min(initial=np.inf))
        return min(last, max(last / _END_MARGIN, last**0.75))

    @cached_property
    def spends_all_up_to(self) -> Array:
        """By state, the largest wealth of which nothing is saved."""
        wealth, spends_all = self.rule.wealth, self.rule.consumption >= self.rule.wealth
        largest = np.where(spends_all, wealth, 0).max(axis=1) * self.factor
        return np.where(spends_all[:, -1], np.inf, largest)

    def consume(self, wealth: Array, state: int) -> Array:
        consumption = self.rule(wealth.ravel(), state).reshape(wealth.shape)
        return np.minimum(consumption * self.factor, wealth)

    def consume_each(self, wealth: Array, states: Indices) -> Array:
        """For rows of wealth whose states are sorted."""
        return _by_state(self.consume, wealth, states)

    def mpc_each(self, wealth: Array, states: Indices) -> Array:
        return _by_state(self.rule.mpc, wealth / self.factor, states)


def _by_state(function: Callable[[Array, int], Array], wealth: Array, states: Indices) -> Array:
    result = np.empty(wealth.shape)
    edges = np.flatnonzero(np.diff(states, prepend=-1, append=-1)).tolist()
    for first, last in pairwise(edges):
        result[first:last] = function(wealth[first:last], int(states[first]))
    return result


@dataclass(frozen=True, eq=False)
class Moves:
    """The distinct outcomes of a period, sorted by `target`, which counts within `states`.

    A move takes the share `chance` of the households in row `source` of `mixing @ population`.
    Where outcomes do not depend on today's state, `mixing` is the transposed transition matrix,
    and each shock is listed once; otherwise it is the identity.
    """

    states: Indices
    mixing: Array
    source: Indices
    target: Indices
    chance: Array
    R: Array
    Y: Array

    def __getitem__(self, chosen: Mask | Indices) -> "Moves":
        columns = ("source", "target", "chance", "R", "Y")
        return replace(self, **{name: getattr(self, name)[chosen] for name in columns})

    @cached_property
    def arrivals(self) -> Indices:
        """The state of the model in which each move ends."""
        return self.states[self.target]


def stationary_moves(problem: SavingsProblem, states: Indices) -> Moves:
    """Within a closed class of states, where the dead are replaced."""
    reduced = reduction(problem)
    step, survival = reduced.step(), compact(reduced.survival())
    R, Y = compact(step.R), compact(step.Y)
    outcomes = [(survival, R, Y)]
    if (survival < 1).any():
        # Where subsistence makes the limit a positive balance, the newborn start with that.
        unspent = _by_today(np.maximum(reduced.limit(), 0))
        outcomes.append((1 - survival, np.zeros((1, 1, 1)), R * unspent + Y))
    return _listed(step, states, outcomes)


def survivors_moves(problem: SavingsProblem, age: int) -> Moves:
    """From one age to the next. The chances add up to the share that survives."""
    reduced = reduction(problem)
    step = reduced.step(age)
    outcome = (compact(reduced.survival(age)), compact(step.R), compact(step.Y))
    return _listed(step, np.arange(problem.n_states), [outcome])


def first_moves(wealth: Array) -> Moves:
    """Hands everyone the wealth of their state, whatever they had."""
    states = np.arange(len(wealth))
    ones = np.ones(len(wealth))
    return Moves(states, np.diag(ones), states, states, ones, 0 * ones, wealth)


def _by_today(by_state: Array) -> Array:
    """Values by today's state as [today, 1, 1], or [1, 1, 1] if they are all the same."""
    return (by_state[:1] if np.ptp(by_state) == 0 else by_state)[:, None, None]


def _listed(
    step: SavingsProblem, states: Indices, outcomes: list[tuple[Array, Array, Array]]
) -> Moves:
    P, size = step.P[np.ix_(states, states)], len(states)
    parts = [part for outcome in outcomes for part in outcome]
    weights = step.weights if any(part.shape[2] > 1 for part in parts) else np.ones(1)
    is_shared = all(len(part) == 1 for part in parts)
    shape = (1 if is_shared else step.n_states, step.n_states, len(weights))
    rows = np.ix_(np.arange(1) if is_shared else states, states)
    listed = []
    for outcome in outcomes:
        share, R, Y = (np.broadcast_to(part, shape)[rows] for part in outcome)
        chance = share * weights * (1 if is_shared else P[:, :, None])
        today, target, _ = live = np.nonzero(chance)
        source = target if is_shared else today
        listed.append(np.stack([Y[live], R[live], source, target, chance[live]]))
    table = np.concatenate(listed, axis=1)
    table = table[:, np.lexsort(table[:4])]
    firsts = np.flatnonzero((np.diff(table[:4], prepend=-1) != 0).any(axis=0))
    Y, R, source, target = table[:4, firsts]
    chance = np.add.reduceat(table[4], firsts) if firsts.size else Y
    mixing = np.ascontiguousarray(P.T) if is_shared else np.eye(size)
    return Moves(states, mixing, source.astype(np.intp), target.astype(np.intp), chance, R, Y)
