"""A consumption function as the distribution sees it, in the terms of the reduced model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ...utilities.arrays import Array, Indices
from ..egm import Allocation, Rule
from ..solution import Solution
from .local_error import LocalError

# The end of the solver's mesh distorts the policy within this factor of it, or less if it is short.
_END_MARGIN = 1e8
_MOST_ERROR = 1e6  # stands for an unknown one, since infinity times zero is not defined
_MOST_NODES_KEPT = 200_000


@dataclass(frozen=True, eq=False)
class Policy:
    """Consumption at one age of a `solution`.

    If it `is_perturbed`, it consumes more by as much as the solution may be wrong. A `substitute`
    is followed in the solution's place, as `substitute(wealth, state, age)`, and has no error.
    `local_error` says where the solution is wrong, if more is known than its `error_estimate`.
    """

    solution: Solution
    age: int = 0
    is_perturbed: bool = False
    substitute: Callable[[Array, int, int], Array] | None = None
    local_error: LocalError | None = None
    # A solution builds an age's rule anew each time, so copies of a policy share the first few.
    _rules: dict[int, Rule] = field(default_factory=dict)
    _thresholds: dict[int, Array] = field(default_factory=dict)
    _mpcs: dict[tuple[int, bool, bytes, bytes], Array] = field(default_factory=dict)

    @property
    def rule(self) -> Rule:
        return self._rule_at(self.age)

    def _rule_at(self, age: int) -> Rule:
        if (rule := self._rules.get(age)) is None:
            rule = self.solution.reduced(age)
            if len(self._rules) * rule.wealth.size < _MOST_NODES_KEPT:
                self._rules[age] = rule
        return rule

    def error_up_to(self, wealth: Array | float) -> Array | float:
        """The largest relative error in consumption, in any state and at any age."""
        if self.substitute:
            return 0.0
        return self.local_error.up_to(wealth) if self.local_error else self.solution.error_estimate

    def at_age(self, age: int) -> "Policy":
        """This very object if the policy is the same there, as with an infinite horizon."""
        if self.solution.problem.horizon is None or age == self.age:
            return self
        is_same = not self.substitute and self._rule_at(age) is self.rule
        return self if is_same else replace(self, age=age)

    def perturbed(self) -> "Policy":
        return replace(self, is_perturbed=True)

    def _factor(self, wealth: Array) -> Array | float:
        return 1 + np.fmin(self.error_up_to(wealth), _MOST_ERROR) if self.is_perturbed else 1.0

    @property
    def top(self) -> float:
        """The wealth up to which it is accurate. A state that consumes all needs no high nodes."""
        tops = self.rule.wealth[:, -1][self.spends_all_up_to < np.inf]
        last = float(tops.min(initial=np.inf))
        return min(last, max(last / _END_MARGIN, last**0.75))

    @property
    def spends_all_up_to(self) -> Array:
        """By state, the largest wealth of which nothing is saved."""
        if self.age not in self._thresholds:
            self._thresholds[self.age] = _threshold(self.rule)
        thresholds = self._thresholds[self.age]
        return thresholds * self._factor(thresholds)

    def _consume(self, wealth: Array, state: int) -> Array:
        flat = wealth.ravel()
        chosen = (
            self.substitute(flat, state, self.age) if self.substitute else self.rule(flat, state)
        )
        chosen = chosen.reshape(wealth.shape) * self._factor(wealth)
        return chosen if self.rule.choice.has_hours else np.minimum(chosen, wealth)

    def allocation(self, wealth: Array, states: Indices | int) -> Allocation:
        """In one state, or for rows of wealth whose states are sorted."""
        if isinstance(states, int):
            consumption = self._consume(wealth, states)
        else:
            consumption = _by_state(self._consume, wealth, states)
            states = states.reshape(-1, *[1] * (wealth.ndim - 1))
        chosen = self.rule.choice.allocation(wealth, consumption, states)
        kinks, low, high = self.resting_ranges
        for k, kink in enumerate(kinks):
            rests = (low[states, k] <= wealth) & (wealth <= high[states, k])
            chosen = chosen._replace(savings=np.where(rests, kink, chosen.savings))
        return chosen

    @property
    def resting_ranges(self) -> tuple[Array, Array, Array]:
        """As those of a `Rule`. A substitute has none."""
        kinks, low, high = self.rule.resting_ranges
        return (kinks[:0], low[:, :0], high[:, :0]) if self.substitute else (kinks, low, high)

    def mpc_each(self, wealth: Array, states: Indices) -> Array:
        """Short lists are kept, since every grid asks for those of households who saved nothing."""
        key = self.age, self.is_perturbed, wealth.tobytes(), states.tobytes()
        if (mpc := self._mpcs.get(key)) is None:
            mpc = _by_state(self.rule.mpc, wealth / self._factor(wealth), states)
            if len(self._mpcs) * wealth.size < _MOST_NODES_KEPT:
                self._mpcs[key] = mpc
        return mpc


def _threshold(rule: Rule) -> Array:
    wealth, spends_all = rule.wealth, rule.savings <= 0
    # The first node may show a trace of savings that the policy itself does not make.
    for state in np.flatnonzero(~spends_all[:, 0]).tolist():
        spends_all[state, :1] = rule.allocation(wealth[state, :1], state).savings <= 0
    return np.where(spends_all[:, -1], np.inf, np.where(spends_all, wealth, 0).max(axis=1))


def _by_state(function: Callable[[Array, int], Array], wealth: Array, states: Indices) -> Array:
    if len(states) and states[0] == states[-1]:
        return function(wealth, int(states[0]))
    result = np.empty(wealth.shape)
    edges = np.flatnonzero(np.diff(states, prepend=-1, append=-1)).tolist()
    for first, last in pairwise(edges):
        result[first:last] = function(wealth[first:last], int(states[first]))
    return result
