"""The Pareto exponent of wealth, by Beare and Toda's formula.

The wealth of the rich grows by the factor G = R (1 - MPC(z)). The exponent is the ζ > 0 at which
the matrix P[z, ẑ] E[G^ζ] has spectral radius 1. The logarithm of that radius is convex in ζ and at
most 0 at ζ = 0, so there is at most one root.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...utilities.arrays import Array, Indices
from ..problem import SavingsProblem
from .limits import asymptotic_mpc
from .moments import log_return_powers
from .perron import communicating_classes, heaviest_cycle, log_radius, log_sum_exp

_SMALLEST_EXPONENT = 1e-6
_MAX_STEPS = 200
_ROUNDING = 1e-13


class WealthTail(NamedTuple):
    exponent: float | None
    reason: str


def wealth_tail(problem: SavingsProblem, mpc: ArrayLike | None = None) -> WealthTail:
    """The Pareto exponent that the asymptotic MPCs imply, or the reason that there is none."""
    if problem.horizon is not None:
        return WealthTail(None, "with a finite horizon, wealth has no stationary distribution")
    limits = asymptotic_mpc(problem) if mpc is None else np.asarray(mpc, dtype=float)
    with np.errstate(divide="ignore"):
        log_growth = log_return_powers(problem, 1) + np.log1p(-limits)[:, None, None]
    # The stationary distribution puts no weight on states that the chain leaves for good.
    recurrent = [
        members
        for members in communicating_classes(problem.P)
        if len(members) == problem.n_states or not np.delete(problem.P[members], members, 1).any()
    ]
    first, *others = (_tail_within(problem, log_growth, members) for members in recurrent)
    for other in others:
        if other.reason != first.reason or not math.isclose(
            other.exponent or 0, first.exponent or 0
        ):
            return WealthTail(None, "the chain has several closed classes, whose tails differ")
    if sum(map(len, recurrent)) < problem.n_states:
        return first._replace(reason=f"{first.reason} (transient states do not count)")
    return first


def _tail_within(problem: SavingsProblem, log_growth: Array, states: Indices) -> WealthTail:
    P = problem.P
    if len(states) < problem.n_states:
        within = np.ix_(states, states)
        P = P[within]
        log_growth = np.broadcast_to(log_growth, (*problem.P.shape, log_growth.shape[2]))[within]
    with np.errstate(divide="ignore"):
        log_P = np.log(P)
    log_weights = np.log(problem.weights) if log_growth.shape[2] > 1 else 0

    def log_radius_at(zeta: float) -> float:
        return log_radius(log_P + log_sum_exp(zeta * log_growth + log_weights))

    if not (problem.Y[states][problem.P[states] > 0] > 0).any():
        return WealthTail(None, "without income, wealth has no stationary distribution")
    luckiest = np.where(log_P > -np.inf, log_growth.max(axis=2), -np.inf)
    if not _can_grow(luckiest):
        return WealthTail(None, "large wealth shrinks along every path, so the tail is not Pareto")
    root = _crossing(log_radius_at)
    if root is None:
        return WealthTail(None, "large wealth tends to grow, so it has no stationary distribution")
    return WealthTail(root, "implied by the asymptotic MPCs")


def _crossing(convex: Callable[[float], float]) -> float | None:
    """Where an eventually positive convex function rises through zero; None if it never dips.

    Secant steps from the right of that root fall to it monotonically, so no bracketing solver is
    needed, and importing SciPy's would add a tenth to the time of `asymlin verify`.
    """
    near = 4.0
    while (near_value := convex(near)) <= 0:
        near *= 4
    far = 1.1 * near
    far_value = convex(far)
    for _ in range(_MAX_STEPS):
        if not 0 < near_value < far_value:
            break
        step = near_value * (far - near) / (far_value - near_value)
        far, far_value, near = near, near_value, near - step
        if near < _SMALLEST_EXPONENT:
            return None
        if step < 1e-12 * near:
            break
        near_value = convex(near)
    return near


def _can_grow(log_growth: Array) -> bool:
    """Whether some cycle of states multiplies wealth by more than one."""
    if log_growth.diagonal().max() > _ROUNDING:
        return True
    classes = [
        members for members in communicating_classes(log_growth > -np.inf) if len(members) > 1
    ]
    return any(
        heaviest_cycle(log_growth[members][:, members])[0] > _ROUNDING for members in classes
    )
