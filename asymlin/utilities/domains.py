"""How far below zero a utility of wealth is defined, and the same function measured from there."""

from functools import lru_cache

import sympy

from .families import CRRA, HARA
from .formulas import (
    CONSUMPTION,
    ZERO,
    constant_of,
    is_constant,
    is_positive,
    nodes,
    requirement,
    substitute,
    value_of,
)
from .utility import Utility, moved, typed_in_pieces


@lru_cache(maxsize=256)
def lower_end(utility: Utility) -> sympy.Expr | None:
    """Where a base, a divisor or the argument of a logarithm first reaches zero; None if none.

    Only parts that are linear in c are solved. With any other, the end is taken to be at least 0.
    """
    if utility.marginal_expression is None:
        return ZERO
    if (subsistence := utility.subsistence_split[0]) != 0:
        return subsistence
    first = utility.pieces[0] if utility.pieces else None
    end = (
        _first_zero(first.marginal, first.level)
        if first
        else _first_zero(utility.marginal_expression, utility.level_expression)
    )
    if typed_in_pieces(utility) and end is not None and is_positive(-end):
        # Below zero another piece may take over, and end sooner.
        return end + moved(utility, end).subsistence_split[0]
    return ZERO if first and end is not None else end


def _first_zero(*expressions: sympy.Expr | None) -> sympy.Expr | None:
    ends = []
    for expression in expressions:
        for node in nodes(expression) if expression is not None else ():
            if node.has(CONSUMPTION) and (needs := requirement(node)):
                if not (part := needs[0]).has(CONSUMPTION):
                    continue
                slope = part.diff(CONSUMPTION)
                is_linear = is_constant(slope) and is_positive(slope)
                ends.append(-substitute(part, {CONSUMPTION: ZERO}) / slope if is_linear else ZERO)
    return max(ends, key=lambda end: value_of(end).mid(), default=None)


def translated(utility: Utility, origin: sympy.Expr) -> Utility:
    """The function x -> u(origin + x)."""
    return utility if origin == 0 else _translated(utility, origin, isinstance(utility, HARA))


@lru_cache(maxsize=256)
def _translated(utility: Utility, origin: sympy.Expr, is_hara: bool) -> Utility:
    if is_hara and origin == -constant_of(utility.definition["shift"]):
        return CRRA(utility.definition["gamma"])
    return moved(utility, origin)
