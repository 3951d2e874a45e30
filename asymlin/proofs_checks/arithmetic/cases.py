"""Signs of constants, which may hold free parameters, and the cases that they open."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import sympy

from ...utilities import formulas
from ...utilities.formulas import (
    ANY_SIGN,
    CONSUMPTION,
    ONE,
    ZERO,
    Signs,
    Undefined,
    at_value,
    factors,
    is_constant,
    is_positive,
    is_zero,
    power,
    product_signs,
    substitute,
    sum_signs,
)
from ...utilities.work_limit import Undecided, spend
from ..verdict import formula_text
from .bounded_terms import enclosed_signs, signs
from .rewriting import scaled

T = TypeVar("T")
_MOST_CONDITIONS = 5  # each one triples the cases


class _DependsOn(Exception):
    def __init__(self, difference: sympy.Expr) -> None:
        self.difference = difference


@dataclass(frozen=True)
class Case:
    """A region of the free parameters: each condition is an expression and its sign."""

    conditions: tuple[tuple[sympy.Expr, int], ...] = ()
    solved: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = ()

    def restrict(self, constant: sympy.Expr) -> sympy.Expr:
        """The constant, once the equalities of this case are used."""
        for parameter, value in self.solved:
            constant = substitute(constant, {parameter: value})
        return constant

    def restrict_utility(
        self, expression: sympy.Expr, *, is_level: bool = False, is_piece: bool = False
    ) -> sympy.Expr:
        """The same for u' or u, which become their limits where they read 0/0."""
        for parameter, value in self.solved:
            expression = at_value(
                expression, parameter, value, is_level=is_level, is_piece=is_piece
            )
        return expression

    def signs(self, expression: sympy.Expr) -> Signs:
        """The signs that a function of c can take in this case, which may have to be split."""
        return formulas.signs(expression, self._signs_of_sum)

    def _signs_of_sum(self, total: sympy.Add) -> Signs:
        if not total.has(CONSUMPTION):
            return frozenset({self.sign(total)})
        if (found := enclosed_signs(total)) != ANY_SIGN:
            return found
        coefficients: dict[sympy.Expr, sympy.Expr] = {}
        for term in total.args:
            k, varying = term.as_independent(CONSUMPTION, as_Add=False)
            coefficients[varying] = coefficients.get(varying, ZERO) + k
        # The terms that need no split come first, since two of them may already differ.
        found = frozenset({0})
        for varying, k in sorted(coefficients.items(), key=lambda item: len(signs(item[1]))):
            found = sum_signs(found, product_signs(self.signs(varying), frozenset({self.sign(k)})))
            if found == ANY_SIGN:
                break
        return found

    def sign(self, constant: sympy.Expr) -> int:
        """The sign throughout this case. If it varies, `by_cases` splits the case and retries."""
        if constant.is_Rational:
            return int(constant.p > 0) - int(constant.p < 0)
        possible = signs(constant)
        if len(possible) == 1:
            return min(possible)
        if is_zero(constant):
            return 0
        if is_constant(constant):
            raise Undecided("a constant cannot be told from zero")
        if constant.is_Mul:
            return math.prod(map(self.sign, constant.args))
        if constant.is_Pow and constant.exp.is_Integer:
            return int(self.sign(constant.base) ** abs(int(constant.exp)))
        if constant.is_Pow and self.sign(constant.base) > 0:
            return 1
        if isinstance(constant, sympy.log):
            return self.sign(constant.args[0] - 1)
        top, bottom = constant.as_numer_denom()
        if bottom.free_symbols:
            return self.sign(top) * self.sign(bottom)
        known = self._known_positive()
        for positive in (*known, *map(sum, itertools.combinations(known, 2))):
            if implied := _implied_sign(constant, positive):
                return implied
        if len(possible := self._signs_by_parts(constant)) == 1:
            return min(possible)
        raise _DependsOn(constant.primitive()[1])

    def _known_positive(self) -> list[sympy.Expr]:
        """The strict conditions; and a parameter that was solved for is still positive."""
        strict = [sign * difference for difference, sign in self.conditions if sign]
        known = []
        for positive in (*strict, *(value for _, value in self.solved)):
            with suppress(Undefined):
                known.append(self.restrict(positive))
        return known

    def _signs_by_parts(self, constant: sympy.Expr) -> Signs:
        """From factors, as of a·b - b; from a logarithm, as of a^b - 1; or term by term."""
        if not constant.is_Add:
            return ANY_SIGN
        with suppress(Undecided):
            parts = [(base, n) for base, n in factors(constant) if base != 1]
            if any(n != 1 for _, n in parts) or sum(not is_constant(base) for base, _ in parts) > 1:
                return frozenset({math.prod(self.sign(base) ** abs(n) for base, n in parts)})
        if len(constant.args) == 2 and -ONE in constant.args and (constant + 1).is_Pow:
            base, exponent = (constant + 1).args
            if self.sign(base) > 0:
                return frozenset({self.sign(base - 1) * self.sign(exponent)})
        return sum_signs(*(frozenset({self.sign(term)}) for term in constant.args))

    def split(self, difference: sympy.Expr) -> list["Case"]:
        if len(self.conditions) == _MOST_CONDITIONS:
            raise Undecided("the parameters open too many cases")
        if difference.could_extract_minus_sign():
            difference = -difference
        tie = (*self.solved, _solve(difference))
        return [
            Case((*self.conditions, (difference, sign)), self.solved if sign else tie)
            for sign in (1, 0, -1)
        ]


def _implied_sign(constant: sympy.Expr, positive: sympy.Expr) -> int:
    """The sign of a constant that is a multiple of `positive` plus terms of the same sign."""
    known, wanted = positive.as_coefficients_dict(), constant.as_coefficients_dict()
    for term in known:
        if term in wanted and known[term] != 0:
            multiple = wanted[term] / known[term]
            sign = 1 if multiple > 0 else -1
            if -sign not in signs(constant - scaled(multiple, positive)):
                return sign
    return 0


def _solve(difference: sympy.Expr) -> tuple[sympy.Symbol, sympy.Expr]:
    """A parameter, and its value where the difference vanishes."""
    spend(1000)
    solutions = []
    for parameter in sorted(difference.free_symbols, key=str):
        rest, term = difference.as_independent(parameter, as_Add=True)
        slope = scaled(1 / parameter, term)
        if not slope.has(parameter) and 0 not in signs(slope):
            solutions.append((parameter, -rest * power(slope, -ONE)))
    if not solutions:
        raise Undecided(f"it depends on the sign of {formula_text(difference)}")
    return min(solutions, key=lambda solution: signs(solution[1]) != {1})


def by_cases(
    decide: Callable[[Case], T], undecided: Callable[[Undecided], T], case: Case
) -> Iterator[tuple[Case, T]]:
    """The answers on regions that together cover every value of the parameters."""
    try:
        try:
            yield case, decide(case)
            return
        except _DependsOn as question:
            narrower = case.split(question.difference)
    except Undecided as reason:
        yield case, undecided(reason)
        return
    for part in narrower:
        yield from by_cases(decide, undecided, part)


def parameters_of(expression: sympy.Expr) -> list[sympy.Symbol]:
    symbols = expression.free_symbols - {CONSUMPTION}
    return sorted((symbol for symbol in symbols if is_positive(symbol)), key=str)
