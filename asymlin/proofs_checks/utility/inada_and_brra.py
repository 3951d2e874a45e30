"""The checks that concern all of (0, ∞): the Inada assumption and bounded risk aversion."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import sympy
from flint import arb

from ...utilities.evaluation import enclose
from ...utilities.rounding import rounded_down, rounded_up
from ..arithmetic import POSITIVE, Interval, Undecided, WorkLimitReached, exponential, share
from ..asymptotics import Behaviour, End, Expander, LimitPoint, behaviour, ending
from ..verdict import Verdict, fails, holds, number, unknown, weakest
from .curves import Subject
from .domain import check_level_domain, check_marginal_domain
from .positivity import prove_positive, simplest
from .wording import approach, divergence

# A quick search comes before the tails. If a tail fails, a short one looks for a plainer witness.
_QUICK_BOXES, _WITNESS_BOXES = 40, 150
_SEARCH_ROUNDS = 16  # halvings of the step in phase, for a dip that only just crosses zero
_RANGE_SPLITS = (50, 500)  # the second only if the first leaves γ(c) without a finite bound
WORK_LIMIT_REACHED = unknown("The work budget ran out; a larger budget may decide it.")


def attempt(check: Callable[[], Verdict], fraction: float) -> Verdict:
    """Run a check on a share of the work limit, and turn giving up into a verdict."""
    try:
        with share(fraction):
            return check()
    except Undecided as reason:
        return undecided(reason)
    except WorkLimitReached:
        return WORK_LIMIT_REACHED


def undecided(reason: Undecided) -> Verdict:
    return unknown(f"No rule decides it: {reason}.")


def decisive(*parts: Callable[[], Verdict]) -> Verdict | None:
    """The first failure, else the first doubt, else None."""
    doubt = None
    for part in parts:
        verdict = part()
        if verdict.status == "fails":
            return verdict
        doubt = doubt or (verdict if verdict.status == "unknown" else None)
    return doubt


class GlobalChecks:
    """`inada` and `brra` for one subject. They share its domain and the sign of its slope."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.bounds: tuple[float, float] | None = None
        self.rising_point: arb | None = None
        self._has_kinks = subject.marginal.has(sympy.Abs)

    @cached_property
    def domain(self) -> Verdict:
        return attempt(lambda: check_marginal_domain(self.subject), 0.4)

    @cached_property
    def level_domain(self) -> Verdict:
        return attempt(lambda: check_level_domain(self.subject), 0.3)

    @cached_property
    def slope(self) -> Verdict:
        return attempt(self._check_slope, 0.8)

    def _check_slope(self) -> Verdict:
        """γ(c) ≥ 0. An analytic u' then falls strictly, unless it is constant."""
        curve = self.subject.risk_aversion
        outcome = prove_positive(curve, self._has_kinks, boxes=_QUICK_BOXES)
        if not outcome.proved and outcome.witness is None:
            in_tail = self._negative_in_a_tail()
            if in_tail:
                outcome = prove_positive(curve, False, boxes=_WITNESS_BOXES)
                if outcome.witness is None:
                    return in_tail
            else:
                outcome = prove_positive(curve, self._has_kinks)
        if outcome.proved:
            return holds("u'' ≤ 0 everywhere")
        if outcome.witness is not None and curve.program.at(outcome.witness).sign < 0:
            text, c = simplest(
                outcome.witness,
                lambda c: self.subject.holds_point(c) and curve.program.at(c).sign < 0,
            )
            self.rising_point = outcome.witness
            value = number(curve.program.at(c).hi, 4)
            if self.domain.status == "holds" or enclose(self.subject.marginal, c.lo) > 0:
                return fails(f"u'' > 0 at c = {text}, where γ(c) = {value}.")
            return fails(f"u' is not both positive and decreasing: γ({text}) = {value}.")
        if outcome.touches is not None and not self._has_kinks:
            return holds(
                f"u'' ≤ 0 everywhere, except that near c = {number(outcome.touches)} only "
                "γ(c) > -1e-40 could be shown",
                "numerical",
            )
        if outcome.stuck is None:
            return unknown("Could not show that u'' ≤ 0 for all c > 0.")
        low, high = (
            number(end) if end.is_finite() else "∞" for end in (outcome.stuck.lo, outcome.stuck.hi)
        )
        place = f"near c = {low}" if low == high else f"between c = {low} and {high}"
        return unknown(f"Could not settle the sign of u'' {place}.")

    def _negative_in_a_tail(self) -> Verdict | None:
        for end in self.subject.own_ends:
            try:
                point, growth = self._lowest_limit_point(end)
                if self.subject.case.sign(point.value) < 0:
                    witness = approach("γ(c)", point, growth, end.at_zero)
                    return fails(f"u' is not both positive and decreasing: {witness}.")
            except Undecided:
                continue
        return None

    def _lowest_limit_point(self, end: End) -> tuple[LimitPoint, sympy.Expr | None]:
        """Of γ(c) over its leading monomial, even if that monomial vanishes."""
        expression = self.subject.risk_aversion.expression
        expander, (monomial, k) = end.ask(lambda e: (e, e.expand(expression).leading))
        growth = None if monomial is expander.scale.one else expander.scale.expression(monomial)
        point = expander.oscillations.extremes(k)[0]
        is_open = not self.subject.has_parameters and self.subject.case.sign(point.value) >= 0
        if is_open and expander.oscillations.range(k, tight=True).lo < 0:
            point = expander.oscillations.extremes(k, rounds=_SEARCH_ROUNDS)[0]
        return point, growth

    def check_vanishing(self) -> Verdict:
        """u'(∞) = 0. As u' is monotone, one sequence is enough."""
        found = ending(self.subject.infinity, self.subject.log_marginal)
        if found.growth is not None and self.subject.case.sign(found.high.value) <= 0:
            return holds("u' → 0")
        if found.growth is not None:
            witness = approach("log |u'|", found.high, found.growth)
        else:
            witness = approach(
                "|u'|", LimitPoint(exponential(found.high.value), found.high.sequence), None
            )
        if self.domain.status == "holds":
            witness = witness.replace("|u'|", "u'")
        return fails(f"u' does not tend to 0: {witness}.")

    def inada(self) -> Verdict:
        problem = decisive(
            lambda: self.domain,
            lambda: self.level_domain,
            lambda: self.slope,
            lambda: attempt(self.check_vanishing, 0.5),
        )
        if problem is not None:
            return problem
        if self.slope.evidence == "numerical":
            return holds(f"u' > 0, u' → 0 and {self.slope.detail}.", "numerical")
        return holds("u' is positive and strictly decreasing on (0, ∞), and tends to 0.")

    def _check_bounded(self, end: End) -> Verdict:
        expression = self.subject.risk_aversion.expression

        def growing(expander: Expander) -> Behaviour | None:
            series = expander.expand(expression)
            size = expander.size(series)
            is_bounded = size is None or expander.scale.growth(size.monomial) <= 0
            return None if is_bounded else behaviour(expander, series)

        if (found := end.ask(growing)) is None:
            return holds("γ(c) is bounded.")
        return fails(f"{divergence('γ(c)', found, self.subject.case, at_zero=end.at_zero)}.")

    def brra(self) -> Verdict:
        """0 ≤ inf γ(c) and sup γ(c) < ∞, by continuity between two bounded ends."""
        problem = decisive(
            lambda: self.domain,
            *(
                partial(attempt, partial(self._check_bounded, end), 0.5)
                for end in self.subject.own_ends
            ),
            lambda: self.slope,
        )
        if problem is not None:
            return problem
        if self._has_kinks:
            return unknown("u' may have a kink, at which γ(c) is not defined.")
        evidence = weakest(self.slope)
        if self.subject.has_parameters or (bounds := self._bounds()) is None:
            return holds("γ(c) is continuous, at least 0, and bounded at both ends.", evidence)
        self.bounds = bounds if evidence == "proved" else None
        return holds(bounds_text(*bounds), evidence)

    def _bounds(self) -> tuple[float, float] | None:
        values: Interval = POSITIVE
        try:
            for splits in _RANGE_SPLITS:
                values &= self.subject.risk_aversion.range(splits)
                if values.is_finite and math.isfinite(values.floats()[1]):
                    return values.floats()
        except WorkLimitReached:
            pass
        return None


def bounds_text(lower: float, upper: float) -> str:
    """Rounded outwards, apart from the last bits of a float."""
    low = rounded_down(lower, 5, trusted_digits=14)
    high = rounded_up(upper, 5, trusted_digits=14)
    return f"{low:g} ≤ γ(c) ≤ {high:g} for all c > 0."
