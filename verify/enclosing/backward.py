"""Bounds for a finite horizon: each age takes exactly what the checker allows, given the next."""

from collections.abc import Callable, Sequence

import numpy as np

from ...proofs_checks.enclosures import Bound, Curve
from ...utilities.arrays import Array
from .grids import pieces_for, respaced, subdivided
from .stepping import CLEARANCE, Step

_ROUNDS = 10
# A few cells, as at a kink, may err by this many allowances: few households meet them twice.
_TOLERATED = 2.5
# The grid that an age hands on aims at this share of the allowance, since the policy will move.
_AIM = 0.7

# The error that each cell may add, from its savings and its MPC.
Allowance = Callable[[Array, Array], Array]


def earlier(
    step: Step, following: Sequence[Curve], savings: Array, allowance: Allowance, most_nodes: int
) -> tuple[Bound, Array]:
    """The bound one age earlier, and a grid for the age before that."""
    for _ in range(_ROUNDS):
        limits = step.limits(following, savings)
        near = step.bound(savings, step.marginal.from_gauge(limits))
        allowed = step.moved(step.allowed(limits, near), step.side * CLEARANCE)
        bound = step.corrected(limits, step.bound(savings, allowed))
        asked = step.bound(savings, step.asked(following, savings))
        rises = np.nan_to_num(np.diff(asked.consumption))
        # A node takes the loss of the worse of its cells, so a cell's own is that of its better end.
        losses = np.abs(step.distance(asked.consumption, bound.consumption))
        errors = np.maximum(
            step.interpolation_errors(following, asked), np.minimum(losses[:, :-1], losses[:, 1:])
        )
        excess = (errors / allowance(savings[1:], rises / (rises + np.diff(savings)))).max(axis=0)
        wanted = np.sqrt(excess / _AIM).clip(max=8).sum()
        excess *= min(0.7 * most_nodes / wanted, 1) ** 2
        pieces = pieces_for(savings, excess, bound.consumption[:, 0].min())
        if excess.max() < _TOLERATED or not savings.size <= pieces.sum() <= most_nodes:
            break
        savings = subdivided(savings, pieces)
    return bound, respaced(bound.savings, excess / _AIM)
