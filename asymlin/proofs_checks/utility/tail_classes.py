"""The three classes of tail, from the expansion of log u' at infinity.

    asymptotically CRRA  ⊂  regularly varying  ⊂  has an asymptotic exponent

Each needs u' > 0 for large c and an index γ in (0, ∞).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import arb

from ...utilities.formulas import (
    CONSUMPTION,
    is_unreal_at,
    is_unreal_where_negative,
    nodes,
)
from ..arithmetic import (
    ONE,
    ZERO,
    Imprecise,
    Undecided,
    WorkLimitReached,
    exponential,
    log_derivative,
    share,
    signs,
)
from ..asymptotics import Expander, NotReal, Series, behaviour, ending
from ..verdict import Verdict, fails, formula_text, holds
from .curves import Subject
from .domain import check_parameters
from .wording import divergence

NESTED_CLASSES = ("acrra", "regular_variation", "asymptotic_exponent")
# Unremarkable points, enough to meet the negative phase of an oscillation.
_FAR_POINTS = tuple(1.375 * 7.0**k for k in (*range(2, 14), 40, 120, 350))


@dataclass(frozen=True)
class TailFinding:
    verdict: Verdict
    index: sympy.Expr | None = None


def shifted_difference(expander: Expander, subject: Subject, stretch: int) -> Series:
    """log(u'(stretch · c) / u'(c))."""
    stretched, plain = (expander.expand(subject.log_marginal, k) for k in (stretch, 1))
    return expander.add(stretched, expander.scaled(plain, -ONE))


def _may_have_poles(product: sympy.Expr) -> bool:
    """Whether a divisor oscillates."""
    return any(
        isinstance(node, sympy.tan | sympy.cot)
        or (node.is_Pow and node.base.has(sympy.sin, sympy.cos) and signs(node.exp) != {1})
        for node in nodes(product)
    )


def _eventual_sign(expander: Expander, node: sympy.Expr) -> int:
    """The sign for all large c; 0 if it keeps changing or vanishing."""
    if node.is_Mul:
        found = [_eventual_sign(expander, factor) for factor in node.args]
        if found.count(0) > 1 and _may_have_poles(node):
            raise Undecided("the zeros of two factors might cancel")
        return math.prod(found)
    if isinstance(node, sympy.exp):
        expander.expand(node.args[0])
        return 1
    if node.is_Pow:
        sign = _eventual_sign(expander, node.base)
        if node.exp.is_Integer:
            return int(sign ** abs(int(node.exp)))
        exponent = expander.expand(node.exp)
        if sign > 0 or exponent.is_exactly_zero:
            return 1
        if sign < 0:
            raise NotReal(node.base, "a power")
        # The zeros of the base are zeros or poles of the power, unless the exponent is 0 there.
        if not expander.oscillations.sign(exponent.leading[1]):
            raise Undecided("a base and its exponent may vanish together")
        return 0
    if isinstance(node, sympy.tan):
        return math.prod(_eventual_sign(expander, f(node.args[0])) for f in (sympy.sin, sympy.cos))
    series = expander.expand(node)
    if series.is_exactly_zero:
        return 0
    if sign := expander.oscillations.sign(series.leading[1]):
        return sign
    low, high = expander.oscillations.extremes(series.leading[1])
    product = expander.case.sign(low.value) * expander.case.sign(high.value)
    # With one angle and nothing else in the series, a limit point is a value taken.
    angles = expander.oscillations.within(series.leading[1])
    is_exact = series == Series(series.terms[:1], None) and len(angles) == 1
    if product < 0 or (product == 0 and is_exact):
        return 0
    raise expander.oscillations.why_unsigned(series.leading[1])


class Classes:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self._doubt: NotReal | None = None

    @cached_property
    def _not_positive(self) -> TailFinding | None:
        subject = self.subject
        if failure := check_parameters("u'", subject.marginal, subject.case, divisors=True):
            return TailFinding(failure)
        try:
            sign = subject.infinity.ask(lambda e: _eventual_sign(e, subject.factored))
        except NotReal as reason:
            if is_unreal_where_negative(subject.marginal, reason.part) or any(
                subject.holds_point(c) and is_unreal_at(subject.marginal, c)
                for c in map(arb, _FAR_POINTS)
            ):
                return TailFinding(fails(f"u' is not real for large c: {reason}."))
            self._doubt = reason
            return None
        return None if sign > 0 else TailFinding(fails("u' does not stay positive as c → ∞."))

    def _unless_in_doubt(self, of_size: Callable[[], TailFinding]) -> TailFinding:
        """A class is decided on |u'|. A failure of that stands whatever the sign of u' is."""
        if self._not_positive:
            return self._not_positive
        finding = of_size()
        if self._doubt is not None and finding.verdict.status == "holds":
            raise self._doubt
        return finding

    def _judged(self, name: str, quantity: sympy.Expr, side: int) -> TailFinding:
        """The class whose defining quantity must tend to side · γ."""
        found = ending(self.subject.infinity, quantity)
        if found.limit is None:
            return TailFinding(fails(f"{divergence(name, found, self.subject.case)}."))
        statement = f"{name} → {formula_text(found.limit)} as c → ∞"
        if self.subject.case.sign(side * found.limit) > 0:
            return TailFinding(holds(f"{statement}."), side * found.limit)
        return TailFinding(fails(f"{statement}, but the index γ must be positive."))

    def acrra(self) -> TailFinding:
        return self._unless_in_doubt(
            lambda: self._judged("γ(c)", self.subject.risk_aversion.expression, 1)
        )

    def asymptotic_exponent(self) -> TailFinding:
        return self._unless_in_doubt(
            lambda: self._judged(
                "log u'/log c", self.subject.log_marginal / sympy.log(CONSUMPTION), -1
            )
        )

    def regular_variation(self) -> TailFinding:
        return self._unless_in_doubt(self._by_representation)

    def _by_representation(self) -> TailFinding:
        try:
            with share(0.5):
                index = ending(self.subject.infinity, -log_derivative(self.smooth_part)).limit
        except (Undecided, WorkLimitReached):
            index = None
        if index is None:
            return self._unsettled_ratio()
        if self.subject.case.sign(index) > 0:
            return TailFinding(regularly_varying(index), index)
        return TailFinding(fails(f"{_ratio_limit(index)}, but the index γ must be positive."))

    @cached_property
    def smooth_part(self) -> sympy.Expr:
        """G, where log u' - G converges. By the representation theorem only c G'(c) matters."""
        whole = self.subject.log_marginal
        return sympy.Add(*map(self._lasting_part, sympy.Add.make_args(whole)))

    def _lasting_part(self, summand: sympy.Expr) -> sympy.Expr:
        def without_what_converges(expander: Expander) -> sympy.Expr:
            try:
                large, bounded, _ = expander.split(expander.expand(summand))
            except Imprecise:
                if expander.length < 4:
                    raise
                return summand
            swinging = bounded if expander.oscillations.within(bounded) else ZERO
            return expander.expression((*large, (expander.scale.one, swinging)))

        return self.subject.infinity.ask(without_what_converges)

    def _unsettled_ratio(self) -> TailFinding:
        # No period in log c fits both log 2 and log 3.
        for stretch in (2, 3):
            found = self.subject.infinity.ask(
                lambda e, k=stretch: behaviour(e, shifted_difference(e, self.subject, k))  # type: ignore[misc]
            )
            if found.limit is None:
                name = f"u'({stretch}c)/u'(c)"
                name = name if found.growth is None else f"log({name})"
                return TailFinding(
                    fails(f"{divergence(name, found, self.subject.case, shown=exponential)}.")
                )
        raise Undecided("u'(2c)/u'(c) converges, but the representation theorem does not apply")


def _ratio_limit(index: sympy.Expr) -> str:
    exponent = formula_text(-index)
    exponent = f"({exponent})" if " " in exponent or "/" in exponent else exponent
    return f"u'(λc)/u'(c) → λ^{exponent}"


def regularly_varying(index: sympy.Expr) -> Verdict:
    return holds(f"{_ratio_limit(index)} for every λ > 0.")
