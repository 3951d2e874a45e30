"""Floats from Arb, for the points at which floating point cancels."""

import math
from collections.abc import Callable

import sympy
from flint import arb

from ..formulas import FLOAT_BITS, enclose, precision

_BITS = (128, 1024, 8192)  # the last resolves a sum in which 2,400 digits cancel
_NEGLIGIBLE_RADIUS = 1e-30  # a value that is exactly zero never gains relative accuracy


def _is_good_to_a_float(value: arb) -> bool:
    return bool(value.rel_accuracy_bits() > FLOAT_BITS)


def accurate_float(compute: Callable[[], arb]) -> float:
    """Raise the precision until the result is good to a float, or NaN if it never is."""
    for bits in _BITS:
        with precision(bits):
            value = compute()
            is_good = _is_good_to_a_float(value) or value.rad() < _NEGLIGIBLE_RADIUS
            if value.is_finite() and is_good:
                return float(value)
    return math.nan


def cancels(expression: sympy.Expr, c: float) -> bool:
    """Whether a sum in it is lost in rounding at any precision used, as 1 - tanh(c) is far out."""
    with precision(_BITS[-1]):
        sums = [enclose(part, arb(c)) for part in expression.atoms(sympy.Add)]
        is_lost = any(value.is_finite() and not _is_good_to_a_float(value) for value in sums)
        return is_lost and not enclose(expression, arb(c)) < 0
