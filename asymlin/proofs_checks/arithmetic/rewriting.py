"""Exact rewriting: logarithms of products, and derivatives in log c.

Nothing here calls sympy's simplifiers, which cannot be interrupted.
"""

from typing import Any

import sympy

from ...utilities.formulas import (
    ANY_SIGN,
    CONSUMPTION,
    ONE,
    PLUS,
    ZERO,
    applied,
    exp,
    is_constant,
    is_power,
    power,
    sign_of,
    sum_signs,
    unsealed,
)
from ...utilities.work_limit import Undecided, spend
from .bounded_terms import enclosed_signs, signs

_MOST_WEIGHTED_TERMS = 6  # the weighted form grows with the square of their number


class LogAbs(sympy.Function):
    """log |x|, which turns a product into a sum whatever the signs of its factors."""

    nargs = 1
    is_real = True

    @classmethod
    def eval(cls, x: sympy.Expr) -> sympy.Expr | None:
        return log_abs(x) if is_constant(x) else None

    def _sympystr(self, printer: Any) -> str:
        return f"log|{printer._print(self.args[0])}|"


class Sinc(sympy.Function):
    """sin(x)/x, the derivative of Si, which is smooth where x = 0."""

    nargs = 1
    is_real = True

    @classmethod
    def eval(cls, x: sympy.Expr) -> sympy.Expr | None:
        side = sign_of(x) if is_constant(x) else None
        if side is None:
            return None
        return applied(sympy.sin, x) * power(x, -ONE) if side else ONE


def scaled(factor: sympy.Expr, expression: sympy.Expr) -> sympy.Expr:
    """The product, multiplied out by one level."""
    terms = sympy.Add.make_args
    spend(30 * len(terms(factor)) * len(terms(expression)))
    return sympy.Add(*(left * right for left in terms(factor) for right in terms(expression)))


def log_abs(expression: sympy.Expr) -> sympy.Expr:
    inner = unsealed(expression)
    if is_power(inner) or isinstance(inner, sympy.exp):
        expression = inner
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
        return applied(sympy.log, abs(expression))
    if signs(expression) == PLUS:
        return applied(sympy.log, expression)
    if is_constant(expression) and signs(expression) == {-1}:
        return applied(sympy.log, -expression)
    return LogAbs(expression, evaluate=False)


def exponential(argument: sympy.Expr) -> sympy.Expr:
    """exp of a sum as a product, whose factors can cancel."""
    return sympy.Mul(*map(exp, sympy.Add.make_args(argument)))


def _is_plainly_positive(term: sympy.Expr) -> bool:
    """Positive in interval arithmetic too, as 1 - tanh(c) is not once it cancels."""
    sums = (factor for factor in sympy.Mul.make_args(term) if factor.is_Add)
    return signs(term) == PLUS and all(
        sum_signs(*map(signs, total.args)) != ANY_SIGN or enclosed_signs(total) != ANY_SIGN
        for total in sums
    )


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
            if len(terms) <= _MOST_WEIGHTED_TERMS and all(map(_is_plainly_positive, terms)):
                first, *others = map(elasticity, terms)
                return first + sympy.Add(
                    *(
                        (slope - first) / sympy.Add(*(other / term for other in terms))
                        for term, slope in zip(terms[1:], others, strict=True)
                    )
                )
        return derive(node) / node

    return derive(expression)
