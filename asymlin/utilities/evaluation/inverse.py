"""The inverse of marginal utility, from log u' to log c."""

from collections.abc import Callable

import numpy as np
import sympy

from ..arrays import Array
from ..formulas import CONSUMPTION, as_float, is_constant, is_positive, log_magnitude

LogMap = Callable[[Array], Array]
_LOG_C_RANGE = (-745.0, 709.7)  # the positive floats
_TABLE_POINTS = 257  # of first guesses, dense near c = 1
_MAX_STEPS = 200  # twice what searching outwards and then bisecting to the last bit takes
_LEAST_SHRINKAGE = 0.7  # a Newton step longer than this share of the last one is not trusted
_EPSILON = float(np.finfo(float).eps)


def closed_inverse(expression: sympy.Expr) -> LogMap | None:
    """Undo the operations around a single c one at a time; None if that is not possible."""
    if expression == CONSUMPTION:
        return lambda log_value: log_value
    peeled = _peel(expression) if expression.count(CONSUMPTION) == 1 else None
    if peeled is None or not is_positive(peeled[0]):
        return None
    inner, undo = closed_inverse(peeled[0]), peeled[1]
    return None if inner is None else lambda log_value: inner(undo(log_value))


def _peel(expression: sympy.Expr) -> tuple[sympy.Expr, LogMap] | None:
    """The operand that holds c, and the map from log(expression) to log(operand)."""
    if expression.is_Pow and is_constant(expression.exp):
        exponent = as_float(expression.exp)
        return expression.base, lambda log_value: log_value / exponent
    if isinstance(expression, sympy.log):
        return expression.args[0], np.exp
    if isinstance(expression, sympy.exp):
        offset, varying = expression.args[0].as_independent(CONSUMPTION, as_Add=True)
        scale, rest = varying.as_independent(CONSUMPTION, as_Add=False)
        shift, slope = as_float(offset), as_float(scale)
        return rest, lambda log_value: np.log(np.maximum((log_value - shift) / slope, 0))
    if not (expression.is_Mul or expression.is_Add):
        return None
    constant, rest = expression.as_independent(CONSUMPTION, as_Add=expression.is_Add)
    if not is_positive(constant):
        return None
    log_constant = log_magnitude(constant)
    if expression.is_Mul:
        return rest, lambda log_value: log_value - log_constant

    def subtract(log_value: Array) -> Array:
        above = log_value + np.log(-np.expm1(log_constant - log_value))
        return np.where(log_value <= log_constant, -np.inf, above)

    return rest, subtract


class RootFinder:
    """Newton's method on log u'(e^x), with bisection whenever a step is not trustworthy."""

    def __init__(self, log_marginal: LogMap, risk_aversion: LogMap) -> None:
        self._log_marginal = log_marginal
        self._risk_aversion = risk_aversion
        lowest, highest = _LOG_C_RANGE
        log_c = np.sinh(np.linspace(np.arcsinh(lowest), np.arcsinh(highest), _TABLE_POINTS))
        values = log_marginal(log_c)
        self._ends = np.where(np.isnan(values[[0, -1]]), [np.inf, -np.inf], values[[0, -1]])
        finite = np.isfinite(values)
        self._table = (-values[finite], log_c[finite]) if finite.any() else (log_c, log_c)

    def __call__(self, log_m: Array, guess: Array | None = None) -> Array:
        target = np.ravel(log_m)
        roots = np.full(target.shape, np.nan)
        roots[target >= self._ends[0]] = -np.inf
        roots[target <= self._ends[1]] = np.inf
        inside = np.flatnonzero((target < self._ends[0]) & (target > self._ends[1]))
        start = np.interp(-target[inside], *self._table)
        if guess is not None:
            given = np.broadcast_to(guess, np.shape(log_m)).ravel()[inside]
            start = np.where(np.abs(given) < _LOG_C_RANGE[1], given, start)
        roots[inside] = self._refine(target[inside], start)
        return roots.reshape(np.shape(log_m))

    def _refine(self, target: Array, x: Array) -> Array:
        roots = np.full(target.shape, np.nan)
        active = np.arange(target.size)
        low, high = (np.full(target.shape, end) for end in _LOG_C_RANGE)
        allowed = np.full(target.shape, np.inf)
        stride = np.ones(target.shape)
        for _ in range(_MAX_STEPS):
            if not active.size:
                break
            excess = self._log_marginal(x) - target
            too_small = np.where(np.isnan(excess), x < 0, excess > 0)
            low, high = np.where(too_small, x, low), np.where(too_small, high, x)
            step = np.where(excess == 0, 0, excess / self._risk_aversion(x))
            trusted = (x + step >= low) & (x + step <= high) & (np.abs(step) <= allowed)
            # Until both sides are seen the bracket is huge, so search outwards from x instead.
            stride = np.where(trusted, stride, 2 * stride)
            step = np.where(trusted, step, np.clip((low + high) / 2 - x, -stride, stride))
            matched = np.abs(excess) <= 2 * _EPSILON * np.abs(target)
            step = np.where(matched & ~trusted, 0, step)
            x, allowed = x + step, _LEAST_SHRINKAGE * np.abs(step)
            done = matched | (np.abs(step) <= _EPSILON * (32 + 2 * np.abs(x)))
            if done.any():
                roots[active[done]] = x[done]
                active, target, x, low, high, allowed, stride = (
                    part[~done] for part in (active, target, x, low, high, allowed, stride)
                )
        return roots
