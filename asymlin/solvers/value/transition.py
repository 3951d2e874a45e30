"""One period under a policy: from savings s to wealth a' = R s + Y, and on to new savings.

Arrays are [next state, today's state, shock node, savings], in the reduced model's terms. Where R
and Y do not depend on today's state that axis has length one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ...models import SavingsProblem
from ...models.motion import LawOfMotion
from ...models.theory import compact
from ...utilities.arrays import Array, Indices, Mask
from ..egm import without_repeats
from .grid import ValueGrid

Policy: TypeAlias = Callable[[Array, int, int], Array]  # consumption at (wealth, state, age)
Flow: TypeAlias = Callable[[Array, Array, int, int], Array]  # of (wealth, consumption, state, age)


class DiscountedOutcomes(LawOfMotion):
    """A step's outcomes, each with the weight β·probability = `outer` times `inner`.

    Unlike the Euler equation's, they include those with R = 0. `is_ruinous` marks the states that
    risk an outcome with no wealth at all and a utility of -∞; such outcomes are left out.
    """

    def __init__(self, step: SavingsProblem, income: float) -> None:
        beta, R, Y = (compact(x).transpose(1, 0, 2) for x in (step.beta, step.R, step.Y))
        by_node = max(beta.shape[2], R.shape[2], Y.shape[2]) > 1
        inner = step.weights if by_node else np.ones(1)
        outer = np.array(step.P.T)
        if beta.shape[2] == 1:
            outer *= beta[:, :, 0]
        else:
            inner = inner * beta
        shape = np.broadcast_shapes(inner.shape, R.shape, Y.shape, (step.n_states, 1, 1))
        reached = (outer if shape[1] > 1 else outer.sum(axis=1, keepdims=True)) > 0
        inner = np.broadcast_to(inner * reached[:, :, None], shape)
        ruin = (inner > 0) & (R == 0) & (Y == 0)
        if ruin.any():
            ruin &= np.isinf([utility.level(0.0) for utility in step.utilities])[:, None, None]
        self.is_ruinous: Mask = ((outer > 0) & ruin.any(axis=2)).any(axis=0)
        # Outcomes that do not count get harmless values, so that they never yield 0 * inf.
        live = (inner > 0) & ~ruin
        R, Y = np.where(live, R, 0.0), np.where(live, Y, income)
        self.R, self.Y, self.inner = without_repeats(R, Y, inner * live)
        self.outer: Array = outer
        self.reaches: Mask = ((outer > 0) & live.any(axis=2)).T  # [today's state, next state]
        self.least_income = float(Y[R > 0].min(initial=income))

    def mean(self, values: Array) -> Array:
        """E β values, as [today's state, savings]."""
        by_next = (self.inner[:, :, None, :] @ values)[:, :, 0]
        if by_next.shape[1] == 1:
            return np.asarray(self.outer.T @ by_next[:, 0])
        return np.asarray(np.einsum("yz,yzg->zg", self.outer, by_next))

    def mean_return(self, marginal: Array) -> Array:
        """E βR marginal."""
        R = self.R[..., None]
        return self.mean(R * marginal if R.all() else np.where(R > 0, R * marginal, 0))


@dataclass(frozen=True, eq=False)
class Arrival:
    """Next period's `wealth` and `consumption`, at `age`."""

    outcomes: DiscountedOutcomes
    wealth: Array
    consumption: Array
    age: int

    @staticmethod
    def of(outcomes: DiscountedOutcomes, savings: Array, policy: Policy, age: int) -> "Arrival":
        wealth = outcomes.next_wealth(savings)
        spent = [policy(row.ravel(), z, age).reshape(row.shape) for z, row in enumerate(wealth)]
        return Arrival(outcomes, wealth, np.stack(spent), age)

    def __getitem__(self, nodes: slice) -> "Arrival":
        wealth, consumption = self.wealth[..., nodes], self.consumption[..., nodes]
        return Arrival(self.outcomes, wealth, consumption, self.age)

    def values(self, flow: Flow) -> Array:
        rows = enumerate(zip(self.wealth, self.consumption, strict=True))
        return np.stack([flow(wealth, spent, z, self.age) for z, (wealth, spent) in rows])


@dataclass(frozen=True, eq=False)
class Transition:
    """The linear map from a function S on next period's `grid` to E β S(s')."""

    arrival: Arrival
    grid: ValueGrid

    @cached_property
    def lottery(self) -> tuple[Indices, Array]:
        wealth = self.arrival.wealth
        states = np.arange(len(wealth))[:, None, None, None]
        return self.grid.locate(wealth - self.arrival.consumption, states)

    def __call__(self, values: Array) -> Array:
        return self.arrival.outcomes.mean(self.grid.mixed(values, *self.lottery))
