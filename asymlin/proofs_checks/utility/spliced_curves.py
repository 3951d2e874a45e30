"""Enclosures of log u' and γ(c) on a range of c, for a u' that may be in pieces."""

from collections.abc import Callable
from functools import cached_property

import sympy

from ...utilities.formulas import ZERO, Undefined, is_zero
from ...utilities.pieces import value_at
from ..arithmetic import INFINITY, Case, Interval, Program
from .curves import Subject


class SplicedCurves:
    """u' must never jump up. At a jump it takes both values, and γ(c) has no upper bound."""

    def __init__(self, marginal: sympy.Expr) -> None:
        parts, ends = [marginal], [sympy.oo]
        if isinstance(marginal, sympy.Piecewise):
            parts = [part for part, _ in marginal.args]
            ends = [condition.rhs for _, condition in marginal.args[:-1]] + ends
        self.subjects = [
            Subject(part, None, Case(), start, end)
            for part, start, end in zip(parts, [ZERO, *ends], ends, strict=False)
        ]
        self._jumps = [
            Program(end)({})
            for left, right, end in zip(parts, parts[1:], ends, strict=False)
            if _may_differ(left, right, end)
        ]

    @cached_property
    def _log_marginals(self) -> dict[Subject, Program]:
        return {subject: Program(subject.log_marginal) for subject in self.subjects}

    def _hull(self, enclose: Callable[[Subject, Interval], Interval], box: Interval) -> Interval:
        if len(self.subjects) == 1:
            return enclose(self.subjects[0], box)
        shares = [(subject, box & subject.span) for subject in self.subjects]
        first, *others = (enclose(each, share) for each, share in shares if share.lo <= share.hi)
        for other in others:
            first |= other
        return first

    def may_jump(self, box: Interval) -> bool:
        return any(box.lo <= jump.hi and jump.lo <= box.hi for jump in self._jumps)

    def log_marginal(self, box: Interval) -> Interval:
        return self._hull(lambda subject, share: self._log_marginals[subject].over(share), box)

    def risk_aversion(self, box: Interval, *, tightly: bool = True) -> Interval:
        """Minus the slope of every chord of log u' in log c lies within it."""

        def enclose(subject: Subject, share: Interval) -> Interval:
            curve = subject.risk_aversion
            return curve.enclose(share) if tightly else curve.program.over(share)

        values = self._hull(enclose, box)
        return Interval(values.lo, INFINITY) if self.may_jump(box) else values


def _may_differ(left: sympy.Expr, right: sympy.Expr, splice: sympy.Expr) -> bool:
    try:
        return not is_zero(value_at(left - right, splice))
    except Undefined:
        return True
