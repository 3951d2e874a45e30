"""Exact rewriting: logarithms of products, derivatives in log c, and signs by rule.

Nothing here calls sympy's simplifiers, which cannot be interrupted.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import sympy
from flint import arb

from ...utilities.errors import InputError
from ...utilities.evaluation import enclose, precision
from ...utilities.formulas import CONSUMPTION, ConstantPower
from ...utilities.formulas import power as safe_power
from .budget import Undecided, spend
from .interval_evaluation import Program
from .intervals import REALS

ZERO, ONE = sympy.S.Zero, sympy.S.One
Signs = frozenset[int]
_ANY, _PLUS = frozenset({-1, 0, 1}), frozenset({1})
_MOST_WEIGHTED_TERMS = 6


class LogAbs(sympy.Function):
    """log |x|, which turns a product into a sum whatever the signs of its factors."""

    nargs = 1
    is_real = True

    def _sympystr(self, printer: Any) -> str:
        return f"log|{printer._print(self.args[0])}|"


class Sinc(sympy.Function):
    """sin(x)/x, the derivative of Si, which is smooth where x = 0."""

    nargs = 1
    is_real = True


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """base**exponent; a constant too long to write out stays a power, which Arb can enclose."""
    with suppress(InputError):
        return safe_power(base, exponent)
    if base.is_Mul and all(signs(factor) == _PLUS for factor in base.args):
        return sympy.Mul(*(power(factor, exponent) for factor in base.args))
    if base.is_Mul and base.args[0].is_negative and exponent.is_Integer:
        return (-1) ** (exponent % 2) * power(-base, exponent)
    if isinstance(base, sympy.exp):
        return exponential(scaled(exponent, base.args[0]))
    if isinstance(base, ConstantPower):
        base, exponent = base.args[0], base.args[1] * exponent
    if base.is_Rational and exponent.is_Rational and (base > 0 or exponent.is_Integer):
        return (1 if base > 0 else (-1) ** (exponent % 2)) * ConstantPower(abs(base), exponent)
    raise Undecided("a constant on the way has too many digits")


def is_power(node: sympy.Expr) -> bool:
    return bool(node.is_Pow) or isinstance(node, ConstantPower)


def nodes(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    """Each distinct subexpression, inner ones first, in a reproducible order."""
    return iter(dict.fromkeys(sympy.postorder_traversal(expression)))


def scaled(factor: sympy.Expr, expression: sympy.Expr) -> sympy.Expr:
    """The product, multiplied out by one level."""
    terms = sympy.Add.make_args
    spend(30 * len(terms(factor)) * len(terms(expression)))
    return sympy.Add(*(left * right for left in terms(factor) for right in terms(expression)))


def log_abs(expression: sympy.Expr) -> sympy.Expr:
    if expression.is_Mul:
        return sympy.Add(*map(log_abs, expression.args))
    if is_power(expression):
        return scaled(expression.args[1], log_abs(expression.args[0]))
    if isinstance(expression, sympy.exp):
        return expression.args[0]
    if isinstance(expression, sympy.Abs):
        return log_abs(expression.args[0])
    if expression == 0:
        raise Undecided("u' is zero")
    if expression.is_Atom:
        return sympy.log(abs(expression))
    return sympy.log(expression) if signs(expression) == _PLUS else LogAbs(expression)


def exponential(argument: sympy.Expr) -> sympy.Expr:
    """exp, with each term k log x going through the safe `power`."""
    parts = (term.as_coeff_Mul() for term in sympy.Add.make_args(argument))
    return sympy.Mul(
        *(
            power(rest.args[0], k) if isinstance(rest, sympy.log) else sympy.exp(k * rest)
            for k, rest in parts
        )
    )


def substitute(expression: sympy.Expr, values: Mapping[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    if expression in values:
        return values[expression]
    parts = tuple(substitute(part, values) for part in expression.args)
    if parts == expression.args:
        return expression
    spend(80)
    if expression.is_Pow:
        return power(*parts)
    if isinstance(expression, LogAbs):
        return log_abs(*parts)
    if isinstance(expression, Sinc) and not parts[0].free_symbols:
        return ONE if parts[0] == 0 else sympy.sin(parts[0]) / parts[0]
    return exponential(*parts) if isinstance(expression, sympy.exp) else expression.func(*parts)


def log_derivative(expression: sympy.Expr, weighted: bool = False) -> sympy.Expr:
    """c · d/dc.

    With `weighted`, the logarithm of a sum of positive terms becomes an average of their
    elasticities. That form repeats c less often, so its enclosures are much tighter.
    """

    def derive(node: sympy.Expr) -> sympy.Expr:
        if not node.has(CONSUMPTION):
            return ZERO
        if node == CONSUMPTION:
            return node
        spend(150)
        if node.is_Add:
            return sympy.Add(*map(derive, node.args))
        if node.is_Mul:
            factors = node.args
            return sympy.Add(
                *(
                    sympy.Mul(*factors[:index], derive(factor), *factors[index + 1 :])
                    for index, factor in enumerate(factors)
                )
            )
        inner = node.args[0]
        if node.is_Pow and node.exp.has(CONSUMPTION):
            return node * derive(node.exp * log_abs(inner))
        if node.is_Pow:
            return node.exp * power(inner, node.exp - 1) * derive(inner)
        if isinstance(node, sympy.log | LogAbs):
            return elasticity(inner)
        if isinstance(node, sympy.Si):
            if 0 in signs(inner):
                return Sinc(inner) * derive(inner)
            return sympy.sin(inner) * elasticity(inner)
        if isinstance(node, sympy.sign):
            return ZERO
        if weighted and isinstance(node, sympy.tanh):
            # 1 - tanh² would cancel.
            return 4 * derive(inner) / (exponential(inner) + exponential(-inner)) ** 2
        outer = sympy.sign(inner) if isinstance(node, sympy.Abs) else node.fdiff()
        return outer * derive(inner)

    def elasticity(node: sympy.Expr) -> sympy.Expr:
        if not node.has(CONSUMPTION):
            return ZERO
        if node.is_Mul or node.is_Pow or isinstance(node, sympy.exp):
            return derive(log_abs(node))
        if weighted and node.is_Add:
            constant, rest = node.as_independent(CONSUMPTION, as_Add=True)
            terms = [term for term in (constant, *sympy.Add.make_args(rest)) if term != 0]
            if len(terms) <= _MOST_WEIGHTED_TERMS and all(signs(t) == _PLUS for t in terms):
                first, *others = map(elasticity, terms)
                return first + sympy.Add(
                    *(
                        (slope - first) / sympy.Add(*(other / term for other in terms))
                        for term, slope in zip(terms[1:], others, strict=True)
                    )
                )
        return derive(node) / node

    return derive(expression)


def signs(expression: sympy.Expr) -> Signs:
    """The signs that the expression can take where it is defined, by rules alone."""
    if expression.is_Rational:
        return frozenset({(expression.p > 0) - (expression.p < 0)})
    if expression.is_Symbol:
        return _PLUS if expression.is_positive else _ANY
    spend(10)
    if not expression.free_symbols:
        return _constant_signs(expression)
    if expression.is_Add:
        constant, rest = expression.as_independent(*expression.free_symbols, as_Add=True)
        parts = [signs(term) for term in (constant, *sympy.Add.make_args(rest))]
        found = frozenset().union(*parts) - {0}
        if len(found) > 1:
            return _ANY if constant == 0 else _enclosed_signs(expression)
        return found | {0} if all(0 in part for part in parts) else found
    if expression.is_Mul:
        product = _PLUS
        for factor in map(signs, expression.args):
            product = frozenset(left * right for left in product for right in factor)
        return product
    if isinstance(expression, sympy.exp):
        return _PLUS
    inner = signs(expression.args[0])
    if expression.is_Pow and expression.exp.is_Integer and expression.exp % 2:
        return inner
    if expression.is_Pow or isinstance(expression, sympy.Abs):
        return frozenset(map(abs, inner))
    if isinstance(expression, sympy.log):
        return signs(expression.args[0] - 1)
    keeps_sign = sympy.atan | sympy.tanh | sympy.erf | sympy.Si | sympy.sign
    return inner if isinstance(expression, keeps_sign) else _ANY


def _enclosed_signs(expression: sympy.Expr) -> Signs:
    """For a constant that outweighs bounded terms, as in 2 + sin x."""
    angles = {symbol: REALS for symbol in expression.free_symbols if not symbol.is_positive}
    sign = Program(expression)(angles).sign
    return frozenset({sign}) if sign else _ANY


def _constant_signs(constant: sympy.Expr) -> Signs:
    for bits in (128, 4096):
        with precision(bits):
            value = enclose(constant, arb(1))
        if value > 0 or value < 0:
            return frozenset({1 if value > 0 else -1})
    return _ANY
