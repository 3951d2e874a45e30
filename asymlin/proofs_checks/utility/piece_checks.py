"""`inada` and `brra` for a utility in pieces: each piece on its own range, and then each splice."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import sympy
from flint import arb

from ...utilities.formulas import CONSUMPTION, ONE, ZERO, Undefined, enclose, substitute
from ...utilities.pieces import Piece, marginal_jump, place, splice_flaw
from ..arithmetic import Case, Undecided
from ..verdict import Verdict, fails, holds, number, unknown, weakest
from .curves import Subject
from .inada_and_brra import GlobalChecks, attempt, bounds_text, decisive


class PieceChecks:
    def __init__(self, pieces: Sequence[Piece], case: Case) -> None:
        self._pieces, self._case = pieces, case
        self.parts = [
            GlobalChecks(Subject(piece.marginal, piece.level, case, piece.start, piece.end))
            for piece in pieces
        ]
        self.bounds: tuple[float, float] | None = None

    def inada(self) -> Verdict:
        problem = decisive(
            *self._at_splices(self._concave),
            *(lambda verdict=verdict: verdict for verdict in self._shapes),
            lambda: attempt(self.parts[-1].check_vanishing, 0.5),
        )
        return problem or holds(
            "On each piece u' is positive and strictly decreasing. It never jumps up, and it "
            "tends to 0.",
            weakest(*self._shapes),
        )

    def brra(self) -> Verdict:
        """Inside (0, ∞) a piece is analytic up to its ends, where γ(c) is therefore bounded."""
        verdicts: list[Verdict] = []

        def bounded(piece: Piece, part: GlobalChecks) -> Verdict:
            verdicts.append(_located(piece, _trusted(part, part.brra())))
            return verdicts[-1]

        problem = decisive(
            *self._at_splices(self._concave),
            *self._at_splices(self._continuous),
            *(partial(bounded, *pair) for pair in zip(self._pieces, self.parts, strict=True)),
        )
        if problem is not None:
            return problem
        ranges = [part.bounds for part in self.parts if part.bounds]
        if len(ranges) < len(self.parts):
            return holds("u' never jumps, and γ(c) is bounded on each piece.", weakest(*verdicts))
        self.bounds = min(low for low, _ in ranges), max(high for _, high in ranges)
        return holds(bounds_text(*self.bounds), weakest(*verdicts))

    def _at_splices(
        self, check: Callable[[Piece, Piece], Verdict]
    ) -> Iterator[Callable[[], Verdict]]:
        for pair in itertools.pairwise(self._pieces):
            yield partial(attempt, partial(check, *pair), 0.3)

    def _concave(self, left: Piece, right: Piece) -> Verdict:
        try:
            flaw = splice_flaw(left, right, self._case.sign)
        except Undefined as reason:
            return _rise_across(left, right) or unknown(f"{reason}.")
        return fails(f"{flaw}.") if flaw else holds("u is continuous and concave there.")

    def _continuous(self, left: Piece, right: Piece) -> Verdict:
        if not self._case.sign(marginal_jump(left, right)):
            return holds("u' is continuous there.")
        return fails(f"u' jumps at c = {place(right.start)}, where risk aversion is infinite.")

    @cached_property
    def _shapes(self) -> list[Verdict]:
        """For each piece, whether u' is positive and strictly decreasing on it."""
        found = []
        for piece, part in zip(self._pieces, self.parts, strict=True):
            verdict = _trusted(part, _shape(part))
            if verdict.status == "unknown":
                verdict = attempt(partial(self._shape_of_stretched, piece, verdict), 0.5)
            found.append(_located(piece, verdict))
        return found

    def _shape_of_stretched(self, piece: Piece, doubt: Verdict) -> Verdict:
        """An increasing map from (0, ∞) onto the open range keeps signs and monotonicity."""
        c, start, end = CONSUMPTION, piece.start, piece.end
        moved = {c: start + c if end is sympy.oo else (start + end * c) / (ONE + c)}
        level = None if piece.level is None else substitute(piece.level, moved)
        part = GlobalChecks(Subject(substitute(piece.marginal, moved), level, self._case))
        if part.domain.status == "holds" and part.slope.status == "fails":
            return fails("u' is not decreasing.")
        verdict = _shape(part)
        return verdict if verdict.label == "holds (proved)" else doubt


def _trusted(part: GlobalChecks, verdict: Verdict) -> Verdict:
    """With parameters a piece is judged on all of (0, ∞), so a failure may lie outside it."""
    subject = part.subject
    is_beyond = subject.has_parameters and subject.marginal.has(CONSUMPTION)
    if verdict.status == "fails" and is_beyond:
        return unknown("Could not show that u' is positive and decreasing, with bounded γ(c).")
    return verdict


def _shape(part: GlobalChecks) -> Verdict:
    problem = decisive(
        lambda: attempt(lambda: _varies(part.subject), 0.1),
        lambda: part.domain,
        lambda: part.level_domain,
        lambda: part.slope,
    )
    return problem or part.slope


def _varies(subject: Subject) -> Verdict:
    """An analytic u' with γ(c) ≥ 0 falls strictly, unless it is constant."""
    if not subject.marginal.has(CONSUMPTION):
        return fails("u' is constant, but must be strictly decreasing.")
    gamma = subject.risk_aversion
    if subject.has_parameters:
        may_vanish = 0 in subject.case.signs(gamma.expression)
        is_shown = not may_vanish or subject.case.sign(
            substitute(gamma.expression, {CONSUMPTION: ONE})
        )
    else:
        is_shown = gamma.program.at(subject.anchor).sign
    if not is_shown:
        raise Undecided("u' may be constant")
    return holds("u' is not constant.")


def _located(piece: Piece, verdict: Verdict) -> Verdict:
    start, end = place(piece.start), place(piece.end)
    where = f"below c = {end}" if piece.start == ZERO else f"from c = {start} to {end}"
    return replace(verdict, detail=f"On the piece {where}: {verdict.detail}")


def _rise_across(left: Piece, right: Piece) -> Verdict | None:
    """Two points beside a singular splice, between which u' rises."""
    start, splice = (enclose(piece.start, arb(0)) for piece in (left, right))
    end = arb.pos_inf() if right.end is sympy.oo else enclose(right.end, arb(0))
    for digits in (3, 7, 12):
        texts = [number(splice * (1 + side * arb(10) ** -digits), digits + 2) for side in (-1, 1)]
        below, above = map(arb, texts) if splice.is_finite() else (splice, splice)
        before, after = enclose(left.marginal, below), enclose(right.marginal, above)
        if start < below < splice < above < end and before < after:
            return fails(
                f"u' rises across the splice at c = {place(right.start)}: u'({texts[0]}) = "
                f"{number(before)}, but u'({texts[1]}) = {number(after)}."
            )
    return None
