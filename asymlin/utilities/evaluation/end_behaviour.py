"""Numerical estimates of how u' behaves at zero and at infinity. They are hints, not verdicts."""

import math
from collections.abc import Iterator

import sympy
from flint import arb

from ..formulas import enclose, precision

# (bits, distances in log c): first so far out that slow factors vanish, then near enough for the
# terms of a sum to be told apart. Powers of 3 are unlikely to share a period of u'.
_FAR_SAMPLES = ((1024, (3**120, 3**170, 3**200, 3**240)), (30000, (1100, 1700, 2300, 3100)))
_AGREEMENT = 1e-13  # relative; a few hundred roundings of a float


def _settled(estimates: list[arb]) -> float | None:
    last = estimates[-1]
    return (
        float(last)
        if all(abs(value - last) < _AGREEMENT * abs(last) for value in estimates)
        else None
    )


def _far_samples(marginal: sympy.Expr, direction: int) -> Iterator[list[tuple[arb, arb]]]:
    """(log c, u') far out."""
    for bits, distances in _FAR_SAMPLES:
        with precision(bits):
            logs = [arb(direction * distance) for distance in distances]
            samples = [(log_c, enclose(marginal, log_c.exp())) for log_c in logs]
        yield samples


def tail_exponent(marginal: sympy.Expr) -> float | None:
    """-lim log u'(c) / log c, if it settles on a positive number."""
    for (first_log, first), *samples in _far_samples(marginal, 1):
        with precision(128):
            slopes = [(first / value).log() / (log_c - first_log) for log_c, value in samples]
            if all(slope.is_finite() for slope in slopes):
                return _settled(slopes) if slopes[-1] > 0 else None
    return None


def log_marginal_at_zero(marginal: sympy.Expr) -> float:
    with precision(128):
        at_zero = enclose(marginal, arb(0)).log()
    if at_zero.is_finite():
        return float(at_zero)
    for samples in _far_samples(marginal, -1):
        with precision(128):
            if _settled([value for _, value in samples]) is not None and samples[-1][1] > 0:
                return float(samples[-1][1].log())
            if samples[-1][1] > 2 * samples[0][1]:
                break
    return math.inf
