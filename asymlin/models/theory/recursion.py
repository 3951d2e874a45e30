"""The recursion for the scale x of the marginal value of the rich, and its fixed point:

    (Fx)(z) = (k(z)^(1/γ) + (K(1-γ) x + h)(z)^(1/γ))^γ.

k comes from today's consumption and h from motives. The paper has k = 1 and h = 0. x overflows at
ordinary inputs, so everything here uses t = log(x)/γ, `own` = log(k)/γ and `inflow` = log h. In t
the map is increasing and convex, so Newton's method from below rises to the fixed point.
"""

import numpy as np

from ...utilities.arrays import Array
from .perron import log_sum_exp

MOST_NEWTON_STEPS = 300  # it needs a few dozen even at a radius of 1 - 1e-14


def log_map(
    log_K: Array, gamma: float, t: Array, own: Array | float = 0, inflow: Array | float = -np.inf
) -> Array:
    return np.logaddexp(own, np.logaddexp(log_sum_exp(log_K + gamma * t), inflow) / gamma)


def fixed_point(
    log_K: Array, gamma: float, t: Array, own: Array | float = 0, inflow: Array | float = -np.inf
) -> Array:
    """From a finite `t` that lies below its image. K must have a radius below 1."""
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
