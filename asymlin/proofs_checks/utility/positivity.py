"""Proving that a function is positive on all of (0, ∞), or finding a point where it is not."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import sympy
from flint import arb

from ...utilities.formulas import (
    ANY_SIGN,
    CONSUMPTION,
    MINUS,
    PLUS,
    Signs,
    power_signs,
    product_signs,
)
from ..arithmetic import (
    ONE,
    POSITIVE,
    Interval,
    Undecided,
    can_split,
    cut_point,
    factors,
    halves,
    is_zero,
    log_derivative,
    lower_bound,
    nodes,
    parameters_of,
    signs,
    substitute,
)
from ..asymptotics import ending
from ..verdict import number
from .curves import Curve, Subject

# A quick search settles most signs. Factoring comes next, and a long search last.
_FIRST_BOXES, _FACTOR_BOXES, _MOST_BOXES = 150, 100, 20_000
_NEGLIGIBLE = 1e-40  # what rounding leaves of a double zero, in a box that cannot be split


@dataclass(frozen=True)
class SignOutcome:
    proved: bool = False
    witness: arb | None = None  # the function is negative here, or zero if that is not allowed
    touches: arb | None = None  # proved but for a negligible dip that may lie around here
    stuck: Interval | None = None


class _Search:
    """Breadth-first subdivision, which can be resumed."""

    def __init__(self, curve: Curve, strict: bool) -> None:
        self._curve, self._strict = curve, strict
        self._queue = deque([curve.subject.span])
        self._too_narrow: list[Interval] = []

    def run(self, boxes: int) -> SignOutcome:
        program = self._curve.program
        for _ in range(boxes):
            if not self._queue:
                break
            box = self._queue.popleft()
            if self._curve.is_positive_on(box, self._strict):
                continue
            cut = cut_point(box)
            top = program.at(cut).hi
            is_witness = top < 0 or (self._strict and top.is_zero())
            if is_witness and self._curve.subject.holds_point(cut):
                return SignOutcome(witness=cut)
            if can_split(box):
                self._queue += halves(box, cut)
            else:
                self._too_narrow.append(box)
        if self._queue:
            return SignOutcome(stuck=self._queue[0])
        if not self._too_narrow:
            return SignOutcome(proved=True)
        first = self._too_narrow[0]
        dips = (
            box.width < 1e-9 * box.lo and program.over(box).lo > -_NEGLIGIBLE
            for box in self._too_narrow
        )
        return SignOutcome(touches=first.lo if all(dips) else None, stuck=first)


def _by_rule(expression: sympy.Expr, strict: bool) -> bool:
    return signs(expression) <= ({1} if strict else {0, 1})


def prove_positive(curve: Curve, strict: bool, boxes: int = _MOST_BOXES) -> SignOutcome:
    """Sign rules first, then subdivision, with factoring for zeros that are only touched."""
    forms = dict.fromkeys((curve.expression, curve.tighter))
    if any(_by_rule(form, strict) for form in forms):
        return SignOutcome(proved=True)
    if parameters_of(curve.expression):
        return SignOutcome(proved=_for_all_parameters(curve, strict))
    search = _Search(curve, strict)
    outcome = search.run(min(boxes, _FIRST_BOXES))
    if outcome.stuck is None or boxes <= _FIRST_BOXES:
        return outcome
    if _by_factors(curve.subject, curve.expression, strict):
        return SignOutcome(proved=True)
    return search.run(boxes)


def _for_all_parameters(curve: Curve, strict: bool) -> bool:
    """Algebra alone, since subdivision needs numbers."""
    case, allowed = curve.subject.case, {1} if strict else {0, 1}
    with suppress(Undecided):
        parts = factors(curve.expression)
        found = (power_signs(_factor_signs(curve.subject, base), n * ONE) for base, n in parts)
        if product_signs(*found) <= allowed:
            return True
    if case.signs(curve.expression) <= allowed:
        return True
    floor = lower_bound(curve.expression, {CONSUMPTION: POSITIVE}, case)
    return floor is not None and case.sign(floor) >= strict


def _factor_signs(subject: Subject, factor: sympy.Expr) -> Signs:
    """By rules; or a monotone function has the sign in which it moves away from a limit."""
    case = subject.case
    if (found := case.signs(factor)) != ANY_SIGN or not factor.has(CONSUMPTION):
        return found
    slope = signs(log_derivative(factor))
    if slope in (PLUS, MINUS):
        for end, side in ((subject.zero, min(slope)), (subject.infinity, -min(slope))):
            limit = ending(end, factor).limit
            if limit is not None and side * case.sign(limit) >= 0:
                return frozenset({side})
    return ANY_SIGN


def _by_factors(subject: Subject, expression: sympy.Expr, strict: bool) -> bool:
    if not strict and is_zero(expression):
        return True
    try:
        parts = factors(expression)
    except Undecided:
        return False
    product = 1
    for base, exponent in parts:
        if exponent % 2 == 0 and not strict:
            continue
        for side in (1, -1):
            if _is_positive_factor(subject, side * base, strict):
                product *= side if exponent % 2 else 1
                break
        else:
            return False
    return product > 0


def _is_positive_factor(subject: Subject, factor: sympy.Expr, strict: bool) -> bool:
    outcome = prove_positive(Curve(subject, factor), strict, _FACTOR_BOXES)
    if outcome.stuck is None:
        return outcome.proved
    # Where a sine or cosine enters linearly, the worst case has it at 1 or -1.
    for wave in nodes(factor):
        if isinstance(wave, sympy.sin | sympy.cos) and _is_linear(factor, wave):
            corners = (substitute(factor, {wave: side}) for side in (ONE, -ONE))
            return all(_is_positive_factor(subject, corner, strict) for corner in corners)
    return False


def _is_linear(polynomial: sympy.Expr, part: sympy.Expr) -> bool:
    terms = map(sympy.Mul.make_args, sympy.Add.make_args(polynomial))
    return all(factor == part or not factor.has(part) for term in terms for factor in term)


def simplest(point: arb, works: Callable[[Interval], bool]) -> tuple[str, Interval]:
    """The shortest decimal near a witness that is still one."""
    for digits in range(1, 70):
        is_ordinary = digits <= 15 and 1e-300 < point < 1e300
        text = (
            f"{float(number(point, digits)):.15g}"
            if is_ordinary
            else point.str(digits, radius=False)
        )
        if len(text) > 90:
            break
        if works(candidate := Interval.around(arb(text))):
            return text, candidate
    return number(point, 15), Interval.around(point)
