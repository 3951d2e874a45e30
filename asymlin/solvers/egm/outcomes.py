"""The expectation in the Euler equation, taken in logs:

    log E_z βR u' = log Σ P(z, ẑ) · weight(node) · βR · exp(log u').

The largest term is taken out before the sum, so that nothing overflows. Arrays are those of the
table of outcomes, with a last axis for savings.
"""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...models.curves import UNTAXED
from ...models.motion import LawOfMotion
from ...utilities.arrays import Array, Indices, Mask
from ..outcomes import Incomes, OutcomeTable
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

    R is the return at infinity. `expect` allows for the higher one at given savings.
    """

    def __init__(self, table: OutcomeTable) -> None:
        self.incomes: Incomes = table.incomes
        self.R, self.Y, self.outer = table.R, table.Y, table.outer
        self.inner: Array = table.inner * table.return_at_infinity
        if table.curve:
            self.curve, self.tariff = table.curve, np.where(table.R > 0, table.tariff, UNTAXED)
        if not table.R.all():  # nothing saved reaches these outcomes, so they have no weight
            self.R = np.where(table.R > 0, table.R, 1)
            self.Y = np.where(table.R > 0, table.Y, self.incomes.typical)
        self.earns_always = bool(self.Y.all())
        with np.errstate(divide="ignore"):
            self.log_inner: Array = np.log(self.inner)
            self.log_outer: Array = np.log(self.outer)
        self.mean_payoff: Array = (self.outer * self.inner.sum(axis=2)).sum(axis=0)
        self._has_idle_states = not self.mean_payoff.all()
        self.n_states = self.outer.shape[1]

    def risks_zero_wealth(self, next_states: Mask) -> Mask:
        """By today's state, whether income can be zero in one of these next states."""
        return ((self.outer > 0) & (self.Y == 0).any(axis=2) & next_states[:, None]).any(axis=0)

    @cached_property
    def likeliest(self) -> "Likeliest":
        weight = self.outer * self.inner.max(axis=2)
        following, today = weight.argmax(axis=0), np.arange(self.n_states)
        source = today % self.outcome_shape[1]
        outcome = (following, source, self.inner[following, source].argmax(axis=1))
        weight = weight[following, today]
        part = weight / np.maximum(self.mean_payoff, 1e-300)
        return Likeliest(following, outcome[2], self.R[outcome], self.Y[outcome], weight, part)

    @cached_property
    def is_nearly_certain(self) -> bool:
        """In some state, and with a linear budget."""
        return self.curve is None and bool(self.likeliest.part.max() >= NEARLY_CERTAIN)

    def merged(self, count: int) -> "Outcomes":
        """With shock nodes of similar outcomes merged into `count`, each at their mean."""
        budgets = np.concatenate([self.R, self.Y]).reshape(-1, self.outcome_shape[2])
        outcomes = np.log(budgets + 1e-300)
        weights = self.inner.sum(axis=(0, 1))
        members = np.eye(count)[clusters(outcomes, weights, count)]
        members = members[:, members.any(axis=0)]
        part = copy.copy(self)
        vars(part).pop("likeliest", None)
        part.inner = self.inner @ members
        weights = self.inner + 1e-300
        part.R, part.Y = ((weights * x) @ members / (weights @ members) for x in (self.R, self.Y))
        if self.curve:
            heaviest = (weights.sum(axis=(0, 1))[:, None] * members).argmax(axis=0)
            part.tariff = self.tariff[..., heaviest]
        with np.errstate(divide="ignore"):
            part.log_inner = np.log(part.inner)
        return part

    def seen_from(self, today: slice) -> "Outcomes":
        """The outcomes for taking expectations in some of today's states."""
        part = copy.copy(self)
        names = ["outer", "log_outer"]
        if self.outcome_shape[1] > 1:
            names += ["R", "Y", "inner", "log_inner"] + ["tariff"] * bool(self.curve)
        for name in names:
            setattr(part, name, getattr(self, name)[:, today])
        part.mean_payoff = self.mean_payoff[today]
        return part

    @property
    def scale(self) -> float:
        return self.incomes.typical

    def batches(self, savings: Array) -> list[tuple[tuple[slice, slice], "Outcomes", Array]]:
        """Parts small enough to expand into all outcomes, with their places in the result."""
        if self.n_outcomes * savings.size < _BATCH:
            return [((slice(None), slice(None)), self, savings)]
        length = max(_SHORTEST_BATCH, _BATCH // self.inner[:, 0].size)
        runs = [slice(start, start + length) for start in range(0, savings.size, length)]
        parts = self.parts(savings.size)
        return [((today, run), part, savings[run]) for today, part in parts for run in runs]

    def parts(self, points: int) -> list[tuple[slice, "Outcomes"]]:
        """Today's states in groups, if outcomes depend on them and are too many to hold at once."""
        states, sources, nodes = self.outcome_shape
        width = max(1, _BATCH // (states * nodes * points + 1))
        if width >= sources:
            return [(slice(None), self)]
        groups = [slice(start, start + width) for start in range(0, sources, width)]
        return [(today, self.seen_from(today)) for today in groups]

    def log_weights(self, savings: Array, outcome: Any = np.s_[..., None]) -> Array:
        """`log_inner`, with the marginal return at these savings."""
        if self.curve is None:
            return self.log_inner[outcome]
        steeper = self.marginal_return(savings, outcome) / self.R[outcome]
        return self.log_inner[outcome] + np.log(steeper)

    def expect(self, log_marginal: Array, savings: Array) -> Expectation:
        """E_z βR exp(log_marginal), at these savings. Overwrites its first argument."""
        terms = log_marginal
        terms += self.log_weights(savings)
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
