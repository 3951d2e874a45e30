"""Upper bounds on u'(λc)/u'(c) for all c > 0, tabulated once for a utility.

In x = log c and s = log λ, the log of the ratio is -∫ γ over [x, x + s]. Arb encloses γ on each
cell of a partition of (0, ∞), so the integral has piecewise linear bounds. The table holds them
net of the trend λ^-γ, with enough added to cover all x in a cell and all s between two nodes.
A cell with a jump of u' has no upper bound on γ, so no ratio across it is tabulated.
"""

import heapq
import itertools
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from flint import arb

from ...models.theory import float_margin
from ...utilities.arrays import Array, Indices
from ...utilities.evaluation import precision
from ..arithmetic import (
    DEFAULT_WORK_LIMIT,
    INFINITY,
    POSITIVE,
    Interval,
    Program,
    Undecided,
    WorkLimitReached,
    cut_point,
    halves,
    limited,
    log_derivative,
)
from ..utility import BITS, Classes, Curve, SplicedCurves, Subject, requirements

NODES = 129  # values of log λ; odd, so that λ = 1 is one
UNBOUNDED = 1e305  # finite, so that a weight of zero times it is zero
_CELLS = 600  # about what Arb encloses in a quarter of a second
_STEEPEST = 1e3  # a larger γ(c) overflows the ratio, and is left to subdivision
_FARTHEST = 2.0**512  # keeps every knot a float


@dataclass(frozen=True)
class _Profile:
    """log u' = G + η. Cell i ends at knots[i]; on it -cG' is in [low, high], and from its start
    onwards η varies by at most `wobble`. The first and last cells are unbounded."""

    knots: Array
    low: Array
    high: Array
    wobble: Array


@dataclass(frozen=True)
class RatioTable:
    """bounds[k][node, cell] ≥ λ^γ u'(λc)/u'(c), in the sense of linear interpolation over nodes.

    Cell j is edges[j] ≤ log c ≤ edges[j + 1]; the first and last stand for the tails as well.
    """

    edges: Array
    bounds: tuple[Array, ...]


def _direct_profile(curves: SplicedCurves, settles: bool) -> _Profile:
    order = itertools.count()

    def cell(box: Interval) -> tuple[float, int, Interval, tuple[float, float]]:
        low, high = (curves.risk_aversion(box) & POSITIVE).floats()
        logs = box.log()
        width, distance = logs.width, float(abs(logs).lo)
        if low > _STEEPEST or width < 1e-9 or distance >= math.log(_FARTHEST) - 1:
            return 0.0, next(order), box, (low, high)
        need = min(math.log((1 + high) / (1 + low)), 1) * math.sqrt(min(width, 1))
        # Far cells matter less near 0, and cannot be improved where γ(c) swings for ever.
        if box.hi <= 1 or not settles:
            need /= 1 + (distance / 4) ** 2
        return -need, next(order), box, (low, high)

    heap = sorted(map(cell, halves(POSITIVE, arb(1))))
    with suppress(WorkLimitReached):
        while len(heap) < _CELLS and heap[0][0] < -1e-6:
            box = heap[0][2]
            first, second = map(cell, halves(box, cut_point(box)))
            heapq.heapreplace(heap, first)
            heapq.heappush(heap, second)
    heap.sort(key=lambda entry: entry[2].lo)
    low, high = np.array([entry[3] for entry in heap]).T
    knots = np.array([float(entry[2].hi.log()) for entry in heap[:-1]])
    return _Profile(knots, low, high, np.zeros(len(heap)))


def _represented_profile(subject: Subject) -> _Profile:
    """For a γ(c) that never settles: the split of the representation theorem, on each tail."""
    smooth = Classes(subject).smooth_part
    slope, rest = (
        Curve(subject, part) for part in (-log_derivative(smooth), subject.log_marginal - smooth)
    )
    # G may hold iterated logarithms, which are real only far enough out.
    starts = [arb(2.0**k) for k in (*np.arange(1, 16, 0.25), 16, 20, 24, 32, 64, 128, 256, 512)]
    rows = [(-math.inf, math.inf, math.inf)]
    for start in starts:
        tail = Interval(start, INFINITY)
        is_real = subject.holds_point(start) and all(
            Program(part).over(tail).sign for part, _ in requirements(smooth)
        )
        wobble = rest.enclose(tail).width * (1 + 1e-12)
        rows.append((*slope.enclose(tail).floats(), wobble) if is_real else rows[0])
    return _Profile(np.array([float(start.log()) for start in starts]), *np.array(rows).T)


@lru_cache(maxsize=16)
def _profiles(marginal: sympy.Expr, settles: bool) -> tuple[_Profile, ...]:
    profiles = []
    with precision(BITS):
        with limited(DEFAULT_WORK_LIMIT / 2):
            curves = SplicedCurves(marginal)
            profiles.append(_direct_profile(curves, settles))
        with limited(DEFAULT_WORK_LIMIT / 2), suppress(Undecided, WorkLimitReached):
            profiles += [] if settles else [_represented_profile(curves.subjects[-1])]
    return tuple(profiles)


@lru_cache(maxsize=16)
def ratio_table(marginal: sympy.Expr, gamma: float, settles: bool, reach: float) -> RatioTable:
    """The table for |log λ| ≤ reach. `settles` says whether γ(c) has a limit."""
    profiles = _profiles(marginal, settles)
    knots = np.concatenate([profile.knots for profile in profiles])
    outer = 2 * reach + np.array([1, 2])
    parts = [knots, knots - reach, knots + reach, knots.min() - outer, knots.max() + outer]
    # Snapping to a lattice only thins the edges; the bounds hold on cells of any size.
    edges = np.unique(np.round(np.concatenate([*parts, np.arange(-4, 16, 1 / 32)]) * 256) / 256)
    shifts = np.linspace(-reach, reach, NODES)
    return RatioTable(edges, tuple(_bounds(p, gamma, edges, shifts) for p in profiles))


def _bounds(profile: _Profile, gamma: float, edges: Array, shifts: Array) -> Array:
    steep = gamma + _STEEPEST
    wild = ~((profile.high < steep) & (profile.low > -steep) & (profile.wobble < steep))
    low, high = (np.where(wild, 0, slopes - gamma) for slopes in (profile.low, profile.high))
    spacing, s = shifts[1] - shifts[0], shifts[:, None]
    left, right = edges[:-1], edges[1:]
    points = np.concatenate(
        [[edges[0] + 2 * shifts[0]], profile.knots, [edges[-1] + 2 * shifts[-1]]]
    )
    below, above = (np.append(0, np.cumsum(slopes * np.diff(points))) for slopes in (low, high))
    at_edges = np.where(
        s > 0,
        *(
            np.interp(edges, points, area) - np.interp(edges + s, points, area)
            for area in (below, above)
        ),
    )

    def cells(start: Array, stop: Array) -> tuple[Indices, Indices]:
        return np.searchsorted(profile.knots, start - 1e-9), np.searchsorted(
            profile.knots, stop + 1e-9
        )

    own, moved = cells(left, right), cells(left + s - spacing, right + s + spacing)
    first, last = np.minimum(own[0], moved[0]), np.maximum(own[1], moved[1])
    # A piecewise linear function exceeds its chord by at most width · (variation of slope) / 4.
    jumps = np.append(0, np.cumsum(np.maximum(np.abs(np.diff(low)), np.abs(np.diff(high)))))
    own_jumps, moved_jumps = (jumps[stop] - jumps[start] for start, stop in (own, moved))
    within_cell = np.minimum(
        (right - left) * (own_jumps + moved_jumps) / 4, np.abs(s) * (jumps[last] - jumps[first])
    )
    rounding = (
        float_margin(gamma + np.abs([low, high]).max()) + 1e-12 * np.abs([below, above]).max()
    )
    exponents = (
        np.maximum(at_edges[:, :-1], at_edges[:, 1:])
        + within_cell
        + spacing * moved_jumps / 4
        + np.where(wild, 0, profile.wobble)[first]
        + rounding
    )
    wild_before = np.append(0, np.cumsum(wild))
    is_bounded = (wild_before[last + 1] == wild_before[first]) & (exponents < 300)
    return np.where(is_bounded, np.exp(np.clip(exponents, -300, 300)), UNBOUNDED)
