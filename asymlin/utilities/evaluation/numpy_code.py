"""Compile an expression in c to NumPy code that works on logarithms of magnitudes.

Products, powers and sums then never over- or underflow. Points at which a sum cancels are
marked, and recomputed with Arb.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from flint import arb

from ..arrays import Array
from ..formulas import (
    CONSUMPTION,
    as_float,
    enclose,
    is_constant,
    is_positive,
    log_magnitude,
    sign_of,
)
from .accurate import accurate_float

_MODERATE_SCALES = (1e-30, 1e30)  # a factor that can be applied outside logarithms without overflow


class _Points:
    """The arguments of one evaluation, and which of them have lost too many digits."""

    def __init__(self, log_c: Array, c: Array | None, cancellation: float) -> None:
        self.log_c = log_c
        self.given_c = c
        self.cancellation = cancellation
        self.doubtful: Any = False

    @functools.cached_property
    def c(self) -> Array:
        return np.exp(self.log_c) if self.given_c is None else self.given_c


_Value = Callable[[_Points], Any]
_LogAndSign = Callable[[_Points], tuple[Any, Any]]


def _special(name: str) -> Callable[[Array], Array]:
    from scipy import special

    return special.erf if name == "erf" else lambda values: special.sici(values)[0]


def _numpy_function(name: str) -> Callable[[Array], Array]:
    if name == "cot":
        return lambda values: 1 / np.tan(values)
    if name in ("erf", "Si"):
        return _special(name)
    return getattr(np, name.lower(), lambda values: values * np.nan)


def _log_or_nan(log_size: Any, sign: Any) -> Any:
    return (
        log_size if isinstance(sign, float) and sign > 0 else np.where(sign < 0, np.nan, log_size)
    )


def _value(expression: sympy.Expr) -> _Value:
    if isinstance(expression, sympy.log):
        argument = _log_and_sign(expression.args[0])
        return lambda points: _log_or_nan(*argument(points))
    if is_constant(expression):
        constant = as_float(expression)
        return lambda _: constant
    if expression == CONSUMPTION:
        return lambda points: points.c
    if expression.is_Add:
        return _value_of_sum(expression)
    if expression.is_Function and not isinstance(expression, sympy.exp):
        function, inner = _numpy_function(expression.func.__name__), _value(expression.args[0])
        return lambda points: function(inner(points))
    if expression.is_Mul:
        coefficient, rest = expression.as_independent(CONSUMPTION)
        least, most = _MODERATE_SCALES
        if coefficient != 1 and least < abs(scale := as_float(coefficient)) < most:
            unscaled = _value(rest)
            return lambda points: scale * unscaled(points)
    in_logs = _log_and_sign(expression)

    def value(points: _Points) -> Any:
        log_size, sign = in_logs(points)
        return sign * np.exp(log_size)

    return value


def _value_of_sum(expression: sympy.Add) -> _Value:
    terms = [_value(term) for term in expression.args]
    may_cancel = sum(not is_constant(term) for term in expression.args) > 1

    def value(points: _Points) -> Any:
        values = [term(points) for term in terms]
        total = sum(values[1:], values[0])
        if may_cancel:
            largest = functools.reduce(np.maximum, map(np.abs, values))
            points.doubtful |= largest * points.cancellation > 1 + np.abs(total)
        return total

    return value


def _log_and_sign(expression: sympy.Expr) -> _LogAndSign:
    if is_constant(expression):
        constant = (log_magnitude(expression), -1.0 if sign_of(expression) == -1 else 1.0)
        return lambda _: constant
    if expression == CONSUMPTION:
        return lambda points: (points.log_c, 1.0)
    if isinstance(expression, sympy.exp):
        argument = _value(expression.args[0])
        return lambda points: (argument(points), 1.0)
    if expression.is_Mul:
        return _product(expression)
    if expression.is_Pow:
        return _power(expression)
    if expression.is_Add:
        return _sum(expression)
    value, is_unsigned = _value(expression), is_positive(expression)
    # The logarithm of a product near 1 has a small absolute error, but not a small relative one.
    may_cancel = isinstance(expression, sympy.log) and expression.args[0].has(sympy.Pow)

    def from_value(points: _Points) -> tuple[Any, Any]:
        values = value(points)
        if may_cancel:
            points.doubtful |= np.abs(values) < points.cancellation
        return (np.log(values), 1.0) if is_unsigned else (np.log(np.abs(values)), np.sign(values))

    return from_value


def _product(expression: sympy.Mul) -> _LogAndSign:
    first, *others = map(_log_and_sign, expression.args)

    def product(points: _Points) -> tuple[Any, Any]:
        log_size, sign = first(points)
        for factor in others:
            next_log, next_sign = factor(points)
            log_size, sign = log_size + next_log, sign * next_sign
        return log_size, sign

    return product


def _power(expression: sympy.Pow) -> _LogAndSign:
    base, exponent = _log_and_sign(expression.base), _value(expression.exp)
    is_integer = expression.exp.is_Integer
    is_odd = is_integer and expression.exp.p % 2 == 1

    def power(points: _Points) -> tuple[Any, Any]:
        log_size, sign = base(points)
        if is_integer:
            return exponent(points) * log_size, sign if is_odd else 1.0
        return exponent(points) * _log_or_nan(log_size, sign), 1.0

    return power


def _sum(expression: sympy.Add) -> _LogAndSign:
    terms = [_log_and_sign(term) for term in expression.args]

    def total(points: _Points) -> tuple[Any, Any]:
        logs, signs = zip(*(term(points) for term in terms), strict=True)
        if all(isinstance(sign, float) and sign == signs[0] for sign in signs):
            return functools.reduce(np.logaddexp, logs), signs[0]
        largest = functools.reduce(np.maximum, logs)
        scaled = sum(sign * np.exp(log - largest) for log, sign in zip(logs, signs, strict=True))
        points.doubtful |= np.abs(scaled) < points.cancellation
        return largest + np.log(np.abs(scaled)), np.sign(scaled)

    return total


class Compiled:
    """An expression, or its logarithm, as a vectorised function of log c."""

    def __init__(self, expression: sympy.Expr, *, logarithm: bool, cancellation: float) -> None:
        """A sum below `cancellation` times its largest term is recomputed."""
        self._expression = sympy.log(expression, evaluate=False) if logarithm else expression
        self._function = _value(self._expression)
        self._cancellation = cancellation

    def __call__(self, log_c: Array, c: Array | None = None) -> Array:
        """Pass c too where it is known, since exp(log c) has lost its last digits."""
        points = _Points(log_c, c, self._cancellation)
        with np.errstate(all="ignore"):
            values = self._function(points)
            if values is log_c or np.shape(values) != np.shape(log_c):
                values = values + np.zeros(np.shape(log_c))
            if points.doubtful is not False and np.any(points.doubtful):
                values = np.array(values)
                redo = points.doubtful & np.isfinite(points.c)
                values[redo] = [self._accurate(point) for point in np.asarray(points.c)[redo]]
        return values

    def _accurate(self, c: float) -> float:
        return accurate_float(lambda: enclose(self._expression, arb(c)))
