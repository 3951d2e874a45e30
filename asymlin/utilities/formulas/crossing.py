"""A level of consumption that is known exactly, but has no closed form."""

from typing import Any

import mpmath
import sympy


class Crossing(sympy.AtomicExpr):
    """The one zero of `difference` between two rationals. It has the sign `before` up to there."""

    __slots__ = ("before", "difference", "high", "low")
    is_positive = True
    is_finite = True
    is_commutative = True
    is_number = False  # as for a sealed constant, only Arb may decide a comparison

    def __new__(
        cls,
        difference: sympy.Expr,
        low: sympy.Rational,
        high: sympy.Rational,
        before: int,
    ) -> "Crossing":
        self: Crossing = super().__new__(cls)
        self.difference, self.low, self.high, self.before = difference, low, high, before
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.difference, self.low, self.high, self.before

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.__getnewargs__()

    def _eval_evalf(self, prec: int) -> sympy.Float:
        return sympy.Float((self.low + self.high) / 2, precision=prec)

    def _sympystr(self, _: Any) -> str:
        return str(mpmath.nstr(mpmath.mpf(self._eval_evalf(64)), 17))

    def _latex(self, printer: Any) -> str:
        return rf"{printer._print(self._eval_evalf(24))}\ldots"
