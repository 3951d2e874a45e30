"""A second witness for every symbolic verdict: mpmath, applied to u' itself.

Slow convergence is no conflict, so samples are not compared with bare limits. They are compared
with what the proof predicts at the same c: its limit, its further terms and its error bound.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, lru_cache

import mpmath
import sympy
from flint import arb

from ...utilities.evaluation import enclose, precision
from ...utilities.formulas import CONSUMPTION, Sealed, elasticity
from ..arithmetic import Interval, Program, Undecided, is_power, spend
from ..asymptotics import Expander, Series
from ..verdict import number
from .curves import Subject
from .tail_classes import shifted_difference

# Binary exponents of the samples.
_FAR = (10, 100, 1000)
_EVERYWHERE = (-100, -20, -7, -3, -1, 0, 1, 3, 7, 20)
_TOLERANCE = 1e-15  # the claimed bounds are floats
_Sampler = Callable[[int], arb | None]


def _point(binary_exponent: int) -> arb:
    return arb(1.375) * arb(2) ** binary_exponent


@cache
def _context() -> mpmath.MPContext:
    """A private precision, so that other users of mpmath neither see nor change it."""
    return mpmath.mp.clone()


def _in_mpmath(node: sympy.Expr, c: mpmath.mpf) -> mpmath.mpf:
    context = _context()
    if node.is_Rational:
        return context.mpf(node.p) / node.q
    if node.is_Atom:
        return {CONSUMPTION: c, sympy.pi: +context.pi, sympy.E: +context.e}[node]
    parts = [_in_mpmath(part, c) for part in node.args]
    if node.is_Add or node.is_Mul:
        return context.fsum(parts) if node.is_Add else context.fprod(parts)
    if isinstance(node, Sealed):
        return parts[0]
    name = "power" if is_power(node) else node.func.__name__.lower()
    return abs(*parts) if name == "abs" else getattr(context, name)(*parts)


def _sample(expression: sympy.Expr, c: arb) -> arb | None:
    """mpmath's value, at twice a precision where Arb shows that rounding does not matter."""
    for bits in (128, 512, 2048):
        spend(100 + bits // 4)
        with precision(bits):
            ball = enclose(expression, c)
        if ball.is_finite() and (ball.rel_accuracy_bits() > 80 or ball.is_zero()):
            if not all(abs(enclose(part, c)) < 2**most for part, most in _size_limits(expression)):
                return None
            context = _context()
            with context.workprec(2 * bits), suppress(ArithmeticError, ValueError):
                value = _in_mpmath(expression, context.mpf(c))
                return arb(value) if isinstance(value, context.mpf) else None
            return None
    return None


@lru_cache(maxsize=4)
def _size_limits(expression: sympy.Expr) -> list[tuple[sympy.Expr, int]]:
    """Parts and their most bits: mpmath would not return from a function of a huge number."""
    limits = [(node.args[0], 4096) for node in expression.atoms(sympy.Function)]
    limits += [(node.exp, 128) for node in expression.atoms(sympy.Pow, sympy.exp)]
    return [(part, bits) for part, bits in limits if not part.is_Atom or part == CONSUMPTION]


def _conflicts(sample: arb | None, predicted: Interval) -> bool:
    if sample is None or not sample.is_finite():
        return False
    slack = _TOLERANCE * (1 + abs(sample))
    return bool(sample + slack < predicted.lo or sample - slack > predicted.hi)


class CrossCheck:
    """Each method returns a description of a conflict, or None."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._gamma = subject, -elasticity(subject.marginal)

        def sample(expression: sympy.Expr, c: arb) -> arb | None:
            return _sample(expression, c) if subject.holds_point(c) else None

        self._marginal = cache(lambda k, stretch=1: sample(subject.marginal, stretch * _point(k)))
        self._risk_aversion = cache(lambda k: sample(self._gamma, _point(k)))

    def _exponent(self, k: int) -> arb | None:
        value = self._marginal(k)
        return None if value is None else value.log() / _point(k).log()

    def _log_ratio(self, k: int) -> arb | None:
        here, doubled = self._marginal(k), self._marginal(k, 2)
        return None if here is None or doubled is None else (doubled / here).log()

    def tail_class(self, name: str, index: sympy.Expr | None) -> str | None:
        subject = self._subject
        ratio = subject.log_marginal / sympy.log(CONSUMPTION)
        quantities: dict[str, tuple[str, _Sampler, Callable[[Expander], Series], sympy.Expr]] = {
            "acrra": (
                "γ(c)",
                self._risk_aversion,
                lambda e: e.expand(subject.risk_aversion.expression),
                sympy.S.One,
            ),
            "regular_variation": (
                "log(u'(2c)/u'(c))",
                self._log_ratio,
                lambda e: shifted_difference(e, subject, 2),
                -sympy.log(2),
            ),
            "asymptotic_exponent": (
                "log u'/log c",
                self._exponent,
                lambda e: e.expand(ratio),
                sympy.S.NegativeOne,
            ),
        }
        label, sampler, expansion, factor = quantities[name]
        try:
            expander, series = subject.infinity.ask(lambda e: (e, expansion(e)))
        except Undecided:
            return None
        limit = None if index is None else factor * index
        for k, predicted in _predictions(expander, series, limit):
            if predicted.is_finite and _conflicts(sample := sampler(k), predicted):
                return _conflict(label, sample, k)
        return None

    def inada(self) -> str | None:
        previous = None
        for k in (*_EVERYWHERE, *_FAR[1:]):
            if (value := self._marginal(k)) is None:
                continue
            if not value > 0 or (previous is not None and value > previous * (1 + _TOLERANCE)):
                return _conflict("u'", value, k)
            previous = value
        return None

    def risk_aversion(self, allowed: Interval) -> str | None:
        """Samples must lie in the claimed range, and agree with the form that the proofs used."""
        curve = self._subject.risk_aversion
        for k in _EVERYWHERE:
            sample = self._risk_aversion(k)
            if _conflicts(sample, allowed & curve.program.at(_point(k))):
                return _conflict("γ(c)", sample, k)
        return None

    def rising_point(self, c: arb) -> str | None:
        sample = _sample(self._gamma, c)
        if sample is not None and sample >= 0:
            return f"γ(c) = {number(sample)} at c = {number(c)}"
        return None


def _predictions(
    expander: Expander, series: Series, limit: sympy.Expr | None
) -> Iterator[tuple[int, Interval]]:
    terms = series.terms
    if limit is not None:
        vanishing = (term for term in terms if expander.scale.growth(term[0]) < 0)
        terms = ((expander.scale.one, limit), *vanishing)
    explicit = Program(expander.expression(terms))
    for k in _FAR:
        c = Interval.around(_point(k))
        yield k, explicit.over(c) + expander.enclose(Series((), series.remainder), c)


def _conflict(label: str, sample: arb | None, k: int) -> str:
    return f"{label} = {number(sample)} at c = {number(_point(k))}"
