"""Prove that a formula in savings s is convex for all s from some least value on.

Rules of composition carry slope and curvature up the formula. A schedule of brackets mixes convex
and concave terms, so it is instead drawn as a polyline in rationals, whose slopes are compared.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from flint import fmpq

from ...utilities.formulas import Formula
from . import exact
from .exact import Exact

# From the best to the worst.
Convexity = Literal["straight", "convex", "unproved", "not convex"]


def convexity_of(formula: Formula, coefficients: Sequence[Exact], least: fmpq) -> Convexity:
    """The leaves are "savings", and "coefficient" with a place in that list."""
    leaves = {
        "savings": lambda _: _Known(least, rises=True, is_convex=True, is_concave=True),
        "coefficient": lambda place: _constant(coefficients[place]),
    }
    known = formula.evaluate(_RULES | leaves)
    if known.is_convex:
        return "straight" if known.is_concave else "convex"
    if not all(isinstance(value, fmpq) for value in coefficients):
        return "unproved"
    corners = _corners(formula, coefficients, least)
    if corners is None:
        return "unproved"
    points = _polyline(formula, coefficients, corners)
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in itertools.pairwise(points)]
    if not all(earlier <= later for earlier, later in itertools.pairwise(slopes)):
        return "not convex"
    return "straight" if slopes[0] == slopes[-1] else "convex"


class _Known(NamedTuple):
    """What is proved of a part, each in the weak sense. `start` is its value at the least s."""

    start: Exact
    rises: bool = False
    falls: bool = False
    is_convex: bool = False
    is_concave: bool = False
    has_floor_at_zero: bool = False

    @property
    def is_constant(self) -> bool:
        return self.rises and self.falls

    @property
    def stays_positive(self) -> bool:
        return self.rises and self.start > 0

    @property
    def stays_nonnegative(self) -> bool:
        return self.has_floor_at_zero or (self.rises and self.start >= 0)


def _value(operation: str, *operands: Exact) -> Exact:
    return exact.OPERATIONS[operation](*map(exact.scalar, operands)).item()


def _constant(value: Exact) -> _Known:
    return _Known(value, rises=True, falls=True, is_convex=True, is_concave=True)


def _negative(x: _Known) -> _Known:
    return _Known(-x.start, x.falls, x.rises, x.is_concave, x.is_convex)


def _sum(x: _Known, y: _Known) -> _Known:
    return _Known(
        x.start + y.start,
        x.rises and y.rises,
        x.falls and y.falls,
        x.is_convex and y.is_convex,
        x.is_concave and y.is_concave,
        x.stays_nonnegative and y.stays_nonnegative,
    )


def _product(x: _Known, y: _Known) -> _Known:
    factor, other = (x, y) if x.is_constant else (y, x)
    start = x.start * y.start
    if factor.is_constant and (factor.start == 0 or other.is_constant):
        return _constant(start)
    if factor.is_constant and factor.start > 0:
        return other._replace(start=start)
    if factor.is_constant and factor.start < 0:
        return _negative(other)._replace(start=start)
    return _Known(start)


def _larger(x: _Known, y: _Known) -> _Known:
    for high, low in ((x, y), (y, x)):
        if high.rises and low.falls and high.start >= low.start:
            return high
    return _Known(
        _value("max", x.start, y.start),
        x.rises and y.rises,
        x.falls and y.falls,
        is_convex=x.is_convex and y.is_convex,
        has_floor_at_zero=x.stays_nonnegative or y.stays_nonnegative,
    )


def _power(x: _Known, exponent: _Known) -> _Known:
    p = exponent.start
    if p == 1:
        return x
    start = _value("power", x.start, p)
    if p > 0 and x.stays_nonnegative:
        return _Known(start, x.rises, x.falls, p > 1 and x.is_convex, p < 1 and x.is_concave, True)
    if p < 0 and x.stays_positive:
        return _Known(start, falls=True, is_convex=x.is_concave, has_floor_at_zero=True)
    return _constant(start) if p == 0 else _Known(start)


def _exp(x: _Known) -> _Known:
    return _Known(_value("exp", x.start), x.rises, x.falls, x.is_convex, has_floor_at_zero=True)


def _log(x: _Known) -> _Known:
    start = _value("log", x.start)
    return _Known(start, rises=True, is_concave=x.is_concave) if x.stays_positive else _Known(start)


def _folded(rule: Callable[[_Known, _Known], _Known]) -> Callable[..., _Known]:
    return lambda *operands: functools.reduce(rule, operands)


_RULES: dict[str, Callable[..., _Known]] = {
    "sum": _folded(_sum),
    "product": _folded(_product),
    "power": _power,
    "negative": _negative,
    "reciprocal": lambda x: _power(x, _constant(fmpq(-1))),
    "max": _folded(_larger),
    "min": _folded(lambda x, y: _negative(_larger(_negative(x), _negative(y)))),
    "abs": lambda x: _larger(x, _negative(x))._replace(has_floor_at_zero=True),
    "exp": _exp,
    "log": _log,
}


def _polyline(
    formula: Formula, coefficients: Sequence[fmpq], corners: set[fmpq]
) -> list[tuple[fmpq, fmpq]]:
    """The points at the corners, and one on the ray beyond them."""

    def at(savings: fmpq) -> fmpq:
        leaves = {
            "savings": lambda _: exact.scalar(savings),
            "coefficient": lambda place: exact.scalar(coefficients[place]),
        }
        return formula.evaluate(exact.OPERATIONS | leaves).item()

    return [(savings, at(savings)) for savings in sorted({*corners, max(corners) + 1})]


def _corners(formula: Formula, coefficients: Sequence[fmpq], least: fmpq) -> set[fmpq] | None:
    """Savings, from the least on, between and beyond which the formula is linear; or None."""
    operation, operands = formula.operation, formula.operands
    moving = [operand for operand in operands if operand.operation != "coefficient"]
    if operation in ("power", "reciprocal", "exp", "log"):
        return None
    if operation == "product" and len(moving) > 1:
        return None
    corners = {least}
    for operand in moving:
        if (inner := _corners(operand, coefficients, least)) is None:
            return None
        corners |= inner
    gaps = list(operands) if operation == "abs" else []
    if operation in ("min", "max"):
        pairs = itertools.combinations(operands, 2)
        gaps = [Formula("sum", (x, Formula("negative", (y,)))) for x, y in pairs]
    for gap in gaps:
        # Each piece's line is followed to its root. A corner too many does no harm.
        for (x0, y0), (x1, y1) in itertools.pairwise(_polyline(gap, coefficients, corners)):
            if y0 != y1:
                corners.add(max(x0 - y0 * (x1 - x0) / (y1 - y0), least))
    return corners
