"""Keep delicate constants away from sympy's floating point.

While it builds an expression, sympy asks for the sign of each constant and answers from a
two-digit value. It finds tanh(log(8)/log(2) - 3) negative, and never returns from
sin(exp(exp(20))). It leaves a sealed constant alone, as it would a real symbol.
"""

from functools import lru_cache
from typing import Any

import mpmath
import sympy
from flint import arb
from sympy.printing.precedence import PRECEDENCE

from .balls import enclose, precision, value_of
from .nodes import is_constant

# A constant is plain if a short evaluation keeps enough bits, and its size is moderate.
_SHORT_BITS, _KEPT_BITS = 40, 16
_PLAIN_RANGE = (arb(2) ** -4000, arb(2) ** 4000)


class Sealed(sympy.Function):
    """A real constant that only Arb evaluates."""

    nargs = 1
    is_real = True
    is_number = False

    def _eval_evalf(self, prec: int) -> sympy.Float | None:
        with precision(prec + 64):
            value = enclose(self, arb("nan"))
        if not (value.is_finite() and value.rel_accuracy_bits() > prec):
            value = value_of(self)
        if not value.is_finite():
            return None
        mantissa, exponent = map(int, value.mid().man_exp())
        return sympy.Float._new(mpmath.libmp.from_man_exp(mantissa, exponent), prec)

    def _sympystr(self, printer: Any) -> str:
        return str(printer.parenthesize(self.args[0], PRECEDENCE["Pow"]))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = str(printer.parenthesize(self.args[0], PRECEDENCE["Pow"]))
        return text if exp is None else f"{text}^{{{exp}}}"


def sealed(expression: sympy.Expr) -> sympy.Expr:
    """The same value, sealed if it is a delicate constant."""
    if not expression.args or not is_constant(expression) or isinstance(expression, Sealed):
        return expression
    return expression if _is_plain(expression) else Sealed(expression)


def unsealed(expression: sympy.Expr) -> sympy.Expr:
    return expression.args[0] if isinstance(expression, Sealed) else expression


@lru_cache(maxsize=4096)
def _is_plain(constant: sympy.Expr) -> bool:
    with precision(_SHORT_BITS):
        value = enclose(constant, arb("nan"))
        least, most = _PLAIN_RANGE
        return bool(least < abs(value) < most and value.rel_accuracy_bits() >= _KEPT_BITS)
