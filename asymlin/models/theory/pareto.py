"""The Pareto exponent of wealth, the ζ > 0 that solves

    r(P[z, ẑ] E[survival · G^ζ]) = g,   G = R (1 - MPC(z)).

Here r is the spectral radius, G the factor by which the wealth of the rich grows, and g that of
the cohorts (Beare and Toda 2022, "Determination of Pareto exponents in economic models driven by
Markov multiplicative processes"). The logarithm of r / g is convex in ζ and at most 0 at ζ = 0, so
there is at most one root. The formula describes the rich; whether anyone becomes rich is a
question for the solved policy.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...utilities import InputError
from ...utilities.arrays import Array, Indices
from ..problem import SavingsProblem, require_no_unknowns
from ..reduction import reduction
from .budgets import is_curved
from .demography import (
    PopulationClass,
    cohort_growth,
    newborns,
    oldest_age,
    population_classes,
)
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
    """Within one class of the population. `compounds` says if large wealth can grow at all."""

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
    require_no_unknowns(problem)
    if reason := no_long_run(problem):
        return WealthTail(None, reason)
    mpc = asymptotic_mpc(problem) if mpc is None else np.asarray(mpc, dtype=float)
    if np.isnan(mpc).any():
        return WealthTail(None, "the limit MPCs are not known")
    return common_tail(problem, class_tails(problem, mpc), ", if large wealth can be reached")


def levels_tail(
    problem: SavingsProblem, ratio_exponent: float | None, mpc: ArrayLike | None = None
) -> WealthTail:
    """The exponent of wealth times permanent income, if anyone holds wealth.

    One becomes rich by a long run of growth in permanent income, or by a long run of returns. The
    smaller of their two exponents prevails. Returns count only where the ratio of wealth to
    permanent income is unbounded, which its `ratio_exponent` shows.
    """
    if reason := no_long_run(problem):
        return WealthTail(None, reason)
    of_income, classes = compact(reduction(problem).growth()), population_classes(problem)
    causes = {"set by the growth of permanent income": of_income}
    if ratio_exponent is not None or len(classes) > 1:
        causes["set by the returns of the rich"] = of_income + _log_growth(problem, mpc)
    tails = []
    for members in classes:
        if not members.is_renewed:
            return WealthTail(None, "nobody dies, so permanent income does not settle")
        roots = {why: _Compounding(problem, G, members.states).root() for why, G in causes.items()}
        exponent, reason = min(
            ((root, why) for why, root in roots.items() if root is not None),
            default=(None, "neither income nor wealth compounds, so the tail is not Pareto"),
        )
        tails.append(ClassTail(members.states, exponent, reason))
    return common_tail(problem, tails)


def no_long_run(problem: SavingsProblem) -> str:
    """Why no fortune can compound for ever in a stationary population, if that is so."""
    if problem.horizon is not None:
        return "with a finite horizon, wealth has no stationary distribution"
    if (oldest := oldest_age(problem)) is not None:
        return f"nobody lives past age {oldest}, so wealth is bounded"
    try:
        population_classes(problem)
    except InputError as error:
        return str(error)
    return ""


def class_tails(problem: SavingsProblem, mpc: ArrayLike | None = None) -> list[ClassTail]:
    """One for each of the `population_classes`."""
    log_growth = _log_growth(problem, mpc)
    return [_tail_within(problem, log_growth, members) for members in population_classes(problem)]


def common_tail(
    problem: SavingsProblem, tails: Sequence[ClassTail], condition: str = ""
) -> WealthTail:
    """The tail of the whole population. `condition` qualifies what is said of growing wealth.

    Unless the newborns' states give each class its share, all classes must have the same tail.
    """
    has_shares = problem.population is not None and problem.population.states is not None
    _, exponent, reason, compounds = min(tails, key=_thinness) if has_shares else tails[0]
    for other in () if has_shares else tails[1:]:
        if other.reason != reason or not math.isclose(other.exponent or 0, exponent or 0):
            if all(tail.exponent is None for tail in tails):
                reasons = "; ".join(dict.fromkeys(tail.reason for tail in tails))
                return WealthTail(None, f"in the chain's several closed classes, {reasons}")
            return WealthTail(None, "the chain has several closed classes, whose tails differ")
    if compounds:
        reason += condition
    if exponent is not None and exponent <= 1:
        reason += "; at an exponent of 1 or less, wealth has no mean"
    if sum(len(tail.states) for tail in tails) < problem.n_states:
        reason += f" ({'empty' if has_shares else 'transient'} states do not count)"
    return WealthTail(exponent, reason)


def _thinness(tail: ClassTail) -> float:
    """Wealth that grows without settling is heavier than any tail."""
    return tail.exponent or (0 if tail.compounds else math.inf)


@np.errstate(divide="ignore")
def _log_growth(problem: SavingsProblem, mpc: ArrayLike | None) -> Array:
    limits = asymptotic_mpc(problem) if mpc is None else np.asarray(mpc, dtype=float)
    return log_return_powers(problem, 1) + np.log1p(-limits)[:, None, None]


def _tail_within(problem: SavingsProblem, log_growth: Array, members: PopulationClass) -> ClassTail:
    states, compounding = members.states, _Compounding(problem, log_growth, members.states)
    earns = (reduction(problem).step().Y[states][problem.P[states] > 0] > 0).any()
    # The newborn may have something to live on even without income.
    if not (earns or (members.is_renewed and _are_endowed(problem, states))):
        fate = "wealth vanishes or never settles"
        if is_curved(reduction(problem).step()):  # small savings may grow while large ones shrink
            fate = "the returns of the rich do not tell whether wealth settles"
        return ClassTail(states, None, f"without income above the bare minimum, {fate}")
    if not compounding.can_grow:
        reason = "large wealth compounds along no path, so the tail is not Pareto"
        return ClassTail(states, None, reason)
    if (root := compounding.root()) is None:
        reason = "large wealth tends to grow, so it has no stationary distribution"
        return ClassTail(states, None, reason, compounds=True)
    return ClassTail(states, root, "implied by the asymptotic MPCs", compounds=True)


def _are_endowed(problem: SavingsProblem, states: Indices) -> bool:
    born = newborns(problem)
    return bool(born.wealth[np.isin(born.state, states)].any())


class _Compounding:
    """The matrices P E[survival · G^ζ] / g within some states, from log G [today, next, node]."""

    @np.errstate(divide="ignore")
    def __init__(self, problem: SavingsProblem, log_growth: Array, states: Indices) -> None:
        P, log_survival = problem.P, np.log(compact(reduction(problem).survival()))
        if len(states) < problem.n_states:
            within = np.ix_(states, states)
            log_growth, log_survival = (
                np.broadcast_to(part, (*P.shape, part.shape[2]))[within]
                for part in (log_growth, log_survival)
            )
            P = P[within]
        by_node = max(log_growth.shape[2], log_survival.shape[2]) > 1
        self._log_P, self._log_growth = np.log(P / cohort_growth(problem)), log_growth
        self._log_weights = log_survival + (np.log(problem.weights) if by_node else 0)
        luckiest = np.where(self._log_weights > -np.inf, log_growth, -np.inf).max(axis=2)
        self.can_grow = _can_grow(np.where(P > 0, luckiest, -np.inf))

    def root(self) -> float | None:
        """The ζ > 0 at which the radius is 1, if there is one."""
        return _crossing(self._log_radius) if self.can_grow else None

    def _log_radius(self, zeta: float) -> float:
        return log_radius(self._log_P + log_sum_exp(zeta * self._log_growth + self._log_weights))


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
        # Deaths make the function negative at zero, and then there is a root, however small.
        if near < _SMALLEST_EXPONENT and convex(math.ulp(0)) > -_ROUNDING:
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
