"""The elasticity of the rich, lim log c / log a, as a solution shows it.

The slope of log c against L = log a is fitted on three stretches of the far half of the range. It
usually settles like a power of a, and then Aitken's method gives its limit. At worst it settles
like 1/L, as when u' has a logarithm in it, and is continued as a line in 1/L. That larger
correction always counts as uncertainty. The theory's formula does not enter.
"""

from typing import NamedTuple

import numpy as np

from ...proofs_checks.verdict import Verdict, fails, holds, unknown
from ...solvers import TailMeasurement
from ...utilities.arrays import Array

_STRETCHES = ((0.5, 0.7), (0.65, 0.85), (0.8, 1.0))  # shares of the range in log a
_FAST_DECAY = 0.55  # from one stretch to the next; 1/L gives 2/3
_AGREEMENT = 1e-3
_CLEAR_GAP = 3  # uncertainties, beyond the gap that still agrees
_WIDEST = 0.05  # a wider measurement confirms nothing


class Elasticities(NamedTuple):
    """By state; the uncertainty is absolute."""

    value: Array
    uncertainty: Array


@np.errstate(all="ignore")
def measured_elasticities(tail: TailMeasurement) -> Elasticities:
    """NaN, with an infinite uncertainty, where consumption has underflowed."""
    log_a, log_ratio = np.log(tail.wealth / tail.wealth[0]), np.log(tail.ratio)
    slopes, places = [], []
    for start, end in _STRETCHES:
        inside = (log_a >= start * log_a[-1]) & (log_a <= end * log_a[-1])
        centred = log_a[inside] - log_a[inside].mean()
        slopes.append(1 + log_ratio[:, inside] @ centred / (centred @ centred))
        places.append(1 / log_a[inside].mean())
    first, value = (
        slopes[k + 1] + (slopes[k + 1] - slopes[k]) * places[k + 1] / (places[k] - places[k + 1])
        for k in (0, 1)
    )
    change = slopes[2] - slopes[1]
    decay = change / (slopes[1] - slopes[0])
    is_fast, noise = np.abs(decay) < _FAST_DECAY, 2 * tail.error_estimate / np.ptp(centred)
    uncertainty = np.abs(value - slopes[2]) + np.where(is_fast, 0, np.abs(value - first)) + noise
    value = np.where(is_fast, slopes[2] + change * np.maximum(decay, 0) / (1 - decay), value)
    return Elasticities(value, np.where(np.isfinite(uncertainty), uncertainty, np.inf))


def elasticity_verdict(
    measured: float, uncertainty: float, stated: float, may_still_fall: bool
) -> Verdict:
    if uncertainty == np.inf:
        return unknown("The elasticity could not be measured.")
    seen, gap = (
        f"The measured elasticity is {measured:.6g} ± {uncertainty:.1g}",
        abs(measured - stated),
    )
    if may_still_fall and measured > stated:
        return unknown(f"{seen}; a less curved utility has yet to take over at that wealth.")
    if gap > _AGREEMENT + _CLEAR_GAP * uncertainty:
        return fails(f"{seen}, not {stated:.6g}.", "numerical")
    if gap > max(_AGREEMENT, uncertainty) or uncertainty > _WIDEST:
        return unknown(f"{seen}, which neither confirms nor rules out {stated:.6g}.")
    return holds(f"{seen}.", "numerical")
