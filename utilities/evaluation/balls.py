"""Evaluate an expression at a point with Arb, which tracks its own rounding error."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import sympy
from flint import arb, ctx, fmpq

from ..formulas import CONSUMPTION, SMOOTH_FUNCTIONS, ConstantPower

BALL_FUNCTIONS: dict[str, Callable[[arb], arb]] = {
    name: getattr(arb, name.lower()) for name in SMOOTH_FUNCTIONS
}
_FUNCTIONS = {**BALL_FUNCTIONS, "Abs": abs, "sign": arb.sgn}
_MOST_BITS = 8192
_PRECISION_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Arb's precision is global to the process, so threads take turns."""
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


def ball_power(base: arb, exponent: arb) -> arb:
    result = base**exponent
    if not result.is_finite() and exponent > 0 and exponent.is_integer() and base.contains(0):
        return arb(0, base.abs_upper() ** exponent)
    return arb(0) if base.is_zero() and exponent > 0 else result


def enclose(expression: sympy.Expr, c: arb) -> arb:
    """A ball that contains the expression's value at c; not finite where that is unknown."""
    if expression == CONSUMPTION:
        return c
    if expression.is_Rational:
        return arb(fmpq(expression.p, expression.q))
    if expression.is_NumberSymbol:
        return arb.pi() if expression is sympy.pi else arb.const_e()
    parts = [enclose(part, c) for part in expression.args]
    if expression.is_Add:
        return sum(parts)
    if expression.is_Mul:
        return math.prod(parts)
    if expression.is_Pow or isinstance(expression, ConstantPower):
        return ball_power(*parts)
    function = _FUNCTIONS.get(expression.func.__name__)
    return function(*parts) if function else arb("nan")


def _is_good_to_a_float(value: arb) -> bool:
    return bool(value.rel_accuracy_bits() > 55)


def accurate_float(compute: Callable[[], arb]) -> float:
    """Raise the precision until the result is good to a float, or NaN if it never is."""
    for bits in (128, 1024, _MOST_BITS):
        with precision(bits):
            value = compute()
            if value.is_finite() and (_is_good_to_a_float(value) or value.rad() < 1e-30):
                return float(value)
    return math.nan


def cancels(expression: sympy.Expr, c: float) -> bool:
    """Whether a sum in it is lost in rounding at any precision used, as 1 - tanh(c) is far out."""
    with precision(_MOST_BITS):
        sums = [enclose(part, arb(c)) for part in expression.atoms(sympy.Add)]
        is_lost = any(value.is_finite() and not _is_good_to_a_float(value) for value in sums)
        return is_lost and not enclose(expression, arb(c)) < 0
