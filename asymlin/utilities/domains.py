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
    text_of,
    value_of,
)
from .utility import Utility


@lru_cache(maxsize=256)
def lower_end(utility: Utility) -> sympy.Expr | None:
    """Where a base, a divisor or the argument of a logarithm first reaches zero; None if none.

    Only parts that are linear in c are solved. With any other, the end is taken to be at least 0.
    """
    if utility.marginal_expression is None:
        return ZERO
    ends = []
    for expression in (utility.marginal_expression, utility.level_expression):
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
    moved = {CONSUMPTION: CONSUMPTION + origin}
    if utility.level_expression is not None:
        return Utility.from_formula(text_of(substitute(utility.level_expression, moved)))
    return Utility.from_marginal(text_of(substitute(utility.marginal_expression, moved)))
