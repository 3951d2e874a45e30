"""How far a solution on a coarse mesh is off, and which of its cells are the cause.

A Newton step with twice the nodes *measures* that: the gap between the two policies holds the
errors of iteration, interpolation and truncation together. A *forecast* costs a tenth as much. It
is good enough to plan cuts, but never decides that a tolerance is met.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicEuler, CubicPolicy
from ..refinement import Goal, accuracy, meshing
from .newton import Iterations, NewtonStep, newton_step

# A gap of more tolerances than this is sure to fail.
HOPELESS = 1.45
# The step to twice the nodes is about as small as the error, so it needs only a digit or two.
_STEP_ACCURACY = 0.05
# Within a cell the error is a bump, with this mean and this slope at the nodes for a peak of 1.
_BUMP_MEAN, _BUMP_SLOPE = 2 / 3, 3


@dataclass(frozen=True)
class Assessment:
    """`fine` has twice the nodes. `cell_errors` is what each coarse cell causes."""

    fine: CubicPolicy
    error: float
    cell_errors: Array
    is_measured: bool


def forecast(step: NewtonStep, doubled: CubicPolicy, goal: Goal) -> Assessment:
    """From the `step` that led to the coarse policy, and that policy on a `doubled` mesh."""
    coarse = step.policy
    # One exact step shows the error of a cell that wealth soon leaves; smoothness, of any other.
    stepped = doubled.transformed[:, 1::2] - coarse.spline(doubled.knots[:, 1::2])
    smooth = coarse.spline.midpoint_errors()
    shortfall = np.where(np.abs(stepped) > np.abs(smooth), stepped, smooth)
    at_nodes = np.zeros(coarse.transformed.shape)
    at_nodes[:, 1:-1] = (shortfall[:, 1:] + shortfall[:, :-1]) / 2
    felt = _felt(step.jacobian.cells_moved)
    shift = step.system.approximate(at_nodes * felt)
    shifts = goal.weighed(np.abs(shift * coarse.sensitivity).max(axis=0), coarse.mesh.savings)
    own = np.abs(shortfall * doubled.sensitivity[:, 1::2]).max(axis=0)
    own[0] *= accuracy.NEAR_THE_LIMIT
    own = goal.weighed(np.fmin(own, np.inf), coarse.mesh.savings)
    error = max(accuracy.worst(own, coarse), accuracy.worst(shifts, coarse))
    errors = _with_what_adds_up(own, (step.persistence * felt).max(axis=0), shifts)
    return Assessment(doubled, error, errors, is_measured=False)


def measure(
    euler: CubicEuler, coarse: CubicPolicy, doubled: CubicPolicy, goal: Goal, iterations: Iterations
) -> Assessment:
    """The error is that of the coarse policy if the mesh is the user's."""
    accuracy_wanted = goal.linear_share * goal.tol
    # It borrows no preconditioner: the coarse mesh's would hide errors that build up within a cell.
    step = newton_step(euler, doubled, accuracy_wanted, iterations, _STEP_ACCURACY)
    fine = step.policy
    gaps = goal.weighed(accuracy.differences(coarse, fine), fine.mesh.savings)
    error, residuals = accuracy.worst(gaps, fine), np.zeros(fine.mesh.size - 1)
    if error < HOPELESS * goal.tol or goal.given:
        residuals = goal.weighed(accuracy.residuals(euler, fine, fine), fine.mesh.savings)
        error = accuracy.estimate(fine, gaps, residuals, goal.given)
    error = error if step.is_exact else math.inf
    errors = np.maximum(residuals[::2], residuals[1::2])
    if error > goal.tol:
        own = goal.weighed(
            accuracy.differences(meshing.halved(euler, fine), fine), fine.mesh.savings
        )
        periods = (step.persistence * _felt(step.jacobian.cells_moved / 2)).max(axis=0)
        errors = np.maximum(errors, _with_what_adds_up(own[1::2], periods[::2], gaps[::2]))
    return Assessment(fine, error, errors, is_measured=True)


def _felt(cells_moved: Array) -> Array:
    """The part of a cell's error that one step passes on to a node."""
    return np.minimum(_BUMP_MEAN, _BUMP_SLOPE * cells_moved)


def _with_what_adds_up(own: Array, periods: Array, shifts: Array) -> Array:
    """A cell's error recurs over some `periods`, but moves its two nodes by at most `shifts`."""
    added = own * np.maximum(periods[:-1], periods[1:])
    return own + np.fmin(added, np.maximum(shifts[:-1], shifts[1:]))
