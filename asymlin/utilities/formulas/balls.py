"""Evaluate an expression at a point with Arb, which tracks its own rounding error."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, reduce

import sympy
from flint import acb, arb, ctx, fmpq

from .crossing import Crossing
from .nodes import CONSUMPTION, is_power
from .syntax import SMOOTH_FUNCTIONS

FLOAT_BITS = 55  # a relative accuracy that fixes the nearest float
# The last step resolves 1 + 1e-1000 and sin(1e1000), at the limits of a formula's constants.
_CONSTANT_BITS = (128, 1024, 4096)
_CROSSING_BITS = 1024  # each costs one evaluation
_PRECISION_LOCK = threading.RLock()


def _cube_root(value: arb) -> arb:
    if value < 0:
        return -(-value).root(3)
    return value if value.is_zero() else value.root(3)


BALL_FUNCTIONS: dict[str, Callable[[arb], arb]] = {
    **{name: getattr(arb, name.lower()) for name in SMOOTH_FUNCTIONS},
    "cbrt": _cube_root,
}
# These arise from sympy's own arithmetic, and in proofs.
_FUNCTIONS: dict[str, Callable[[arb], arb]] = {
    **BALL_FUNCTIONS,
    "cot": arb.cot,
    "Abs": abs,
    "sign": arb.sgn,
    "Sinc": arb.sinc,
    "LogAbs": lambda value: abs(value).log(),
    "Sealed": lambda value: value,
}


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
    if isinstance(expression, Crossing):
        return _narrowed(expression, ctx.prec)
    if isinstance(expression, sympy.Piecewise):
        return _over_pieces(expression, c)
    parts = [enclose(part, c) for part in expression.args]
    if expression.is_Add:
        return sum(parts)
    if expression.is_Mul:
        return math.prod(parts)
    if is_power(expression):
        return ball_power(*parts)
    function = _FUNCTIONS.get(expression.func.__name__)
    return function(*parts) if function else arb("nan")


@lru_cache(maxsize=256)
def _narrowed(crossing: Crossing, bits: int) -> arb:
    """By bisection, for as long as the sign is certain."""
    with precision(bits + 128):
        low, high = enclose(crossing.low, arb(0)).lower(), enclose(crossing.high, arb(0)).upper()
        for _ in range(min(bits, _CROSSING_BITS)):
            middle = ((low + high) / 2).mid()
            value = crossing.before * enclose(crossing.difference, middle)
            if not (value > 0 or value < 0):
                break
            low, high = (middle, high) if value > 0 else (low, middle)
        return low.union(high)


def _over_pieces(expression: sympy.Piecewise, c: arb) -> arb:
    """The values of each piece that c may lie in. Their conditions are c < end, in order."""
    values = []
    for part, condition in expression.args:
        end = arb.pos_inf() if condition is sympy.true else enclose(condition.rhs, c)
        if not c >= end:
            values.append(enclose(part, c))
        if c < end:
            break
    return reduce(arb.union, values) if values else arb("nan")


def enclose_complex(expression: sympy.Expr, c: arb) -> acb:
    """The same, with the principal values of roots and logarithms of negative numbers."""
    if (value := enclose(expression, c)).is_finite() or not expression.args:
        return acb(value)
    parts = [enclose_complex(part, c) for part in expression.args]
    if expression.is_Add:
        return sum(parts)
    if expression.is_Mul:
        return math.prod(parts)
    if is_power(expression):
        return parts[0] ** parts[1]
    name = expression.func.__name__
    return getattr(parts[0], name.lower())() if name in SMOOTH_FUNCTIONS else acb("nan")


@lru_cache(maxsize=4096)
def value_of(constant: sympy.Expr) -> arb:
    """A ball around a constant, at a precision that rises until it is good to a float."""
    for bits in _CONSTANT_BITS:
        with precision(bits):
            value = enclose(constant, arb("nan"))
        if value.is_finite() and value.rel_accuracy_bits() > FLOAT_BITS:
            break
    return value


def as_float(constant: sympy.Expr) -> float:
    if constant.is_Rational:
        with suppress(OverflowError):
            return constant.p / constant.q
    return float(constant if constant.is_Float else value_of(constant))


def log_magnitude(constant: sympy.Expr) -> float:
    """log |constant|, also beyond the range of floats; -inf if it cannot be told from zero."""
    value = value_of(constant)
    if value.is_finite() and value.contains(0):
        return -math.inf
    with precision(_CONSTANT_BITS[0]):
        return float(abs(value).log())
