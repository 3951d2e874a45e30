"""Asymptotic expansions whose remainders carry explicit bounds.

A series says f(x) = Σ coefficient · monomial + r(x), with coefficients bounded and monomials in
falling order, and |r(x)| ≤ bound(start) · monomial for all x ≥ 2**start. The bound is finite once
`start` is large enough, and is computed only when an enclosure asks for it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import sympy
from flint import arb

from ..arithmetic import (
    NOUGHT,
    ONE,
    REALS,
    Case,
    Imprecise,
    Interval,
    binary_exponent,
    spend,
    times,
)
from .monomials import Monomial, Scale, Terms
from .oscillations import Oscillations


class Remainder:
    def __init__(self, monomial: Monomial, bound: Callable[[int], arb]) -> None:
        self.monomial = monomial
        self.bound = cache(lambda start: Interval.within(bound(start)).hi)


@dataclass(frozen=True)
class Series:
    terms: Terms
    remainder: Remainder | None

    @property
    def is_exactly_zero(self) -> bool:
        return not self.terms and self.remainder is None

    @property
    def leading(self) -> tuple[Monomial, sympy.Expr]:
        if not self.terms:
            raise Imprecise("all computed terms of an expansion cancel")
        return self.terms[0]


class SeriesArithmetic:
    """Sums and products that keep `length` terms. `variable` is c as a function of x."""

    def __init__(self, case: Case, length: int, variable: sympy.Expr) -> None:
        self.case = case
        self.length = length
        self.scale = Scale(case)
        self.oscillations = Oscillations(case, variable)

    def term(self, coefficient: sympy.Expr, monomial: Monomial | None = None) -> Series:
        return self.collect([(monomial or self.scale.one, coefficient)])

    def collect(
        self,
        terms: Iterable[tuple[Monomial, sympy.Expr]],
        remainders: Iterable[Remainder | None] = (),
    ) -> Series:
        """Add like terms, and move into the remainder all that it hides or that does not fit."""
        scale = self.scale
        errors = [remainder for remainder in remainders if remainder is not None]
        floor = max((error.monomial for error in errors), key=scale.key, default=None)
        groups: list[tuple[Monomial, list[sympy.Expr]]] = []
        for monomial, k in sorted(terms, key=lambda term: scale.key(term[0]), reverse=True):
            if not groups or scale.compare(groups[-1][0], monomial):
                groups.append((monomial, []))
            groups[-1][1].append(k)
        kept: list[tuple[Monomial, sympy.Expr]] = []
        for monomial, parts in groups:
            spend(45 * len(parts))
            k = sympy.Add(*parts)
            visible = floor is None or scale.compare(monomial, floor) > 0
            if visible:
                k = self.oscillations.tidy(k)
            if k == 0:
                continue
            if visible and len(kept) < self.length:
                kept.append((monomial, k))
                continue
            floor = monomial if visible else floor
            errors.append(self._as_remainder(monomial, k))
        return Series(tuple(kept), None if floor is None else self._merged(errors, floor))

    def _as_remainder(self, monomial: Monomial, coefficient: sympy.Expr) -> Remainder:
        return Remainder(monomial, lambda _: self.oscillations.range(coefficient).magnitude)

    def _merged(self, errors: list[Remainder], floor: Monomial) -> Remainder:
        if len(errors) == 1:
            return errors[0]

        def bound(start: int) -> arb:
            spend(10 * len(errors))
            ratios = (self.scale.over(error.monomial, floor) for error in errors)
            return sum(
                times(error.bound(start), self.scale.supremum(ratio, start))
                for error, ratio in zip(errors, ratios, strict=True)
            )

        return Remainder(floor, bound)

    def size(self, series: Series) -> Remainder | None:
        """A bound on the whole series, by its leading monomial."""
        errors = [self._as_remainder(*term) for term in series.terms]
        errors += [series.remainder] if series.remainder else []
        return self._merged(errors, errors[0].monomial) if errors else None

    def product_bound(self, left: Remainder | None, right: Remainder | None) -> Remainder | None:
        if left is None or right is None:
            return None
        return Remainder(
            self.scale.times(left.monomial, right.monomial),
            lambda start: times(left.bound(start), right.bound(start)),
        )

    def add(self, *parts: Series) -> Series:
        terms = [term for part in parts for term in part.terms]
        return self.collect(terms, [part.remainder for part in parts])

    def multiply(self, left: Series, right: Series) -> Series:
        spend(100 + 80 * len(left.terms) * len(right.terms))
        terms = [(self.scale.times(m, n), j * k) for m, j in left.terms for n, k in right.terms]
        errors = [
            self.product_bound(self.size(Series(left.terms, None)), right.remainder),
            self.product_bound(left.remainder, self.size(right)),
        ]
        return self.collect(terms, errors)

    def scaled(self, series: Series, k: sympy.Expr, monomial: Monomial | None = None) -> Series:
        return self.multiply(self.term(k, monomial), series)

    def polynomial(
        self, coefficients: list[sympy.Expr], small: Series, last: Callable[[arb], arb]
    ) -> Series:
        """Σ coefficients[j] · small**j, with an error of at most last(sup |small|) · |small|**n."""
        parts, raised = [self.term(coefficients[0])], self.term(ONE)
        size = self.size(small)
        if size is None:
            return parts[0]
        for coefficient in coefficients[1:]:
            raised = self.multiply(raised, small)
            parts.append(self.scaled(raised, coefficient))
        order = len(coefficients)

        def bound(start: int) -> arb:
            factor = size.bound(start)
            radius = times(factor, self.scale.supremum(size.monomial, start))
            if not radius.is_finite():
                return arb.pos_inf()
            return times(last(radius.upper()), factor**order)

        monomial = self.scale.times(self.scale.one, size.monomial, sympy.Integer(order))
        return self.add(*parts, Series((), Remainder(monomial, bound)))

    def split(self, series: Series) -> tuple[Terms, sympy.Expr, Series]:
        """The growing terms, the bounded term and the vanishing rest."""
        growth = self.scale.growth
        if series.remainder and growth(series.remainder.monomial) >= 0:
            raise Imprecise("an expansion does not reach its constant term")
        large = tuple(term for term in series.terms if growth(term[0]) > 0)
        small = tuple(term for term in series.terms if growth(term[0]) < 0)
        bounded = sympy.Add(*(k for monomial, k in series.terms if growth(monomial) == 0))
        return large, bounded, Series(small, series.remainder)

    def expression(self, terms: Terms) -> sympy.Expr:
        """The terms as a formula, with c for x."""
        return sympy.Add(
            *(self.oscillations.expression(k) * self.scale.expression(m) for m, k in terms)
        )

    def relative_range(self, series: Series, box: Interval) -> tuple[Interval, Interval]:
        """The range of the series over its leading monomial, and that monomial's range."""
        if series.is_exactly_zero:
            return NOUGHT, NOUGHT
        start = _start_below(box.lo)
        if not self.scale.is_defined(start):
            return REALS, REALS
        rows = [
            (monomial, self.oscillations.range(k, tight=index == 0))
            for index, (monomial, k) in enumerate(series.terms)
        ]
        if series.remainder:
            error = Interval.within(series.remainder.bound(start))
            rows.append((series.remainder.monomial, error))
        monomial, total = rows.pop()
        for larger, coefficient in reversed(rows):
            ratio = self.scale.enclose(self.scale.over(monomial, larger), box, start)
            monomial, total = larger, coefficient + ratio * total
        leader = self.scale.enclose(monomial, box, start)
        # Comparing monomials may have brought in a deeper logarithm.
        return (total, leader) if self.scale.is_defined(start) else (REALS, REALS)

    def enclose(self, series: Series, box: Interval) -> Interval:
        relative, leader = self.relative_range(series, box)
        return relative * leader


def _start_below(x: arb) -> int:
    """log2 x, rounded down to three leading bits so that few bounds are ever computed."""
    exponent = binary_exponent(x)
    dropped = max(0, exponent.bit_length() - 3)
    return exponent >> dropped << dropped
