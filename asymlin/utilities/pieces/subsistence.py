"""The level of consumption above which alone a formula is a utility."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy
from flint import arb

from ..formulas import (
    CONSUMPTION,
    ZERO,
    Crossing,
    Requirement,
    elasticity,
    enclose,
    is_positive,
    may_be_whole,
    nodes,
    precision,
    requirement,
)
from ..work_limit import DEFAULT_WORK_LIMIT, Undecided, WorkLimitReached, limited, share
from .piece import Piece, joined
from .sign_changes import constant_sign, order, stretches

_SHARE_OF_WORK = 0.05  # for each radicand; a linear one needs a hundredth of that
_BITS = 1024
_FRACTIONS_BELOW = (0.751, 0.877, 0.939)  # of a pole, at which u' is looked at


def subsistence_of(pieces: Sequence[Piece]) -> sympy.Expr:
    """Where the formula starts to be real, or its last Stone-Geary pole; and else 0."""
    level = pieces[0].start
    with limited(DEFAULT_WORK_LIMIT), suppress(Undecided, WorkLimitReached):
        for piece in pieces:
            for zero, node, kind in _zeros(piece):
                if order(zero, level, constant_sign) <= 0:
                    continue
                is_within = order(zero, piece.end, constant_sign) <= 0
                if kind == "positive" and not _may_be_real_below(node):
                    if order(piece.start, level, constant_sign) <= 0:
                        level = zero if is_within else piece.end
                elif is_within and _is_stone_geary_pole(pieces, zero, node):
                    level = zero
    return ZERO if level.has(Crossing) else level


def _zeros(piece: Piece) -> Iterator[tuple[sympy.Expr, sympy.Expr, Requirement]]:
    """Where a radicand or a linear divisor turns positive, if it does so once and for all."""
    for node in nodes(sympy.Tuple(piece.marginal, piece.level or ZERO)):
        needs = requirement(node) if isinstance(node, sympy.Expr) else None
        if needs is None or not needs[0].has(CONSUMPTION) or is_positive(needs[0]):
            continue
        part, kind = needs
        if kind == "nonzero" and part.diff(CONSUMPTION).has(CONSUMPTION):
            continue
        try:
            with share(_SHARE_OF_WORK):
                *below, last = stretches(part, ZERO, sympy.oo, constant_sign)
        except (Undecided, WorkLimitReached):
            continue
        rises = last.sign == 1 and all(each.sign != 1 for each in below)
        if below and (rises or kind == "nonzero"):
            yield last.start, node, kind


def _may_be_real_below(node: sympy.Expr) -> bool:
    return bool(node.is_Pow) and not node.exp.has(CONSUMPTION) and may_be_whole(node.exp)


def _is_stone_geary_pole(pieces: Sequence[Piece], zero: sympy.Expr, node: sympy.Expr) -> bool:
    """Whether u' falls from infinity above it, and is no marginal utility well below it.

    A removable or a narrow singularity does not count. Nor does an even pole of a smooth formula
    for u' itself: that is a positive function on both sides, and is judged as it was typed.
    """
    marginal = joined(pieces, [piece.marginal for piece in pieces])
    may_rise = len(pieces) > 1 or pieces[0].level is not None
    if marginal.free_symbols != {CONSUMPTION}:
        power = marginal.as_independent(CONSUMPTION, as_Add=False)[1]
        is_lone_power = power.is_Pow and power.base == node.args[0]
        if not is_lone_power:
            return False
        return may_rise or not (power.exp.is_Integer and power.exp.p % 2 == 0)
    slope = joined(pieces, [elasticity(piece.marginal) for piece in pieces])
    with precision(_BITS):
        pole = enclose(zero, arb(0))
        near, nearer = (enclose(marginal, pole * (1 + arb(2) ** -k)) for k in (200, 400))
        return bool(nearer > 2**100 * abs(near)) and all(
            enclose(marginal, pole * k) < 0 or (may_rise and enclose(slope, pole * k) > 0)
            for k in _FRACTIONS_BELOW
        )
