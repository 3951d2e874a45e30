"""Lower bounds that are formulas in the parameters: γ - δ for γ + δ sin x."""

import math
from collections.abc import Mapping
from fractions import Fraction

import sympy

from ...utilities.formulas import ZERO
from .bounded_terms import signs
from .cases import Case
from .interval_evaluation import Program
from .intervals import Interval
from .rewriting import scaled


def lower_bound(
    expression: sympy.Expr, box: Mapping[sympy.Symbol, Interval], case: Case
) -> sympy.Expr | None:
    """A constant, in the parameters, that the expression never falls below; None if none."""
    if not expression.has(*box):
        return expression
    if expression.is_Add:
        floors = [lower_bound(term, box, case) for term in expression.args]
        return None if any(floor is None for floor in floors) else sympy.Add(*floors)
    constant, varying = expression.as_independent(*box, as_Add=False)
    if varying.is_Add:
        return lower_bound(scaled(constant, varying), box, case)
    side = case.sign(constant)
    values = Program(varying)(box)
    end = values.floats()[0 if side >= 0 else 1]
    if math.isfinite(end):
        thousandths = (math.floor if side >= 0 else math.ceil)(1000 * Fraction(end))
        return scaled(sympy.Rational(thousandths, 1000), constant)
    return ZERO if -side not in signs(varying) else None
