"""Exact sympy expressions from parsed formulas, and back to text."""

import math
import numbers
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial

import sympy
from sympy.printing.str import StrPrinter

from ..errors import InputError, shown, unknown
from .balls import log_magnitude, value_of
from .nodes import CONSUMPTION, ONE, is_constant
from .operations import Undefined, applied, power
from .sealing import Sealed, sealed, unsealed
from .signs import is_zero, nearby_rational, signs
from .syntax import MAX_DIGITS, SMOOTH_FUNCTIONS, Formula, parse, too_large

MAX_EXPONENT = 10**9
_LARGEST_LOG = MAX_DIGITS * math.log(10) + 1e-9  # with room for the rounding of a logarithm


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if is_constant(exponent) and abs(value_of(exponent)) > MAX_EXPONENT:
        raise (
            too_large() if is_constant(base) else InputError("an exponent is past the limit of 1e9")
        )
    return power(base, exponent)


def _cube_root(value: sympy.Expr) -> sympy.Expr:
    """The real root, also of a negative number."""
    third, possible = sympy.Rational(1, 3), signs(value)
    if -1 not in possible:
        return power(value, third)
    if 1 not in possible:
        return -power(-value, third)
    return value * power(power(value, 2 * ONE), -third)


def _settled(constant: sympy.Expr) -> sympy.Expr:
    """A rational in disguise, as log2(8), is unmasked if algebra proves it, and else sealed."""
    if constant.is_Atom or (rational := nearby_rational(constant)) is None:
        return sealed(constant)
    return rational if is_zero(constant - rational) else Sealed(unsealed(constant))


def _checked(operation: Callable[..., sympy.Expr], *operands: sympy.Expr) -> sympy.Expr:
    value = operation(*operands)
    if is_constant(value):
        _require_size(value)
        return _settled(value)
    if value.is_Add or value.is_Mul:
        constant = value.func(*filter(is_constant, value.args))
        _require_size(constant)
        if (settled := _settled(constant)) != constant:
            return value.func(settled, *(part for part in value.args if not is_constant(part)))
    return value


def _require_size(constant: sympy.Expr) -> None:
    if constant.is_Rational:
        size = math.log(abs(constant.p) or 1) - math.log(constant.q)
    else:
        size = log_magnitude(constant)
    if size != -math.inf and not abs(size) <= _LARGEST_LOG:
        raise too_large()


_OPERATIONS = {
    name: partial(_checked, operation)
    for name, operation in {
        **{name: partial(applied, getattr(sympy, name)) for name in SMOOTH_FUNCTIONS},
        "number": lambda value: sympy.Rational(value.numerator, value.denominator),
        "sum": sympy.Add,
        "product": sympy.Mul,
        "negative": lambda value: -value,
        "reciprocal": lambda value: power(value, -ONE),
        "power": _power,
        "cbrt": _cube_root,
    }.items()
}


def evaluated(formula: Formula, values: Mapping[str, sympy.Expr]) -> sympy.Expr:
    """The formula as a sympy expression, with `values` in place of its names; or `Undefined`."""
    known = {"e": sympy.E, "pi": sympy.pi, **values}

    def look_up(name: str) -> sympy.Expr:
        if name not in known:
            raise unknown("name", name, known)
        return known[name]

    return _with_plain_exponent(formula.evaluate({**_OPERATIONS, "name": look_up}))


def _with_plain_exponent(expression: sympy.Expr) -> sympy.Expr:
    """A lone power of c needs no seal, however high its degree."""
    if not expression.has(Sealed):
        return expression
    scale, rest = expression.as_independent(CONSUMPTION, as_Add=False)
    base, exponent = rest.as_base_exp()
    sign, size = exponent.as_coeff_Mul()
    is_whole = base == CONSUMPTION and unsealed(size).is_Integer
    return scale * base ** (sign * unsealed(size)) if is_whole else expression


def expression_of(text: str, values: Mapping[str, sympy.Expr]) -> sympy.Expr:
    try:
        return evaluated(parse(text), values)
    except Undefined as error:
        raise InputError(str(error)) from None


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


def latex_of(expression: sympy.Expr, **settings: bool) -> str:
    """sympy would simplify some exponents to place them, which may never end. They are hidden."""
    hidden: dict[sympy.Symbol, str] = {}

    def with_hidden_exponent(node: sympy.Pow) -> sympy.Expr:
        name = sympy.Dummy()
        hidden[name] = sympy.latex(node.exp, symbol_names=hidden, **settings)
        return sympy.Pow(node.base, name, evaluate=False)

    def is_risky(node: sympy.Expr) -> bool:
        return isinstance(node, sympy.Pow | sympy.exp) and bool(node.exp.has(sympy.log))

    safe = expression.replace(is_risky, with_hidden_exponent)
    return str(sympy.latex(safe, symbol_names=hidden, **settings))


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
