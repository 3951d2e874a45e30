"""A formula at a value of a parameter where it reads 0/0, such as (c^(1-γ) - 1)/(1-γ) at γ = 1.

With the parameter at that value plus or minus ε, L'Hôpital's rule takes ε to 0.
"""

from contextlib import suppress

import sympy

from ..work_limit import Undecided, spend
from .derivatives import merged_powers
from .nodes import CONSUMPTION, ONE, ZERO
from .operations import Singular, Undefined, exp, power, rebuilt, substitute
from .signs import is_zero

_EPSILON = sympy.Dummy("epsilon", positive=True)
_HIGHEST_ORDER = 3  # of a zero in a divisor; textbook forms have 1, and each order swells the terms
_MOST_NODES = 2000


def at_value(
    expression: sympy.Expr,
    parameter: sympy.Symbol,
    value: sympy.Expr,
    *,
    is_level: bool = False,
    is_piece: bool = False,
) -> sympy.Expr:
    """u' or u at that value, or its limit there.

    u may shed a constant on the way, so c^(1-γ)/(1-γ) also becomes log c. A piece may shed
    nothing, since it has to meet its neighbours.
    """
    with suppress(Singular):
        return substitute(expression, {parameter: value})
    found = []
    for side in (1, -1):
        # The rule can go round in circles, as on (-ε)^e / ε, whose derivative is of the same form.
        with suppress(Undecided, RecursionError):
            near = substitute(expression, {parameter: value + side * _EPSILON})
            found.append(_limit(near) if is_piece else _limit_of_utility(near, is_level))
    if not found or not _is_negligible(found[0] - found[-1], is_level and not is_piece):
        raise Singular
    return found[0]


def _limit_of_utility(near: sympy.Expr, is_level: bool) -> sympy.Expr:
    with suppress(Singular):
        return _limit(near, sheds_constants=is_level)
    # The scale of a utility is free too, so -exp(-c^ε/ε) sheds exp(-1/ε) and becomes -1/c.
    term = near.as_independent(CONSUMPTION, as_Add=True)[1] if is_level else near
    scale, rest = term.as_independent(CONSUMPTION, as_Add=False)
    if is_level and rest.is_Add:
        rest = rest.as_independent(CONSUMPTION, as_Add=True)[1]
    return _limit(scale) * sympy.Mul(
        *(
            exp(_limit(factor.args[0], sheds_constants=True))
            if isinstance(factor, sympy.exp)
            else _limit(factor)
            for factor in sympy.Mul.make_args(rest)
        )
    )


def _is_negligible(expression: sympy.Expr, sheds_constants: bool) -> bool:
    return is_zero(expression.diff(CONSUMPTION) if sheds_constants else expression)


def _limit(node: sympy.Expr, sheds_constants: bool = False) -> sympy.Expr:
    if not node.has(_EPSILON):
        return node
    if node == _EPSILON or (sheds_constants and not node.has(CONSUMPTION)):
        return ZERO
    with suppress(Singular):
        parts = tuple(_limit(part, sheds_constants and node.is_Add) for part in node.args)
        return rebuilt(node, parts)
    if not (node.is_Add or node.is_Mul or node.is_Pow):
        raise Singular
    if node.is_Pow and node.exp.has(_EPSILON):
        with suppress(Singular):
            return exp(_limit(node.exp * sympy.log(node.base)))
    if (opened := _with_poles_outside(node)) != node:
        with suppress(Singular):
            return rebuilt(opened, tuple(map(_limit, opened.args)))
    if node.is_Mul:
        # A constant can be shed only over a divisor without c, so exp(-c^ε) stays on top.
        scale, rest = node.as_independent(CONSUMPTION, as_Add=False)
        top, bottom = scale.as_numer_denom()
        with suppress(Singular):
            return _quotient_limit(top * rest, bottom, sheds_constants)
    top, bottom = node.as_numer_denom()
    return _quotient_limit(top, bottom, sheds_constants)


def _with_poles_outside(node: sympy.Expr) -> sympy.Expr:
    """(c/ε + b)^k as (c + bε)^k ε^-k, whose last factor may cancel, or tend to 1 as ε^ε does."""
    pieces = []
    for factor in sympy.Mul.make_args(node):
        base, exponent = factor.as_base_exp()
        top, bottom = base.as_numer_denom()
        if factor.is_Pow and bottom.as_coeff_Mul()[1] == _EPSILON:
            pieces += [power(top * _EPSILON / bottom, exponent), power(_EPSILON, -exponent)]
        else:
            pieces.append(factor)
    return merged_powers(sympy.Mul(*pieces))


def _quotient_limit(top: sympy.Expr, bottom: sympy.Expr, sheds_constants: bool) -> sympy.Expr:
    if not bottom.has(_EPSILON) or any(_has_pole(part) for part in (top, bottom)):
        raise Singular
    for _ in range(_HIGHEST_ORDER + 1):
        size = sum(1 for _ in sympy.preorder_traversal(sympy.Tuple(top, bottom)))
        if size > _MOST_NODES:
            break
        spend(100 * size)
        above, below = _limit(top), _limit(bottom)
        if not is_zero(below):
            return above * power(below, -ONE)
        if not _is_negligible(above, sheds_constants and not bottom.has(CONSUMPTION)):
            break
        top, bottom = top.diff(_EPSILON), bottom.diff(_EPSILON)
    raise Singular


def _has_pole(part: sympy.Expr) -> bool:
    """Whether one of its own factors has no limit, so that asking for the whole would not end."""
    try:
        for term in sympy.Add.make_args(part):
            for factor in sympy.Mul.make_args(term):
                _limit(factor)
    except Undefined:
        return True
    return False
