"""How fast terms on a logarithmic grid die away, and their sum beyond the grid's end.

Households who would leave a grid are held at its top, which distorts the nodes near it. So only
the nodes below a cut are used, and the rest is a geometric series with the ratio seen below it.
"""

import math

import numpy as np

from ....utilities.arrays import Array

# Terms are summed over this share of the stretch, which evens out the ripples of discrete shocks.
_SMOOTHING = 0.25
_SLOWEST = 1e-9  # a rate below this may be zero but for rounding


def decay_rate(terms: Array) -> float:
    """The fall of log(terms) from one node to the next; nan if they change sign or vanish."""
    width = max(int(_SMOOTHING * len(terms)), 1)
    sums = np.convolve(terms, np.ones(width), "valid")
    if len(sums) < 3 or not ((sums > 0).all() or (sums < 0).all()):
        return math.nan
    weights = np.hanning(len(sums) + 1)[1:-1]
    return float(-np.diff(np.log(np.abs(sums))) @ weights / weights.sum())


def remainder(terms: Array, cut: int) -> tuple[Array, float]:
    """By state, the sum of terms [state, node] from `cut` on for ever; and their rate of decay."""
    stretch = terms[:, 2 * cut // 3 : cut]
    rate, width = decay_rate(stretch.sum(axis=0)), max(int(_SMOOTHING * stretch.shape[1]), 1)
    if math.isnan(rate):
        return terms[:, cut:].sum(axis=1), rate
    if rate < _SLOWEST:
        return np.full(len(terms), math.inf), rate
    return stretch[:, -width:].sum(axis=1) / math.expm1(min(rate * width, 700)), rate


def total(terms: Array, cut: int | None) -> Array:
    """By state, over all nodes if `cut` is None, and otherwise over an endless grid."""
    if cut is None:
        return terms.sum(axis=1)
    return terms[:, :cut].sum(axis=1) + remainder(terms, cut)[0]
