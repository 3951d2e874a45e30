"""Where a formula is real and analytic: its roots, logarithms and divisors on (0, ∞)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import sympy
from flint import arb

from ...utilities.evaluation import enclose
from ...utilities.formulas import CONSUMPTION
from ..arithmetic import ONE, Interval, Program, nodes, signs, substitute
from ..verdict import Verdict, fails, formula_text, holds, number, unknown
from .curves import Curve, Subject
from .positivity import prove_positive, simplest

_Kind = Literal["positive", "nonzero"]
_BOXES = 1500


@dataclass(frozen=True)
class Obstacle:
    """A part of a formula that was not shown to keep away from zero."""

    part: sympy.Expr
    kind: _Kind
    points: tuple[arb, ...]  # where to look for trouble; the part changes sign between two


def requirements(
    expression: sympy.Expr, of_parameters: bool = False
) -> Iterator[tuple[sympy.Expr, _Kind]]:
    """What must hold for the formula to be analytic, but for the kinks of an absolute value."""
    for node in nodes(expression):
        if not node.args or not (node.free_symbols if of_parameters else node.has(CONSUMPTION)):
            continue
        inner = node.args[0]
        if isinstance(node, sympy.log) or (node.is_Pow and not node.exp.is_Integer):
            yield inner, "positive"
        elif isinstance(node, sympy.sign) or (node.is_Pow and node.exp < 0):
            yield inner, "nonzero"
        elif isinstance(node, sympy.tan | sympy.cot):
            yield (sympy.cos if isinstance(node, sympy.tan) else sympy.sin)(inner), "nonzero"


def _obstacle(subject: Subject, part: sympy.Expr, kind: _Kind) -> Obstacle | None:
    if signs(part) == {1} or (kind == "nonzero" and signs(part) == {-1}):
        return None
    if kind == "nonzero" and (part.is_Mul or part.is_Pow):
        pieces = part.args if part.is_Mul else [part.base]
        return next(filter(None, (_obstacle(subject, piece, kind) for piece in pieces)), None)
    if not part.has(CONSUMPTION):
        sign = subject.case.sign(part)
        return None if sign > 0 or (sign and kind == "nonzero") else Obstacle(part, kind, ())
    # A point that is unlikely to be a zero tells which sign the part would have to keep.
    anchor = arb(1.375)
    side = -1 if kind == "nonzero" and Program(part).at(anchor).sign < 0 else 1
    outcome = prove_positive(Curve(subject, side * part), strict=True, boxes=_BOXES)
    if outcome.proved:
        return None
    return Obstacle(part, kind, () if outcome.witness is None else (outcome.witness, anchor))


def _not_real(name: str, formula: sympy.Expr, obstacle: Obstacle) -> Verdict | None:
    if obstacle.kind != "positive" or not obstacle.points:
        return None
    part = Program(obstacle.part)

    def is_witness(c: Interval) -> bool:
        return part.at(c).sign < 0 and not enclose(formula, c.lo.union(c.hi)).is_finite()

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
    if failure := _not_positive(subject, (arb(1),)):
        return failure
    obstacles = []
    wanted: list[tuple[sympy.Expr, _Kind]] = [*requirements(marginal, True), (marginal, "nonzero")]
    for part, kind in dict.fromkeys(wanted):
        if (obstacle := _obstacle(subject, part, kind)) is not None:
            obstacles.append(obstacle)
            failure = _not_real("u'", marginal, obstacle) or _not_positive(subject, obstacle.points)
            if failure := failure or _rises_across(subject, obstacle):
                return failure
    if obstacles:
        return _unresolved("u'", obstacles[0])
    # Continuous and never zero, so one point gives the sign everywhere.
    if _sign_at_one(subject, marginal) > 0:
        return holds("u' is positive and continuous.")
    return unknown("Could not show that u' is positive.")


def _sign_at_one(subject: Subject, expression: sympy.Expr) -> int:
    if len(possible := signs(expression)) == 1:
        return min(possible)
    return subject.case.sign(substitute(expression, {CONSUMPTION: ONE}))


def _not_positive(subject: Subject, points: tuple[arb, ...]) -> Verdict | None:
    if subject.has_parameters:
        return fails("u' is negative for all c.") if signs(subject.marginal) == {-1} else None

    def value(c: Interval) -> arb:
        return enclose(subject.marginal, c.lo.union(c.hi))

    for point in points:
        if value(Interval.around(point)) <= 0:
            text, c = simplest(point, lambda c: bool(value(c) <= 0))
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
        if before < after:
            return fails(
                f"u' rises across a singularity: u'({texts[0]}) = {number(before)}, "
                f"but u'({texts[1]}) = {number(after)}."
            )
    return None


def check_level_domain(subject: Subject) -> Verdict:
    """Whether u itself, if it was given, is real and has no jump."""
    level, verdict = subject.level, holds("u is continuous.")
    for part, kind in dict.fromkeys(() if level is None else requirements(level)):
        if (obstacle := _obstacle(subject, part, kind)) is not None:
            if failure := _not_real("u", level, obstacle) or _jump(subject, obstacle):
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
        rise = enclose(subject.level, right) - enclose(subject.level, left)
        least, most = (enclose(subject.marginal, c) * (right - left) for c in (right, left))
        if rise < least.min(most) or rise > most.max(least):
            return fails(
                f"u is not smooth and concave at c = {number(zero)}: across that point it "
                f"changes by {number(rise)}, which u' does not account for."
            )
    return None
