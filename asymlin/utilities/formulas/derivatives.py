"""Derivatives in the shortest form that exact algebra finds, so that terms cancel before floats."""

from contextlib import suppress

import sympy

from ..work_limit import Undecided
from .nodes import CONSUMPTION, ONE, ZERO, is_constant
from .operations import checked, exp, power
from .polynomials import factors


def marginal_of(level: sympy.Expr) -> sympy.Expr:
    """u' from u: 1/(1 + c)² for c/(1 + c)."""
    return shortest(checked(level.diff(CONSUMPTION)))


def shortest(expression: sympy.Expr) -> sympy.Expr:
    """The expression with powers merged, and factored if that is shorter."""
    merged = merged_powers(expression)
    if merged.is_Add:
        merged = sympy.Add(*map(shortest, merged.args))
    scale, rest = merged.as_independent(CONSUMPTION, as_Add=False)
    if not any(factor.is_Add for factor in sympy.Mul.make_args(rest)):
        # As in (γ - 1)/(1 - γ), which would otherwise be 0/0 at γ = 1.
        return merged if is_constant(scale) else min(merged, _factored(scale) * rest, key=_length)
    return min(merged, _factored(merged), key=_length)


def _length(expression: sympy.Expr) -> int:
    return sum(1 for _ in sympy.preorder_traversal(expression))


def _factored(expression: sympy.Expr) -> sympy.Expr:
    with suppress(Undecided):
        return merged_powers(sympy.Mul(*(power(base, n * ONE) for base, n in factors(expression))))
    return expression


def merged_powers(expression: sympy.Expr) -> sympy.Expr:
    """c**(1 - γ)/c as c**-γ, throughout the sums and products at the top of the expression."""
    if expression.is_Add:
        return sympy.Add(*map(merged_powers, expression.args))
    if not expression.is_Mul:
        return expression
    groups: dict[sympy.Expr, list[sympy.Expr]] = {}
    for factor in map(merged_powers, expression.args):
        base = factor if is_constant(factor) else factor.as_base_exp()[0]
        groups.setdefault(base, []).append(factor)
    return sympy.Mul(*(_merged(base, group) for base, group in groups.items()))


def _merged(base: sympy.Expr, group: list[sympy.Expr]) -> sympy.Expr:
    if len(group) == 1:
        return group[0]
    exponent = sympy.Add(*(ONE if each == base else each.as_base_exp()[1] for each in group))
    if not exponent.has(CONSUMPTION) and not is_constant(exponent):
        exponent = min(exponent, _factored(exponent), key=_length)
    return exp(exponent) if base is sympy.E else power(base, exponent)


def elasticity(expression: sympy.Expr) -> sympy.Expr:
    """c f'/f, factor by factor, so that the factors cancel symbolically and not in floats."""
    if not expression.has(CONSUMPTION):
        return ZERO
    if expression.is_Mul:
        return sympy.Add(*map(elasticity, expression.args))
    if expression.is_Pow and not expression.exp.has(CONSUMPTION):
        return expression.exp * elasticity(expression.base)
    if isinstance(expression, sympy.exp):
        return _times_c(expression.args[0].diff(CONSUMPTION))
    return _times_c(expression.diff(CONSUMPTION)) / expression


def _times_c(expression: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*(CONSUMPTION * term for term in sympy.Add.make_args(expression)))
