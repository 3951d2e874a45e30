"""One smooth piece of a utility, and what happens at the splice where two meet."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import sympy

from ..formulas import CONSUMPTION, ZERO, Undefined, as_float, substitute, value_of
from .leading_terms import Sign
from .sign_changes import value_at


class Piece(NamedTuple):
    """u' for start < c < end, and u there if that was given. The last `end` is `sympy.oo`.

    If it `joins`, the formula as typed is continuous at `start`, as min, max and abs are.
    """

    start: sympy.Expr
    end: sympy.Expr
    marginal: sympy.Expr
    level: sympy.Expr | None = None
    joins: bool = False


def joined(pieces: Sequence[Piece], parts: Sequence[sympy.Expr]) -> sympy.Expr:
    """One expression that is `parts[i]` on piece i."""
    if len(parts) == 1:
        return parts[0]
    conditions = [sympy.Lt(CONSUMPTION, piece.end, evaluate=False) for piece in pieces[:-1]]
    return sympy.Piecewise(*zip(parts, [*conditions, True], strict=True), evaluate=False)


def place(level: sympy.Expr) -> str:
    """A level of consumption, or a value there, in a message."""
    if level is sympy.oo:
        return "∞"
    if level.free_symbols:
        return str(level)
    if level == 0 or 1e-307 < abs(as_float(level)) < 1e308:
        return f"{as_float(level):.9g}"
    return re.sub(r"\.?0*e", "e", value_of(level).str(9, radius=False))


def marginal_jump(left: Piece, right: Piece) -> sympy.Expr:
    """u' just above their splice, less u' just below it."""
    if right.joins and right.level is None:
        return ZERO
    return value_at(right.marginal - left.marginal, right.start)


def splice_flaw(left: Piece, right: Piece, sign: Sign) -> str | None:
    """Why u is not continuous and concave where they meet, if it is not. May be `Undecided`."""
    at, where = {CONSUMPTION: right.start}, f"at c = {place(right.start)}"
    try:
        below, above = substitute(left.marginal, at), substitute(right.marginal, at)
    except Undefined:
        raise Undefined(f"u' is infinite or undefined on one side of the splice {where}") from None
    step = ZERO
    if left.level is not None and right.level is not None and not right.joins:
        step = value_at(right.level - left.level, right.start)
    if sign(step):
        return f"u jumps by {place(step)} {where}; add a constant to a piece so that they meet"
    if sign(marginal_jump(left, right)) > 0:
        return f"u' jumps up {where}, from {place(below)} to {place(above)}, so u is not concave"
    return None
