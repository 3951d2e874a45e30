"""Every decision on a sign, a zero or realness: by exact algebra or by Arb, and else left open.

sympy's `is_positive` and its kin answer from floats, so no other module may ask them.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Literal

import sympy
from flint import arb, fmpq

from ..work_limit import Undecided, spend
from .balls import enclose_complex, value_of
from .nodes import ONE, is_constant, is_power, is_square_root, nodes
from .polynomials import factors, reduces_to_zero
from .sealing import Sealed

Signs = frozenset[int]
ANY_SIGN, PLUS, MINUS = frozenset({-1, 0, 1}), frozenset({1}), frozenset({-1})
# What a caller can tell about a sum whose terms differ in sign, from intervals or from a case.
OfSum = Callable[[sympy.Expr], Signs]
Requirement = Literal["positive", "nonzero"]

_KEEP_SIGN = (sympy.atan, sympy.tanh, sympy.erf, sympy.Si, sympy.sign, Sealed)
_BELOW_ONE = (sympy.tanh, sympy.erf)  # in size
_LARGEST_DENOMINATOR = 10**6  # of a rational in disguise; a ball is far too narrow for two such


def sign_of(constant: sympy.Expr) -> int | None:
    """The sign of a real constant; None if neither Arb nor algebra can tell it from zero."""
    possible = signs(constant)
    return min(possible) if len(possible) == 1 else None


def is_positive(expression: sympy.Expr) -> bool:
    """True only if it is shown to be positive wherever it is real."""
    return signs(expression) == PLUS


def is_zero(expression: sympy.Expr) -> bool:
    """True only if it is shown to vanish identically."""
    return expression == 0 if expression.is_Atom else reduces_to_zero(expression)


def nearby_rational(constant: sympy.Expr) -> sympy.Rational | None:
    """A simple rational from which Arb cannot separate the constant, as 3 for log(8)/log(2)."""
    value = value_of(constant)
    if value.is_finite() and value.contains(0):
        return sympy.S.Zero
    if not abs(value) < _LARGEST_DENOMINATOR**2:
        return None
    near = Fraction(float(value)).limit_denominator(_LARGEST_DENOMINATOR)
    if not value.overlaps(arb(fmpq(near.numerator, near.denominator))):
        return None
    rational = sympy.Rational(near.numerator, near.denominator)
    return rational if value_of(constant - rational).contains(0) else None


def may_be_whole(exponent: sympy.Expr) -> bool:
    """False only if it is never an integer, so that a negative base has no real power."""
    if exponent.is_Rational:
        return bool(exponent.is_Integer)
    return not is_constant(exponent) or bool(value_of(exponent).contains_integer())


def signs(expression: sympy.Expr, of_sum: OfSum | None = None) -> Signs:
    """The signs that the expression can take where it is real, by rules."""
    if expression.is_Rational:
        return frozenset({(expression.p > 0) - (expression.p < 0)})
    if expression.is_Symbol:
        return PLUS if expression.is_positive else ANY_SIGN  # as declared, which is no guess
    spend(10)
    if is_constant(expression):
        value = value_of(expression)
        if value > 0 or value < 0:
            return PLUS if value > 0 else MINUS
        if is_zero(expression):
            return frozenset({0})
    if expression.is_Add:
        return _sum_signs(expression, of_sum)
    if expression.is_Mul:
        return product_signs(*(signs(factor, of_sum) for factor in expression.args))
    if isinstance(expression, sympy.exp):
        return PLUS
    if is_power(expression):
        return power_signs(signs(expression.args[0], of_sum), expression.args[1], of_sum)
    if isinstance(expression, sympy.Abs):
        return frozenset(map(abs, signs(expression.args[0], of_sum)))
    if isinstance(expression, sympy.log):
        return signs(expression.args[0] - 1, of_sum)
    return signs(expression.args[0], of_sum) if isinstance(expression, _KEEP_SIGN) else ANY_SIGN


def product_signs(*factors: Signs) -> Signs:
    product = PLUS
    for factor in factors:
        product = frozenset(left * right for left in product for right in factor)
    return product


def sum_signs(*terms: Signs) -> Signs:
    found = frozenset().union(*terms) - {0}
    if len(found) > 1:
        return ANY_SIGN
    return found | {0} if all(0 in term for term in terms) else found


def power_signs(base: Signs, exponent: sympy.Expr, of_sum: OfSum | None = None) -> Signs:
    """A pole counts as a zero. A negative base has either sign, unless its power is not real."""
    if exponent.is_Integer:
        return base if exponent.p % 2 else frozenset(map(abs, base))
    if base == MINUS or (-1 in base and may_be_whole(exponent)):
        return ANY_SIGN
    may_be_one = 1 not in base and 0 in signs(exponent, of_sum)
    return base - {-1} | (PLUS if may_be_one else frozenset())


def _sum_signs(total: sympy.Add, of_sum: OfSum | None) -> Signs:
    if is_constant(total):
        return sum_signs(*map(signs, total.args))
    varying = [term for term in total.args if not is_constant(term)]
    constant = sympy.Add(*filter(is_constant, total.args))
    found = sum_signs(*(signs(term, of_sum) for term in (constant, *varying)))
    if found == ANY_SIGN and len(varying) == 1:
        k, rest = varying[0].as_coeff_Mul()
        if k == -constant:
            found = product_signs(signs(k), _signs_less_one(rest, of_sum))
        elif k == constant and isinstance(rest, _BELOW_ONE):
            found = signs(k)
    if found == ANY_SIGN:
        found = _signs_by_squares(total)
    return of_sum(total) if found == ANY_SIGN and of_sum else found


def _signs_less_one(node: sympy.Expr, of_sum: OfSum | None) -> Signs:
    """Of node - 1."""
    if isinstance(node, sympy.exp):
        return signs(node.args[0], of_sum)
    base, exponent = node.as_base_exp()
    if isinstance(base, _BELOW_ONE) and is_positive(exponent):
        return MINUS
    if node.is_Pow and is_positive(base):
        return product_signs(signs(base - 1, of_sum), signs(exponent, of_sum))
    return ANY_SIGN


def _signs_by_squares(total: sympy.Add) -> Signs:
    """A + K√B has the sign of K where K²B > A², and of A where K²B < A²: x + √(1 + x²) > 0."""
    radicands = [_radicands(term) for term in total.args]
    radicand = next((found[0] for found in radicands if found), None)
    if radicand is None:
        return ANY_SIGN
    root = sympy.Pow(radicand, sympy.S.Half, evaluate=False)
    pairs = list(zip(total.args, radicands, strict=True))
    K = sympy.Add(*(term / root for term, found in pairs if radicand in found))
    A = sympy.Add(*(term for term, found in pairs if radicand not in found))
    if any(_radicands(node) for node in nodes(sympy.Tuple(A, K, radicand))):
        return ANY_SIGN
    with suppress(Undecided):
        excess = product_signs(
            *(power_signs(signs(base), n * ONE) for base, n in factors(K**2 * radicand - A**2))
        )
        if excess in (PLUS, MINUS):
            return signs(K if excess == PLUS else A)
    return ANY_SIGN


def _radicands(term: sympy.Expr) -> list[sympy.Expr]:
    return [
        factor.base
        for factor in sympy.Mul.make_args(term)
        if is_square_root(factor) and not is_constant(factor)
    ]


def requirement(node: sympy.Expr) -> tuple[sympy.Expr, Requirement] | None:
    """What this one operation needs to be real and analytic, but for the kink of |x|."""
    if isinstance(node, sympy.log) or (node.is_Pow and not node.exp.is_Integer):
        return node.args[0], "positive"
    if isinstance(node, sympy.sign) or (node.is_Pow and node.exp.p < 0):
        return node.args[0], "nonzero"
    if isinstance(node, sympy.tan | sympy.cot):
        return (sympy.cos if isinstance(node, sympy.tan) else sympy.sin)(*node.args), "nonzero"
    return None


def is_real(expression: sympy.Expr) -> bool:
    """True only if no root or logarithm in it can have a negative argument."""
    return all(-1 not in signs(part) for part in _radical_arguments(expression))


def _radical_arguments(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    needs = filter(None, map(requirement, nodes(expression)))
    return (part for part, kind in needs if kind == "positive")


def is_unreal_at(expression: sympy.Expr, c: arb) -> bool:
    """True only if its principal value at c has an imaginary part.

    A negative radicand is not enough: sympy turns √x·√x into x, so a formula that is spelt in two
    ways would get two verdicts.
    """
    value = enclose_complex(expression, c)
    return bool(value.is_finite() and not value.imag.contains(0))


def is_unreal_where_negative(expression: sympy.Expr, part: sympy.Expr) -> bool:
    """The same wherever `part` is negative, and for all values of the parameters."""

    def is_unreal(node: sympy.Expr) -> bool:
        if node.is_Add or node.is_Mul:
            others = [each for each in node.args if is_real(each)]
            suspects = [each for each in node.args if each not in others]
            may_vanish = node.is_Mul and any(0 in signs(each) for each in others)
            return len(suspects) == 1 and not may_vanish and is_unreal(suspects[0])
        if isinstance(node, sympy.log):
            return node.args[0] == part or is_unreal(node.args[0])
        if not node.is_Pow:
            return False
        if node.base == part and not may_be_whole(node.exp):
            return True
        # An exponent up to 1 in size keeps the angle of its base away from 0 and π.
        return bool(node.exp.is_Rational and abs(node.exp) <= 1) and is_unreal(node.base)

    return is_unreal(expression)
