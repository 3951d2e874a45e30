"""The sign rules, helped by intervals where a constant outweighs bounded terms: 2 + sin x > 0."""

import sympy

from ...utilities import formulas
from ...utilities.formulas import ANY_SIGN, Signs, is_constant, is_positive
from .interval_evaluation import Program
from .intervals import REALS


def signs(expression: sympy.Expr) -> Signs:
    return formulas.signs(expression, enclosed_signs)


def enclosed_signs(total: sympy.Add) -> Signs:
    if not any(map(is_constant, total.args)):
        return ANY_SIGN
    angles = {symbol: REALS for symbol in total.free_symbols if not is_positive(symbol)}
    sign = Program(total)(angles).sign
    return frozenset({sign}) if sign else ANY_SIGN
