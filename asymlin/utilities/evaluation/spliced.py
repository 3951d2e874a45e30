"""A marginal utility in pieces, each evaluated only on its own range."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import mpmath
import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..formulas import CONSUMPTION, Undefined, as_float, elasticity, log_magnitude
from ..pieces import Piece, constant_sign, place, splice_flaw
from ..work_limit import Undecided
from .in_logs import FormulaInLogs, InLogs

OfConsumption = Callable[[Array, Array | None], Array]  # of log c, and of c where that is known


class Splices:
    """Which piece each level of consumption belongs to. A splice starts the next one."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.levels = np.array([as_float(piece.start) for piece in pieces[1:]])
        self.logs = np.array([log_magnitude(piece.start) for piece in pieces[1:]])

    def apply(self, functions: Sequence[OfConsumption], log_c: Array, c: Array | None) -> Array:
        log_c = np.asarray(log_c)
        if c is None:
            index = np.searchsorted(self.logs, log_c, side="right")
        else:
            index = np.searchsorted(self.levels, c := np.asarray(c), side="right")
        values = np.empty(log_c.shape)
        for number, function in enumerate(functions):
            if (here := index == number).any():
                values[here] = function(log_c[here], None if c is None else c[here])
        return values


class SplicedInLogs(InLogs):
    def __init__(self, pieces: Sequence[Piece]) -> None:
        self._pieces, self._splices = pieces, Splices(pieces)
        self._parts = [FormulaInLogs(each.marginal, -elasticity(each.marginal)) for each in pieces]

    @cached_property
    def splices(self) -> tuple[float, ...]:
        return tuple(sorted({c for c in self._splices.levels.tolist() if 0 < c < math.inf}))

    def log_marginal(self, log_c: Array, c: Array | None = None) -> Array:
        return self._splices.apply([part.log_marginal for part in self._parts], log_c, c)

    def risk_aversion(self, log_c: Array, c: Array | None = None) -> Array:
        return self._splices.apply([part.risk_aversion for part in self._parts], log_c, c)

    def _part_at(self, c: mpmath.mpf) -> FormulaInLogs:
        starts = (mpmath.mpf(each.start.evalf(mpmath.mp.dps + 10)) for each in self._pieces[1:])
        return self._parts[sum(start <= c for start in starts)]

    def marginal_mp(self, c: mpmath.mpf) -> mpmath.mpf:
        return self._part_at(c).marginal_mp(c)

    def risk_aversion_mp(self, c: mpmath.mpf) -> mpmath.mpf:
        return self._part_at(c).risk_aversion_mp(c)

    @cached_property
    def log_marginal_at_zero(self) -> float:
        return self._parts[0].log_marginal_at_zero

    @cached_property
    def tail_exponent(self) -> float | None:
        return self._parts[-1].tail_exponent

    @cached_property
    def flaw(self) -> str | None:
        for left, right in itertools.pairwise(self._pieces):
            # A jump that Arb cannot tell from zero is none in floats.
            with suppress(Undecided):
                try:
                    if found := splice_flaw(left, right, constant_sign):
                        return found
                except Undefined as reason:
                    return str(reason)
        for piece in self._pieces:
            if not piece.marginal.has(CONSUMPTION):
                where = f"from c = {place(piece.start)} to {place(piece.end)}"
                return f"u' is constant {where}, but must be strictly decreasing"
        return None

    @cached_property
    def _sides(self) -> Array:
        """log u' just below and just above each splice in turn, which never rises."""
        sides = [
            part.log_marginal(np.array([log_c]))[0]
            for log_c, pair in zip(self._splices.logs, itertools.pairwise(self._parts), strict=True)
            for part in pair
        ]
        return np.minimum.accumulate(sides)

    def inverse(self, log_m: Array, guess: Array | None = None) -> Array:
        if self.flaw:
            raise InputError(self.flaw)
        log_m = np.asarray(log_m)
        ends = np.concatenate([[-np.inf], self._splices.logs, [np.inf]])
        # Even places are within a piece, and odd ones within a jump.
        places = np.searchsorted(-self._sides, -log_m)
        roots = np.array(ends[(places + 1) // 2])
        for number, part in enumerate(self._parts):
            if not (here := places == 2 * number).any():
                continue
            if part.has_closed_inverse:
                found = part.inverse(log_m[here])
            else:
                start = None if guess is None else np.broadcast_to(guess, log_m.shape)[here]
                found = super().inverse(log_m[here], start)
            roots[here] = np.clip(found, ends[number], ends[number + 1])
        return roots
