"""Model numbers without rounding: rationals while that is possible, Arb balls after.

Floats cannot tell whether 0.8 * 1.25 is below 1, and a verdict may hang on it.
"""

import functools
import math
import operator
import sys
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import sympy
from flint import arb, fmpq
from numpy.typing import NDArray

from ...utilities.arrays import Array
from ...utilities.errors import InputError
from ...utilities.evaluation import BALL_FUNCTIONS, ball_power, enclose

Exact = Any  # fmpq or arb
ExactArray = NDArray[np.object_]

BITS = 192
_MAX_RATIONAL_BITS = 4000
_TYPED_DIGITS = 12
# A ball this wide owes its width to a computed float, and not to Arb's own rounding.
LEAST_FLOAT_NOISE = 1e-30


def from_number(value: int | float) -> Exact:
    """A short decimal was typed, and is exact. A long one was computed, and is a few ulps wide."""
    if isinstance(value, int):
        return fmpq(value)
    short = f"{value:.{_TYPED_DIGITS}g}"
    if float(short) == value:
        return fmpq(*Decimal(short).as_integer_ratio())
    return arb(value, 2 * math.ulp(value))


def from_expression(value: sympy.Expr) -> Exact:
    return fmpq(value.p, value.q) if value.is_Rational else enclose(value, arb(1))


def tidy(value: Exact) -> Exact:
    """A rational that has grown long becomes a ball, and a ball of no width a rational."""
    if isinstance(value, fmpq):
        return value if value.height_bits() <= _MAX_RATIONAL_BITS else arb(value)
    if value.is_exact() and value.is_finite():
        mantissa, exponent = value.man_exp()
        if abs(exponent) < BITS:
            return mantissa * fmpq(2) ** int(exponent)
    return value


def _reciprocal(value: Exact) -> Exact:
    return arb("nan") if value == 0 else 1 / value


def _power(base: Exact, exponent: Exact) -> Exact:
    rational = isinstance(base, fmpq) and isinstance(exponent, fmpq) and base != 0
    if rational and exponent.q == 1 and abs(exponent.p) * base.height_bits() <= _MAX_RATIONAL_BITS:
        return base ** int(exponent.p)
    return ball_power(arb(base), arb(exponent))


def _extreme(pick: Callable[..., Exact], name: str) -> Callable[[Exact, Exact], Exact]:
    def extreme(first: Exact, second: Exact) -> Exact:
        is_ordered = first <= second or first >= second
        return pick(first, second) if is_ordered else getattr(arb(first), name)(arb(second))

    return extreme


def _unary(function: Callable[[Exact], Exact]) -> Callable[[ExactArray], ExactArray]:
    return np.frompyfunc(lambda value: tidy(function(value)), 1, 1)


def _folded(function: Callable[[Exact, Exact], Exact]) -> Callable[..., ExactArray]:
    binary = np.frompyfunc(lambda first, second: tidy(function(first, second)), 2, 1)
    return lambda *operands: functools.reduce(binary, operands)


def scalar(value: Exact) -> ExactArray:
    array = np.empty((1, 1, 1), dtype=object)
    array[0, 0, 0] = value
    return array


OPERATIONS: dict[str, Callable[..., ExactArray]] = {
    "number": lambda value: scalar(fmpq(value.numerator, value.denominator)),
    "sum": _folded(operator.add),
    "product": _folded(operator.mul),
    "power": _folded(_power),
    "min": _folded(_extreme(min, "min")),
    "max": _folded(_extreme(max, "max")),
    "negative": _unary(operator.neg),
    "reciprocal": _unary(_reciprocal),
    "abs": _unary(abs),
    **{
        name: _unary(lambda value, function=function: function(arb(value)))  # type: ignore[misc]
        for name, function in BALL_FUNCTIONS.items()
    },
}


def nearest_float(value: Exact) -> float:
    """Infinite if out of range. So is a subnormal number, which has lost digits."""
    ball = arb(value)
    result = float(ball)
    return math.inf if abs(result) < sys.float_info.min and not ball.is_zero() else result


def is_known_well(value: Exact) -> bool:
    return isinstance(value, fmpq) or (value.is_finite() and value.rel_accuracy_bits() >= 30)


def floats_of(values: ExactArray) -> Array:
    """The nearest floats, with NaN where a value is not known well."""
    floats = [nearest_float(value) if is_known_well(value) else math.nan for value in values.flat]
    return np.array(floats).reshape(values.shape)


def require_finite(value: float, place: str) -> None:
    if math.isnan(value):
        raise InputError(
            f"{place} is undefined: look for a division by zero, a root or logarithm of a "
            "negative number, or terms that cancel"
        )
    if math.isinf(value):
        raise InputError(f"{place} lies outside the limits of floating point, 1e-308 to 1e308")
