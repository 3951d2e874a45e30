"""Gauges: rising measures of consumption in which the Euler equation is concave.

Today's gauge, as the equation asks for it, is a concave function of tomorrow's in all outcomes.
If every utility is the same CRRA, consumption itself is such a gauge. For any utilities, so is
-log u'(c), each with its own u'. On a flat of consumption that gauge goes on as -log M, where M is
the marginal value of wealth, and is linear in the logarithm of the level.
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
from .scales import PLAIN, Knots, Scale, scale_of

_BITS = 128
# The first knot may be 0, where u' is taken over [0, this] because a formula may only have a limit.
_NEARLY_ZERO = 2.0**-1000
_REMEMBERED_CELLS = 2**17
# Where nothing is consumed, a table reaches down to this share of the offset, with such a slope.
_CORNER_DEPTH, _CORNER_SLOPES = 2.0**-60, (1, 10)


class Gauge(Protocol):
    @property
    def scale(self) -> Scale: ...

    def along(self, consumption: Array, side: int) -> Array:
        """Values at the nodes of a polyline, whose own polyline bounds its gauge."""

    def log_marginal(self, values: Array) -> Array:
        """log u' plus a constant, to within a small multiple of its own rounding."""

    def inverse(self, log_marginal: Array, side: int) -> Array: ...


@dataclass(frozen=True)
class PowerGauge:
    gamma: float
    scale: Scale = PLAIN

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
    """-log u' of any formula, between two polylines in log(c + offset).

    Under a scale of levels, c and the `knots` are levels, and the `offset` is 0.
    """

    knots: Array
    offset: float
    log_knots: Array
    values: dict[int, Array]
    scale: Scale

    @staticmethod
    def for_each(utilities: Sequence[Utility], tables: Sequence[Knots]) -> list["TableGauge"]:
        """One constant is added to all of them, which leaves the Euler equation as it is."""
        found = [_at_knots(*pair) for pair in zip(utilities, tables, strict=True)]
        # It makes all values positive, as `bound_between` needs.
        lift = 1 - 2 * min(0, *(values[LOWER].min() for _, _, values in found))
        gauges = []
        for table, (knots, offset, values) in zip(tables, found, strict=True):
            lifted = {side: rising(outward(values[side] + lift, side), side) for side in SIDES}
            logs = np.log(knots + offset)
            gauges.append(TableGauge(knots, offset, logs, lifted, scale_of(table)))
        return gauges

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


def _at_knots(utility: Utility, table: Knots) -> tuple[Array, float, dict[int, Array]]:
    """Knots, an offset, and by side the values there of a polyline that bounds the gauge."""
    stretches = np.split(table.points, [cell + 1 for cell in table.bridges])
    parts = [_on_one_piece(utility, points, table.offset) for points in stretches]
    values = {side: np.concatenate([part[side] for part in parts]) for side in SIDES}
    if table.factors is None:
        return table.points, table.offset, values
    levels = table.levels
    if table.offset:
        # Any positive slope defines the levels of the corner. That of the first cell avoids a kink.
        slope = np.diff(values[UPPER][:2]) / np.diff(np.log(levels[:2]))
        drop = -np.log(_CORNER_DEPTH) * np.clip(slope, *_CORNER_SLOPES)
        levels = np.append(_CORNER_DEPTH * table.offset, levels)
        values = {s: np.append(outward(values[s][0] - drop, s), values[s]) for s in SIDES}
    return levels, 0.0, values


def smooth_marginal(utility: Utility, low: float, high: float) -> sympy.Expr:
    """The formula of u' from `low` to `high`, which must lie inside one piece."""
    if not utility.pieces:
        return utility.marginal_expression
    with precision(_BITS):
        for piece in utility.pieces:
            has_started = piece.start == 0 or Program(piece.start)({}).hi < low
            if has_started and (piece.end is sympy.oo or Program(piece.end)({}).lo > high):
                return piece.marginal
    raise Undecided(f"u' changes its formula between c = {low:.6g} and {high:.6g}, off any bridge")


def _on_one_piece(utility: Utility, points: Array, offset: float) -> dict[int, Array]:
    if points.size < 2:
        raise Undecided(f"a bridge at c = {points[0]:.6g} has no cell beside it")
    lines = formula_of(smooth_marginal(utility, points[0], points[-1]), offset).lines(points)
    if not (is_known := np.abs(lines).max(axis=(1, 2)) < LARGEST).all():
        raise Undecided(f"u' could not be enclosed near c = {points[is_known.argmin()]:.6g}")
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


formula_of = lru_cache(maxsize=8)(FormulaEnclosure)
