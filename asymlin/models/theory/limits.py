"""The asymptotic MPCs x^(-1/γ), where x is iterated or fixed under

    (Fx)(z) = (1 + (K(1-γ) x)(z)^(1/γ))^γ.

x overflows at ordinary inputs, so everything here uses t = log(x)/γ = -log MPC. In t the map is
increasing and convex, so Newton's method from below rises monotonically to the fixed point.
"""

import numpy as np
from flint import arb, arb_mat
from numpy.typing import ArrayLike

from ...utilities.arrays import Array, Indices
from ...utilities.errors import InputError
from ...utilities.evaluation import precision
from ..numbers import constant, exact
from ..problem import SavingsProblem
from ..reduction import reduction
from .moments import log_moment_matrix
from .perron import can_reach, communicating_classes, log_class_radius, log_sum_exp

# A radius this close to 1 gives an MPC that floats cannot tell from 0.
_CRITICAL_LOG_RADIUS = -1e-14
# Below this MPC, rounding K to floats costs more than 1e-11 of relative accuracy.
_REFINE_BELOW = 2e-4
_MAX_STEPS = 300  # Newton's method needs a few dozen even at a radius of 1 - 1e-14


def _log_map(log_K: Array, gamma: float, t: Array) -> Array:
    return np.logaddexp(0, log_sum_exp(log_K + gamma * t) / gamma)


def _gamma(problem: SavingsProblem, gamma: float | None) -> float:
    if gamma is None and (gamma := reduction(problem).step().utility.tail_exponent) is None:
        raise InputError(
            f"no positive asymptotic exponent was found for {problem.utility}; "
            "if check_utility finds one, pass it as gamma"
        )
    if not (isinstance(gamma, float) and 0 < gamma < np.inf) and constant(gamma, "gamma") <= 0:
        raise InputError(f"gamma = {gamma} must be positive")
    return float(gamma)


def limit_map(problem: SavingsProblem, x: ArrayLike, gamma: float | None = None) -> Array:
    """F(x): one more period to live turns the limit MPCs x^(-1/γ) into F(x)^(-1/γ)."""
    gamma = _gamma(problem, gamma)
    t = np.log(np.asarray(x, dtype=float)) / gamma
    return np.exp(gamma * _log_map(log_moment_matrix(problem, 1 - gamma), gamma, t))


def mpc_by_age(problem: SavingsProblem, gamma: float | None = None) -> Array:
    """x_n^(-1/γ) as [age][state], where n periods are left; one row for an infinite horizon."""
    if problem.horizon is None:
        return asymptotic_mpc(problem, gamma)[None]
    gamma, steps = _gamma(problem, gamma), reduction(problem)
    t, end = np.zeros((problem.horizon + 1, problem.n_states)), problem.horizon
    for start in reversed(steps.changes):
        log_K = log_moment_matrix(steps.step(start), 1 - gamma)
        for age in reversed(range(start, end)):
            t[age] = _log_map(log_K, gamma, t[age + 1])
            if (t[age] == t[age + 1]).all():
                t[start:age] = t[age]
                break
        end = start
    return np.exp(-t)


def asymptotic_mpc(problem: SavingsProblem, gamma: float | None = None) -> Array:
    """x*^(-1/γ) for each state, or x_n^(-1/γ) for a finite horizon.

    This is the formula alone; `check_problem` says whether c(a, z)/a tends to it.
    """
    gamma = _gamma(problem, gamma)
    if problem.horizon is not None:
        return mpc_by_age(problem, gamma)[0]
    log_K = log_moment_matrix(problem, 1 - gamma)
    links = log_K > -np.inf
    explosive = np.zeros(problem.n_states, dtype=bool)
    for members in communicating_classes(links):
        explosive[members] = log_class_radius(log_K[members][:, members]) > _CRITICAL_LOG_RADIUS
    # The states that cannot reach an explosive class form a closed problem of their own.
    closed = np.flatnonzero(~can_reach(links, explosive))
    mpc = np.zeros(problem.n_states)
    if closed.size:
        t = _fixed_point(log_K[closed][:, closed], gamma)
        if t.max() > -np.log(_REFINE_BELOW):
            t = _refined(problem, closed, gamma, t)
        mpc[closed] = np.exp(-t)
    return mpc


def _fixed_point(log_K: Array, gamma: float) -> Array:
    # The smallest row sum, taken for every row, gives a start that is still below the fixed point.
    t = np.full(len(log_K), -np.log(-np.expm1(min(log_sum_exp(log_K).min() / gamma, -1e-15))))
    for _ in range(_MAX_STEPS):
        terms = log_K + gamma * t
        log_total = np.maximum(log_sum_exp(terms), -1e300)
        image = np.logaddexp(0, log_total / gamma)
        if np.abs(image - t).max() < 1e-15 * (1 + t.max()):
            break
        saving_rate = np.minimum(-np.expm1(-image), 1 - 1e-15)
        jacobian = saving_rate[:, None] * np.exp(terms - log_total[:, None])
        step = np.linalg.solve(np.eye(len(t)) - jacobian, image - t)
        t = t + step
        # Convergence is quadratic, so what remains after a step this small is rounding.
        if np.abs(step).max() < 1e-9:
            break
    return t


def _refined(problem: SavingsProblem, states: Indices, gamma: float, start: Array) -> Array:
    """The same Newton steps in Arb on the model's exact numbers, since 1 - r has cancelled."""
    data, size = problem.exact, len(states)
    with precision(exact.BITS):
        power = arb(exact.from_number(gamma)).mid()
        moment = np.frompyfunc(lambda R: arb(R).mid() ** (1 - power) if R > 0 else arb(0), 1, 1)
        K = data.P * (data.beta * moment(data.R) * data.weights).sum(axis=2)
        K = K[states][:, states]
        t = [arb(value) for value in start]
        for _ in range(_MAX_STEPS):
            terms = K * np.array([(power * value).exp() for value in t])
            system, residual = arb_mat(size, size), arb_mat(size, 1)
            for row, total in enumerate(terms.sum(axis=1)):
                odds = total.mid() ** (1 / power) if total > 0 else arb(0)
                residual[row, 0] = (odds.log1p() - t[row]).mid()
                scale = odds / (1 + odds) / total.mid() if total > 0 else arb(0)
                for column in range(size):
                    system[row, column] = int(row == column) - scale * terms[row, column].mid()
            steps = system.solve(residual, nonstop=True, algorithm="approx").entries()
            t = [(value + step).mid() for value, step in zip(t, steps, strict=True)]
            if not max(abs(float(step)) for step in steps) > 1e-13:
                break
    refined = np.array([float(value) for value in t])
    return refined if np.isfinite(refined).all() else start
