"""Newton's method for the fixed point x = T(x) + push, in log consumption on a grid of savings.

T is one step of the endogenous grid method (Carroll 2006) with straight lines between the nodes.
Each Newton step solves (I - J) dx = T(x) + push - x by GMRES (Saad and Schultz 1986), with the
same system on a coarse grid as its preconditioner.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...proofs_checks.enclosures import Bound, BoundCurve
from ...solvers.gmres import gmres
from ...utilities.arrays import Array, Indices
from .marginal import Marginal
from .stepping import BoundStep

_MOST_STEPS = 40
_LONGEST_STEP = 1.0  # in log consumption
# Beyond this many tolerances a step that does harm is shortened, and then replaced by plain steps.
_FAR, _DAMPINGS, _PLAIN_STEPS = 100, (1, 0.3, 0.1), 20
# A step stalls unless it shrinks the residual by this factor. Near the end, kinks make that usual.
_PROGRESS, _FAR_STALLS = 0.7, 6
_BEST_ACCURACY = 0.003
# The slow modes are smooth, so a grid this coarse in log savings is solved exactly to remove them.
_COARSE_SPACING = 0.04
_MOST_COARSE_UNKNOWNS = 5000
_KRYLOV_STEPS, _RESTARTS = 30, 4
# Keeps the coarse system regular where a node has no pull towards any value.
_LEAK = 1e-9


@dataclass(frozen=True)
class Response:
    """J: how today's log c [state, node] respond to tomorrow's, as out · mixing · within.

    `within` has a row for each group and node.
    """

    out: Array
    mixing: Array
    within: sparse.csr_array

    @staticmethod
    def at(step: BoundStep, bound: Bound) -> "Response":
        marginal, savings, groups = step.marginal, bound.savings, step.outcomes.groups
        count, size = savings.size, bound.consumption.size
        blocks, peaks = [sparse.csr_array((0, size))], np.empty((len(groups), count))
        totals, curves = np.empty(peaks.shape), step.curves(bound)
        for index, group in enumerate(groups):
            own, policy = marginal.each[group.utility], step.policy(group, curves)
            wealth = group.next_wealth(savings)
            finite = int((bound.consumption[group.state or 0] < np.inf).sum())
            if marginal.has_levels:
                nodes = savings[: max(finite, 2)]
                values, columns, weights = _level_pull(policy, wealth, own, step.side, nodes)
            else:
                values, columns, weights = _pull(policy, wealth, own, finite)
            terms = group.log_weights[:, None] - own.minus_log(values)
            peaks[index] = terms.max(axis=0)
            shares = np.exp(terms - peaks[index])
            totals[index] = shares.sum(axis=0)
            if group.state is None:  # a motive's c = a responds to nothing
                blocks.append(sparse.csr_array((count, size)))
                continue
            entries = np.nan_to_num(weights * shares * own.steepness(values), posinf=0)
            places = (columns + group.state * count).reshape(-1, count).T.ravel()
            starts = np.arange(count + 1) * (2 * group.R.size)
            parts = entries.reshape(-1, count).T.ravel(), places, starts
            blocks.append(sparse.csr_array(parts, shape=(count, size)))
        scales = np.nan_to_num(np.exp(peaks - peaks.max(axis=0, initial=-np.inf)))
        for block, scale in zip(blocks[1:], scales, strict=True):
            block.data *= np.repeat(scale, np.diff(block.indptr))
        mixing, rows = np.exp(step.outcomes.log_mixing), bound.consumption
        total = mixing @ np.nan_to_num(totals * scales) * marginal.steepness(rows)
        total *= marginal.unit(rows)
        is_free = (total > 1e-290) & (rows > 0) & (rows < marginal.most)
        out = (1 - step.ramp(savings) / rows).clip(0) / total
        return Response(np.where(is_free, out, 0), mixing, sparse.vstack(blocks, "csr"))

    def __call__(self, change: Array) -> Array:
        by_group = (self.within @ change).reshape(-1, self.out.shape[1])
        return (self.out * (self.mixing @ by_group)).ravel()

    def matrix(self) -> sparse.csr_array:
        mixing = sparse.kron(sparse.csr_array(self.mixing), sparse.eye_array(self.out.shape[1]))
        return sparse.diags_array(self.out.ravel()) @ (mixing @ self.within)


def _pull(
    curve: BoundCurve, wealth: Array, marginal: Marginal, count: int
) -> tuple[Array, Indices, Array]:
    """Consumption at each wealth, its two nodes, and its response to their log c.

    Nodes are counted from the last, `count` - 1, since the first few may have merged. More
    consumption at given savings also moves a node to the right, which takes back the MPC's share.
    """
    nodes, values = curve.wealth, curve.consumption
    consumption, is_beyond = curve.at(wealth, 0), wealth > nodes[-1]
    left = np.clip(nodes.searchsorted(wealth) - 1, 0, nodes.size - 2)
    share = (wealth - nodes[left]) / np.diff(nodes)[left]
    kept = (1 - np.diff(values) / np.diff(nodes))[left]
    sizes = marginal.unit(values)
    weights = np.stack([kept * (1 - share) * sizes[left], kept * share * sizes[left + 1]])
    weights[:, is_beyond] = 0
    if curve.exponent is not None and values[-1] > 0:
        elasticity = sizes[-1] / values[-1] * (1 - curve.exponent * values[-1] / nodes[-1])
        weights[1, is_beyond] = consumption[is_beyond] * elasticity
    return consumption, np.maximum(np.stack([left, left + 1]) + count - nodes.size, 0), weights


def _level_pull(
    curve: BoundCurve, wealth: Array, marginal: Marginal, side: int, savings: Array
) -> tuple[Array, Indices, Array]:
    """The same for a curve of levels. It has nodes of its own, so cells are found by savings."""
    nodes, levels = curve.wealth, curve.at(wealth, 0)
    saved = nodes - marginal.gauge.scale.consumption(curve.consumption, -side)
    cell = np.clip(nodes.searchsorted(wealth) - 1, 0, nodes.size - 2)
    kept = (np.diff(saved) / np.diff(nodes)).clip(0, 1)[cell]
    kept[wealth > nodes[-1]] = curve.exponent is not None
    position = np.interp(np.interp(wealth, nodes, saved), savings, np.arange(savings.size))
    left = np.minimum(position.astype(np.intp), savings.size - 2)
    shares = np.stack([left + 1 - position, position - left])
    return levels, np.stack([left, left + 1]), shares * kept * marginal.unit(levels)


class Accumulation:
    """(I - J)⁻¹: what a push in every period adds up to."""

    def __init__(self, step: BoundStep, bound: Bound) -> None:
        savings, states = bound.savings, len(bound.consumption)
        self._response = Response.at(step, bound)
        least = step.marginal.spent(bound.consumption[:, :1]).min()
        kept = _coarse_nodes(savings, least, _MOST_COARSE_UNKNOWNS // states)
        coarse = Bound(savings[kept], bound.consumption[:, kept], bound.exponent)
        matrix = Response.at(step, coarse).matrix()
        # Node by node, the matrix is nearly banded.
        self._order = np.arange(matrix.shape[0]).reshape(states, -1).T.ravel()
        system = sparse.eye_array(matrix.shape[0]) * (1 + _LEAK) - matrix
        self._factors = splu(system.tocsr()[self._order][:, self._order].tocsc(), "NATURAL")
        position = np.interp(savings, coarse.savings, np.arange(kept.size))
        left = np.minimum(position.astype(int), kept.size - 2)
        shares = np.stack([left + 1 - position, position - left], axis=1).ravel()
        columns = np.stack([left, left + 1], axis=1).ravel()
        self._spread = sparse.csr_array((shares, columns, 2 * np.arange(savings.size + 1)))
        gather = self._spread.T @ sparse.diags_array(np.gradient(savings) / (savings + savings[1]))
        self._gather = (sparse.diags_array(1 / gather.sum(axis=1)) @ gather).tocsr()

    def _roughly(self, push: Array) -> Array:
        coarse = (self._gather @ push.reshape(self._response.out.shape).T).ravel()
        later = (self._factors.solve(coarse) - coarse).reshape(self._gather.shape[0], -1)
        return push + (self._spread @ later).T.ravel()

    def __call__(self, push: Array, scale: Array, accuracy: float) -> Array:
        """The residual, measured in `scale`, falls by the factor `accuracy`."""

        def applied(change: Array) -> Array:
            return change - self._response(change)

        total, _ = gmres(
            applied,
            push.ravel(),
            scale.ravel(),
            self._roughly,
            relative=accuracy,
            depth=_KRYLOV_STEPS,
            restarts=_RESTARTS,
        )
        return total.reshape(push.shape)


def _coarse_nodes(savings: Array, scale: float, most: int) -> Indices:
    logs, spacing = np.log(savings + min(scale, savings[-1]) + savings[1]), _COARSE_SPACING
    while (kept := np.unique(np.floor(logs / spacing), return_index=True)[1]).size > max(most, 8):
        spacing *= 1.3
    return np.union1d(kept, [savings.size - 1])


def pushed(step: BoundStep, following: Bound, savings: Array, push: Array) -> Bound:
    asked = step.asked(step.curves(following), savings)
    return step.bound(savings, step.moved(asked, step.side * push))


class _Trial(NamedTuple):
    """A bound, where one pushed step takes it, and how far that is in units of the tolerance."""

    bound: Bound
    image: Bound
    size: float
    worst: float


def settled(step: BoundStep, bound: Bound, push: Array, tolerance: Array) -> Bound:
    """The bound that one pushed step leaves in place, to within about `tolerance`."""
    savings = bound.savings

    def trial(bound: Bound) -> _Trial:
        image = pushed(step, bound, savings, push)
        residual = np.abs(step.distance(bound.consumption, image.consumption)) / tolerance
        return _Trial(bound, image, float(np.linalg.norm(residual)), float(residual.max()))

    current, stalls = trial(bound), 0
    for _ in range(_MOST_STEPS):
        is_far = current.worst > _FAR
        if current.worst <= 1 or stalls > (_FAR_STALLS if is_far else 1):
            break
        for moved in _newton_steps(step, current, tolerance):
            # A plain step mends what is rough, such as a kink that has crossed a node.
            found = trial(pushed(step, moved, savings, push))
            if found.size < current.size or not is_far:
                break
        else:
            found = current
            for _ in range(_PLAIN_STEPS):
                found = trial(found.image)
        stalls = 0 if found.size < _PROGRESS * current.size else stalls + 1
        current = found
    return current.image


def _newton_steps(step: BoundStep, current: _Trial, tolerance: Array) -> Iterator[Bound]:
    """Ever shorter. They are taken in -log u', where ripples in u' do not show."""
    marginal = step.marginal.erring_to(0)
    rows, image = current.bound.consumption, current.image.consumption
    minus_logs, units = marginal.minus_log(rows), marginal.steepness(rows) * marginal.unit(rows)
    gaps = np.nan_to_num((marginal.minus_log(image) - minus_logs) / units, posinf=0, neginf=0)
    accuracy = max(_PROGRESS / 2 / current.worst, _BEST_ACCURACY)
    change = np.nan_to_num(Accumulation(step, current.bound)(gaps, tolerance, accuracy))
    for damping in _DAMPINGS:
        rise = damping * units * change.clip(-_LONGEST_STEP, _LONGEST_STEP)
        moved = np.where(rows > 0, marginal.consumption(minus_logs + rise), image)
        yield step.bound(current.bound.savings, moved)
