"""From a formula to its expansion as c → ∞ or c → 0, one rule for each function."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, reduce

import sympy
from flint import arb

from ...utilities.formulas import CONSUMPTION, may_be_whole
from ..arithmetic import (
    INFINITY,
    ONE,
    UNITY,
    ZERO,
    Case,
    Imprecise,
    Interval,
    LogAbs,
    Program,
    Sinc,
    Undecided,
    exponential,
    log_abs,
    power,
    spend,
    substitute,
)
from ..verdict import formula_text
from .monomials import Monomial
from .oscillations import Angle
from .series import Remainder, Series, SeriesArithmetic

_ARGUMENT = sympy.Symbol("the argument", real=True)
_HIGHEST_MULTIPLIED_POWER = 64  # by squaring, which needs no sign of the base
_HIGHEST_TAYLOR_ORDER = 8  # the derivatives of atan, tanh and erf swell beyond it


class NotReal(Undecided):
    """The formula takes a root or logarithm of something negative, at arbitrarily large x."""

    def __init__(self, part: sympy.Expr, place: str) -> None:
        super().__init__(f"{formula_text(part, 40)}, the argument of {place}, is negative")
        self.part = part


@cache
def _derivative(function: sympy.FunctionClass, order: int) -> sympy.Expr:
    if order == 0:
        return function(_ARGUMENT)
    return sympy.expand_mul(_derivative(function, order - 1).diff(_ARGUMENT))


class Expander(SeriesArithmetic):
    """Expansions in x → ∞, where c = x or, with `at_zero`, c = 1/x."""

    def __init__(self, case: Case, length: int, at_zero: bool) -> None:
        super().__init__(case, length, 1 / CONSUMPTION if at_zero else CONSUMPTION)
        self._at_zero = at_zero
        self._clocks: list[Monomial] = []
        self._known: dict[tuple[sympy.Expr, int], Series] = {}

    def expand(self, node: sympy.Expr, stretch: int = 1) -> Series:
        """The expansion of the formula at stretch · c."""
        if (node, stretch) not in self._known:
            spend(50)
            self._known[node, stretch] = self._expand(node, stretch)
        return self._known[node, stretch]

    def _expand(self, node: sympy.Expr, stretch: int) -> Series:
        if not node.has(CONSUMPTION):
            return self.term(node)
        if node == CONSUMPTION:
            x = self.scale.level(0)
            monomial = self.scale.over(self.scale.one, x) if self._at_zero else x
            return self.term(sympy.Integer(stretch), monomial)
        if node.is_Add or node.is_Mul:
            parts = [self.expand(part, stretch) for part in node.args]
            return self.add(*parts) if node.is_Add else reduce(self.multiply, parts)
        argument = node.args[0]
        inner = self.expand(argument, stretch)
        if isinstance(node, sympy.log):
            self._require_positive(inner, argument, "a logarithm")
        elif node.is_Pow and not may_be_whole(node.exp):
            self._require_positive(inner, argument, "a fractional power")
        if node.is_Pow and node.exp.has(CONSUMPTION):
            self._require_positive(inner, argument, "a power")
            return self.exp(self.multiply(self.expand(node.exp, stretch), self.log(inner)))
        if node.is_Pow:
            return self.power(inner, node.exp)
        if isinstance(node, sympy.exp):
            return self.exp(inner)
        if isinstance(node, sympy.log | LogAbs):
            return self.log(inner)
        if isinstance(node, sympy.Abs | sympy.sign):
            size = self.power(self.multiply(inner, inner), sympy.S.Half)
            is_size = isinstance(node, sympy.Abs)
            return size if is_size else self.multiply(inner, self.power(size, -ONE))
        c = stretch * (1 / CONSUMPTION if self._at_zero else CONSUMPTION)

        def written() -> sympy.Expr:
            return substitute(argument, {CONSUMPTION: c})

        if isinstance(node, sympy.sin | sympy.cos):
            return self._wave(node.func, inner, written)
        if isinstance(node, sympy.tan):
            sine, cosine = (self._wave(wave, inner, written) for wave in (sympy.sin, sympy.cos))
            return self.multiply(sine, self.power(cosine, -ONE))
        if isinstance(node, Sinc):
            return self._sinc(inner, written)
        if isinstance(node, sympy.atan | sympy.tanh | sympy.erf | sympy.Si):
            return self._saturating(node.func, inner, written)
        raise Undecided(f"there is no rule for {node.func.__name__}")

    def _require_sign(self, series: Series) -> int:
        """The sign for all large x."""
        if series.is_exactly_zero:
            raise Undecided("a divisor or the argument of a logarithm is zero")
        if sign := self.oscillations.sign(series.leading[1]):
            return sign
        raise self.oscillations.why_unsigned(series.leading[1])

    def _require_positive(self, series: Series, part: sympy.Expr, place: str) -> None:
        k = series.leading[1] if series.terms else ZERO
        may_be_negative = self.oscillations.sign(k) <= 0 and not series.is_exactly_zero
        if may_be_negative and self.case.sign(self.oscillations.extremes(k)[0].value) < 0:
            raise NotReal(part, place)

    def _relative_rest(self, series: Series) -> Series:
        """s, where the series is its leading term times 1 + s."""
        monomial, k = series.leading
        rest = Series(series.terms[1:], series.remainder)
        return self.scaled(rest, power(k, -ONE), self.scale.over(self.scale.one, monomial))

    def log(self, series: Series) -> Series:
        """log |series|."""
        self._require_sign(series)
        monomial, k = series.leading
        n = self.length if self.length > 1 else 0
        coefficients = [ZERO, *(sympy.Rational((-1) ** (j + 1), j) for j in range(1, n + 1))]
        rest = self.polynomial(
            coefficients,
            self._relative_rest(series),
            lambda radius: 1 / ((n + 1) * (1 - radius)) if radius < 1 else INFINITY,
        )
        large = self.scale.log(monomial)
        return self.collect([*large, (self.scale.one, log_abs(k)), *rest.terms], [rest.remainder])

    def power(self, series: Series, exponent: sympy.Expr) -> Series:
        if exponent.is_Integer and 0 < exponent <= _HIGHEST_MULTIPLIED_POWER:
            if exponent == 1:
                return series
            half = self.power(series, exponent // 2)
            square = self.multiply(half, half)
            return self.multiply(square, series) if exponent % 2 else square
        if self._require_sign(series) < 0 and not exponent.is_Integer:
            raise Undecided("a power has a negative base")
        monomial, k = series.leading
        binomials = [ONE]
        for j in range(self.length):
            binomials.append(binomials[-1] * (exponent - j) / (j + 1))
        last, lowered = binomials.pop(), exponent - self.length

        def derivative_bound(radius: arb) -> arb:
            if not radius < 1:
                return INFINITY
            spread = (UNITY + Interval.within(radius)).power(self.oscillations.range(lowered))
            return (self.oscillations.range(last) * spread).magnitude

        rest = self.polynomial(binomials, self._relative_rest(series), derivative_bound)
        raised = self.scale.times(self.scale.one, monomial, exponent)
        return self.scaled(rest, power(k, exponent), raised)

    def _is_regular(self, series: Series) -> bool:
        """Whether the growing part is a finite sum with constant coefficients."""
        growth = self.scale.growth
        if series.remainder and growth(series.remainder.monomial) >= 0:
            return False
        return not any(growth(m) > 0 and self.oscillations.within(k) for m, k in series.terms)

    def exp(self, series: Series) -> Series:
        if not self._is_regular(series):
            return self._bounded_exponential(series)
        large, bounded, small = self.split(series)
        coefficients = [sympy.Rational(1, math.factorial(j)) for j in range(self.length)]
        rest = self.polynomial(
            coefficients, small, lambda radius: radius.exp() / math.factorial(self.length)
        )
        return self.scaled(rest, exponential(bounded), self.scale.exp(large))

    def _bounded_exponential(self, series: Series) -> Series:
        """Only an upper bound, which is enough where a sum has a larger term."""
        monomial, k = series.leading
        top = self.oscillations.range(k, tight=True).floats()[1]
        if self.scale.growth(monomial) <= 0 or not math.isfinite(top):
            raise Imprecise("an exponent has no usable expansion")
        rate = sympy.Rational(*Fraction(f"{top + (abs(top) or 1) / 16:.3g}").as_integer_ratio())

        def bound(start: int) -> arb:
            relative, _ = self.relative_range(series, Interval(arb(2) ** start, INFINITY))
            return arb(1) if relative.hi <= arb(rate.p) / rate.q else INFINITY

        return Series((), Remainder(self.scale.exp([(monomial, rate)]), bound))

    def _taylor(self, function: sympy.FunctionClass, centre: sympy.Expr, small: Series) -> Series:
        order = (
            1 if small.is_exactly_zero else min(self.length + (centre == 0), _HIGHEST_TAYLOR_ORDER)
        )
        if function is sympy.Si and centre == 0:
            values = [sympy.Rational(j % 2 * (-1) ** (j // 2), j or 1) for j in range(order)]
        else:
            if function is sympy.Si and not self.oscillations.sign(centre):
                order = 1
            spend(300 * order**2)
            values = [
                substitute(_derivative(function, j), {_ARGUMENT: centre}) for j in range(order)
            ]

        def derivative_bound(radius: arb) -> arb:
            if function in (sympy.sin, sympy.cos, sympy.Si):
                return arb(1) / math.factorial(order)
            around = self.oscillations.range(centre) + Interval.within(radius)
            derivative = Program(_derivative(function, order))({_ARGUMENT: around})
            return derivative.magnitude / math.factorial(order)

        coefficients = [value / math.factorial(j) for j, value in enumerate(values)]
        return self.polynomial(coefficients, small, derivative_bound)

    def _direction(self, series: Series) -> int:
        """1 or -1 if the series tends to that infinity, else 0."""
        monomial, k = series.leading
        return self.oscillations.sign(k) if self.scale.growth(monomial) > 0 else 0

    def _wave(
        self, function: sympy.FunctionClass, series: Series, written: Callable[[], sympy.Expr]
    ) -> Series:
        if not self._is_regular(series):
            angle = Angle(written(), regular=False, sweeps=bool(self._direction(series)))
            return self.term(function(self.oscillations.symbol(angle)))
        large, centre, small = self.split(series)
        for monomial, k in large:
            # Equal monomials that are spelt differently must not pass for independent clocks.
            clock = next((m for m in self._clocks if self.scale.compare(m, monomial) == 0), None)
            if clock is None:
                self._clocks.append(clock := monomial)
            for part in sympy.Add.make_args(k):
                multiple, frequency = part.as_coeff_Mul()
                angle = Angle(self.scale.expression(clock), frequency)
                centre += multiple * self.oscillations.symbol(angle)
        return self._taylor(function, centre, small)

    def _sinc(self, series: Series, written: Callable[[], sympy.Expr]) -> Series:
        monomial, k = series.leading
        if self.oscillations.sign(k) or self.scale.growth(monomial) > 0:
            return self.multiply(self._wave(sympy.sin, series, written), self.power(series, -ONE))
        _, centre, small = self.split(series)
        return self.polynomial([Sinc(centre) if centre != 0 else ONE], small, lambda _: arb(0.5))

    def _saturating(
        self, function: sympy.FunctionClass, series: Series, written: Callable[[], sympy.Expr]
    ) -> Series:
        """atan, tanh, erf and Si: odd, bounded, and with a limit at infinity."""
        size = self.size(series)
        if size is None or self.scale.growth(size.monomial) <= 0:
            _, centre, small = self.split(series)
            return self._taylor(function, centre, small)
        side = sympy.Integer(self._direction(series))
        if not side:
            angle = Angle(written(), regular=False, sweeps=False, periodic=False)
            return self.term(function(self.oscillations.symbol(angle)))
        large = self.scaled(series, side)
        if function is sympy.tanh:
            decay = self.exp(self.scaled(large, sympy.Integer(-2)))
            ratio = self.power(self.add(self.term(ONE), decay), -ONE)
            limit, gap = ONE, self.scaled(self.multiply(decay, ratio), sympy.Integer(2))
        elif function is sympy.atan:
            limit, gap = sympy.pi / 2, self._taylor(sympy.atan, ZERO, self.power(large, -ONE))
        elif function is sympy.erf:
            bell = self.exp(self.scaled(self.multiply(large, large), -ONE))
            tail = self._enveloping(large, 1, lambda j: sympy.rf(sympy.S.Half, j))
            limit, gap = ONE, self.scaled(self.multiply(bell, tail), 1 / sympy.sqrt(sympy.pi))
        else:
            cosine, sine = (
                self._wave(wave, large, lambda: side * written()) for wave in (sympy.cos, sympy.sin)
            )
            f = self._enveloping(large, 1, lambda j: sympy.factorial(2 * j))
            g = self._enveloping(large, 2, lambda j: sympy.factorial(2 * j + 1))
            limit, gap = sympy.pi / 2, self.add(self.multiply(cosine, f), self.multiply(sine, g))
        return self.scaled(self.add(self.term(limit), self.scaled(gap, -ONE)), side)

    def _enveloping(self, large: Series, first: int, size: Callable[[int], sympy.Expr]) -> Series:
        """Σ (-1)**j size(j) / y**(first + 2j), which for y > 0 errs by less than its next term."""
        count = (self.length + 1) // 2
        coefficients = [ZERO] * (first + 2 * count)
        for j in range(count):
            coefficients[first + 2 * j] = (-1) ** j * size(j)
        following = self.oscillations.range(size(count)).hi
        # The bound on 1/y is finite only where y has the sign of its leading term.
        return self.polynomial(coefficients, self.power(large, -ONE), lambda _: following)
