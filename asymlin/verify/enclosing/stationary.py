"""Bounds with ℓ ≤ Tℓ and Th < h for an infinite horizon, where T is one step of the Euler equation.

The checker loses a little on each cell of the grid. So each bound is the fixed point of T pushed
outwards by a small amount, and cells are cut until the loss is less than the push. Pushes add up
over the periods that an error lasts, which sets how large they may be: their `allowance`.
"""

from dataclasses import dataclass

import numpy as np

from ...proofs_checks.enclosures import LOWER, SIDES, Bound, Stage, rising
from ...utilities import progress
from ...utilities.arrays import Array
from .grids import by_cell, carried, decades, pieces_for, subdivided
from .newton import Accumulation, pushed, settled
from .plans import SearchPlan
from .stepping import CLEARANCE, BoundStep

_ROUNDS, _PATIENT_ROUNDS = 30, 8
# The factor by which allowances grow when cells cannot be cut, or cutting them does not help.
_WIDENING = 1.2
# Newton's method may leave this share of the push, and the checker's loss may take that.
_UNSETTLED, _LOST = 0.15, 0.8
# Under CRRA the checker loses nothing on a concave lower bound, whose chords take the allowance.
_CONCAVE_PUSH = 0.4
_SMALLEST_PUSH, _LARGEST_PUSH = 10 * CLEARANCE, 0.01
# Losses of up to this many pushes, as at a kink, are absorbed by a few of the checker's own steps,
# each with this share of the push as its margin.
_MENDABLE, _MENDING_STEPS, _MENDING_MARGIN = 12, 40, 1 / 16
# That works for this share of the cells, and for losses up to this share of the width.
_FEW, _MENDABLE_WIDTH = 0.05, 0.3
# In a cell this long, relative to its savings, a household stays for many periods. Less is mended.
_LONG_CELL, _TOLERATED = 0.02, 1.3
# The first grid is taken to err by this many allowances. Later ones go by this quantile of cells.
_FIRST_COARSENESS, _MOST_CELLS = 30.0, 0.9
# The accuracy with which pushes are added up.
_ROUGHLY = 1e-3
_END_POWER = 6
# Extra nodes before a flat tail, as their distances from it over its savings.
_BEFORE_A_FLAT_TAIL = decades(low=1e-7, high=0.03, density=4)


def stationary(plan: SearchPlan, width: float) -> tuple[SearchPlan, Stage]:
    """The final plan, and bounds about `width` from the truth."""
    rough, steps = plan.rough, [plan.step(side) for side in SIDES]
    leeway = plan.leeway(plan.savings)
    starts = [(s, rough[s.side], _allowances(s, rough[s.side], leeway, width)) for s in steps]
    plan, stage = plan.final(starts), {}
    for side, (_, bound, allowance) in zip(SIDES, starts, strict=True):
        step = plan.step(side)
        if side == LOWER and not plan.marginal.is_power:
            bound, allowance = _before_a_flat_tail(plan, step, bound, allowance)
        first = _Candidate(bound, plan.cells_share * allowance, _FIRST_COARSENESS)
        stage[side] = _Refinement(step, width).run(first)
    return plan, stage


def _before_a_flat_tail(
    plan: SearchPlan, step: BoundStep, bound: Bound, allowance: Array
) -> tuple[Bound, Array]:
    """More nodes towards the end, on which the allowance falls to what that tail can bear."""
    savings = np.union1d(bound.savings, bound.savings[-1] * (1 - _BEFORE_A_FLAT_TAIL))
    allowance = carried(allowance, bound.savings, savings)
    bound = step.bound(savings, carried(bound.consumption, bound.savings, savings))
    last = bound.consumption[:, -1:]
    slopes = step.marginal.steepness(last) * last
    return bound, np.maximum(plan.tapered(allowance, savings, savings[-1], slopes), _SMALLEST_PUSH)


def _allowances(step: BoundStep, bound: Bound, leeway: Array, width: float) -> Array:
    """Pushes [state, node] that add up to `width` where `leeway` is 1, and are larger by it."""
    accumulated, ones = Accumulation(step, bound), np.ones(bound.consumption.shape)
    lifetimes, within = np.maximum(accumulated(ones, ones, _ROUGHLY), 1), leeway <= 1
    # Just above a corner errors are large because consumption is small, not because they last.
    lasting = np.where(bound.consumption > 0, lifetimes, np.inf)[:, within]
    lifetimes[:, within] = np.minimum(rising(lasting, LOWER), lifetimes.max())
    shape = leeway / lifetimes
    totals = accumulated(shape, shape, _ROUGHLY)
    if step.marginal.has_levels:
        # An error inside a corner counts only by what it does to others.
        totals *= step.marginal.spent(bound.consumption) > 0
    total = totals[:, within].max()
    # Only the upper tail can bear any push: a lower one would drag the whole bound down.
    near_end = (
        _LARGEST_PUSH * _near_the_end(bound.savings) * (step.side != LOWER and not within.all())
    )
    allowances = np.maximum(shape * width / max(total, 1), near_end)
    return np.clip(allowances, _SMALLEST_PUSH, _LARGEST_PUSH)


def _near_the_end(savings: Array) -> Array:
    """The tail's losses do not shrink with the cells. They reach only the last few nodes."""
    return (savings / savings[-1]) ** _END_POWER


@dataclass(frozen=True)
class _Candidate:
    """The state of the search. `coarseness` is by how many allowances the grid is likely to err."""

    bound: Bound
    allowance: Array
    coarseness: float


@dataclass(frozen=True)
class _Assessment:
    """A candidate's fixed point, and how the checker finds it.

    `losses` by node and `excess` by cell are in units of `allowance`, so 1 is just enough.
    """

    bound: Bound
    push: Array
    limits: Array
    allowance: Array
    losses: Array
    excess: Array
    is_settled: bool


@dataclass(frozen=True)
class _Refinement:
    step: BoundStep
    width: float

    def run(self, candidate: _Candidate) -> Bound:
        """The first bound that the checker accepts, or else the last candidate."""
        with progress.task("Refining a bound") as task:
            for task.done in range(_ROUNDS):
                found = self._assessed(candidate)
                is_ready = self._is_ready(found, rounds=task.done)
                if is_ready and (proof := self._mended(found)):
                    return proof
                candidate = self._refined(found, has_failed=is_ready)
        return candidate.bound

    @property
    def _pushed_share(self) -> float:
        is_concave = self.step.side == LOWER and self.step.marginal.is_power
        return _CONCAVE_PUSH if is_concave else 1.0

    def _assessed(self, candidate: _Candidate) -> _Assessment:
        step, allowance = self.step, candidate.allowance
        savings, push = candidate.bound.savings, self._pushed_share * allowance
        bound = settled(step, candidate.bound, push, _UNSETTLED * push * candidate.coarseness)
        curves = step.curves(bound)
        asked, limits = step.asked(curves, savings), step.limits(curves, savings)
        losses = _losses(step, bound, asked, limits) / (_LOST * self._pushed_share)
        of_tail = np.diff(losses[:, -2:]).clip(0, _LARGEST_PUSH)
        if (of_tail > allowance[:, -1:]).any():
            allowance = np.maximum(allowance, 2 * of_tail * _near_the_end(savings))
        losses /= allowance
        errors = step.interpolation_errors(curves, step.bound(savings, asked))
        blame = step.most_blame(bound, errors) / allowance[:, 1:]
        blamed = np.minimum(np.maximum(losses[:, :-1], losses[:, 1:]), blame)
        excess = np.maximum(blamed, errors / allowance[:, 1:])
        excess = np.where(step.needs_accuracy(bound, self.width), excess, 0).max(axis=0)
        is_settled = candidate.coarseness == 1
        return _Assessment(bound, push, limits, allowance, losses, excess, is_settled)

    def _is_ready(self, found: _Assessment, rounds: int) -> bool:
        """The test for stopping: whether mending is likely to absorb the losses that are left."""
        savings, excess = found.bound.savings, found.excess
        share_of_width = by_cell(found.allowance) / self.width
        mendable = np.clip(_MENDABLE_WIDTH / share_of_width, _TOLERATED, _MENDABLE)
        mendable[np.diff(savings) > _LONG_CELL * savings[1:]] = _TOLERATED
        is_close = (excess < mendable).all() and (excess > 1).mean() < _FEW
        # Resolving one kink can sharpen the next without end, so patience runs out.
        overtime = rounds - _PATIENT_ROUNDS
        is_good_enough = overtime >= 0 and excess.max() < _MENDABLE * _WIDENING**overtime
        return found.is_settled and bool(is_close or is_good_enough)

    def _mended(self, found: _Assessment) -> Bound | None:
        step, bound, limits = self.step, found.bound, found.limits
        for _ in range(_MENDING_STEPS):
            if not step.broken(limits, bound).any():
                return bound
            bound = step.corrected(limits, bound, _MENDING_MARGIN * found.push)
            limits = step.limits(step.curves(bound), bound.savings)
        return None

    def _refined(self, found: _Assessment, has_failed: bool) -> _Candidate:
        """The step: cut cells. Where that is not allowed or does not help, push further."""
        savings = found.bound.savings
        least = self.step.marginal.spent(found.bound.consumption[:, :1]).min()
        allowance, excess, losses = found.allowance, found.excess, found.losses
        most = max(self.step.most_nodes(), excess.size)
        while (pieces := pieces_for(savings, excess, least)).sum() > most:
            allowance = _WIDENING * allowance
            excess, losses = excess / _WIDENING, losses / _WIDENING
        if found.is_settled and pieces.max() == 1:
            allowance = allowance * np.maximum(losses, _WIDENING)
        elif has_failed:
            allowance = allowance * _WIDENING
        finer = subdivided(savings, pieces)
        allowance = np.minimum(carried(allowance, savings, finer), _LARGEST_PUSH)
        bound = pushed(self.step, found.bound, finer, self._pushed_share * allowance)
        coarseness = max(float(np.quantile(excess / pieces**2, _MOST_CELLS)), 1)
        return _Candidate(bound, allowance, coarseness)


def _losses(step: BoundStep, bound: Bound, asked: Array, limits: Array) -> Array:
    """How much further out the checker wants each node than the Euler equation does."""
    losses = step.side * step.distance(asked, step.allowed(limits, bound))
    rows = bound.consumption
    is_idle = (rows == 0) & ~step.broken(limits, bound)
    # A cell that leaves the corner must be short enough for the push to keep it there.
    leaves = (rows[:, :-1] == 0) & ~is_idle[:, :-1] & (step.side == LOWER)
    losses[:, :-1][leaves] += step.distance(asked[:, :-1], asked[:, 1:])[leaves]
    return np.where(is_idle | (rows >= step.marginal.most), 0, np.maximum(losses, 0))
