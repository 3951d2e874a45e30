"""A bound that one step leaves on its own side, for an infinite horizon.

The checker loses a little on each cell. So the step is pushed outwards by a small amount, and cells
are cut until the loss is less than the push. Pushes add up over the periods that an error lasts,
which sets how large they may be.
"""

import numpy as np

from ...proofs_checks.enclosures import LOWER, SIDES, Bound, Stage, rising
from ...utilities import progress
from ...utilities.arrays import Array
from .grids import by_cell, carried, decades, pieces_for, subdivided
from .marginal import PowerMarginal
from .newton import Accumulation, pushed, settled
from .plans import Plan
from .stepping import CLEARANCE, Step

_ROUNDS, _PATIENT_ROUNDS = 30, 8
# The factor by which allowances grow when cells cannot be cut, or cutting them does not help.
_WIDENING = 1.2
# Newton's method may leave this share of the push, and the checker's loss may take that.
_UNSETTLED, _LOST = 0.15, 0.8
# Under CRRA the checker loses nothing on a concave lower bound, whose chords take the allowance.
_CONCAVE_PUSH = 0.4
# Losses of up to this many pushes, as at a kink, are absorbed by a few of the checker's own steps.
_MENDABLE, _MENDING_STEPS = 12, 40
_SMALLEST_PUSH, _LARGEST_PUSH = 10 * CLEARANCE, 0.01
# That holds for few cells and a share of the width, and less
# for long ones, in which a household stays for many periods.
_FEW, _MENDABLE_WIDTH, _LONG_CELL, _TOLERATED = 0.05, 0.3, 0.02, 1.3
_ROUGHLY = 1e-3
_RAMP_POWER = 6


def stationary(plan: Plan, width: float) -> tuple[Plan, Stage]:
    """The final plan, and bounds about `width` from the truth."""
    rough, steps = plan.rough, [plan.step(side) for side in SIDES]
    leeway = plan.leeway(plan.savings)
    starts = [(s, rough[s.side], _allowances(s, rough[s.side], leeway, width)) for s in steps]
    plan, stage = plan.final(starts), {}
    for step, bound, allowance in starts:
        step = plan.step(step.side)
        if step.side == LOWER and plan.marginal.knots.size:
            savings = np.union1d(bound.savings, bound.savings[-1] * (1 - decades(1e-7, 0.03, 4)))
            allowance = carried(allowance, bound.savings, savings)
            bound = step.bound(savings, carried(bound.consumption, bound.savings, savings))
            last = bound.consumption[:, -1:]
            slopes = step.marginal.steepness(last) * last
            allowance = np.maximum(
                plan.tapered(allowance, savings, savings[-1], slopes), _SMALLEST_PUSH
            )
        stage[step.side] = _self_supporting(step, bound, plan.cells_share * allowance, width)
    return plan, stage


def _allowances(step: Step, bound: Bound, leeway: Array, width: float) -> Array:
    """Pushes [state, node] that add up to `width` where `leeway` is 1, and are larger by it."""
    accumulated, ones = Accumulation(step, bound), np.ones(bound.consumption.shape)
    lifetimes, within = np.maximum(accumulated(ones, ones, _ROUGHLY), 1), leeway <= 1
    # Just above a corner errors are large because consumption is small, not because they last.
    lasting = np.where(bound.consumption > 0, lifetimes, np.inf)[:, within]
    lifetimes[:, within] = np.minimum(rising(lasting, LOWER), lifetimes.max())
    shape = leeway / lifetimes
    total = accumulated(shape, shape, _ROUGHLY)[:, within].max()
    # Only the upper tail can bear any push: a lower one would drag the whole bound down.
    near_end = _LARGEST_PUSH * _ramp(bound.savings) * (step.side != LOWER and not within.all())
    allowances = np.maximum(shape * width / max(total, 1), near_end)
    return np.clip(allowances, _SMALLEST_PUSH, _LARGEST_PUSH)


def _ramp(savings: Array) -> Array:
    """The tail's losses do not shrink with the cells. They reach only the last few nodes."""
    return (savings / savings[-1]) ** _RAMP_POWER


def _self_supporting(step: Step, bound: Bound, allowance: Array, width: float) -> Bound:
    """Where more nodes would be needed than are allowed, the allowance grows instead."""
    is_concave = step.side == LOWER and isinstance(step.marginal, PowerMarginal)
    share, coarseness = _CONCAVE_PUSH if is_concave else 1.0, 30.0
    with progress.task("Refining a bound") as task:
        for task.done in range(_ROUNDS):
            savings, push = bound.savings, share * allowance
            bound = settled(step, bound, push, _UNSETTLED * push * coarseness)
            asked, limits = step.asked(bound.curves, savings), step.limits(bound.curves, savings)
            losses = _losses(step, bound, asked, limits) / (_LOST * share)
            of_tail = np.diff(losses[:, -2:]).clip(0, _LARGEST_PUSH)
            if (of_tail > allowance[:, -1:]).any():
                allowance = np.maximum(allowance, 2 * of_tail * _ramp(savings))
            losses /= allowance
            centred = step.bound(savings, asked)
            errors = step.interpolation_errors(bound.curves, centred) / allowance[:, 1:]
            excess = np.maximum(by_cell(losses), errors.max(axis=0))
            is_close = _is_close(savings, excess, by_cell(allowance) / width)
            # Resolving one kink can sharpen the next without end, so patience runs out.
            is_late = task.done >= _PATIENT_ROUNDS
            is_close |= is_late and excess.max() < _MENDABLE * _WIDENING ** (
                task.done - _PATIENT_ROUNDS
            )
            if is_close and coarseness == 1 and (proof := _mended(step, bound, limits, push)):
                return proof
            pieces = pieces_for(savings, excess, bound.consumption[:, 0].min())
            while pieces.sum() > max(step.most_nodes(), pieces.size):
                allowance, excess, losses = (
                    _WIDENING * allowance,
                    excess / _WIDENING,
                    losses / _WIDENING,
                )
                pieces = pieces_for(savings, excess, bound.consumption[:, 0].min())
            if pieces.max() == 1 and coarseness == 1:
                allowance = allowance * np.maximum(losses, _WIDENING)
            elif is_close and coarseness == 1:
                allowance = allowance * _WIDENING
            coarseness = max(float(np.quantile(excess / pieces**2, 0.9)), 1)
            finer = subdivided(savings, pieces)
            allowance = np.minimum(carried(allowance, savings, finer), _LARGEST_PUSH)
            bound = pushed(step, bound, finer, share * allowance)
    return bound


def _is_close(savings: Array, excess: Array, share_of_width: Array) -> bool:
    mendable = np.clip(_MENDABLE_WIDTH / share_of_width, _TOLERATED, _MENDABLE)
    mendable[np.diff(savings) > _LONG_CELL * savings[1:]] = _TOLERATED
    return bool((excess < mendable).all() and (excess > 1).mean() < _FEW)


def _losses(step: Step, bound: Bound, asked: Array, limits: Array) -> Array:
    """How much further out the checker wants each node than the Euler equation does."""
    losses = step.side * step.distance(
        asked, np.maximum(step.allowed(limits, bound), -step.marginal.cushion)
    )
    rows = bound.consumption
    is_idle = (rows == 0) & ~step.broken(limits, bound)
    # A cell that leaves the corner must be short enough for the push to keep it there.
    leaves = (rows[:, :-1] == 0) & ~is_idle[:, :-1] & (step.side == LOWER)
    losses[:, :-1][leaves] += step.distance(asked[:, :-1], asked[:, 1:])[leaves]
    return np.where(is_idle | (rows == np.inf), 0, np.maximum(losses, 0))


def _mended(step: Step, bound: Bound, limits: Array, push: Array) -> Bound | None:
    for _ in range(_MENDING_STEPS):
        if not step.broken(limits, bound).any():
            return bound
        bound = step.corrected(limits, bound, push / 16)
        limits = step.limits(bound.curves, bound.savings)
    return None
