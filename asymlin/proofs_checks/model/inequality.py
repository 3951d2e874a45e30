"""The inequality of a certificate, for all a > A and each state z:

    E_z βR u'(ε(ẑ) R (1 - ε(z)) a) / u'(ε(z) a) ≤ 1.

The ratio table settles it on most cells at once, and Arb takes whatever that leaves open.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import arb

from ...models import SavingsProblem
from ...models.theory import compact
from ...utilities.arrays import Array, Mask
from ..arithmetic import (
    INFINITY,
    NOUGHT,
    Interval,
    Undecided,
    cut_point,
    halves,
    spend,
)
from ..reports import UtilityReport
from ..utility import SplicedCurves, simplest
from .ratio_table import NODES, ratio_table

# The largest |log λ| that a table is built for; beyond it the nodes are too far apart to be of use.
_WIDEST_REACH = 64


@dataclass(frozen=True)
class Violation:
    state: int
    wealth: str
    ratio: float


class Inequality:
    """On a set of `states` that no transition with βR > 0 leaves."""

    def __init__(self, problem: SavingsProblem, report: UtilityReport, states: Mask) -> None:
        self.problem, self.states = problem, states
        self._marginal = problem.utility.marginal_expression
        self._gamma = report.gamma or 1.0
        self._settles = report.checks["acrra"].status == "holds"
        beta, R = np.broadcast_arrays(compact(problem.beta), compact(problem.R))
        weights = problem.weights if R.shape[2] > 1 else np.ones(1)
        with np.errstate(divide="ignore"):
            log_weights = np.log(problem.P)[..., None] + np.log(weights) + np.log(beta) + np.log(R)
        counted = (log_weights > -np.inf) & states[:, None, None]
        self._today, self._next, self._node = np.nonzero(counted)
        self._log_weights = log_weights[counted]
        self._log_returns = np.log(np.broadcast_to(R, counted.shape)[counted])

    def open_cells(self, epsilon: Array) -> tuple[Array, Mask]:
        """Edges in log(ε(z) a), and for each state the cells that the table does not settle."""
        size = self.problem.n_states
        with np.errstate(divide="ignore"):
            log_epsilon, log_saved = np.log(epsilon), np.log1p(-epsilon)
        shifts = (
            self._log_returns + log_epsilon[self._next] + (log_saved - log_epsilon)[self._today]
        )
        widest = np.abs(shifts).max(initial=0.125)
        if not widest < _WIDEST_REACH:
            raise Undecided("the returns or the values of ε are too far apart")
        reach = 2.0 ** math.ceil(math.log2(widest * 1.001))
        table = ratio_table(self._marginal, self._gamma, self._settles, reach)
        spend(500 + len(shifts) / 20 + size * len(table.edges) / 100)
        nodes, fractions = np.divmod((shifts / reach + 1) * (NODES - 1) / 2, 1)
        slots = self._today * NODES + nodes.astype(int)
        with np.errstate(over="ignore"):
            weights = np.exp(np.minimum(self._log_weights - self._gamma * shifts, 700))
            # The floor keeps a vanishing weight from hiding an unbounded entry of the table.
            spread = sum(
                np.bincount(slots + side, weights * part + 1e-150, size * NODES)
                for side, part in enumerate((1 - fractions, fractions))
            )
            matrix = np.reshape(spread, (size, NODES))
            used = matrix.any(axis=0)
            totals = np.min([matrix[:, used] @ bounds[used] for bounds in table.bounds], axis=0)
        return table.edges, ~(totals <= 1)

    def threshold(self, epsilon: Array) -> float:
        """The least A that the table proves; infinite if there is none."""
        edges, is_open = self.open_cells(epsilon)
        if is_open[:, -1].any():
            return math.inf
        rows = is_open.any(axis=1)
        ends = edges[::-1][is_open[rows, ::-1].argmax(axis=1)]
        with np.errstate(over="ignore"):
            return float((np.exp(ends) / epsilon[rows]).max(initial=0) * (1 + 1e-9))

    def violation(self, epsilon: Array, A: float) -> Violation | None:
        """None if the inequality is proved. Raises if it is neither proved nor refuted."""
        edges, is_open = self.open_cells(epsilon)
        curves = SplicedCurves(self._marginal)
        queue: deque[tuple[_StateRatio, Interval]] = deque()
        for state in np.flatnonzero(is_open.any(axis=1)).tolist():
            start = Interval.around(arb(A) * arb(epsilon[state])).lo
            boxes = [box for box in _runs(edges, is_open[state]) if box.hi > start]
            if boxes:
                ratio = _StateRatio(curves, state, self._terms(state, epsilon))
                queue += [(ratio, Interval(max(box.lo, start), box.hi)) for box in boxes]
        while queue:
            ratio, box = queue.popleft()
            if ratio.over(box).hi <= 1:
                continue
            cut = cut_point(box)
            if found := ratio.violation_at(cut, epsilon[ratio.state], A):
                return found
            if box.hi - box.lo < 1e-30 * box.lo or not 1e-300 < cut < 1e300:
                raise Undecided("the two sides are too close to separate")
            queue += [(ratio, half) for half in halves(box, cut)]
        return None

    def _terms(self, state: int, epsilon: Array) -> list[tuple[Interval, Interval]]:
        """Each outcome's weight P·βR and its λ, from the model's exact numbers."""
        data, shape = self.problem.exact, self.problem.R.shape
        beta, R = (np.broadcast_to(values, shape)[state] for values in (data.beta, data.R))
        has_nodes = data.beta.shape[2] > 1 or data.R.shape[2] > 1
        own, terms = arb(epsilon[state]), []
        mine = self._today == state
        for following, node in zip(self._next[mine], self._node[mine], strict=True):
            gross = arb(R[following, node])
            chance = data.P[state, following] * (data.weights[node] if has_nodes else 1)
            stretch = arb(epsilon[following]) / own * gross * (1 - own)
            terms.append(
                (Interval.around(gross * chance * beta[following, node]), Interval.around(stretch))
            )
        return terms


def _runs(edges: Array, is_open: Mask) -> Iterator[Interval]:
    """Each stretch of open cells as a range of c."""
    changes = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
    for first, last in changes.reshape(-1, 2):
        yield Interval(
            arb(edges[first]).exp().lower() if first else arb(0),
            arb(edges[last]).exp().upper() if last < len(is_open) else INFINITY,
        )


class _StateRatio:
    """The left side in one state, as a function of today's consumption c = ε(z) a."""

    def __init__(
        self, curves: SplicedCurves, state: int, terms: list[tuple[Interval, Interval]]
    ) -> None:
        self.state, self._terms = state, terms
        self._curves = curves

    def _parts(self, c: Interval) -> list[Interval]:
        here = self._curves.log_marginal(c)
        return [
            weight * (self._curves.log_marginal(stretch * c) - here).exp()
            for weight, stretch in self._terms
        ]

    def over(self, box: Interval) -> Interval:
        curves = self._curves
        if not box.hi <= 2 * box.lo:
            # The mean value theorem gives λ^-γ(ĉ), for some ĉ between c and λc.
            parts = (w * k.power(-curves.risk_aversion(box | (k * box))) for w, k in self._terms)
            return sum(parts, NOUGHT)
        if curves.may_jump(box) or any(curves.may_jump(k * box) for _, k in self._terms):
            return sum(self._parts(box), NOUGHT)
        centre = Interval.around(box.middle)
        steps, here = (box * centre**-1).log(), curves.risk_aversion(box, tightly=False)
        value = slope = NOUGHT
        for part, (_, stretch) in zip(self._parts(centre), self._terms, strict=True):
            gap = here - curves.risk_aversion(stretch * box, tightly=False)
            value += part
            slope += part * (gap * steps).exp() * gap
        return value + slope * steps

    def violation_at(self, c: arb, epsilon: float, A: float) -> Violation | None:
        def ratio(wealth: Interval) -> Interval:
            return sum(self._parts(wealth * Interval.around(epsilon)), NOUGHT)

        def violates(wealth: Interval) -> bool:
            return bool(wealth.lo > A and ratio(wealth).lo > 1)

        point = (c / epsilon).mid()
        if not violates(Interval.around(point)):
            return None
        text, wealth = simplest(point, violates)
        return Violation(self.state, text, float(ratio(wealth).lo))
