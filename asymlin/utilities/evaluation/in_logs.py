"""Marginal utility in x = log c, the form that inner loops use."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy

from ..arrays import Array
from ..errors import InputError
from ..formulas import CONSUMPTION, as_float, log_magnitude
from . import end_behaviour as ends
from .inverse import LogMap, RootFinder, closed_inverse
from .jumps import Jump, find_jumps
from .numpy_code import Compiled

# A sum below this share of its largest term is recomputed with Arb. γ(c) is a slope: it needs fewer
# digits, and its terms cross zero all the time.
_MARGINAL_CANCELLATION, _SLOPE_CANCELLATION = 1e-2, 1e-5


class InLogs(ABC):
    """log u', γ and the inverse of u' on float arrays of logarithms."""

    _closed_inverse: LogMap | None = None

    @abstractmethod
    def log_marginal(self, log_c: Array, c: Array | None = None) -> Array: ...

    @abstractmethod
    def risk_aversion(self, log_c: Array, c: Array | None = None) -> Array: ...

    @abstractmethod
    def marginal_mp(self, c: mpmath.mpf) -> mpmath.mpf: ...

    @abstractmethod
    def risk_aversion_mp(self, c: mpmath.mpf) -> mpmath.mpf: ...

    @cached_property
    @abstractmethod
    def log_marginal_at_zero(self) -> float: ...

    @cached_property
    @abstractmethod
    def tail_exponent(self) -> float | None: ...

    @cached_property
    def splices(self) -> tuple[float, ...]:
        """The levels of c, in increasing order, at which u' changes its formula or jumps."""
        return ()

    @cached_property
    def flaw(self) -> str | None:
        """What is wrong with the pieces, such as a jump upwards. Then u' has no inverse."""
        return None

    @property
    def has_closed_inverse(self) -> bool:
        return self._closed_inverse is not None

    @cached_property
    def _root_finder(self) -> RootFinder:
        return RootFinder(self.log_marginal, self.risk_aversion)

    def inverse(self, log_m: Array, guess: Array | None = None) -> Array:
        """log c at which log u' is `log_m`; -inf where m >= u'(0)."""
        if self.flaw:
            raise InputError(self.flaw)
        with np.errstate(all="ignore"):
            if self._closed_inverse is not None:
                return self._closed_inverse(log_m)
            roots = self._root_finder(log_m, guess)
        return np.where(log_m >= self.log_marginal_at_zero, -np.inf, roots)


class FormulaInLogs(InLogs):
    def __init__(self, marginal: sympy.Expr, risk_aversion: sympy.Expr) -> None:
        self._expressions = (marginal, risk_aversion)
        self._log_marginal = Compiled(marginal, logarithm=True, cancellation=_MARGINAL_CANCELLATION)
        self._risk_aversion = Compiled(
            risk_aversion, logarithm=False, cancellation=_SLOPE_CANCELLATION
        )
        self._closed_inverse = closed_inverse(marginal)

    def log_marginal(self, log_c: Array, c: Array | None = None) -> Array:
        return self._log_marginal(log_c, c)

    def risk_aversion(self, log_c: Array, c: Array | None = None) -> Array:
        return self._risk_aversion(log_c, c)

    @cached_property
    def _mpmath(self) -> list[Callable[[mpmath.mpf], mpmath.mpf]]:
        # The printed code holds only c, numbers and listed functions, none of the user's text.
        modules = [{"ConstantPower": mpmath.power, "Sealed": mpmath.mpf}, "mpmath"]
        return [sympy.lambdify(CONSUMPTION, part, modules) for part in self._expressions]

    def marginal_mp(self, c: mpmath.mpf) -> mpmath.mpf:
        return self._mpmath[0](c)

    def risk_aversion_mp(self, c: mpmath.mpf) -> mpmath.mpf:
        return self._mpmath[1](c)

    @cached_property
    def log_marginal_at_zero(self) -> float:
        return ends.log_marginal_at_zero(self._expressions[0])

    @cached_property
    def tail_exponent(self) -> float | None:
        return ends.tail_exponent(self._expressions[0])


class AboveSubsistence(InLogs):
    """u'(c) = v'(c - subsistence), which is NaN below that level."""

    def __init__(self, of_excess: InLogs, subsistence: sympy.Expr) -> None:
        self._of_excess, self._exact, self._level = of_excess, subsistence, as_float(subsistence)
        log_level = log_magnitude(subsistence)
        self._closed_inverse = lambda log_m: np.logaddexp(of_excess.inverse(log_m), log_level)

    @cached_property
    def splices(self) -> tuple[float, ...]:
        return tuple(self._level + excess for excess in self._of_excess.splices)

    @cached_property
    def flaw(self) -> str | None:
        flaw = self._of_excess.flaw
        return flaw and f"with c as consumption above the subsistence level {self._level:g}, {flaw}"

    def _excess(self, log_c: Array, c: Array | None) -> tuple[Array, Array]:
        excess = (np.exp(log_c) if c is None else c) - self._level
        return np.log(excess), excess

    def log_marginal(self, log_c: Array, c: Array | None = None) -> Array:
        with np.errstate(all="ignore"):
            return self._of_excess.log_marginal(*self._excess(log_c, c))

    def risk_aversion(self, log_c: Array, c: Array | None = None) -> Array:
        with np.errstate(all="ignore"):
            log_excess, excess = self._excess(log_c, c)
            ratio = np.where(excess < 0, np.nan, 1 + self._level / excess)
            return ratio * self._of_excess.risk_aversion(log_excess, excess)

    def _excess_mp(self, c: mpmath.mpf) -> mpmath.mpf:
        excess = c - mpmath.mpf(self._exact.evalf(mpmath.mp.dps + 10))
        return excess if excess > 0 else mpmath.nan

    def marginal_mp(self, c: mpmath.mpf) -> mpmath.mpf:
        return self._of_excess.marginal_mp(self._excess_mp(c))

    def risk_aversion_mp(self, c: mpmath.mpf) -> mpmath.mpf:
        excess = self._excess_mp(c)
        return c / excess * self._of_excess.risk_aversion_mp(excess)

    @cached_property
    def log_marginal_at_zero(self) -> float:
        return math.nan

    @cached_property
    def tail_exponent(self) -> float | None:
        return self._of_excess.tail_exponent


class CallableInLogs(InLogs):
    """A Python function for u', vectorised or not, differentiated numerically."""

    _STEP = 1e-5  # in log c; near the cube root of a float's rounding, as a central difference asks

    def __init__(self, marginal: Callable[[Any], Any]) -> None:
        self._marginal = marginal
        try:
            float(marginal(np.float64(1.5)))
        except Exception as error:
            raise InputError(f"the function for u' fails at c = 1.5: {error!r}") from error
        try:
            self._is_vectorised = np.shape(marginal(np.array([1.5, 2.5]))) == (2,)
        except (TypeError, ValueError):
            self._is_vectorised = False

    def _at(self, c: float) -> float:
        try:
            return float(self._marginal(np.float64(c)))
        except (ArithmeticError, ValueError):
            return math.nan

    def leaves_floats(self, c: float) -> bool:
        """Whether some step of the function overflows or underflows at c."""
        try:
            with np.errstate(all="ignore", over="raise", under="raise"):
                self._marginal(np.array([c]) if self._is_vectorised else np.float64(c))
        except (ArithmeticError, ValueError) as error:
            return isinstance(error, FloatingPointError | OverflowError)
        return False

    def marginal(self, c: Array) -> Array:
        with np.errstate(all="ignore"):
            if self._is_vectorised:
                return np.asarray(self._marginal(c), dtype=float)
            return np.vectorize(self._at, otypes=[float])(c)

    def log_marginal(self, log_c: Array, c: Array | None = None) -> Array:
        with np.errstate(all="ignore"):
            return np.log(self.marginal(np.exp(log_c) if c is None else c))

    @cached_property
    def _jumps(self) -> list[Jump]:
        with np.errstate(all="ignore"):
            return find_jumps(lambda c: np.log(self.marginal(c)))

    @cached_property
    def splices(self) -> tuple[float, ...]:
        return tuple(jump.level for jump in self._jumps)

    @cached_property
    def flaw(self) -> str | None:
        for level, before, after in self._jumps:
            if after > before:
                values = f"from {math.exp(before):.9g} to {math.exp(after):.9g}"
                return f"u' jumps up at c = {level:.9g}, {values}, so u is not concave"
        return None

    def inverse(self, log_m: Array, guess: Array | None = None) -> Array:
        roots = super().inverse(log_m, guess)
        for level, before, after in self._jumps:
            at = math.log(level)
            roots = np.where(log_m >= after, np.minimum(roots, at), roots)
            roots = np.where(log_m <= before, np.maximum(roots, at), roots)
        return roots

    def risk_aversion(self, log_c: Array, c: Array | None = None) -> Array:
        with np.errstate(all="ignore"):
            if self.splices:
                return self._slope_between_jumps(np.exp(log_c) if c is None else c)
            drop = self.log_marginal(log_c - self._STEP) - self.log_marginal(log_c + self._STEP)
        return drop / (2 * self._STEP)

    def _slope_between_jumps(self, c: Array) -> Array:
        ends = np.array([0, *self.splices, np.inf])
        piece = np.searchsorted(self.splices, c, side="right")
        low = np.maximum(c * math.exp(-self._STEP), ends[piece])
        high = np.minimum(c * math.exp(self._STEP), np.nextafter(ends[piece + 1], 0))
        return np.log(self.marginal(low) / self.marginal(high)) / np.log(high / low)

    def marginal_mp(self, c: mpmath.mpf) -> mpmath.mpf:
        try:
            return mpmath.mpf(self._marginal(c))
        except (TypeError, AttributeError, ArithmeticError, ValueError):
            return mpmath.mpf(float(self.marginal(np.array(float(c)))))

    def risk_aversion_mp(self, c: mpmath.mpf) -> mpmath.mpf:
        above, below = (self.marginal_mp(c * mpmath.exp(side * self._STEP)) for side in (1, -1))
        return mpmath.log(below / above) / (2 * self._STEP) if above else mpmath.nan

    @cached_property
    def log_marginal_at_zero(self) -> float:
        for exponents in ([-300.0, -200.0], [-30.0, -20.0]):
            nearer, near = self.log_marginal(np.array(exponents) * math.log(10)).tolist()
            if math.isfinite(nearer):
                return nearer if abs(nearer - near) < 1e-9 else math.inf
        return math.inf

    @cached_property
    def tail_exponent(self) -> float | None:
        log_c = np.linspace(0, 690, 139)
        values = self.log_marginal(log_c)
        usable = np.abs(values) < 690
        slopes = (-np.diff(values[usable]) / np.diff(log_c[usable]))[-4:]
        settled = slopes.size > 1 and slopes[-1] > 0 and np.ptp(slopes) < 1e-6 * slopes[-1]
        return float(f"{slopes[-1]:.12g}") if settled else None
