"""The trapezoid rule for a normal density: even points, weighted by the density.

Over ±w standard deviations, with the spacing h, it leaves out a tail of about exp(-w²/2) and
misses by about exp(-2π²/h²). So it is accurate as soon as h is near 1.
"""

import math

import numpy as np

from ...utilities.arrays import Array


def trapezoid_width(intervals: float) -> float:
    """The w at which the two errors are equal, for this many `intervals` between points.

    With many points w grows slowly, and most of them go to resolving the integrand's kinks.
    """
    balanced = math.sqrt(math.pi * intervals)
    return min(balanced, 4 + math.log2(1 + intervals) / 2.5)


def trapezoid_weights(scores: Array) -> Array:
    """For points at these numbers of standard deviations from the mean, along the last axis."""
    exponents = -(scores**2) / 2
    density = np.exp(exponents - exponents.max(axis=-1, keepdims=True))
    return np.asarray(density / density.sum(axis=-1, keepdims=True))
