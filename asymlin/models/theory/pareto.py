"""The Pareto exponent of wealth, the ζ > 0 that solves

    r(P[z, ẑ] E[survival · G^ζ]) = 1,   G = R (1 - MPC(z)),

where r is the spectral radius, and G the factor by which the wealth of the rich grows (Beare and
Toda 2022, "Determination of Pareto exponents in economic models driven by Markov multiplicative
processes"). The logarithm of the radius is convex in ζ and at most 0 at ζ = 0, so there is at most
one root. The formula describes the rich; whether anyone becomes rich is a question for the policy.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...utilities.arrays import Array, Indices
from ..problem import SavingsProblem
from ..reduction import reduction
from .limits import asymptotic_mpc
from .moments import compact, log_return_powers
from .perron import communicating_classes, heaviest_cycle, log_radius, log_sum_exp

_SMALLEST_EXPONENT = 1e-6
_MAX_STEPS = 200
_ROUNDING = 1e-13


class WealthTail(NamedTuple):
    """The Pareto `exponent`, or None if there is none, and the `reason` in words."""

    exponent: float | None
    reason: str


class ClassTail(NamedTuple):
    """Within one closed class of states. `compounds` says if large wealth can grow at all."""

    states: Indices
    exponent: float | None
    reason: str
    compounds: bool = False


def wealth_tail(problem: SavingsProblem, mpc: ArrayLike | None = None) -> WealthTail:
    """The Pareto exponent that the asymptotic MPCs imply, or the reason that there is none.

    It applies only if large wealth can be reached, which `verify` finds out.

    Parameters
    ----------
    problem
        The savings problem.
    mpc
        The limit MPC in each state. By default, `asymptotic_mpc(problem)`.

    Returns
    -------
    WealthTail
        The pair (exponent, reason). The share of households with wealth above a falls like
        a^-exponent.

    Examples
    --------
    >>> import asymlin
    >>> problem = asymlin.SavingsProblem(asymlin.CRRA(1), beta=0.98, R=1.1, Y=1, survival=0.95)
    >>> round(wealth_tail(problem).exponent, 3)  # -log(0.95) / log(0.98 * 0.95 * 1.1)
    2.154
    """
    if problem.horizon is not None:
        return WealthTail(None, "with a finite horizon, wealth has no stationary distribution")
    return common_tail(problem, class_tails(problem, mpc), ", if large wealth can be reached")


def closed_classes(P: Array) -> list[Indices]:
    """The classes of states that the chain never leaves. Only these have stationary mass."""
    return [
        members
        for members in communicating_classes(P)
        if len(members) == len(P) or not np.delete(P[members], members, 1).any()
    ]


def class_tails(problem: SavingsProblem, mpc: ArrayLike | None = None) -> list[ClassTail]:
    limits = asymptotic_mpc(problem) if mpc is None else np.asarray(mpc, dtype=float)
    with np.errstate(divide="ignore"):
        log_growth = log_return_powers(problem, 1) + np.log1p(-limits)[:, None, None]
    return [_tail_within(problem, log_growth, members) for members in closed_classes(problem.P)]


def common_tail(
    problem: SavingsProblem, tails: Sequence[ClassTail], condition: str = ""
) -> WealthTail:
    """The tail that all classes share. `condition` qualifies what is said of growing wealth."""
    _, exponent, reason, compounds = tails[0]
    for other in tails[1:]:
        if other.reason != reason or not math.isclose(other.exponent or 0, exponent or 0):
            if all(tail.exponent is None for tail in tails):
                reasons = "; ".join(dict.fromkeys(tail.reason for tail in tails))
                return WealthTail(None, f"in the chain's several closed classes, {reasons}")
            return WealthTail(None, "the chain has several closed classes, whose tails differ")
    reason += condition * compounds
    if exponent is not None and exponent <= 1:
        reason += "; at an exponent of 1 or less, wealth has no mean"
    if sum(len(tail.states) for tail in tails) < problem.n_states:
        reason += " (transient states do not count)"
    return WealthTail(exponent, reason)


def _tail_within(problem: SavingsProblem, log_growth: Array, states: Indices) -> ClassTail:
    reduced, P = reduction(problem), problem.P
    with np.errstate(divide="ignore"):
        log_survival = np.log(compact(reduced.survival()))
    if len(states) < problem.n_states:
        within = np.ix_(states, states)
        log_growth, log_survival = (
            np.broadcast_to(part, (*P.shape, part.shape[2]))[within]
            for part in (log_growth, log_survival)
        )
        P = P[within]
    with np.errstate(divide="ignore"):
        log_P = np.log(P)
    by_node = max(log_growth.shape[2], log_survival.shape[2]) > 1
    log_weights = log_survival + (np.log(problem.weights) if by_node else 0)

    def log_radius_at(zeta: float) -> float:
        return log_radius(log_P + log_sum_exp(zeta * log_growth + log_weights))

    # Those born above a borrowing limit have something to live on even without income.
    is_endowed = (log_survival < 0).any() and (reduced.limit()[states] > 0).any()
    if not (is_endowed or (reduced.step().Y[states][problem.P[states] > 0] > 0).any()):
        reason = "without income above the bare minimum, wealth vanishes or never settles"
        return ClassTail(states, None, reason)
    luckiest = np.where(log_weights > -np.inf, log_growth, -np.inf).max(axis=2)
    if not _can_grow(np.where(log_P > -np.inf, luckiest, -np.inf)):
        reason = "large wealth compounds along no path, so the tail is not Pareto"
        return ClassTail(states, None, reason)
    if (root := _crossing(log_radius_at)) is None:
        reason = "large wealth tends to grow, so it has no stationary distribution"
        return ClassTail(states, None, reason, compounds=True)
    return ClassTail(states, root, "implied by the asymptotic MPCs", compounds=True)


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
