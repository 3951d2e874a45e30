"""Every level of consumption at which an expression changes its sign, with none missed.

Algebra finds the zeros that have a closed form. For the rest there is Rolle's theorem: between
two sign changes of f' lies at most one zero of f, and the signs at the two ends say if it does.
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import sympy
from flint import arb

from ..formulas import (
    CONSUMPTION,
    ONE,
    ZERO,
    Crossing,
    Undefined,
    applied,
    enclose,
    exp,
    factors,
    is_zero,
    merged_powers,
    nearby_rational,
    nodes,
    power,
    precision,
    requirement,
    sign_of,
    signs,
    substitute,
    value_of,
)
from ..work_limit import Undecided, spend
from .leading_terms import Sign, sign_near

_DEEPEST = 24  # rules applied within one another; a sum of five powers takes about ten
_BITS, _BRACKET_BITS = 512, 70  # a bracket fixes the nearest float
_FARTHEST_STEP = 14  # the search for a bracket reaches 2^(2^14), beyond any constant of a formula
_NOT_SMOOTH_OR_PERIODIC = (sympy.sin, sympy.cos, sympy.tan, sympy.cot, sympy.Abs, sympy.sign)


class Stretch(NamedTuple):
    """An open range of c, and the sign on it but for single zeros; None if it is not real."""

    start: sympy.Expr
    end: sympy.Expr
    sign: int | None


def constant_sign(constant: sympy.Expr) -> int:
    """The sign that it has for all values of its parameters."""
    if (sign := sign_of(constant)) is not None:
        return sign
    if is_zero(constant):
        return 0
    raise Undecided(
        "it depends on the parameters"
        if constant.free_symbols
        else "two numbers cannot be told apart"
    )


def order(left: sympy.Expr, right: sympy.Expr, sign: Sign) -> int:
    """The sign of left - right, for two ends."""
    if sympy.oo in (left, right):
        return (left is sympy.oo) - (right is sympy.oo)
    return sign(left - right)


def value_at(expression: sympy.Expr, level: sympy.Expr) -> sympy.Expr:
    """Exactly zero at a crossing, if a factor is a multiple of the difference that defines it."""
    if isinstance(level, Crossing) and expression.has(CONSUMPTION):
        candidates = [expression]
        with suppress(Undecided):
            candidates += [base for base, n in factors(expression) if n > 0]
        for candidate in candidates:
            is_multiple = is_zero((candidate / level.difference).diff(CONSUMPTION))
            if is_multiple and value_of(substitute(expression, {CONSUMPTION: level})).is_finite():
                return ZERO
    return substitute(expression, {CONSUMPTION: level})


def stretches(
    expression: sympy.Expr, start: sympy.Expr, end: sympy.Expr, sign: Sign
) -> list[Stretch]:
    """In increasing order, from `start` to `end`. Raises `Undecided` if no rule finds them all."""
    finder, ranges = _Finder(sign), [Stretch(start, end, 1)]
    for node in nodes(expression):
        if node.has(CONSUMPTION) and (needs := requirement(node)):
            ranges = [part for each in ranges for part in finder.where_defined(*needs, each)]
    found = []
    for each in ranges:
        found += [each] if each.sign is None else finder.of(expression, each.start, each.end)
    return found


def _terms(expression: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    """Multiplied out: each function of c, and its coefficient."""

    def expanded(node: sympy.Expr) -> Iterator[sympy.Expr]:
        if node.is_Add and node.has(CONSUMPTION):
            yield from itertools.chain(*map(expanded, node.args))
        elif node.is_Mul:
            for choice in itertools.product(*map(expanded, node.args)):
                spend(200)
                yield merged_powers(sympy.Mul(*choice))
        else:
            yield node

    terms: dict[sympy.Expr, sympy.Expr] = {}
    for term in expanded(expression):
        k, varying = term.as_independent(CONSUMPTION, as_Add=False)
        terms[varying] = terms.get(varying, ZERO) + k
    return terms


def _with_powers_of_c_collected(
    terms: dict[sympy.Expr, sympy.Expr],
) -> dict[sympy.Expr, sympy.Expr]:
    """c e^c + e^c - 1 as (c + 1) e^c - 1."""
    sums: dict[sympy.Expr, sympy.Expr] = {}
    for term, k in terms.items():
        others = (
            each for each in sympy.Mul.make_args(term) if each.as_base_exp()[0] != CONSUMPTION
        )
        rest = sympy.Mul(*others)
        sums[rest] = sums.get(rest, ZERO) + k * merged_powers(term / rest)
    products = [
        (rest * total).as_independent(CONSUMPTION, as_Add=False) for rest, total in sums.items()
    ]
    return {varying: k for k, varying in products}


def _is_factor(base: sympy.Expr, exponent: int) -> bool:
    """Whether it is worth taking out: a sum, or a logarithm in a divisor."""
    return bool(base.is_Add) or (exponent < 0 and isinstance(base, sympy.log))


def _positive_part(term: sympy.Expr) -> sympy.Expr:
    parts = sympy.Mul.make_args(term)
    return sympy.Mul(*(each for each in parts if signs(each) == {1} and not each.has(sympy.log)))


def _size(term: sympy.Expr) -> int:
    return 0 if term == ONE else sum(1 for _ in nodes(term))


def _times(side: int, found: list[Stretch]) -> list[Stretch]:
    return [each._replace(sign=side * (each.sign or 0)) for each in found]


def _merged(found: list[Stretch]) -> list[Stretch]:
    runs = (list(run) for _, run in itertools.groupby(found, lambda each: each.sign))
    return [run[0]._replace(end=run[-1].end) for run in runs]


class _Finder:
    """Its expressions are real and analytic on the ranges that it is given."""

    def __init__(self, sign: Sign) -> None:
        self._sign, self._depth = sign, 0

    def where_defined(self, part: sympy.Expr, kind: str, within: Stretch) -> list[Stretch]:
        if within.sign is None:
            return [within]
        allowed = (1,) if kind == "positive" else (1, -1)
        found = self.of(part, within.start, within.end)
        return [each._replace(sign=1 if each.sign in allowed else None) for each in found]

    def of(self, expression: sympy.Expr, start: sympy.Expr, end: sympy.Expr) -> list[Stretch]:
        """Neighbours have the same sign where the expression only touches zero."""
        spend(300)
        if not expression.has(CONSUMPTION):
            return [Stretch(start, end, self._sign(expression))]
        if len(possible := signs(expression)) == 1:
            return [Stretch(start, end, min(possible))]
        if self._depth == _DEEPEST:
            raise Undecided("no rule finds them all")
        self._depth += 1
        try:
            return self._by_form(expression, start, end)
        finally:
            self._depth -= 1

    def _by_form(self, node: sympy.Expr, start: sympy.Expr, end: sympy.Expr) -> list[Stretch]:
        if node.is_Mul:
            return self._of_product([(factor, 1) for factor in node.args], start, end)
        if node.is_Pow and node.exp.is_Integer:
            return self._of_product([(node.base, node.exp.p)], start, end)
        if node.is_Pow:
            return [Stretch(start, end, 1)]
        if isinstance(node, sympy.log):
            return self.of(node.args[0] - 1, start, end)
        if isinstance(node, sympy.atan | sympy.tanh | sympy.erf | sympy.Si):
            return self.of(node.args[0], start, end)
        if node.is_Add:
            return self._of_sum(node, start, end)
        raise Undecided("there may be infinitely many")

    def _of_product(
        self, parts: list[tuple[sympy.Expr, int]], start: sympy.Expr, end: sympy.Expr
    ) -> list[Stretch]:
        found = [Stretch(start, end, 1)]
        for base, n in parts:
            found = [
                part._replace(sign=(each.sign or 0) * (part.sign or 0) ** abs(n))
                for each in found
                for part in self.of(base, each.start, each.end)
            ]
        return found

    def _of_sum(self, total: sympy.Expr, start: sympy.Expr, end: sympy.Expr) -> list[Stretch]:
        terms = {varying: k for varying, k in _terms(total).items() if self._sign(k)}
        total = sympy.Add(*(k * varying for varying, k in terms.items()))
        if len(terms) < 2:
            return self.of(total, start, end)
        groups = terms if len(terms) == 2 else _with_powers_of_c_collected(terms)
        if len(groups) == 2 and (found := self._of_two_terms(groups, start, end)):
            return found
        parts = []
        with suppress(Undecided):
            parts = factors(total)
        exponents = [n for base, n in parts if base.has(CONSUMPTION) and _is_factor(base, n)]
        if parts and exponents != [1]:
            return self._of_product(parts, start, end)
        if total.has(*_NOT_SMOOTH_OR_PERIODIC):
            raise Undecided("there may be infinitely many")
        # Over the positive factors of one term, a derivative removes that term or its logarithm.
        divisors = sorted(map(_positive_part, terms), key=sympy.default_sort_key)
        has_logarithm = [term for term in terms if term.has(sympy.log)]
        divisor = _positive_part(has_logarithm[0]) if has_logarithm else min(divisors, key=_size)
        scaled = sympy.Add(*(k * merged_powers(term / divisor) for term, k in terms.items()))
        return self._by_rolle(scaled, start, end)

    def _of_two_terms(
        self, terms: dict[sympy.Expr, sympy.Expr], start: sympy.Expr, end: sympy.Expr
    ) -> list[Stretch] | None:
        (first, k), (second, other) = sorted(terms.items(), key=lambda term: term[0] == ONE)
        if second == ONE and first == CONSUMPTION:
            return _times(self._sign(k), self._around(-other * power(k, -ONE), start, end))
        if second == ONE and isinstance(first, sympy.log):
            level = exp(-other * power(k, -ONE))
            return _times(self._sign(k), self.of(first.args[0] - level, start, end))
        if first.is_rational_function(CONSUMPTION) and second.is_rational_function(CONSUMPTION):
            sums = [factor for factor in nodes(first * second) if factor.is_Add]
            if any(each.has(CONSUMPTION) for each in sums):
                return None  # a derivative of the logarithms would lead back here
        left, right = (self._logarithm(term, start, end) for term in (first, second))
        if left is None or right is None:
            return None
        side = self._sign(k) * left[0]
        if side == self._sign(other) * right[0]:
            return [Stretch(start, end, side)]
        ratio = self._sign(k) * self._sign(other) * k * power(other, -ONE)
        parts = sympy.Mul.make_args(ratio)
        parts = parts if all(signs(part) == {1} for part in parts) else (ratio,)
        offset = sympy.Add(*(applied(sympy.log, part) for part in parts))
        return _times(side, self.of(offset + left[1] - right[1], start, end))

    def _logarithm(
        self, product: sympy.Expr, start: sympy.Expr, end: sympy.Expr
    ) -> tuple[int, sympy.Expr] | None:
        """The sign and the log of the size of a product of powers, if no base reaches zero."""
        side, total = 1, ZERO
        for factor in sympy.Mul.make_args(product):
            base, exponent = factor.as_base_exp()
            if base.has(sympy.log, *_NOT_SMOOTH_OR_PERIODIC):
                return None
            first, *others = self.of(base, start, end)
            if others or not first.sign:
                return None
            side *= first.sign ** abs(exponent.p) if exponent.is_Integer else 1
            total += exponent * applied(sympy.log, first.sign * base)
        return side, total

    def _around(self, level: sympy.Expr, start: sympy.Expr, end: sympy.Expr) -> list[Stretch]:
        """The signs of c - level."""
        if order(level, start, self._sign) <= 0:
            return [Stretch(start, end, 1)]
        if order(level, end, self._sign) >= 0:
            return [Stretch(start, end, -1)]
        return [Stretch(start, level, -1), Stretch(level, end, 1)]

    def _by_rolle(self, total: sympy.Expr, start: sympy.Expr, end: sympy.Expr) -> list[Stretch]:
        found = []
        for low, high, slope in _merged(self.of(total.diff(CONSUMPTION), start, end)):
            if not slope:
                raise Undecided("two pieces may coincide")
            if self._sign_at(total, low, 1) != -slope:
                found.append(Stretch(low, high, slope))
            elif self._sign_at(total, high, -1) != slope:
                found.append(Stretch(low, high, -slope))
            else:
                level = _zero_between(total, low, high, -slope)
                found += [Stretch(low, level, -slope), Stretch(level, high, slope)]
        return found

    def _sign_at(self, total: sympy.Expr, end: sympy.Expr, side: int) -> int:
        if end not in (ZERO, sympy.oo):
            with suppress(Undefined):
                return self._sign(value_at(total, end))
        return sign_near(total, end, side, self._sign)


def _zero_between(total: sympy.Expr, start: sympy.Expr, end: sympy.Expr, before: int) -> sympy.Expr:
    """The zero of a monotone function that is known to have one."""
    if sympy.Tuple(total, start, end).free_symbols != {CONSUMPTION}:
        holds_one = order(start, ONE, constant_sign) < 0 < order(end, ONE, constant_sign)
        if holds_one and is_zero(value_at(total, ONE)):
            return ONE
        raise Undecided("it depends on the parameters, and has no closed form")
    with precision(_BITS):
        low = _inside(total, start, end, before)
        high = _inside(total, end, start, -before)
        while not high - low < low * arb(2) ** -_BRACKET_BITS:
            spend(50)
            # Off centre, so that a round number is never hit exactly.
            middle = (low * (high / low) ** (math.e / 5)).mid()
            value = before * enclose(total, middle)
            if not (value > 0 or value < 0):
                raise Undecided("two numbers cannot be told apart")
            low, high = (middle, high) if value > 0 else (low, middle)
    crossing = Crossing(total, _rational(low), _rational(high), before)
    rational = nearby_rational(crossing)
    is_inside = rational is not None and crossing.low < rational < crossing.high
    return rational if is_inside and is_zero(value_at(total, rational)) else crossing


def _inside(total: sympy.Expr, near: sympy.Expr, far: sympy.Expr, wanted: int) -> arb:
    """A point strictly between two ends, close enough to `near` to have the wanted sign."""
    here, there = (enclose(end, arb(0)) if end.is_finite else arb.pos_inf() for end in (near, far))
    for step in range(_FARTHEST_STEP + 1):
        small = arb(2) ** -(2**step)
        if near is sympy.oo:
            point = (there + 1) / small
        else:
            point = here + small * (here + 1 if far is sympy.oo else there - here)
        point = point.mid()
        is_between = here < point < there or there < point < here
        if is_between and wanted * enclose(total, point) > 0:
            return point
    raise Undecided("one lies too far out, or too close to another")


def _rational(point: arb) -> sympy.Rational:
    mantissa, exponent = point.man_exp()
    return int(mantissa) * sympy.Integer(2) ** int(exponent)
