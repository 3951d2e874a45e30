"""Expressions as ratios of polynomials in their non-rational parts, to factor or cancel them."""

import math
from functools import reduce
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from .budget import Undecided, spend
from .rewriting import is_power, nodes, power

Polynomial = Any
Ratio = tuple[Polynomial, Polynomial]
_MOST_PARTS, _HIGHEST_POWER, _MOST_PRODUCTS, _LONGEST_FACTORED = 32, 24, 20_000, 200


def angle_units(expression: sympy.Expr) -> dict[sympy.Expr, sympy.Rational]:
    """For each x that enters a sine or cosine, the q such that all uses are multiples of q·x."""
    units: dict[sympy.Expr, sympy.Rational] = {}
    for node in nodes(expression):
        if isinstance(node, sympy.sin | sympy.cos):
            for term in sympy.Add.make_args(node.args[0]):
                q, rest = term.as_coeff_Mul()
                unit = units.get(rest, q)
                units[rest] = sympy.Rational(math.gcd(unit.p, q.p), math.lcm(unit.q, q.q))
    return units


class _Ring:
    def __init__(self, units: dict[sympy.Expr, sympy.Rational]) -> None:
        self._units = units
        self._context = fmpq_mpoly_ctx.get(("x", _MOST_PARTS), "lex")
        self._one = self._context.constant(1)
        self._seen: dict[sympy.Expr, Ratio] = {}
        self.parts: dict[sympy.Expr, Polynomial] = {}
        self.identities: list[Polynomial] = []

    def _part(self, node: sympy.Expr) -> Polynomial:
        if node not in self.parts:
            if len(self.parts) == _MOST_PARTS:
                raise Undecided("the formula has too many distinct parts")
            self.parts[node] = self._context.gen(len(self.parts))
        return self.parts[node]

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if len(left) * len(right) > _MOST_PRODUCTS:
            raise Undecided("the formula is too large to multiply out")
        spend(5 + len(left) * len(right))
        return left * right

    def _times(self, left: Ratio, right: Ratio) -> Ratio:
        return self._product(left[0], right[0]), self._product(left[1], right[1])

    def _plus(self, left: Ratio, right: Ratio) -> Ratio:
        common = left[1].gcd(right[1])
        first, second = left[1] / common, right[1] / common
        top = self._product(left[0], second) + self._product(right[0], first)
        return top, self._product(left[1], second)

    def _power(self, base: Ratio, exponent: int) -> Ratio:
        if exponent < 0 and base[0].is_zero():
            raise Undecided("the formula divides by zero")
        factors = [base if exponent > 0 else base[::-1]] * abs(exponent)
        return reduce(self._times, factors, (self._one, self._one))

    def _cosine_and_sine(self, angle: sympy.Expr) -> Ratio:
        """By the addition formulas, down to one angle for each frequency."""
        real, imaginary = self._one, 0 * self._one
        for term in sympy.Add.make_args(angle):
            q, rest = term.as_coeff_Mul()
            unit = self._units[rest] if abs(q) <= _HIGHEST_POWER * self._units[rest] else abs(q)
            cosine, sine = (
                self._part(wave(unit * rest, evaluate=False)) for wave in (sympy.cos, sympy.sin)
            )
            self.identities.append(cosine**2 + sine**2 - 1)
            sine = sine if q > 0 else -sine
            for _ in range(int(abs(q) / unit)):
                real, imaginary = (
                    self._product(real, cosine) - self._product(imaginary, sine),
                    self._product(real, sine) + self._product(imaginary, cosine),
                )
        return real, imaginary

    def ratio(self, node: sympy.Expr) -> Ratio:
        if node not in self._seen:
            spend(20)
            self._seen[node] = self._convert(node)
        return self._seen[node]

    def _convert(self, node: sympy.Expr) -> Ratio:
        if node.is_Rational:
            return self._one * fmpq(node.p, node.q), self._one
        if node.is_Add or node.is_Mul:
            return reduce(self._plus if node.is_Add else self._times, map(self.ratio, node.args))
        if is_power(node):
            base, exponent = node.args
            whole = sympy.floor(exponent.as_coeff_Add()[0])
            if whole != 0 and abs(whole) <= _HIGHEST_POWER:
                rest = self.ratio(power(base, exponent - whole))
                return self._times(self._power(self.ratio(base), int(whole)), rest)
            if base.is_Rational and exponent == sympy.S.Half:
                self.identities.append(self._part(node) ** 2 - fmpq(base.p, base.q))
        if isinstance(node, sympy.exp):
            k, rest = node.args[0].as_coeff_Mul()
            if k.is_Integer and k != 1 and abs(k) <= _HIGHEST_POWER:
                return self._power(self.ratio(sympy.exp(rest)), int(k))
        if isinstance(node, sympy.sin | sympy.cos) and self._units:
            return self._cosine_and_sine(node.args[0])[isinstance(node, sympy.sin)], self._one
        if isinstance(node, sympy.log) and node.args[0].is_Rational:
            primes = (
                sympy.factorrat(node.args[0]) if max(node.args[0].p, node.args[0].q) < 1e9 else {}
            )
            if primes:
                return sum(int(k) * self._part(sympy.log(p)) for p, k in primes.items()), self._one
        return self._part(node), self._one

    def expression(self, polynomial: Polynomial) -> sympy.Expr:
        spend(100 * len(polynomial))
        return sympy.Add(
            *(
                sympy.Rational(int(k.p), int(k.q))
                * sympy.Mul(*(part ** int(n) for part, n in zip(self.parts, powers, strict=False)))
                for powers, k in polynomial.terms()
            )
        )


def is_zero(expression: sympy.Expr) -> bool:
    """True only if ring arithmetic and the trigonometric identities reduce it to zero."""
    ring = _Ring(angle_units(expression))
    try:
        top = ring.ratio(expression)[0]
    except Undecided:
        return False
    for identity in ring.identities:
        spend(5 * len(top))
        top %= identity
    return bool(top.is_zero())


def factors(expression: sympy.Expr) -> list[tuple[sympy.Expr, int]]:
    """Bases and integer exponents whose product is the expression."""
    ring = _Ring({})
    top, bottom = ring.ratio(expression)
    if max(len(top), len(bottom)) > _LONGEST_FACTORED or top.total_degree() > _LONGEST_FACTORED:
        raise Undecided("the formula is too large to factor")
    common = top.gcd(bottom)
    found = []
    for polynomial, side in ((top / common, 1), (bottom / common, -1)):
        spend(100 * len(polynomial))
        content, irreducible = polynomial.factor()
        found.append((sympy.Rational(int(content.p), int(content.q)), side))
        found += [(ring.expression(base), side * int(n)) for base, n in irreducible]
    return found
