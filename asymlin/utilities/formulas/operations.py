"""Powers and functions of expressions, built so that sympy neither guesses nor runs for ever.

A constant that comes out of these is real and finite. Where that cannot be shown, they raise.
"""

import math
from collections.abc import Mapping

import sympy

from ..work_limit import Undecided, spend
from .nodes import ONE, ZERO, ConstantPower, is_constant, is_power, nodes
from .sealing import Sealed, sealed, unsealed
from .signs import is_positive, may_be_whole, requirement, sign_of

# sympy extracts roots exactly, at a cost that grows with their order. Products of roots whose
# orders divide this number stay among them.
_EXACT_ROOTS = 120
_MOST_EXACT_DIGITS = 2000
# To find the sign of a polynomial, sympy multiplies it out and isolates roots. Beyond this degree
# an exponent is sealed, so that it sees no polynomial.
_HIGHEST_DEGREE = 128
# With irrational coefficients it searches for the roots in radicals. Each degree then counts as
# this many: if a coefficient is itself a root, and otherwise.
_WITH_ROOTS, _WITH_IRRATIONALS = 64, 4
_NOT_FINITE = frozenset({sympy.zoo, sympy.nan, sympy.oo, -sympy.oo})


class Undefined(Undecided):
    """An operation has no real value, or cannot be shown to have one."""


class Singular(Undefined):
    """It would be infinite, so the formula around it may still have a limit."""

    def __init__(self) -> None:
        super().__init__("the formula divides by zero or takes the logarithm of zero")


class Unreal(Undefined):
    def __init__(self) -> None:
        super().__init__("the formula takes a root or logarithm of a negative number")


def _known_sign(constant: sympy.Expr) -> int:
    if (sign := sign_of(constant)) is None:
        raise Undefined("a constant in a divisor, power or logarithm cannot be told from zero")
    return sign


def checked(value: sympy.Expr) -> sympy.Expr:
    """Refuse what sympy's own arithmetic has made infinite or complex."""
    for node in nodes(value):
        if node in _NOT_FINITE:
            raise Singular
        if node is sympy.I or (node.is_Pow and node.base == -1 and is_constant(node)):
            raise Unreal
    return value


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if exponent in (ZERO, ONE):
        return base**exponent
    if base is sympy.E:
        return exp(exponent)
    if base.is_Symbol and exponent.is_Rational and not exponent.is_Integer:
        return base**exponent
    exponent = sealed(exponent)
    if not is_constant(exponent):
        if base.is_Pow and is_positive(base.base):
            return power(base.base, base.exp * exponent)
        return checked(sealed(base) ** exponent)
    result, rest = ONE, ONE
    for factor in sympy.Mul.make_args(base):
        if not is_constant(factor):
            rest *= factor
        elif exponent.is_Integer and exponent.p > 0 and sign_of(factor) is None:
            rest *= sealed(factor)
        elif sign := _known_sign(factor):
            result *= _positive_power(factor if sign > 0 else -unsealed(factor), exponent)
            rest *= sign
        elif (side := _known_sign(exponent)) < 0:
            raise Singular
        else:
            return ZERO if side else ONE
    if rest == -1 and not exponent.is_Integer and may_be_whole(exponent):
        raise Undefined("the exponent of a negative number cannot be told from an integer")
    return result * (
        _whole_power(rest, exponent.p) if exponent.is_Integer else checked(rest**exponent)
    )


def _whole_power(base: sympy.Expr, n: int) -> sympy.Expr:
    degree = abs(n) * _degree(base)
    is_costly = degree * (_cost_of_degree(base) if abs(n) > 1 else 1) > _HIGHEST_DEGREE
    if is_costly and is_positive(base):
        return base ** (Sealed(n) if n > 0 else -Sealed(-n))
    if degree <= _HIGHEST_DEGREE:
        return base**n
    half = sympy.Integer(n // 2)
    return sympy.Pow(base**2, Sealed(half)) * base ** (n % 2)


def _cost_of_degree(base: sympy.Expr) -> int:
    constants = [node for node in nodes(base) if is_constant(node) and not node.is_Rational]
    if any(node.is_Pow and node.base.is_Rational for node in constants):
        return _WITH_ROOTS
    return _WITH_IRRATIONALS if constants else 1


def _degree(node: sympy.Expr) -> int:
    """As a ratio of polynomials in its symbols."""
    if node.is_Add or node.is_Mul:
        return max(map(_degree, node.args)) if node.is_Add else sum(map(_degree, node.args))
    if node.is_Pow and node.exp.is_Integer:
        return abs(node.exp.p) * _degree(node.base)
    return int(node.is_Symbol)


def _positive_power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    inner = unsealed(base)
    if inner is sympy.E or isinstance(inner, sympy.exp):
        return exp(inner.as_base_exp()[1] * exponent)
    if is_power(inner) and is_positive(inner.args[0]):
        return power(inner.args[0], inner.args[1] * exponent)
    if inner.is_Mul and all(map(is_positive, inner.args)):
        return sympy.Mul(*(_positive_power(factor, exponent) for factor in inner.args))
    if base.is_Rational and exponent.is_Rational and base != 1:
        most_exact = _MOST_EXACT_DIGITS / math.log10(base.p * base.q)
        if _EXACT_ROOTS % exponent.q or abs(exponent.p) > most_exact:
            return sealed(ConstantPower(base, exponent))
    return sealed(sealed(base) ** exponent)


def exp(argument: sympy.Expr) -> sympy.Expr:
    """Each term k log x, which sympy would turn into x**k, goes through `power`."""
    result, rest = ONE, ZERO
    for term in sympy.Add.make_args(argument):
        k, factor = term.as_coeff_Mul()
        if isinstance(factor, sympy.log):
            result *= power(factor.args[0], k)
        else:
            rest += term
    return result * sealed(sympy.exp(sealed(rest)))


def applied(function: sympy.FunctionClass, argument: sympy.Expr) -> sympy.Expr:
    if function is sympy.exp:
        return exp(argument)
    argument = sealed(argument)
    if is_constant(argument) and (needs := requirement(function(argument, evaluate=False))):
        part, kind = needs
        if (sign := _known_sign(part)) == 0:
            raise Singular
        if sign < 0 and kind == "positive":
            raise Unreal
    return sealed(checked(function(argument)))


def rebuilt(node: sympy.Expr, parts: tuple[sympy.Expr, ...]) -> sympy.Expr:
    """The node's operation on other operands."""
    if parts == node.args:
        return node
    spend(80)
    if node.is_Add or node.is_Mul:
        return node.func(*parts)
    return power(*parts) if is_power(node) else applied(node.func, *parts)


def substitute(expression: sympy.Expr, values: Mapping[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    if expression in values:
        return values[expression]
    return rebuilt(expression, tuple(substitute(part, values) for part in expression.args))
