"""From a formula as people type it to a syntax tree and an exact expression, never executed.

`signs` makes every decision on a sign, a zero or realness, for all layers.
"""

from .balls import (
    BALL_FUNCTIONS,
    FLOAT_BITS,
    as_float,
    ball_power,
    enclose,
    log_magnitude,
    precision,
    value_of,
)
from .crossing import Crossing
from .derivatives import elasticity, marginal_of, merged_powers
from .expressions import constant_of, expression_of, latex_of, plain_number, text_of
from .limits import at_value
from .nodes import CONSUMPTION, ONE, ZERO, ConstantPower, is_constant, is_power, nodes
from .notation import plain_name
from .operations import Singular, Undefined, applied, exp, power, substitute
from .polynomials import angle_units, factors
from .sealing import Sealed, unsealed
from .signs import (
    ANY_SIGN,
    MINUS,
    PLUS,
    Requirement,
    Signs,
    is_positive,
    is_unreal_at,
    is_unreal_where_negative,
    is_zero,
    may_be_whole,
    nearby_rational,
    power_signs,
    product_signs,
    requirement,
    sign_of,
    signs,
    sum_signs,
)
from .syntax import SMOOTH_FUNCTIONS, Formula, checked_name, parse
from .utility_text import Kind, UtilityText, read_utility

__all__ = [
    "ANY_SIGN",
    "BALL_FUNCTIONS",
    "CONSUMPTION",
    "FLOAT_BITS",
    "MINUS",
    "ONE",
    "PLUS",
    "SMOOTH_FUNCTIONS",
    "ZERO",
    "ConstantPower",
    "Crossing",
    "Formula",
    "Kind",
    "Requirement",
    "Sealed",
    "Signs",
    "Singular",
    "Undefined",
    "UtilityText",
    "angle_units",
    "applied",
    "as_float",
    "at_value",
    "ball_power",
    "checked_name",
    "constant_of",
    "elasticity",
    "enclose",
    "exp",
    "expression_of",
    "factors",
    "is_constant",
    "is_positive",
    "is_power",
    "is_unreal_at",
    "is_unreal_where_negative",
    "is_zero",
    "latex_of",
    "log_magnitude",
    "marginal_of",
    "may_be_whole",
    "merged_powers",
    "nearby_rational",
    "nodes",
    "parse",
    "plain_name",
    "plain_number",
    "power",
    "power_signs",
    "precision",
    "product_signs",
    "read_utility",
    "requirement",
    "sign_of",
    "signs",
    "substitute",
    "sum_signs",
    "text_of",
    "unsealed",
    "value_of",
]
