"""Gauges: rising measures of consumption in which the Euler equation is concave.

Today's gauge, as the equation asks for it, is a concave function of tomorrow's in all outcomes.
If every utility is the same CRRA, consumption itself is such a gauge. For any utilities, so is
-log u'(c), each with its own u'.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Protocol

import numpy as np
import sympy
from flint import arb

from ...utilities import Utility, progress
from ...utilities.arrays import Array
from ...utilities.evaluation import precision
from ...utilities.formulas import CONSUMPTION
from ..arithmetic import NOUGHT, Interval, Program, Undecided, log_abs, log_derivative
from .bounds import Knots
from .polylines import (
    LARGEST,
    LOWER,
    ROUNDING,
    SIDES,
    UNDERFLOW,
    UPPER,
    bound_between,
    outward,
    rising,
)

_BITS = 128
# The first knot may be 0, where u' is taken over [0, this] because a formula may only have a limit.
_NEARLY_ZERO = 2.0**-1000
_REMEMBERED_CELLS = 2**17


class Gauge(Protocol):
    def along(self, consumption: Array, side: int) -> Array:
        """Values at the nodes of a polyline, whose own polyline bounds its gauge."""

    def log_marginal(self, values: Array) -> Array:
        """log u' plus a constant, to within a small multiple of its own rounding."""

    def inverse(self, log_marginal: Array, side: int) -> Array: ...


@dataclass(frozen=True)
class PowerGauge:
    gamma: float

    @staticmethod
    def of(utility: Utility) -> "PowerGauge":
        with precision(_BITS):
            low, high = Program(utility.risk_aversion_expression)({}).floats()
        if not 1 / LARGEST < low <= high <= min(low * (1 + ROUNDING / 32), LARGEST):
            raise Undecided("γ is not known to the precision of a float")
        return PowerGauge(low)

    def along(self, consumption: Array, side: int) -> Array:
        return consumption

    def log_marginal(self, values: Array) -> Array:
        return -self.gamma * np.log(values)

    def inverse(self, log_marginal: Array, side: int) -> Array:
        values = np.exp(outward(-log_marginal / self.gamma, side, 1))
        # Rounding is not relative where the result underflows.
        if side == UPPER:
            return values + UNDERFLOW
        return np.minimum(values, LARGEST) * (values > UNDERFLOW)


@dataclass(frozen=True)
class TableGauge:
    """-log u' of any formula, between two polylines in log(c + offset)."""

    knots: Array
    offset: float
    log_knots: Array
    values: dict[int, Array]

    @staticmethod
    def for_each(utilities: Sequence[Utility], tables: Sequence[Knots]) -> list["TableGauge"]:
        """One constant is added to all of them, which leaves the Euler equation as it is."""
        ranges = [_at_knots(*pair) for pair in zip(utilities, tables, strict=True)]
        # It makes all values positive, as `bound_between` needs.
        lift = 1 - 2 * min(0, *(each[LOWER].min() for each in ranges))
        lifted = ({s: rising(outward(each[s] + lift, s), s) for s in SIDES} for each in ranges)
        return [
            TableGauge(knots, offset, np.log(knots + offset), values)
            for (knots, offset), values in zip(tables, lifted, strict=True)
        ]

    def along(self, consumption: Array, side: int) -> Array:
        first, consumption = self.knots[0], rising(consumption, side)
        shifted = np.maximum(consumption, first) + self.offset
        logs = np.log(shifted)
        if side == UPPER:
            # A logarithm lies above its chords, and below its tangent in the middle of each cell.
            middle = (shifted[:-1] + shifted[1:]) / 2
            left, right = (
                np.log(middle) - 1 + ends / middle for ends in (shifted[:-1], shifted[1:])
            )
            logs = np.maximum(np.append(left, logs[-1]), np.append(logs[0], right))
        # The margin also covers the rounding of any knot's logarithm.
        logs = rising(outward(logs, side, 1 + np.abs(self.log_knots[[0, -1]]).max()), side)
        values = bound_between(self.log_knots, self.values[side], logs, side)
        is_outside = logs > self.log_knots[-1] if side == UPPER else consumption < first
        return np.where(is_outside, side * np.inf, values)

    def log_marginal(self, values: Array) -> Array:
        return -values

    def inverse(self, log_marginal: Array, side: int) -> Array:
        return -log_marginal


def _at_knots(utility: Utility, table: Knots) -> dict[int, Array]:
    """By side, the values at the knots of a polyline that bounds -log u'."""
    lines = formula_of(utility.marginal_expression, table.offset).lines(table.points)
    if not (is_known := np.abs(lines).max(axis=(1, 2)) < LARGEST).all():
        raise Undecided(f"u' could not be enclosed near c = {table.points[is_known.argmin()]:.6g}")
    # Each knot takes the worse of the two cells that it belongs to.
    after, before = np.vstack([lines[:, 0], lines[-1, 1]]), np.vstack([lines[0, 0], lines[:, 1]])
    return {LOWER: np.minimum(after, before)[:, 0], UPPER: np.maximum(after, before)[:, 1]}


class FormulaEnclosure:
    """Arb's enclosures of -log u', term by term."""

    def __init__(self, marginal: sympy.Expr, offset: float) -> None:
        self._offset, shifted = offset, CONSUMPTION + sympy.Rational(offset)
        terms = sympy.Add.make_args(-log_abs(marginal))
        slopes = [
            shifted * t.diff(CONSUMPTION) if offset else log_derivative(t, True) for t in terms
        ]
        with precision(_BITS):
            self._terms, self._slopes = list(map(Program, terms)), list(map(_ranges, slopes))
        self._at = lru_cache(2)(self._terms_at)
        self._cell = lru_cache(_REMEMBERED_CELLS)(self._lines_over)

    def lines(self, knots: Array) -> Array:
        """[cell, end, side]: lines in log(c + offset) that enclose -log u' on each cell."""
        ends, lines = knots.tolist(), np.empty((knots.size - 1, 2, 2))
        with progress.task("Enclosing u'", len(lines)) as task, precision(_BITS):
            for task.done in range(len(lines)):
                lines[task.done] = self._cell(ends[task.done], ends[task.done + 1])
        return lines

    def _terms_at(self, c: float) -> list[Interval]:
        return [term.over(Interval(arb(c), arb(c or _NEARLY_ZERO))) for term in self._terms]

    def _lines_over(self, left: float, right: float) -> tuple[tuple[float, float], ...]:
        """A term stays in its range, and within length · range of slopes / 4 of its chord."""
        box, start, end = Interval(arb(left), arb(right)), NOUGHT, NOUGHT
        length = ((box.hi + self._offset) / (box.lo + self._offset)).log()
        for term, slope, first, last in zip(
            self._terms, self._slopes, self._at(left), self._at(right), strict=True
        ):
            slopes = slope(box)
            bend = Interval.within((slopes.hi - slopes.lo) * length / 4)
            if bend.width > (first | last).width and (whole := term.over(box)).width < bend.width:
                start, end = start + whole, end + whole
            else:
                start, end = start + first + bend, end + last + bend
        return start.floats(), end.floats()


def _ranges(expression: sympy.Expr) -> Callable[[Interval], Interval]:
    """Plain interval arithmetic is faster, and exact if c occurs only once."""
    program = Program(expression)
    return (
        program.over if expression.count(CONSUMPTION) < 2 else partial(program.tightly, CONSUMPTION)
    )


formula_of = lru_cache(maxsize=4)(FormulaEnclosure)
