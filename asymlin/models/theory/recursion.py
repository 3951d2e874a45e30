"""The recursion for the scale x of the marginal value of the rich, and its fixed point:

    (Fx)(z) = (k(z)^(1/γ) + (K(1-γ) x + h)(z)^(1/γ))^γ.

k comes from today's consumption and h from motives. The paper has k = 1 and h = 0. x overflows at
ordinary inputs, so everything here uses t = log(x)/γ, `own` = log(k)/γ and `inflow` = log h. In t
the map is increasing and convex, so Newton's method from below rises to the fixed point.
"""

import numpy as np
import sympy
from flint import arb, arb_mat

from ...utilities.arrays import Array, Indices
from ...utilities.evaluation import enclose, precision
from ..problem import SavingsProblem
from .moments import log_moment_matrix
from .perron import log_radius, log_sum_exp

MOST_NEWTON_STEPS = 300  # near a radius of 1, each gains a factor of about e in 1 / (1 - r)
_BITS = 640  # more than those steps can use up
# Above this log r / γ, rounding K to floats costs more than 1e-11 of relative accuracy.
_NEARLY_CRITICAL = -2e-4
_SHRINKAGE = 1e-9  # of log K / γ, which keeps the rounded radius below 1


def log_map(
    log_K: Array, gamma: float, t: Array, own: Array | float = 0, inflow: Array | float = -np.inf
) -> Array:
    return np.logaddexp(own, np.logaddexp(log_sum_exp(log_K + gamma * t), inflow) / gamma)


def fixed_point(
    step: SavingsProblem, states: Indices, gamma: sympy.Expr, t: Array, own: Array, inflow: Array
) -> Array:
    """On states where r(K(1-γ)) < 1, from a finite `t` that lies below its image.

    It is NaN if the radius is too near 1 for the steps allowed, within about 1e-130.
    """
    power = float(gamma)
    log_K = log_moment_matrix(step, 1 - power)[states][:, states]
    critical = _NEARLY_CRITICAL * power
    if log_sum_exp(log_K).max() < critical or log_radius(log_K) < critical:
        return _in_floats(log_K, power, t, own, inflow)
    start = _in_floats(log_K - _SHRINKAGE * (1 + power), power, t, own, inflow)
    with precision(_BITS):
        return _in_arb(step, states, enclose(gamma, arb(1)).mid(), start, own, inflow)


def _in_floats(log_K: Array, gamma: float, t: Array, own: Array, inflow: Array) -> Array:
    for _ in range(MOST_NEWTON_STEPS):
        terms = log_K + gamma * t
        log_total = np.maximum(np.logaddexp(log_sum_exp(terms), inflow), -1e300)
        image = np.logaddexp(own, log_total / gamma)
        if np.abs(image - t).max() < 1e-15 * (1 + np.abs(t).max()):
            break
        saving_rate = np.minimum(-np.expm1(own - image), 1 - 1e-15)
        jacobian = saving_rate[:, None] * np.exp(terms - log_total[:, None])
        step = np.linalg.solve(np.eye(len(t)) - jacobian, image - t)
        t = t + step
        # Convergence is quadratic, so what remains after a step this small is rounding.
        if np.abs(step).max() < 1e-9:
            break
    return t


def _in_arb(
    step: SavingsProblem, states: Indices, gamma: arb, start: Array, own: Array, inflow: Array
) -> Array:
    """The same Newton steps on the model's exact numbers, since 1 - r has cancelled."""
    data, size = step.exact, len(states)
    moment = np.frompyfunc(lambda R: arb(R).mid() ** (1 - gamma) if R > 0 else arb(0), 1, 1)
    K = data.P * (data.beta * moment(data.R) * data.weights).sum(axis=2)
    K = K[states][:, states]
    own_parts = [arb(value).exp() for value in own]
    inflows = [arb(value).exp() for value in inflow]
    t = [arb(value) for value in start]
    for _ in range(MOST_NEWTON_STEPS):
        terms = K * np.array([(gamma * value).exp() for value in t])
        system, residual = arb_mat(size, size), arb_mat(size, 1)
        for row, carried in enumerate(terms.sum(axis=1)):
            total = (carried + inflows[row]).mid()
            saved = total ** (1 / gamma) if total > 0 else arb(0)
            image = own_parts[row] + saved
            residual[row, 0] = (image.log() - t[row]).mid()
            scale = saved / image / total if total > 0 else arb(0)
            for column in range(size):
                system[row, column] = int(row == column) - scale * terms[row, column].mid()
        changes = system.solve(residual, nonstop=True, algorithm="approx").entries()
        t = [(value + change).mid() for value, change in zip(t, changes, strict=True)]
        if all(abs(float(change)) < 1e-13 for change in changes):
            return np.array([float(value) for value in t])
    return np.full(size, np.nan)
