"""The exact slope at infinity of a formula in savings s, from each part's leading term k sᵖ."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ...utilities.errors import InputError
from ...utilities.formulas import Formula
from . import exact
from .exact import Exact, ExactArray

_ZERO, _ONE = fmpq(0), fmpq(1)


class _Leading(NamedTuple):
    """k sᵖ + o(sᵖ). With k = 0, only the bound is known."""

    k: Exact
    p: Exact


_NOTHING = _Leading(_ZERO, fmpq(-(10**9)))
_LOGARITHM = _Leading(_ZERO, fmpq(1, 10**9))


def slope_at_infinity(formula: Formula, coefficients: Sequence[ExactArray]) -> ExactArray:
    """The limit of the formula over s; for a convex one, that of its slope too.

    Its leaves are "savings", and "coefficient" with a place in that list.
    """

    def slope(*values: Exact) -> Exact:
        k, p = _leading(formula, values)
        if p < 1 or p == 1:
            return k if p == 1 else _ZERO
        if k > 0:
            raise InputError("it grows faster than savings, so its rate comes to exceed everything")
        if k < 0:
            raise InputError("it falls faster than savings rise, so it is not convex")
        raise _undecided()

    return np.frompyfunc(slope, len(coefficients), 1)(*coefficients)


def _undecided() -> InputError:
    return InputError(
        "its marginal rate at very large savings cannot be worked out; write it with sums, "
        "products, fixed powers, min and max"
    )


def _leading(formula: Formula, values: Sequence[Exact]) -> _Leading:
    if formula.operation == "savings":
        return _Leading(_ONE, _ONE)
    if formula.operation == "coefficient":
        value = values[formula.value]
        return _NOTHING if value == 0 else _Leading(value, _ZERO)
    first, *others = (_leading(operand, values) for operand in formula.operands)
    match formula.operation:
        case "sum":
            return functools.reduce(_sum, others, first)
        case "product":
            return functools.reduce(lambda x, y: _Leading(x.k * y.k, x.p + y.p), others, first)
        case "negative":
            return _negative(first)
        case "max":
            return functools.reduce(_larger, others, first)
        case "min":
            return _negative(functools.reduce(_larger, map(_negative, others), _negative(first)))
        case "abs":
            return _Leading(abs(first.k), first.p)
        case "reciprocal":
            return _power(first, -_ONE)
        case "power":
            return _power(first, others[0].k)
        case "log" if first.k > 0:
            return _LOGARITHM
        case "exp" if first.k < 0 and first.p > 0:
            return _NOTHING
        case "exp" if first.p <= 0:
            return _Leading(arb(first.k).exp() if first.p == 0 else _ONE, _ZERO)
    raise _undecided()


def _negative(x: _Leading) -> _Leading:
    return _Leading(-x.k, x.p)


def _sum(x: _Leading, y: _Leading) -> _Leading:
    if x.p == y.p:
        return _Leading(exact.tidy(x.k + y.k), x.p)
    if x.p > y.p or x.p < y.p:
        return x if x.p > y.p else y
    raise _undecided()


def _larger(x: _Leading, y: _Leading) -> _Leading:
    gap = _sum(x, _negative(y))
    if gap.k > 0 or gap.k < 0:
        return x if gap.k > 0 else y
    if gap.k == 0:  # they have one leading term, or both lie within the larger bound
        return x if x.p >= y.p else y
    return _Leading(arb(x.k).max(arb(y.k)), x.p) if x.p == y.p else _Leading(gap.k, gap.p)


def _power(base: _Leading, exponent: Exact) -> _Leading:
    if base.k == 0 and exponent > 0:
        return _Leading(_ZERO, base.p * exponent)
    k = exact.OPERATIONS["power"](exact.scalar(base.k), exact.scalar(exponent)).item()
    if base.k == 0 or not arb(k).is_finite():
        raise _undecided()
    return _Leading(k, base.p * exponent)
