"""Bounds for a finite horizon: each age takes exactly what the checker allows, given the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...proofs_checks.arithmetic import Undecided
from ...proofs_checks.enclosures import LOWER, SIDES, Bound, BoundCurve, Stage
from ...utilities import progress
from ...utilities.arrays import Array
from .grids import pieces_for, respaced, subdivided
from .outline import Outline
from .plans import SearchPlan
from .stepping import BoundStep

_ROUNDS = 10
# A few cells, as at a kink, may err by this many allowances: few households meet them twice.
_TOLERATED = 2.5
# The grid that an age hands on aims at this share of the allowance, since the policy will move.
_AIM = 0.7
# With more like ages than this, the bounds of the infinite horizon may serve all the early ones.
LONG_LIFE = 500
# The later ages must be this much narrower to fit inside them, which is tried this often.
_SHARE_BEFORE_JOINING, _AGES_BETWEEN_TRIES = 0.15, 20
MOST_AGES = 5000
TOO_MANY_AGES = f"more than {MOST_AGES:,} ages would need bounds of their own"


@dataclass(frozen=True)
class _Allowance:
    plan: SearchPlan
    width: float

    def __call__(self, step: BoundStep, bound: Bound) -> Array:
        """[state, cell]. An error fades at the rate of the MPC, or lasts to the first age."""
        rises = np.nan_to_num(np.diff(bound.consumption))
        mpc = rises / (rises + np.diff(bound.savings))
        fading = np.maximum(mpc, 1 / (self.plan.outline.ages or 1)).clip(max=1 / _TOLERATED)
        allowed = self.width * self.plan.leeway(bound.savings[1:]) * fading
        return np.where(step.needs_accuracy(bound, self.width), allowed, np.inf)


def like_ages(problem: SavingsProblem) -> int:
    """How many ages from the first have the same step."""
    return min((*reduction(problem).changes[1:], problem.horizon or 0))


def by_age(plan: SearchPlan, width: float) -> tuple[SearchPlan, list[Stage]]:
    """The final plan, and the stages from the last age to the first."""
    allowance = _Allowance(plan, width)
    rough = plan.rough_backwards(LOWER)
    plan = plan.final((s, b, np.pad(allowance(s, b), ((0, 0), (1, 0)), "edge")) for s, b in rough)
    allowance = _Allowance(plan, plan.cells_share * width)
    return plan, _stages(plan, allowance, plan.outline.ages or 1, None)


def until_stationary(
    outline: Outline, plan: SearchPlan, stationary: Stage, width: float
) -> list[Stage]:
    """The same, but the stage of the infinite horizon ends the list as soon as it may."""
    plan = replace(plan, outline=outline)
    return _stages(plan, _Allowance(plan, _SHARE_BEFORE_JOINING * width), LONG_LIFE, stationary)


def _stages(
    plan: SearchPlan, allowance: _Allowance, ages: int, stationary: Stage | None
) -> list[Stage]:
    problem = plan.outline.problem
    total, alike = plan.outline.ages or 0, like_ages(problem)
    following = {side: next(plan.steps_backwards(side)).curves(None) for side in SIDES}
    grids = dict.fromkeys(SIDES, plan.savings)
    stages: list[Stage] = []
    with progress.task("Bounding each age", None if stationary else total) as task:
        for task.done, steps in enumerate(zip(*map(plan.steps_backwards, SIDES), strict=True)):
            is_due = total - task.done <= alike and task.done % _AGES_BETWEEN_TRIES == 0
            if stationary and is_due and all(_fits(s, following, stationary) for s in steps):
                return [*stages, stationary]
            if task.done == MOST_AGES:
                raise Undecided(TOO_MANY_AGES)
            stages.append({})
            for step in steps:
                side, most = step.side, step.most_nodes(max(ages, task.done * 4 * bool(stationary)))
                bound, grids[side] = _earlier(step, following[side], grids[side], allowance, most)
                stages[-1][side], following[side] = bound, step.curves(bound)
    return stages


def _fits(step: BoundStep, following: dict[int, list[BoundCurve]], stage: Stage) -> bool:
    bound = stage[step.side]
    return not step.broken(step.limits(following[step.side], bound.savings), bound).any()


def _earlier(
    step: BoundStep,
    following: Sequence[BoundCurve],
    savings: Array,
    allowance: _Allowance,
    most_nodes: int,
) -> tuple[Bound, Array]:
    """The bound one age earlier, and a grid for the age before that."""
    for _ in range(_ROUNDS):
        limits = step.limits(following, savings)
        near = step.bound(savings, step.marginal.allowed(limits, step.side) + step.ramp(savings))
        allowed = step.cleared(step.allowed(limits, near))
        bound = step.corrected(limits, step.bound(savings, allowed))
        asked = step.bound(savings, step.asked(following, savings))
        # A node takes the loss of the worse of its cells, so a cell's own is at its better end.
        losses = np.abs(step.distance(asked.consumption, bound.consumption))
        own_losses = np.minimum(losses[:, :-1], losses[:, 1:])
        errors = step.interpolation_errors(following, asked)
        errors = np.maximum(errors, np.minimum(own_losses, step.most_blame(asked, errors)))
        excess = (errors / allowance(step, asked)).max(axis=0)
        wanted = pieces_for(savings, excess / _AIM).sum()
        excess *= min(most_nodes / wanted, 1) ** 2
        pieces = pieces_for(savings, excess)
        if excess.max() < _TOLERATED or not savings.size <= pieces.sum() <= most_nodes:
            break
        savings = subdivided(savings, pieces)
    return bound, respaced(bound.savings, excess / _AIM, most_nodes)
