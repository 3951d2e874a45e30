"""Where a formula is real and analytic: its roots, logarithms and divisors on (0, ∞)."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy
from flint import arb

from ...utilities.formulas import (
    CONSUMPTION,
    Requirement,
    enclose,
    is_constant,
    is_unreal_at,
    is_unreal_where_negative,
    requirement,
)
from ..arithmetic import (
    ONE,
    Case,
    Interval,
    Program,
    Undecided,
    nodes,
    parameters_of,
    signs,
    substitute,
)
from ..asymptotics import sign_near
from ..verdict import Verdict, fails, formula_text, holds, number, unknown
from .curves import Curve, Subject
from .positivity import prove_positive, simplest

_BOXES = 1500  # for each part, so that a hard one leaves some of the work for the slope


@dataclass(frozen=True)
class Obstacle:
    """A part of a formula that was not shown to keep away from zero."""

    part: sympy.Expr
    kind: Requirement
    points: tuple[arb, ...]  # where to look for trouble; the part changes sign between two


def requirements(expression: sympy.Expr) -> Iterator[tuple[sympy.Expr, Requirement]]:
    """What must hold of its functions of c for the formula to be analytic, but for kinks."""
    return filter(None, (requirement(node) for node in nodes(expression) if node.has(CONSUMPTION)))


def check_parameters(
    name: str, formula: sympy.Expr, case: Case, *, divisors: bool
) -> Verdict | None:
    """A failure if the parameters alone make the formula unreal, as a < 2 does √(a - 2).

    Asking for these signs splits off the values at which a divisor vanishes, and there the case
    takes the formula's limit.
    """
    for node in nodes(formula):
        if is_constant(node) or node.has(CONSUMPTION) or not (needs := requirement(node)):
            continue
        part, kind = needs
        if kind == "nonzero" and not divisors:
            continue
        if (sign := case.sign(part)) < 0 and kind == "positive":
            if is_unreal_where_negative(formula, part):
                return fails(f"{name} is not real, since {formula_text(part, 40)} < 0.")
            raise Undecided(f"{formula_text(node, 40)} may not be real")
        if sign == 0:
            raise Undecided(f"{formula_text(node, 40)} may not be defined")
    return None


def _obstacle(subject: Subject, part: sympy.Expr, kind: Requirement) -> Obstacle | None:
    if signs(part) == {1} or (kind == "nonzero" and signs(part) == {-1}):
        return None
    if kind == "nonzero" and (part.is_Mul or part.is_Pow):
        pieces = part.args if part.is_Mul else [part.base]
        return next(filter(None, (_obstacle(subject, piece, kind) for piece in pieces)), None)
    if not part.has(CONSUMPTION):
        sign = subject.case.sign(part)
        return None if sign > 0 or (sign and kind == "nonzero") else Obstacle(part, kind, ())
    # A point that is unlikely to be a zero tells which sign the part would have to keep.
    anchor = subject.anchor
    side = -1 if kind == "nonzero" and Program(part).at(anchor).sign < 0 else 1
    outcome = prove_positive(Curve(subject, side * part), strict=True, boxes=_BOXES)
    if outcome.proved:
        return None
    may_be_negative = kind == "nonzero" and parameters_of(part)
    if may_be_negative and prove_positive(Curve(subject, -side * part), strict=True).proved:
        return None
    return Obstacle(part, kind, () if outcome.witness is None else (outcome.witness, anchor))


def _not_real(
    subject: Subject, name: str, formula: sympy.Expr, obstacle: Obstacle
) -> Verdict | None:
    if obstacle.kind != "positive" or not obstacle.points:
        return None
    part, always = Program(obstacle.part), is_unreal_where_negative(formula, obstacle.part)

    def is_witness(c: Interval) -> bool:
        if not subject.holds_point(c):
            return False
        return part.at(c).sign < 0 and (always or is_unreal_at(formula, c.lo.union(c.hi)))

    # The witness may be a zero of the part, with the negative values to one side.
    for nudge in (1, 0.75, 1.5, 1 - 2.0**-20, 1 + 2.0**-20):
        if is_witness(Interval.around(point := obstacle.points[0] * nudge)):
            text = simplest(point, is_witness)[0]
            return fails(
                f"{name} is not real at c = {text}, where {formula_text(obstacle.part, 40)} < 0."
            )
    return None


def _unresolved(name: str, obstacle: Obstacle) -> Verdict:
    part = formula_text(obstacle.part, 40)
    if obstacle.points:
        return unknown(
            f"{name} is singular or zero near c = {number(_zero(obstacle))}: {part} = 0."
        )
    return unknown(f"Could not show that {part}, in {name}, is {obstacle.kind} for all c > 0.")


def _zero(obstacle: Obstacle) -> arb:
    program = Program(obstacle.part)
    near, far = obstacle.points
    sign = program.at(near).sign
    for _ in range(200):
        middle = (near * far).sqrt().mid()
        near, far = (middle, far) if sign and program.at(middle).sign == sign else (near, middle)
    return near


def check_marginal_domain(subject: Subject) -> Verdict:
    """Whether u' is real, positive and continuous on (0, ∞)."""
    marginal = subject.marginal
    unreal = check_parameters("u'", marginal, subject.case, divisors=True)
    if failure := unreal or _not_positive(subject, (arb(1),)):
        return failure
    obstacles = []
    wanted: list[tuple[sympy.Expr, Requirement]] = [*requirements(marginal), (marginal, "nonzero")]
    for part, kind in dict.fromkeys(wanted):
        if (obstacle := _obstacle(subject, part, kind)) is not None:
            obstacles.append(obstacle)
            failure = _not_real(subject, "u'", marginal, obstacle) or _not_positive(
                subject, obstacle.points
            )
            if failure := failure or _rises_across(subject, obstacle):
                return failure
    if obstacles:
        return _failure_at_an_end(subject, obstacles) or _unresolved("u'", obstacles[0])
    # Continuous and never zero, so one point gives the sign everywhere.
    if _sign_at_one(subject, marginal) > 0:
        return holds("u' is positive and continuous.")
    return fails("u' is not positive for any c.")


def _failure_at_an_end(subject: Subject, obstacles: list[Obstacle]) -> Verdict | None:
    """With parameters no point is a witness, but an expansion is."""
    marginal = subject.marginal
    claims = {marginal: "u' is negative"} | {
        each.part: f"u' is not real, since {formula_text(each.part, 40)} < 0,"
        for each in obstacles
        if is_unreal_where_negative(marginal, each.part)
    }
    for (part, claim), end in itertools.product(claims.items(), subject.own_ends):
        with suppress(Undecided):
            if sign_near(end, part) < 0:
                return fails(f"{claim} for all {'small' if end.at_zero else 'large'} c.")
    return None


def _sign_at_one(subject: Subject, expression: sympy.Expr) -> int:
    if len(possible := subject.case.signs(expression)) == 1:
        return min(possible)
    if subject.holds_point(arb(1)):
        return subject.case.sign(substitute(expression, {CONSUMPTION: ONE}))
    if not (sign := Program(expression).at(subject.anchor).sign):
        raise Undecided("the sign of u' at a point was not found")
    return sign


def _not_positive(subject: Subject, points: tuple[arb, ...]) -> Verdict | None:
    if subject.has_parameters:
        return fails("u' is negative for all c.") if signs(subject.marginal) == {-1} else None

    def value(c: Interval) -> arb:
        return enclose(subject.marginal, c.lo.union(c.hi))

    def is_witness(c: Interval) -> bool:
        return subject.holds_point(c) and bool(value(c) <= 0)

    for point in points:
        if is_witness(Interval.around(point)):
            text, c = simplest(point, is_witness)
            return fails(f"u' is not positive: u'({text}) = {number(value(c))}.")
    return None


def _rises_across(subject: Subject, obstacle: Obstacle) -> Verdict | None:
    """u' may fall on both sides of a singularity, and yet be higher after it than before."""
    if not obstacle.points or subject.has_parameters:
        return None
    zero = _zero(obstacle)
    for digits in (2, 4, 7, 12):
        texts = [number(zero * (1 + side * arb(10) ** -digits), digits + 2) for side in (-1, 1)]
        before, after = (enclose(subject.marginal, arb(text)) for text in texts)
        if before < after and all(subject.holds_point(arb(text)) for text in texts):
            return fails(
                f"u' rises across a singularity: u'({texts[0]}) = {number(before)}, "
                f"but u'({texts[1]}) = {number(after)}."
            )
    return None


def check_level_domain(subject: Subject) -> Verdict:
    """Whether u itself, if it was given, is real and has no jump."""
    level, verdict = subject.level, holds("u is continuous.")
    if level is None:
        return verdict
    if failure := check_parameters("u", level, subject.case, divisors=False):
        return failure
    for part, kind in dict.fromkeys(requirements(level)):
        if (obstacle := _obstacle(subject, part, kind)) is not None:
            if failure := _not_real(subject, "u", level, obstacle) or _jump(subject, obstacle):
                return failure
            verdict = _unresolved("u", obstacle)
    return verdict


def _jump(subject: Subject, obstacle: Obstacle) -> Verdict | None:
    """A concave u has chords whose slope lies between u' at their ends."""
    if not obstacle.points or subject.has_parameters:
        return None
    zero = _zero(obstacle)
    for half_width in (2.0**-30, 2.0**-90):
        left, right = ((zero * (1 + side * arb(half_width))).mid() for side in (-1, 1))
        if not subject.holds_point(Interval(left, right)):
            continue
        rise = enclose(subject.level, right) - enclose(subject.level, left)
        least, most = (enclose(subject.marginal, c) * (right - left) for c in (right, left))
        if rise < least.min(most) or rise > most.max(least):
            return fails(
                f"u is not smooth and concave at c = {number(zero)}: across that point it "
                f"changes by {number(rise)}, which u' does not account for."
            )
    return None
