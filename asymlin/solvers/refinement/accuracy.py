"""Measure a policy's error: against a policy on every second node, and between its own nodes.

A difference δ in the transformed marginal value y is the relative error δ · (dc/dy)/c in c.
Where y jumps, no cell makes δ small. But savings lie between those of the cell's ends, so the error
is at most the cell's width in savings.
"""

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicEuler, CubicPolicy
from ..mesh import Spline
from .goal import GivenGrid

HIGHEST_WEALTH = 1e100
# Keeps the effect of the last node away from the wealth that is vouched for.
MARGIN = 1e8
# Likewise for the first node, where that is not zero savings.
_LOWER_MARGIN = 1e3
# With βR near 1 consumption leaves the first kink like a square root, and halving gains less.
NEAR_THE_LIMIT = 3
# Halving the cells gains a factor of 2 at a kink and 8 or more elsewhere; this lies between.
_LEFT_AFTER_HALVING = 0.7
# The tip of a kink is up to 2.2 times as far off as the middle of its own cell or the next.
_TIP = 2.2
# The mean error of a cell, which is what earlier ages feel, as a part of the gap to half the nodes.
# It is 1/24 where the policy is smooth, and more among weak kinks.
_PASSED_ON = 0.1
# A weak kink is further from the fine policy than the two policies are apart: on even cells by up
# to this factor, which it reaches 0.22 of a coarse cell from a node.
_LEFT_AT_A_KINK = 1.9
# The part of a cell's error that counts for an equally wide neighbour, and the largest ratio of
# widths by which that is scaled.
_NEXT_DOOR, _MOST_UNEVEN = 0.3, 4
# A jump is misplaced by its own cell, and by those of the later jumps that cause it.
_INHERITED = 4


def covered_range(policy: CubicPolicy) -> tuple[float, float]:
    """The wealth that lies far enough inside the mesh for its ends not to matter."""
    bottom, top = float(policy.mesh.savings[0]), float(policy.mesh.savings[-1])
    scale = policy.coordinates.scale
    margin = min(MARGIN, max(top / scale, 1) ** 0.25)
    return _LOWER_MARGIN * bottom, min(top / margin, HIGHEST_WEALTH * max(scale, 1))


def covered_nodes(policy: CubicPolicy) -> int:
    """How many nodes lie in the covered range or in the coarse cell that ends it."""
    return int(policy.mesh.savings.searchsorted(covered_range(policy)[1])) + 2


def worst(errors: Array, policy: CubicPolicy) -> float:
    return float(errors[: covered_nodes(policy)].max())


def differences(
    coarse: CubicPolicy, fine: CubicPolicy, near_the_limit: float = NEAR_THE_LIMIT
) -> Array:
    """Relative differences in consumption at the nodes of `fine`, in the worst state."""
    gap = coarse.spline(fine.knots) - fine.transformed
    most: Array | float = np.inf
    if fine.coordinates.has_jumps:
        lookup, savings = coarse.lookup(fine.wealth), np.append(coarse.mesh.savings, np.inf)
        node, gap = lookup.cell % coarse.mesh.size, lookup.transformed - fine.transformed
        ends = (np.abs(savings[node + end] - fine.mesh.savings) for end in (0, 1))
        most = np.where(lookup.below, np.inf, _INHERITED * np.maximum(*ends) / fine.error_unit)
    # Where the borrowing constraint lets go, the error is the shift of the kink.
    gap[:, 0] = coarse.transformed[:, 0] - fine.transformed[:, 0]
    gap[:, 1:3] *= near_the_limit
    return np.fmin(np.minimum(np.abs(gap) * fine.sensitivity, most).max(axis=0), np.inf)


def lasting_errors(policy: CubicPolicy, ages: int) -> Array:
    """By pair of cells, the error of one of so many ages, with what it leaves in earlier ones."""
    knots, values = policy.knots, policy.transformed
    coarse = Spline(knots[:, ::2], values[:, ::2], policy.breaks[:, ::2])
    gaps = np.abs(coarse.in_each_cell(knots[:, 1::2]) - values[:, 1::2])
    gaps *= policy.sensitivity[:, 1::2]
    gaps[:, 0] *= NEAR_THE_LIMIT
    consumption, wealth = policy.consumption[:, ::2], policy.wealth[:, ::2]
    mpc = (consumption[:, 1:] - consumption[:, :-1]) / (wealth[:, 1:] - wealth[:, :-1])
    gaps *= _LEFT_AT_A_KINK + _PASSED_ON / np.fmax(mpc, 1 / ages)
    errors = bending = np.fmin(gaps.max(axis=0), np.inf)
    if policy.coordinates.has_jumps:
        allowing = _allowing_for_jumps(gaps, policy, 2, knots[:, 1::2])
        errors = np.fmin(allowing.max(axis=0), np.inf)
        bending = np.where(allowing == gaps, gaps, 0).max(axis=0)  # a jump bends no neighbour
    # A kink can lie so that its own cell shows no gap. It then bends the cubics next to it, by
    # less the narrower they are.
    widths = policy.mesh.positions[2::2] - policy.mesh.positions[:-2:2]
    ratio = np.clip(widths[1:] / widths[:-1], 1 / _MOST_UNEVEN, _MOST_UNEVEN) ** 2
    from_below, from_above = _NEXT_DOOR * ratio * bending[:-1], _NEXT_DOOR / ratio * bending[1:]
    np.maximum(errors[1:], from_below, out=errors[1:])
    np.maximum(errors[:-1], from_above, out=errors[:-1])
    return errors


def residuals(euler: CubicEuler, policy: CubicPolicy, following: CubicPolicy | None) -> Array:
    """By cell, the relative error of the policy against one exact step, allowing for a kink."""
    savings = policy.mesh.midpoints
    transformed, consumption = euler.step(following, savings, policy.consumption[:, 1:])
    knots = euler.coordinates.position(euler.equation.choice.wealth(savings, consumption))
    sensitivity = np.sqrt(policy.sensitivity[:, 1:] * policy.sensitivity[:, :-1])
    errors = _TIP * np.abs(policy.spline(knots) - transformed) * sensitivity
    if policy.coordinates.has_jumps:
        errors = _allowing_for_jumps(errors, policy, 1, knots)
    return np.fmin(errors.max(axis=0), np.inf)


def _allowing_for_jumps(errors: Array, policy: CubicPolicy, stride: int, middles: Array) -> Array:
    """For the cells between every `stride`-th node, whose errors were seen at the knots `middles`.

    If savings stay put over most of a cell, its middle lies at one end and shows nothing.
    """
    knots, saved = policy.knots[:, ::stride], np.diff(policy.mesh.savings[::stride])
    most = _INHERITED * saved / policy.error_unit[:, :-1:stride]
    is_at_an_end = np.abs((middles - knots[:, :-1]) / np.diff(knots) - 0.5) > 0.4
    is_hidden = is_at_an_end & (2 * saved < np.diff(policy.wealth[:, ::stride]))
    return np.where(is_hidden, most, np.minimum(errors, most))


def estimate(fine: CubicPolicy, gaps: Array, residuals: Array, given: GivenGrid | None) -> float:
    """The error of the fine policy, or of the coarse one if that is the user's."""
    gap, residual = worst(gaps, fine), worst(residuals, fine)
    if given is None:
        return max(_LEFT_AFTER_HALVING * gap, residual)
    return coarse_error(gap) + residual


def coarse_error(gap: float) -> float:
    """That of the coarse policy, which is the gap plus what halving typically leaves."""
    return 1.5 * gap
