"""Rates of growth as x → ∞: products of powers of x, log x, log log x, … and exponentials.

A monomial is known by its logarithm, which is a finite sum of constants times monomials that
tend to infinity. The iterated logarithms end the recursion. Two monomials are therefore compared
by the leading coefficient of the difference of their logarithms, which is exact.
"""

from collections.abc import Iterable
from functools import cmp_to_key

import sympy
from flint import arb

from ...utilities.formulas import CONSUMPTION
from ..arithmetic import (
    INFINITY,
    NOUGHT,
    ONE,
    POSITIVE,
    UNITY,
    ZERO,
    Case,
    Interval,
    Program,
    power,
    scaled,
    spend,
)

Terms = tuple[tuple["Monomial", sympy.Expr], ...]


class Monomial:
    """Made only by a `Scale`, which keeps one object for each."""

    def __init__(self, level: int | None, log: Terms = ()) -> None:
        self.level = level  # k for the k-th iterated logarithm; x itself has level 0
        self.log = log


class Scale:
    def __init__(self, case: Case) -> None:
        self.case = case
        self.one = Monomial(None)
        self._levels: list[Monomial] = []
        self._by_log: dict[Terms, Monomial] = {(): self.one}
        self._products: dict[tuple[Monomial, Monomial, sympy.Expr], Monomial] = {}
        self._suprema: dict[tuple[Monomial, int], arb] = {}
        self._constants: dict[sympy.Expr, Interval] = {}
        self.key = cmp_to_key(self.compare)

    def level(self, depth: int) -> Monomial:
        self._levels += [Monomial(k) for k in range(len(self._levels), depth + 1)]
        return self._levels[depth]

    def log(self, monomial: Monomial) -> Terms:
        return monomial.log if monomial.level is None else ((self.level(monomial.level + 1), ONE),)

    def exp(self, terms: Iterable[tuple[Monomial, sympy.Expr]]) -> Monomial:
        """The monomial with this logarithm."""
        spend(40)
        merged: list[tuple[Monomial, sympy.Expr]] = []
        for monomial, k in sorted(terms, key=lambda term: self.key(term[0]), reverse=True):
            if merged and self.compare(merged[-1][0], monomial) == 0:
                k += merged.pop()[1]
            merged.append((monomial, k))
        log = tuple((monomial, k) for monomial, k in merged if k != 0)
        if len(log) == 1 and log[0][0].level and log[0][1] == 1:
            return self.level(log[0][0].level - 1)
        return self._by_log.setdefault(log, Monomial(None, log))

    def times(self, left: Monomial, right: Monomial, exponent: sympy.Expr = ONE) -> Monomial:
        """left · right**exponent."""
        if right is self.one:
            return left
        key = (left, right, exponent)
        if key not in self._products:
            raised = [(monomial, scaled(exponent, k)) for monomial, k in self.log(right)]
            self._products[key] = self.exp([*self.log(left), *raised])
        return self._products[key]

    def over(self, top: Monomial, bottom: Monomial) -> Monomial:
        return self.times(top, bottom, sympy.S.NegativeOne)

    def growth(self, monomial: Monomial) -> int:
        """1 if it tends to infinity, -1 if to zero, and 0 if it is 1."""
        if monomial.level is not None:
            return 1
        return next(filter(None, (self.case.sign(k) for _, k in monomial.log)), 0)

    def compare(self, left: Monomial, right: Monomial) -> int:
        if left is right:
            return 0
        if left.level is not None and right.level is not None:
            return 1 if left.level < right.level else -1
        if left is self.one:
            return -self.growth(right)
        return self.growth(self.over(left, right))

    def expression(self, monomial: Monomial) -> sympy.Expr:
        """The monomial as a formula, with c for x."""
        if monomial.level is not None:
            below = self.level(monomial.level - 1) if monomial.level else None
            return sympy.log(self.expression(below)) if below else CONSUMPTION
        product, exponent = ONE, ZERO
        for term, k in monomial.log:
            if term.level:
                product *= power(self.expression(self.level(term.level - 1)), k)
            else:
                exponent += k * self.expression(term)
        return product * sympy.exp(exponent)

    def _constant(self, constant: sympy.Expr) -> Interval:
        if constant not in self._constants:
            self._constants[constant] = Program(constant)({})
        return self._constants[constant]

    def _iterated_log(self, depth: int, box: Interval) -> Interval:
        for _ in range(depth):
            box = box.log()
        return box

    def is_defined(self, start: int) -> bool:
        """Whether each iterated logarithm in use is positive for x ≥ 2**start."""
        return self._iterated_log(len(self._levels) - 1, _beyond(start)).sign > 0

    def supremum(self, monomial: Monomial, start: int) -> arb:
        """A bound for x ≥ 2**start on a monomial that does not grow; it may be infinite."""
        if monomial is self.one:
            return arb(1)
        if (monomial, start) not in self._suprema:
            spend(40)
            self._suprema[monomial, start] = self._supremum(monomial, start)
        return self._suprema[monomial, start]

    def _supremum(self, monomial: Monomial, start: int) -> arb:
        if monomial.level is not None:
            return INFINITY
        (leader, lead), *rest = monomial.log
        if len(rest) == 1 and leader.level and rest[0][0].level and (lead, rest[0][1]) == (-1, 1):
            # A ratio of iterated logarithms is a product of factors log y / y, falling for y ≥ e.
            bound = arb(1)
            for depth in range(leader.level - 1, rest[0][0].level - 1):
                y = self._iterated_log(depth, _beyond(start)).lo
                bound *= y.log() / y if y > 3 else 1 / arb.const_e()
            return bound.upper()
        rate, falling = self._constant(lead), NOUGHT
        for term, k in rest:
            factor = self._constant(k)
            if factor.sign < 0:
                falling += factor * self._from_below(term, start)
            else:
                rate += factor * Interval(arb(0), self.supremum(self.over(term, leader), start))
        return (rate * self._from_below(leader, start) + falling).exp().hi

    def _from_below(self, growing: Monomial, start: int) -> Interval:
        if growing.level is not None:
            return self._iterated_log(growing.level, _beyond(start))
        return Interval(arb(0), self.supremum(self.over(self.one, growing), start)).reciprocal()

    def _directly(self, monomial: Monomial, box: Interval) -> Interval:
        spend(15)
        if monomial.level is not None:
            return self._iterated_log(monomial.level, box)
        terms = (self._constant(k) * self._directly(term, box) for term, k in monomial.log)
        return sum(terms, NOUGHT).exp()

    def enclose(self, monomial: Monomial, box: Interval, start: int) -> Interval:
        """The range over a box that lies beyond 2**start."""
        growth = self.growth(monomial)
        if growth == 0:
            return UNITY
        direct = self._directly(monomial, box) & POSITIVE
        if growth > 0:
            return direct & self._from_below(monomial, start)
        return direct & Interval(arb(0), self.supremum(monomial, start))


def _beyond(start: int) -> Interval:
    return Interval(arb(2) ** start, INFINITY)
