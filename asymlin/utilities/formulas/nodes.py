"""What expressions are made of, beyond sympy's own nodes."""

from collections.abc import Iterator
from typing import Any

import mpmath
import sympy

CONSUMPTION = sympy.Symbol("c", positive=True)
ZERO, ONE = sympy.S.Zero, sympy.S.One


class ConstantPower(sympy.Function):
    """A positive rational to a rational power, kept unevaluated.

    sympy tries to extract roots exactly, and never returns from 50**0.123456789.
    """

    nargs = 2
    is_positive = True
    is_real = True
    is_finite = True

    def _eval_evalf(self, prec: int) -> sympy.Float:
        context = mpmath.mp.clone()
        context.prec = prec + 64
        base, exponent = (context.mpf(part.p) / part.q for part in self.args)
        return sympy.Float._new((base**exponent)._mpf_, prec)

    def _sympystr(self, printer: Any) -> str:
        return "(({})**({}))".format(*map(printer._print, self.args))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = r"\left({}\right)^{{{}}}".format(*map(printer._print, self.args))
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def is_power(node: sympy.Expr) -> bool:
    return bool(node.is_Pow) or isinstance(node, ConstantPower)


def is_square_root(node: sympy.Expr) -> bool:
    """Whether it is an odd power of a square root."""
    return bool(node.is_Pow and node.exp.is_Rational and node.exp.q == 2)


def is_constant(node: sympy.Expr) -> bool:
    """Whether it holds neither c nor a parameter."""
    return all(map(is_constant, node.args)) if node.args else not node.is_Symbol


def nodes(expression: sympy.Expr) -> Iterator[sympy.Expr]:
    """Each distinct subexpression, inner ones first, in a reproducible order."""
    return iter(dict.fromkeys(sympy.postorder_traversal(expression)))
