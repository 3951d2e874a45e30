"""What can happen next period, and the expectation over it, taken in logs:

    log E_z βR u' = log Σ P(z, ẑ) · weight(node) · βR · exp(log u').

An outcome is a next state ẑ with a shock node. The largest term is taken out before the sum, so
that nothing overflows.

Arrays are indexed [next state, today's state, shock node, savings]. Where returns and income do
not depend on today's state that axis has length one, and the shocks are integrated only once.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...models.motion import LawOfMotion
from ...models.theory import compact
from ...utilities.arrays import Array, Indices, Mask
from .clusters import clusters

# With an outcome this likely, kinks and rough errors last dozens of periods and need own methods.
NEARLY_CERTAIN = 0.95

# Stands in for the log of no weight, since -inf - -inf is NaN.
_LOWEST = -1e300
# Outcomes times savings in one batch: few enough for the cache, unless that leaves rows too short.
_BATCH = 100_000
_SHORTEST_BATCH = 8
# Terms within this many powers of e can share one scale without underflow.
_COMMON_SCALE = 400
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Expectation:
    """A log expectation [state, savings], and the share of it that each outcome contributes.

    A share is `inner` (over shock nodes) times `outer` (over next states) over `total`.
    """

    log_value: Array
    inner: Array
    outer: Array
    total: Array

    def outer_shares(self) -> Array:
        return (self.outer[..., None] if self.outer.ndim == 2 else self.outer) / self.total

    def shares(self) -> Array:
        return self.inner * self.outer_shares()[:, :, None]

    def share_of(self, following: Indices, today: Indices, node: Indices) -> Array:
        """Of one outcome at each savings."""
        point = np.arange(today.size)
        outer = self.outer[(following, today, point)[: self.outer.ndim]]
        inner = self.inner[following, today % self.inner.shape[1], node, point]
        return outer * inner / self.total[today, point]

    def mix(self, by_next_state: Array) -> Array:
        """Finish an average whose terms have been weighted by `inner` and summed over nodes."""
        if self.outer.ndim == 2:
            return self.outer.T @ by_next_state / self.total
        return np.einsum("yzg,yg->zg", self.outer, by_next_state) / self.total

    def within(self, log_whole: Array) -> "Expectation":
        """With shares of a larger sum, of which this expectation is one term."""
        part = np.exp(np.fmax(self.log_value - log_whole, -_COMMON_SCALE))
        return Expectation(log_whole, self.inner, self.outer, self.total / part)

    def mixing(self, rows: Array, scale: Array) -> Array:
        """The weights of `mix` times `scale`, combined by `rows`: [row, next state, savings]."""
        if self.outer.ndim == 2:
            return (rows[:, None] * self.outer) @ (scale / self.total)
        return (rows @ (self.outer * (scale / self.total))).transpose(1, 0, 2)


@dataclass(frozen=True)
class Incomes:
    """The geometric mean and the range of the positive incomes; all 1 if there are none."""

    typical: float = 1.0
    least: float = 1.0
    most: float = 1.0
    count: int = 0

    @staticmethod
    def of(values: Array) -> "Incomes":
        if not values.size:
            return Incomes()
        typical = math.exp(np.log(values).sum() / values.size)
        return Incomes(typical, float(values.min()), float(values.max()), values.size)

    @staticmethod
    def joined(parts: Sequence["Incomes"]) -> "Incomes":
        earning = [part for part in parts if part.count]
        if len(earning) <= 1:
            return (earning or parts)[0]
        return Incomes(
            Incomes.of(np.array([part.typical for part in earning])).typical,
            min(part.least for part in earning),
            max(part.most for part in earning),
            sum(part.count for part in earning),
        )


@dataclass(frozen=True)
class Likeliest(LawOfMotion):
    """The outcome of most weight from each of today's states, and its `part` of all the weight."""

    following: Indices
    node: Indices
    R: Array
    Y: Array
    weight: Array
    part: Array


class Outcomes(LawOfMotion):
    """The outcomes of one period. The weight βR·probability of each is `outer` times `inner`.

    With `any_next_state`, all next states count as one if they have the same R and Y.
    """

    R: Array
    Y: Array

    def __init__(self, problem: SavingsProblem, any_next_state: bool = False) -> None:
        beta, R, Y = (compact(x).transpose(1, 0, 2) for x in (problem.beta, problem.R, problem.Y))
        has_shocks = max(beta.shape[2], R.shape[2], Y.shape[2]) > 1
        by_pair, by_node = _factored(beta)
        inner = R * by_node * (problem.weights if has_shocks else 1.0)
        outer = problem.P.T * by_pair
        if any_next_state and len(inner) == len(Y) == 1:
            outer = outer.sum(axis=0, keepdims=True)
        zeros = np.zeros((len(outer), *map(max, inner.shape[1:], Y.shape[1:])))
        R, Y, inner = R + zeros, Y + zeros, inner + zeros
        if not outer.all():
            reached = outer if inner.shape[1] > 1 else outer.sum(axis=1, keepdims=True)
            inner *= reached[:, :, None] > 0
        live = inner > 0
        self.incomes = Incomes.of(Y[live & (Y > 0)])
        self.earns_always = self.incomes.count == Y.size
        if not self.earns_always:
            # Outcomes of no weight get harmless values, so that they never yield 0 * inf.
            R[~live], Y[~live] = 1, self.incomes.typical
        self.R, self.Y, self.inner = without_repeats(R, Y, inner)
        self.outer: Array = outer
        with np.errstate(divide="ignore"):
            self.log_inner: Array = np.log(self.inner)
            self.log_outer: Array = np.log(outer)
        self.mean_payoff: Array = (outer * self.inner.sum(axis=2)).sum(axis=0)
        self._has_idle_states = not self.mean_payoff.all()
        self.n_states = problem.n_states

    def risks_zero_wealth(self, next_states: Mask) -> Mask:
        """By today's state, whether income can be zero in one of these next states."""
        return ((self.outer > 0) & (self.Y == 0).any(axis=2) & next_states[:, None]).any(axis=0)

    @cached_property
    def likeliest(self) -> "Likeliest":
        weight = self.outer * self.inner.max(axis=2)
        following, today = weight.argmax(axis=0), np.arange(self.n_states)
        source = today % self.R.shape[1]
        outcome = (following, source, self.inner[following, source].argmax(axis=1))
        weight = weight[following, today]
        part = weight / np.maximum(self.mean_payoff, 1e-300)
        return Likeliest(following, outcome[2], self.R[outcome], self.Y[outcome], weight, part)

    @cached_property
    def is_nearly_certain(self) -> bool:
        """In some state."""
        return bool(self.likeliest.part.max() >= NEARLY_CERTAIN)

    def merged(self, count: int) -> "Outcomes":
        """With shock nodes of similar outcomes merged into `count`, each at their mean."""
        outcomes = np.log(np.concatenate([self.R, self.Y]).reshape(-1, self.R.shape[2]) + 1e-300)
        weights = self.inner.sum(axis=(0, 1))
        members = np.eye(count)[clusters(outcomes, weights, count)]
        members = members[:, members.any(axis=0)]
        part = copy.copy(self)
        vars(part).pop("likeliest", None)
        part.inner = self.inner @ members
        weights = self.inner + 1e-300
        part.R, part.Y = ((weights * x) @ members / (weights @ members) for x in (self.R, self.Y))
        with np.errstate(divide="ignore"):
            part.log_inner = np.log(part.inner)
        return part

    def seen_from(self, today: slice) -> "Outcomes":
        """The outcomes for taking expectations in some of today's states."""
        part = copy.copy(self)
        names = ["outer", "log_outer"] + ["R", "Y", "inner", "log_inner"] * (self.R.shape[1] > 1)
        for name in names:
            setattr(part, name, getattr(self, name)[:, today])
        part.mean_payoff = self.mean_payoff[today]
        return part

    @property
    def scale(self) -> float:
        return self.incomes.typical

    def batches(self, savings: Array) -> list[tuple[tuple[slice, slice], "Outcomes", Array]]:
        """Parts small enough to expand into all outcomes, with their places in the result."""
        if self.R.size * savings.size < _BATCH:
            return [((slice(None), slice(None)), self, savings)]
        length = max(_SHORTEST_BATCH, _BATCH // self.R[:, 0].size)
        runs = [slice(start, start + length) for start in range(0, savings.size, length)]
        parts = self.parts(savings.size)
        return [((today, run), part, savings[run]) for today, part in parts for run in runs]

    def parts(self, points: int) -> list[tuple[slice, "Outcomes"]]:
        """Today's states in groups, if outcomes depend on them and are too many to hold at once."""
        states, sources, nodes = self.R.shape
        width = max(1, _BATCH // (states * nodes * points + 1))
        if width >= sources:
            return [(slice(None), self)]
        groups = [slice(start, start + width) for start in range(0, sources, width)]
        return [(today, self.seen_from(today)) for today in groups]

    def expect(self, log_marginal: Array) -> Expectation:
        """E_z βR exp(log_marginal). Overwrites its argument."""
        terms = log_marginal
        terms += self.log_inner[..., None]
        peaks = np.maximum(terms.max(axis=2), _LOWEST) if terms.shape[2] > 1 else terms[:, :, 0]
        if terms.shape[1] == 1:
            peak = peaks[:, 0].max(axis=0)
            # One common scale turns the sum over states into a matrix product.
            if (peak - peaks).max() < _COMMON_SCALE:
                terms -= peak
                np.exp(terms, out=terms)
                total = np.maximum(self.outer.T @ terms[:, 0].sum(axis=1), 1e-300)
                return Expectation(self._log_value(total, peak), terms, self.outer, total)
        if np.isnan(peaks).any():  # a policy need not be defined in outcomes that cannot occur
            terms[self.inner == 0] = -np.inf
            peaks = terms.max(axis=2)
        peaks = np.maximum(peaks, _LOWEST)
        terms -= peaks[:, :, None]
        np.exp(terms, out=terms)
        outer = peaks + self.log_outer[..., None]
        peak = np.maximum(outer.max(axis=0), _LOWEST)
        outer -= peak
        np.exp(outer, out=outer)
        total = np.maximum((outer * terms.sum(axis=2)).sum(axis=0), 1e-300)
        return Expectation(self._log_value(total, peak), terms, outer, total)

    def _log_value(self, total: Array, peak: Array) -> Array:
        log_value = np.log(total) + peak
        if self._has_idle_states:
            log_value[self.mean_payoff == 0] = -np.inf
        return log_value


def _factored(beta: Array) -> tuple[Array, Array | float]:
    """β as a factor by pair of states times one by shock node.

    If it can be, the second is the same for all of today's states, which then share their outcomes.
    That is so where survival or taste varies by state, and growth by shock.
    """
    if beta.shape[2] == 1:
        return beta[:, :, 0], 1.0
    if beta.shape[1] > 1:
        by_pair = beta.max(axis=2, keepdims=True)
        by_node = (beta / np.maximum(by_pair, 1e-300)).max(axis=1, keepdims=True)
        if np.allclose(by_pair * by_node, beta, rtol=_ROUNDING, atol=0):
            return by_pair[:, :, 0], by_node
    return np.ones((1, 1)), beta


def without_repeats(R: Array, Y: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Merge the shock nodes that have the same outcome, as in retirement or unemployment."""
    sums = Y.sum(axis=(0, 1)), R.sum(axis=(0, 1))
    if len(set(zip(*map(np.ndarray.tolist, sums), strict=True))) == R.shape[2]:
        return R, Y, weight
    order = np.lexsort(sums)
    R, Y, weight = (values.take(order, axis=2) for values in (R, Y, weight))
    differs = ((R[..., 1:] != R[..., :-1]) | (Y[..., 1:] != Y[..., :-1])).any(axis=(0, 1))
    firsts = np.flatnonzero(np.append(True, differs))
    return R.take(firsts, axis=2), Y.take(firsts, axis=2), np.add.reduceat(weight, firsts, axis=2)
