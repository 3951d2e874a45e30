"""Functions of c on all of (0, ∞): enclosed directly in the middle, by expansion at the ends."""

from contextlib import suppress
from functools import cached_property

import sympy
from flint import arb

from ...utilities.formulas import CONSUMPTION, ZERO
from ..arithmetic import (
    INFINITY,
    POSITIVE,
    REALS,
    Case,
    Imprecise,
    Interval,
    Program,
    Undecided,
    can_split,
    cut_point,
    halves,
    log_abs,
    log_derivative,
    parameters_of,
    signs,
    value_range,
)
from ..asymptotics import End, Expander, Series

BITS = 256  # the working precision of proofs; Arb costs little more here than at 64
_ANCHOR = 1.375  # exact in binary, and no round number
_SHARP = 1e-9  # an enclosure this narrow gains nothing from an expansion


def _irregular_leader(expander: Expander, terms: tuple[sympy.Expr, ...]) -> sympy.Expr | None:
    if not any(
        power.exp.has(CONSUMPTION) for t in terms for power in t.atoms(sympy.Pow, sympy.exp)
    ):
        return None
    sizes = {t: size.monomial for t in terms if (size := expander.size(expander.expand(t)))}
    leader = max(sizes, key=lambda term: expander.scale.key(sizes[term]), default=None)
    if leader is None or expander.expand(leader).terms or signs(leader) != {1}:
        return None
    return leader


def _is_narrow(box: Interval) -> bool:
    """Whether derivatives are likely to sharpen an enclosure."""
    return bool(box.hi <= 16 * box.lo)


class Subject:
    """A marginal utility in one case of its parameters, with the work that its checks share.

    A piece is judged only from `start` to `end`, unless it or they have parameters.
    """

    def __init__(
        self,
        marginal: sympy.Expr,
        level: sympy.Expr | None,
        case: Case,
        start: sympy.Expr = ZERO,
        end: sympy.Expr = sympy.oo,
    ) -> None:
        self.case = case
        self.marginal = case.restrict_utility(marginal)
        self._level = level
        self.has_parameters = bool(parameters_of(sympy.Tuple(self.marginal, start, end)))
        self.infinity, self.zero = (
            End(case, at_zero, self.has_parameters) for at_zero in (False, True)
        )
        self._start, self._end = (ZERO, sympy.oo) if self.has_parameters else (start, end)

    @cached_property
    def _end_ranges(self) -> tuple[Interval, Interval]:
        end = Interval(INFINITY, INFINITY) if self._end is sympy.oo else Program(self._end)({})
        return Program(self._start)({}), end

    @cached_property
    def span(self) -> Interval:
        """It covers the range with its ends."""
        start, end = self._end_ranges
        return POSITIVE & (start | end)

    def holds_point(self, c: arb | Interval) -> bool:
        """Whether c is certainly inside the range, and so can be a witness."""
        start, end = self._end_ranges
        low, high = (c.lo, c.hi) if isinstance(c, Interval) else (c, c)
        return bool(start.hi < low and high < end.lo)

    @cached_property
    def anchor(self) -> arb:
        """A point inside the range that is unlikely to be a zero of anything."""
        low, high = self.span.lo, self.span.hi
        inward = low * _ANCHOR if self._end is sympy.oo else low + (high - low) / _ANCHOR
        return arb(_ANCHOR) if self.holds_point(arb(_ANCHOR)) else inward.mid()

    @property
    def own_ends(self) -> list[End]:
        """Those of ∞ and 0 that the range reaches."""
        reached = ((self.infinity, self._end is sympy.oo), (self.zero, self._start == 0))
        return [end for end, is_reached in reached if is_reached]

    @cached_property
    def level(self) -> sympy.Expr | None:
        return (
            None if self._level is None else self.case.restrict_utility(self._level, is_level=True)
        )

    @cached_property
    def log_marginal(self) -> sympy.Expr:
        """log |u'|."""
        return log_abs(self.factored)

    @cached_property
    def factored(self) -> sympy.Expr:
        """u', with the largest term of a sum taken out if that term has no expansion itself."""
        if self.marginal.is_Add and not self.has_parameters:
            with suppress(Undecided):
                terms = self.marginal.args
                if (pivot := self.infinity.ask(lambda e: _irregular_leader(e, terms))) is not None:
                    return pivot * sympy.Add(1, *(t / pivot for t in terms if t != pivot))
        return self.marginal

    @cached_property
    def risk_aversion(self) -> "Curve":
        plain, weighted = (-log_derivative(self.log_marginal, form) for form in (False, True))
        return Curve(self, plain, weighted)


class Curve:
    """`tighter` is the same function in a form that suits interval arithmetic."""

    def __init__(
        self, subject: Subject, expression: sympy.Expr, tighter: sympy.Expr | None = None
    ) -> None:
        self.subject = subject
        self.expression = expression
        self.tighter = expression if tighter is None else tighter
        self._tails: dict[End, tuple[Expander, Series] | None] = {}

    @cached_property
    def program(self) -> Program:
        return Program(self.tighter)

    def _tail(self, end: End) -> tuple[Expander, Series] | None:
        def expansion(expander: Expander) -> tuple[Expander, Series]:
            series = expander.expand(self.expression)
            if not series.terms and series.remainder and expander.length < 8:
                raise Imprecise("only a bound is known")
            return expander, series

        if end not in self._tails:
            try:
                self._tails[end] = end.ask(expansion)
            except Undecided:
                self._tails[end] = None
        return self._tails[end]

    def _by_expansion(self, box: Interval) -> tuple[Interval, Interval]:
        """Two factors, of which the second is strictly positive if the first is finite."""
        if box.lo >= 2 and (tail := self._tail(self.subject.infinity)):
            return tail[0].relative_range(tail[1], box)
        if box.hi <= 0.5 and (tail := self._tail(self.subject.zero)):
            return tail[0].relative_range(tail[1], box.reciprocal())
        return REALS, REALS

    def enclose(self, box: Interval) -> Interval:
        direct = (
            self.program.tightly(CONSUMPTION, box) if _is_narrow(box) else self.program.over(box)
        )
        if direct.width < _SHARP:
            return direct
        relative, leader = self._by_expansion(box)
        return direct & (relative * leader)

    def is_positive_on(self, box: Interval, strict: bool) -> bool:
        def passes(values: Interval) -> bool:
            return bool(values.lo > 0 if strict else values.lo >= 0)

        return (
            passes(self.program.over(box))
            or (_is_narrow(box) and passes(self.program.tightly(CONSUMPTION, box)))
            or passes(self._by_expansion(box)[0])
        )

    def range(self, most_splits: int) -> Interval:
        def split(box: Interval) -> tuple[list[Interval], Interval]:
            cut = cut_point(box)
            return halves(box, cut) if can_split(box) else [box], self.program.at(cut)

        return value_range(self.subject.span, self.enclose, split, 1e-3, most_splits)
