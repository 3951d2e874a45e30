"""Exact sympy expressions from parsed formulas, and back to text."""

import math
import numbers
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import mpmath
import sympy
from sympy.printing.str import StrPrinter

from ..errors import InputError, shown, unknown
from .syntax import MAX_DIGITS, SMOOTH_FUNCTIONS, parse, too_large

CONSUMPTION = sympy.Symbol("c", positive=True)
MAX_EXPONENT = 10**9
_MAX_EXACT_ROOT = 24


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


def _decimal_digits(constant: sympy.Expr) -> float:
    """log10 of the constant's magnitude."""
    if constant.is_Rational:
        return math.log10(abs(constant.p) or 1) - math.log10(constant.q)
    size = abs(constant.evalf(15))
    return float(sympy.log(size)) / math.log(10) if size.is_Float and size else 0.0


def _constant_power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if abs(_decimal_digits(base) * float(exponent)) > MAX_DIGITS:
        raise too_large()
    if (base.is_Pow or isinstance(base, ConstantPower)) and base.args[0].is_positive:
        base, exponent = base.args[0], base.args[1] * exponent
    if not (base.is_Rational and exponent.is_Rational) or base in (-1, 0, 1):
        return base**exponent
    exact_digits = abs(exponent.p) * math.log10(abs(base.p) * base.q)
    if exponent.q <= _MAX_EXACT_ROOT and exact_digits <= 2 * MAX_DIGITS:
        return base**exponent
    return sympy.sign(base) ** exponent * ConstantPower(abs(base), exponent)


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """base**exponent, without the exact arithmetic that could run for ever."""
    if not exponent.is_number:
        return base**exponent
    if abs(exponent) > MAX_EXPONENT:
        raise too_large() if base.is_number else InputError("an exponent is past the limit of 1e9")
    result, rest = sympy.S.One, sympy.S.One
    for factor in sympy.Mul.make_args(base):
        if factor.is_number and factor.is_positive:
            result *= _constant_power(factor, exponent)
        elif factor.is_number and factor.is_negative:
            result *= _constant_power(-factor, exponent)
            rest = -rest
        else:
            rest *= factor
    return result * rest**exponent


def _exp(argument: sympy.Expr) -> sympy.Expr:
    """exp, with each term k*log(x), which sympy would turn into x**k, going through `power`."""
    result, rest = sympy.S.One, sympy.S.Zero
    for term in sympy.Add.make_args(argument):
        coefficient, factor = term.as_coeff_Mul()
        if isinstance(factor, sympy.log):
            result *= power(factor.args[0], coefficient)
        else:
            rest += term
    if rest.is_number and abs(rest) > MAX_DIGITS * math.log(10):
        raise too_large()
    return result * sympy.exp(rest)


def _checked(value: sympy.Expr) -> sympy.Expr:
    if value.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        raise InputError("the formula divides by zero or takes the logarithm of zero")
    if value.has(sympy.I) or (value.is_number and value.is_real is False):
        raise InputError("the formula takes a root or logarithm of a negative number")
    if value.is_number and abs(_decimal_digits(value)) > MAX_DIGITS:
        raise too_large()
    return value


_OPERATIONS = {
    name: lambda *operands, operation=operation: _checked(operation(*operands))
    for name, operation in {
        **{name: getattr(sympy, name) for name in SMOOTH_FUNCTIONS},
        "number": lambda value: sympy.Rational(value.numerator, value.denominator),
        "sum": sympy.Add,
        "product": sympy.Mul,
        "negative": lambda value: -value,
        "reciprocal": lambda value: 1 / value,
        "power": lambda base, k: _exp(k) if base is sympy.E else power(base, k),
        "exp": _exp,
    }.items()
}


def expression_of(text: str, values: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """The formula as a sympy expression, with `values` in place of its names."""
    known = {"e": sympy.E, "pi": sympy.pi, **values}

    def look_up(name: str) -> sympy.Expr:
        if name not in known:
            raise unknown("name", name, known)
        return known[name]

    return parse(text).evaluate({**_OPERATIONS, "name": look_up})


class _FormulaPrinter(StrPrinter):
    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "e"

    def _print_Float(self, value: sympy.Float) -> str:
        return repr(float(value)) if value._prec <= 53 else str(value)

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        if symbol.name in ("e", "pi") or not symbol.name.isidentifier():
            raise InputError(f"a symbol cannot be called {symbol.name!r}")
        return str(symbol.name)


def text_of(expression: sympy.Expr) -> str:
    """Text that `expression_of` reads back."""
    return str(_FormulaPrinter().doprint(expression))


def plain_number(value: object) -> int | float | str:
    """A number as a model file would hold it: an int, a finite float or a formula."""
    if isinstance(value, str):
        return value
    if isinstance(value, sympy.Expr) and not value.is_Integer:
        return text_of(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"expected a number, got {shown(value)}")
    if isinstance(value, numbers.Integral):
        if abs(int(value)) > 10**MAX_DIGITS:
            raise too_large()
        return int(value)
    if isinstance(value, Fraction):
        return str(value)
    if not math.isfinite(value):
        raise InputError(f"expected a finite number, got {float(value)}")
    return float(value)


def constant_of(value: int | float | str) -> sympy.Expr:
    """The exact value of a plain number; a float stands for its shortest decimal."""
    if isinstance(value, str):
        return expression_of(value, {})
    return sympy.Rational(*Fraction(str(value)).as_integer_ratio())
