"""The asymptotic MPCs x^(-1/γ), where x is iterated or fixed under

    (Fx)(z) = (1 + (K(1-γ) x)(z)^(1/γ))^γ.

This is the formula of Ma and Toda (2022), for one utility. `rich` extends it to the other models.
"""

import math

import numpy as np
import sympy
from numpy.typing import ArrayLike

from ...utilities.arrays import Array, Mask
from ...utilities.errors import InputError
from ..numbers import constant
from ..problem import SavingsProblem
from ..reduction import reduction
from .curvatures import curvatures_of, estimated_curvature, power_form
from .moments import log_moment_matrix
from .perron import log_sum_exp
from .radii import reaching_states
from .recursion import fixed_point, log_map
from .rich import RichLimits, rich_limits


def _gamma(problem: SavingsProblem, gamma: float | None) -> float:
    if gamma is None:
        return estimated_curvature(reduction(problem).step().utility)
    if not (isinstance(gamma, float) and 0 < gamma < np.inf) and constant(gamma, "gamma") <= 0:
        raise InputError(f"gamma = {gamma} must be positive")
    return float(gamma)


def _exact_gamma(problem: SavingsProblem, gamma: float | None) -> sympy.Expr:
    """The utility's own exact power, unless another γ is given."""
    form = power_form(reduction(problem).step().utility)
    if form and gamma is None:
        return form[0]
    value = _gamma(problem, gamma)
    return form[0] if form and float(form[0]) == value else sympy.Rational(repr(value))


def _extended(problem: SavingsProblem, gamma: float | None) -> RichLimits:
    """`gamma` stands in for an exponent that cannot be estimated, so it needs one utility."""
    if gamma is None:
        return rich_limits(problem)
    gamma, utilities = _gamma(problem, gamma), reduction(problem).distinct_utilities
    if problem.has_one_utility:
        exact_gamma = _exact_gamma(problem, gamma)
        return rich_limits(problem, curvatures_of(problem, lambda _: exact_gamma))
    if not all(math.isclose(estimated_curvature(each), gamma, rel_tol=1e-6) for each in utilities):
        raise InputError("this model has several utilities, each with its own γ: leave gamma out")
    return rich_limits(problem)


def limit_map(problem: SavingsProblem, x: ArrayLike, gamma: float | None = None) -> Array:
    """The paper's map F: one more period to live turns limit MPCs x^(-1/γ) into F(x)^(-1/γ).

    Parameters
    ----------
    problem : SavingsProblem
        A model with one utility and no motive.
    x : array
        A positive number for each state.
    gamma : float, optional
        The relative risk aversion of the rich. By default it is estimated from the utility.

    Returns
    -------
    array
        (1 + (K(1-γ) x)^(1/γ))^γ, by state.
    """
    if not problem.has_one_utility:
        raise InputError("the map F is for a model with one utility and no motive")
    gamma = _gamma(problem, gamma)
    t = np.log(np.asarray(x, dtype=float)) / gamma
    return np.exp(gamma * log_map(log_moment_matrix(problem, 1 - gamma), gamma, t))


def mpc_by_age(problem: SavingsProblem, gamma: float | None = None) -> Array:
    """x_n^(-1/γ) as [age][state], where n periods are left; one row for an infinite horizon."""
    if not problem.has_one_utility:
        return _extended(problem, gamma).mpc.copy()
    if problem.horizon is None:
        return asymptotic_mpc(problem, gamma)[None]
    gamma, steps = _gamma(problem, gamma), reduction(problem)
    t, end = np.zeros((problem.horizon + 1, problem.n_states)), problem.horizon
    for start in reversed(steps.changes):
        log_K = log_moment_matrix(steps.step(start), 1 - gamma)
        for age in reversed(range(start, end)):
            t[age] = log_map(log_K, gamma, t[age + 1])
            if (t[age] == t[age + 1]).all():
                t[start:age] = t[age]
                break
        end = start
    return np.exp(-t)


def asymptotic_mpc(problem: SavingsProblem, gamma: float | None = None) -> Array:
    """The MPC of the rich: the limit of c(a, z)/a as wealth a grows, by the theory's formula.

    Nothing is solved or checked. `check_problem` says whether c(a, z)/a tends to this value.

    Parameters
    ----------
    problem : SavingsProblem
        Any model. With a finite horizon, the result is for age 0.
    gamma : float, optional
        The relative risk aversion of the rich. By default it is estimated from the utility.

    Returns
    -------
    array
        One limit for each state. It is NaN if it depends on two utilities that have the same
        curvature but whose marginal utilities do not tend to a fixed ratio, or on a radius that
        is below 1 by less than about 1e-130.

    Examples
    --------
    With constant β and R, the limit is 1 - (βR^(1-γ))^(1/γ):

    >>> from asymlin import CRRA, SavingsProblem
    >>> asymptotic_mpc(SavingsProblem(CRRA(2), beta=0.81, R=1, Y=1)).round(6)
    array([0.1])
    """
    if not problem.has_one_utility:
        return _extended(problem, gamma).mpc[0].copy()
    if problem.horizon is not None:
        return mpc_by_age(problem, gamma)[0]
    return stationary_mpc(problem, _exact_gamma(problem, gamma))[0]


def stationary_mpc(problem: SavingsProblem, gamma: sympy.Expr) -> tuple[Array, Mask | None]:
    """For one utility and an infinite horizon: the limits, and where they are exactly 0.

    Where a radius cannot be told from 1 the limit is given as 0, and the mask is None.
    """
    explosive, doubtful = reaching_states(problem, 1 - gamma)
    # The states that cannot reach such a class form a closed problem of their own.
    closed = np.flatnonzero(~(explosive | doubtful))
    mpc = np.zeros(problem.n_states)
    if closed.size:
        power = float(gamma)
        block = log_moment_matrix(problem, 1 - power)[closed][:, closed]
        # The smallest row sum, taken for every row, gives a start below the fixed point.
        start = -np.log(-np.expm1(min(log_sum_exp(block).min() / power, -1e-9)))
        t, own, inflow = (np.full(len(block), value) for value in (start, 0.0, -np.inf))
        mpc[closed] = np.exp(-fixed_point(problem, closed, gamma, t, own, inflow))
    return mpc, None if (doubtful & ~explosive).any() else explosive


def asymptotic_elasticity(problem: SavingsProblem, gamma: float | None = None) -> Array:
    """The power of wealth with which the consumption of the rich grows: lim log c / log a.

    It is 1 wherever the limit MPC is positive. Like `asymptotic_mpc`, this is the formula alone.

    Parameters
    ----------
    problem : SavingsProblem
        Any model. With a finite horizon, the result is for age 0.
    gamma : float, optional
        The relative risk aversion of the rich. By default it is estimated from the utility.

    Returns
    -------
    array
        One elasticity for each state; NaN where the formula has none, as without a solution.

    Examples
    --------
    A bequest with curvature 1.5, beside consumption with curvature 2, gives 1.5 / 2:

    >>> from asymlin import CRRA, Motive, SavingsProblem
    >>> problem = SavingsProblem(CRRA(2), 0.96, 1.03, 1, survival=0.98, bequest=Motive(CRRA(1.5)))
    >>> asymptotic_elasticity(problem)
    array([0.75])
    """
    return _extended(problem, gamma).elasticity[0].copy()
