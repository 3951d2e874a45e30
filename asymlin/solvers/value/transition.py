"""One period under a policy: from savings s to wealth a' = R s + Y, and on to new savings.

Arrays are [next state, today's state, shock node, savings], in the reduced model's terms. Where R
and Y do not depend on today's state that axis has length one.
"""

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ...models import SavingsProblem
from ...models.curves import UNTAXED
from ...models.motion import LawOfMotion
from ...utilities.arrays import Array, Indices, Mask
from ..egm import Allocation, PeriodChoice
from ..outcomes import discounted_outcomes
from .grid import ValueGrid

Policy: TypeAlias = Callable[[Array, int, int], Array]  # consumption at (wealth, state, age)
Flow: TypeAlias = Callable[[Array, Array, int, int], Array]  # of (wealth, consumption, state, age)

_BATCH = 2_000_000  # pairs of an outcome and a point that are held at once


class DiscountedOutcomes(LawOfMotion):
    """A step's outcomes, each with the weight β·probability = `outer` times `inner`.

    Unlike the Euler equation's, they include those with R = 0. `is_ruinous` marks the states that
    risk an outcome with no wealth at all and a utility of -∞; such outcomes are left out.
    """

    def __init__(self, step: SavingsProblem, income: float) -> None:
        table = discounted_outcomes(step)
        ruin = (table.inner > 0) & (table.R == 0) & (table.Y == 0)
        if ruin.any():
            at_zero = [utility.level(0.0) for utility in step.next_utilities[: len(ruin)]]
            ruin &= np.isinf(at_zero)[:, None, None]
        self.is_ruinous: Mask = ((table.outer > 0) & ruin.any(axis=2)).any(axis=0)
        # Outcomes that do not count get harmless values, so that they never yield 0 * inf.
        live = (table.inner > 0) & ~ruin
        self.R, self.Y = np.where(live, table.R, 0.0), np.where(live, table.Y, income)
        self.outer, self.inner = table.outer, table.inner * live
        if table.curve:
            self.curve, self.tariff = table.curve, np.where(live, table.tariff, UNTAXED)
        self.reaches: Mask = ((self.outer > 0) & live.any(axis=2)).T  # [today's state, next state]
        self.least_income = float(self.Y[self.R > 0].min(initial=income))

    def batches(self, points: int) -> list["DiscountedOutcomes"]:
        """The outcomes in parts, by shock node. Their means add up to that of the whole."""
        length, parts = max(_BATCH // (self.inner[..., 0].size * points), 1), []
        for first in range(0, self.inner.shape[2], length):
            parts.append(part := copy.copy(self))
            nodes = np.s_[..., first : first + length]
            part.R, part.Y, part.inner = self.R[nodes], self.Y[nodes], self.inner[nodes]
            if self.curve:
                part.tariff = self.tariff[nodes]
        return parts

    def mean(self, values: Array) -> Array:
        """E β values, as [today's state, savings]."""
        return self.over_states((self.inner[:, :, None, :] @ values)[:, :, 0])

    def over_states(self, by_next_state: Array) -> Array:
        """Finish a mean that has been taken over the shock nodes."""
        if by_next_state.shape[1] == 1:
            return np.asarray(self.outer.T @ by_next_state[:, 0])
        return np.asarray(np.einsum("yz,yzg->zg", self.outer, by_next_state))

    def mean_return(self, savings: Array, marginal: Array) -> Array:
        """E βR marginal."""
        R = self.marginal_return(savings)
        return self.mean(R * marginal if R.all() else np.where(R > 0, R * marginal, 0))


@dataclass(frozen=True, eq=False)
class Arrival:
    """What is `chosen` next period, at `age`."""

    outcomes: DiscountedOutcomes
    chosen: Allocation
    age: int

    @staticmethod
    def of(
        outcomes: DiscountedOutcomes, savings: Array, choice: PeriodChoice, policy: Policy, age: int
    ) -> "Arrival":
        wealth = outcomes.next_wealth(savings)
        spent = [policy(row.ravel(), z, age).reshape(row.shape) for z, row in enumerate(wealth)]
        return Arrival(outcomes, choice.allocation(wealth, np.stack(spent)), age)

    def __getitem__(self, nodes: slice) -> "Arrival":
        chosen = Allocation._make(each[..., nodes] for each in self.chosen)
        return Arrival(self.outcomes, chosen, self.age)

    def values(self, flow: Flow) -> Array:
        rows = enumerate(zip(self.chosen.wealth, self.chosen.consumption, strict=True))
        return np.stack([flow(wealth, spent, z, self.age) for z, (wealth, spent) in rows])


@dataclass(frozen=True, eq=False)
class Transition:
    """The linear map from a function S on next period's `grid` to E β S(s').

    Outcomes with the weights `inner` land in a `cell` of the grid, with `weight` on its second end.
    """

    outcomes: DiscountedOutcomes
    grid: ValueGrid
    cell: Indices
    weight: Array
    inner: Array

    def __call__(self, values: Array) -> Array:
        return self.mean(self.grid.mixed(values, self.cell, self.weight))

    def mean(self, values: Array) -> Array:
        return self.outcomes.over_states(np.einsum("yzkg,yzkg->yzg", self.inner, values))


def followed(
    outcomes: DiscountedOutcomes, arrivals: Iterable[Arrival], grid: ValueGrid, flow: Flow
) -> tuple[Transition, Array]:
    """The transition and E β flow, from the `arrivals` of all batches of the outcomes.

    Where there are more shock nodes than cells, those that land in one cell are merged. That is
    exact, since S is linear in the weight there.
    """
    (states, size), parts, means = grid.slope.shape, list[tuple[Any, ...]](), []
    state, merged = np.arange(states)[:, None, None, None], np.zeros(())
    for arrival in arrivals:
        means.append(arrival.outcomes.mean(arrival.values(flow)))
        cell, weight = grid.locate(arrival.chosen.savings, state)
        inner = np.broadcast_to(arrival.outcomes.inner[..., None], cell.shape)
        if outcomes.outcome_shape[2] <= size:
            parts.append((cell, weight, inner))
            continue
        shape = states, cell.shape[1], size, cell.shape[3]
        following, today, _, point = np.ix_(*map(np.arange, cell.shape))
        places = np.ravel_multi_index((following, today, cell % size, point), shape).ravel()
        sums = [np.bincount(places, x.ravel(), np.prod(shape)) for x in (inner, inner * weight)]
        merged = merged + np.reshape(sums, (2, *shape))
    if not parts:
        cell = np.broadcast_to(state * size + np.arange(size)[:, None], merged[0].shape)
        parts = [(cell, np.nan_to_num(merged[1] / merged[0]), merged[0])]
    if len(parts) > 1:
        parts = [tuple(np.concatenate(each, axis=2) for each in zip(*parts, strict=True))]
    return Transition(outcomes, grid, *parts[0]), np.sum(means, axis=0)
