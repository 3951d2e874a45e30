"""Expressions as ratios of polynomials in their non-rational parts, to factor or cancel them."""

import math
from functools import reduce
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from ..work_limit import Undecided, spend
from .nodes import ONE, ConstantPower, is_power, is_square_root, nodes
from .sealing import Sealed

Polynomial = Any
Ratio = tuple[Polynomial, Polynomial]
# FLINT cannot be interrupted, so these keep each of its steps to milliseconds.
_MOST_PARTS, _HIGHEST_POWER, _MOST_PRODUCTS, _LONGEST_FACTORED = 32, 24, 20_000, 200
_LARGEST_FACTORED_INTEGER = 10**9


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
    """Polynomials in the parts of one expression. `identities` are polynomials that vanish."""

    def __init__(self, expression: sympy.Expr, *, expands_angles: bool) -> None:
        self._units = angle_units(expression) if expands_angles else {}
        roots = [node for node in nodes(expression) if is_square_root(node)]
        # A radicand is written as the square of its root, unless that would hide an inner root.
        self._radicands = {root.base for root in roots if not root.base.has(*roots)}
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
            is_square = node in self._radicands and not node.is_Rational
            self._seen[node] = (
                (self._root(node) ** 2, self._one) if is_square else self._convert(node)
            )
        return self._seen[node]

    def _convert(self, node: sympy.Expr) -> Ratio:
        if node.is_Rational:
            return self._one * fmpq(node.p, node.q), self._one
        if node.is_Add or node.is_Mul:
            return reduce(self._plus if node.is_Add else self._times, map(self.ratio, node.args))
        if isinstance(node, Sealed):
            return self.ratio(node.args[0])
        if is_power(node):
            return self._of_power(node)
        if isinstance(node, sympy.exp):
            return self._of_terms(sympy.E, node.args[0])
        if isinstance(node, sympy.sin | sympy.cos) and self._units:
            return self._cosine_and_sine(node.args[0])[isinstance(node, sympy.sin)], self._one
        if isinstance(node, sympy.log) and node.args[0].is_Rational:
            number = node.args[0]
            if max(number.p, number.q) < _LARGEST_FACTORED_INTEGER:
                primes = sympy.factorrat(number)
                return sum(int(k) * self._part(sympy.log(p)) for p, k in primes.items()), self._one
        return self._part(node), self._one

    def _root(self, radicand: sympy.Expr) -> Polynomial:
        node = sympy.Pow(radicand, sympy.S.Half, evaluate=False)
        if node not in self.parts:
            root = self._part(node)
            if radicand.args or radicand.is_Rational:
                top, bottom = self._convert(radicand)
                self.identities.append(self._product(root**2, bottom) - top)
        return self.parts[node]

    def _of_power(self, node: sympy.Expr) -> Ratio:
        base, exponent = node.args
        number, rest = exponent.as_coeff_Add()
        whole = number.p // number.q
        if abs(whole) > _HIGHEST_POWER:
            return self._part(node), self._one
        if rest == 0 and number.q == 2 and base in self._radicands:
            return self._power((self._root(base), self._one), number.p)
        if exponent == whole:
            return self._power(self.ratio(base), whole)
        if isinstance(node, ConstantPower):
            fractional = self._part(ConstantPower(base, exponent - whole)), self._one
        elif rest != 0 and number != whole and (base.is_Mul or base.is_Rational):
            # Alone, a long fraction would make sympy extract a root of the base's coefficient.
            fractional = self._part(sympy.Pow(base, exponent - whole, evaluate=False)), self._one
        else:
            fractional = self._of_terms(base, exponent - whole)
        if not whole:
            return fractional
        return self._times(self._power(self.ratio(base), whole), fractional)

    def _of_terms(self, base: sympy.Expr, exponent: sympy.Expr) -> Ratio:
        """base**(x - 2y) in the parts base**x and base**y."""
        product = self._one, self._one
        for term in sympy.Add.make_args(exponent):
            k, rest = term.as_coeff_Mul()
            sign = 1 if k.p > 0 else -1
            times = k.p if k.is_Integer and abs(k.p) <= _HIGHEST_POWER else sign
            unit = k / times * rest
            if unit == ONE:
                part = self.ratio(base)
            elif base is sympy.E:
                part = self._part(sympy.exp(unit, evaluate=False)), self._one
            else:
                part = self._part(sympy.Pow(base, unit, evaluate=False)), self._one
            product = self._times(product, self._power(part, times))
        return product

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        for identity in self.identities:
            spend(5 * len(polynomial))
            polynomial %= identity
        return polynomial

    def expression(self, polynomial: Polynomial) -> sympy.Expr:
        spend(100 * len(polynomial))
        return sympy.Add(
            *(
                sympy.Rational(int(k.p), int(k.q))
                * sympy.Mul(*(part ** int(n) for part, n in zip(self.parts, powers, strict=False)))
                for powers, k in polynomial.terms()
            )
        )


def reduces_to_zero(expression: sympy.Expr) -> bool:
    """Whether ring arithmetic, the squares of roots and the trigonometric identities cancel it."""
    ring = _Ring(expression, expands_angles=True)
    try:
        return bool(ring.reduced(ring.ratio(expression)[0]).is_zero())
    except Undecided:
        return False


def factors(expression: sympy.Expr) -> list[tuple[sympy.Expr, int]]:
    """Bases and integer exponents whose product is the expression."""
    ring = _Ring(expression, expands_angles=False)
    top, bottom = ring.ratio(expression)
    degree = max(top.total_degree(), bottom.total_degree())
    if max(len(top), len(bottom), degree) > _LONGEST_FACTORED:
        raise Undecided("the formula is too large to factor")
    top = min(top, ring.reduced(top), key=len)
    common = top.gcd(bottom)
    found = []
    for polynomial, side in ((top / common, 1), (bottom / common, -1)):
        spend(100 * len(polynomial))
        content, irreducible = polynomial.factor()
        found.append((sympy.Rational(int(content.p), int(content.q)), side))
        found += [(ring.expression(base), side * int(n)) for base, n in irreducible]
    return found
