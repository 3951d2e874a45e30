"""From a formula as people type it to a syntax tree and a sympy expression, never executed."""

from .expressions import (
    CONSUMPTION,
    ConstantPower,
    constant_of,
    expression_of,
    plain_number,
    power,
    text_of,
)
from .notation import plain_name
from .syntax import SMOOTH_FUNCTIONS, Formula, checked_name, parse

__all__ = [
    "CONSUMPTION",
    "SMOOTH_FUNCTIONS",
    "ConstantPower",
    "Formula",
    "checked_name",
    "constant_of",
    "expression_of",
    "parse",
    "plain_name",
    "plain_number",
    "power",
    "text_of",
]
