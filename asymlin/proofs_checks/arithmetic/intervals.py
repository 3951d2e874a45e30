"""Closed intervals whose ends are computed by Arb and rounded outwards.

Arb's own balls cannot be half-infinite and lose the sign of a wide range such as exp([0, 100]).
Each operation encloses its values at the points where it is defined.
"""

import math
from collections.abc import Callable

from flint import arb

ZERO, ONE, INFINITY = arb(0), arb(1), arb.pos_inf()
_MINUS_INFINITY = arb.neg_inf()


def _down(value: arb) -> arb:
    return _MINUS_INFINITY if value.is_nan() else value.lower()


def _up(value: arb) -> arb:
    return INFINITY if value.is_nan() else value.upper()


def times(x: arb, y: arb) -> arb:
    """A product in which 0 · ∞ = 0, as is right for the ends of intervals."""
    return ZERO if x.is_zero() or y.is_zero() else x * y


class Interval:
    __slots__ = ("hi", "lo")

    def __init__(self, lo: arb, hi: arb) -> None:
        self.lo = lo
        self.hi = hi

    @staticmethod
    def around(value: arb | float) -> "Interval":
        ball = arb(value)
        return Interval(ball.lower(), ball.upper()) if ball.is_finite() else REALS

    @staticmethod
    def within(radius: arb) -> "Interval":
        top = _up(radius)
        return Interval(top.neg(exact=True), top)

    def __repr__(self) -> str:
        return f"[{float(self.lo)}, {float(self.hi)}]"

    @property
    def is_finite(self) -> bool:
        return bool(self.lo.is_finite() and self.hi.is_finite())

    @property
    def sign(self) -> int:
        """1 or -1 if all values have that sign, else 0."""
        if self.lo > 0:
            return 1
        return -1 if self.hi < 0 else 0

    @property
    def magnitude(self) -> arb:
        return abs(self).hi

    @property
    def width(self) -> float:
        return float(self.hi - self.lo) if self.is_finite else math.inf

    @property
    def middle(self) -> arb:
        return ((self.lo + self.hi) / 2).mid()

    def floats(self) -> tuple[float, float]:
        lo, hi = float(self.lo), float(self.hi)
        return (
            lo if arb(lo) <= self.lo else math.nextafter(lo, -math.inf),
            hi if arb(hi) >= self.hi else math.nextafter(hi, math.inf),
        )

    def __and__(self, other: "Interval") -> "Interval":
        return Interval(max(self.lo, other.lo), min(self.hi, other.hi))

    def __or__(self, other: "Interval") -> "Interval":
        return Interval(min(self.lo, other.lo), max(self.hi, other.hi))

    def __neg__(self) -> "Interval":
        return Interval((-self.hi).lower(), (-self.lo).upper())

    def __abs__(self) -> "Interval":
        if self.lo >= ZERO:
            return self
        mirror = -self
        return mirror if self.hi <= ZERO else Interval(ZERO, max(self.hi, mirror.hi))

    def __add__(self, other: "Interval") -> "Interval":
        return Interval((self.lo + other.lo).lower(), (self.hi + other.hi).upper())

    def __sub__(self, other: "Interval") -> "Interval":
        return Interval((self.lo - other.hi).lower(), (self.hi - other.lo).upper())

    def __mul__(self, other: "Interval") -> "Interval":
        a, b, c, d = self.lo, self.hi, other.lo, other.hi
        if a >= ZERO:
            lo, hi = times(a if c >= ZERO else b, c), times(b if d >= ZERO else a, d)
        elif b <= ZERO:
            lo, hi = times(a if d >= ZERO else b, d), times(b if c >= ZERO else a, c)
        elif c >= ZERO or d <= ZERO:
            return other * self
        else:
            return Interval(
                min((a * d).lower(), (b * c).lower()), max((a * c).upper(), (b * d).upper())
            )
        return Interval(lo.lower(), hi.upper())

    def reciprocal(self) -> "Interval":
        if self.lo >= ZERO and self.hi > ZERO:
            top = INFINITY if self.lo.is_zero() else (1 / self.lo).upper()
            return Interval((1 / self.hi).lower(), top)
        return -(-self).reciprocal() if self.hi <= ZERO and self.lo < ZERO else REALS

    def __pow__(self, exponent: int) -> "Interval":
        if exponent < 0:
            return (self if exponent == -1 else self**-exponent).reciprocal()
        if exponent == 0:
            return UNITY
        base = self if exponent % 2 else abs(self)
        return base._rising(lambda end: end**exponent, REALS)

    def power(self, exponent: "Interval") -> "Interval":
        """A real power, which is defined for positive bases."""
        return (exponent * self.log()).exp()

    def _rising(self, function: Callable[[arb], arb], values: "Interval") -> "Interval":
        lo = max(_down(function(self.lo)), values.lo) if self.lo.is_finite() else values.lo
        hi = min(_up(function(self.hi)), values.hi) if self.hi.is_finite() else values.hi
        return Interval(lo, hi)

    def exp(self) -> "Interval":
        # Arb gives up on astronomical arguments; a nearer end is still a bound.
        return Interval(min(self.lo, _HUGE), max(self.hi, -_HUGE))._rising(arb.exp, POSITIVE)

    def log(self) -> "Interval":
        return self._rising(arb.log, REALS)

    def atan(self) -> "Interval":
        return self._rising(arb.atan, Interval.within(arb.pi() / 2))

    def tanh(self) -> "Interval":
        return self._rising(arb.tanh, UNIT_RANGE)

    def erf(self) -> "Interval":
        return self._rising(arb.erf, UNIT_RANGE)

    def signum(self) -> "Interval":
        return self._rising(arb.sgn, UNIT_RANGE)

    def _wave(self, function: Callable[[arb], arb], crest: float) -> "Interval":
        """sin or cos, whose maxima lie at `crest` + n full turns."""
        if self.width > 7 or self.magnitude > _HUGE:
            return UNIT_RANGE
        turn = 2 * arb.pi()
        first, last = self.lo / turn - crest, self.hi / turn - crest
        ends = Interval.around(function(self.lo)) | Interval.around(function(self.hi))
        has_crest, has_trough = (
            not (first + shift).lower().ceil() > last + shift for shift in (0, 0.5)
        )
        return UNIT_RANGE & Interval(-ONE if has_trough else ends.lo, ONE if has_crest else ends.hi)

    def sin(self) -> "Interval":
        return self._wave(arb.sin, 0.25)

    def cos(self) -> "Interval":
        return self._wave(arb.cos, 0.0)

    def tan(self) -> "Interval":
        return self._rising(arb.tan, REALS) if self.cos().sign else REALS

    def sinc(self) -> "Interval":
        quotient = Interval(-ONE / 4, ONE) & (self.sin() * self**-1 if self.sign else REALS)
        if self.width > 3:
            return quotient
        # The slope of sin(x)/x is at most 1/2 in size.
        return quotient & (
            Interval.around(self.middle.sinc()) + Interval.within((self.hi - self.lo) / 4)
        )

    def si(self) -> "Interval":
        if self.hi <= ZERO and self.lo < ZERO:
            return -(-self).si()
        if self.magnitude <= 3:
            return self._rising(arb.si, REALS)
        if self.lo <= ZERO:
            return Interval(ZERO if self.lo.is_zero() else -_SI_MAXIMUM, _SI_MAXIMUM)
        settled = Interval.around(arb.pi() / 2) + Interval.within(1 / self.lo)
        settled &= Interval(ZERO, _SI_MAXIMUM)
        if self.width > 3:
            return settled
        steps = self - Interval.around(self.middle)
        return settled & (Interval.around(self.middle.si()) + steps * self.sin() * self**-1)


REALS = Interval(_MINUS_INFINITY, INFINITY)
POSITIVE = Interval(ZERO, INFINITY)
UNIT_RANGE = Interval(-ONE, ONE)
NOUGHT, UNITY = Interval(ZERO, ZERO), Interval(ONE, ONE)
_HUGE = arb(2) ** 400  # Arb still gives a finite exp of it at the working precision
_SI_MAXIMUM = arb(1.852)  # just above Si(π)
