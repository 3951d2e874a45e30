"""Gauges: rising measures of consumption in which the Euler equation is concave.

Today's gauge, as the equation asks for it, is a concave function of tomorrow's in all outcomes.
Under CRRA consumption itself is such a gauge. For any utility, so is the height -log u'(c).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
import sympy
from flint import arb

from ...utilities import Utility, progress
from ...utilities.arrays import Array
from ...utilities.evaluation import precision
from ...utilities.formulas import CONSUMPTION
from ..arithmetic import Interval, Program, Undecided, log_abs, log_derivative
from .polylines import LARGEST, LOWER, ROUNDING, SIDES, UPPER, bound_between, outward, rising

_BITS = 128
# The first knot may be 0, where u' is taken over [0, this] because a formula may only have a limit.
_NEARLY_ZERO = 2.0**-1000
# No float has a larger logarithm, so this covers the rounding of any knot's.
_LARGEST_LOG = 750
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
        return values if side == UPPER else np.minimum(values, LARGEST)


@dataclass(frozen=True)
class TableGauge:
    """The height of any formula, between two polylines in the level log(c + offset)."""

    knots: Array
    offset: float
    levels: Array
    heights: dict[int, Array]

    @staticmethod
    def of(utility: Utility, knots: Array, offset: float) -> "TableGauge":
        formula = formula_of(utility.marginal_expression, offset)
        values, gaps = formula.table(knots)
        gaps = np.pad(gaps, 1)
        gaps = outward(np.maximum(gaps[:-1], gaps[1:]), UPPER)
        if not (is_known := np.abs(values).sum(axis=1) + gaps < LARGEST).all():
            raise Undecided(f"u' could not be enclosed near c = {knots[is_known.argmin()]:.6g}")
        low, high = outward(values[:, 0] - gaps, LOWER), outward(values[:, 1] + gaps, UPPER)
        # The constant makes all heights positive, as `bound_between` needs.
        lift = 1 - 2 * min(low.min(), 0)
        sides = zip(SIDES, (low, high), strict=True)
        heights = {side: rising(outward(each + lift, side), side) for side, each in sides}
        return TableGauge(knots, offset, np.log(knots + offset), heights)

    def along(self, consumption: Array, side: int) -> Array:
        first, consumption = self.knots[0], rising(consumption, side)
        levels = np.log(np.maximum(consumption, first) + self.offset)
        if side == UPPER:
            # The logarithm of a linear function exceeds its chord by at most rise² / 8. Where that
            # is much, its largest value on the cell is the better bound.
            rises = np.abs(np.diff(levels))
            right = np.where(rises > 1, 0, rises**2 / 8)
            left = np.where(rises > 1, rises, right)
            levels = levels + np.maximum(np.append(left, 0), np.append(0, right))
        levels = rising(outward(levels, side, _LARGEST_LOG), side)
        heights = bound_between(self.levels, self.heights[side], levels, side)
        is_outside = levels > self.levels[-1] if side == UPPER else consumption < first
        return np.where(is_outside, side * np.inf, heights)

    def log_marginal(self, values: Array) -> Array:
        return -values

    def inverse(self, log_marginal: Array, side: int) -> Array:
        return -log_marginal


class Formula:
    """Arb's enclosures of -log u', term by term."""

    def __init__(self, marginal: sympy.Expr, offset: float) -> None:
        self._offset, shifted = offset, CONSUMPTION + sympy.Rational(offset)
        height = -log_abs(marginal)
        with precision(_BITS):
            self._height = Program(height)
            self._terms = [
                (Program(term), Program(shifted * term.diff(CONSUMPTION) if offset else slope))
                for term in sympy.Add.make_args(height)
                if (slope := log_derivative(term, True)) != 0
            ]
        self._at = lru_cache(_REMEMBERED_CELLS)(self._height_at)
        self._gap = lru_cache(_REMEMBERED_CELLS)(self._distance_from_chord)

    def table(self, knots: Array) -> tuple[Array, Array]:
        """The heights [knot, side], and for each cell how far they can be from their chord."""
        ends, gaps = knots.tolist(), np.empty(knots.size - 1)
        with progress.task("Enclosing u'", gaps.size) as task, precision(_BITS):
            for task.done in range(gaps.size):
                gaps[task.done] = self._gap(ends[task.done], ends[task.done + 1])
            return np.array(list(map(self._at, ends))), gaps

    def _height_at(self, c: float) -> tuple[float, float]:
        return self._height.over(Interval(arb(c), arb(c or _NEARLY_ZERO))).floats()

    def _distance_from_chord(self, left: float, right: float) -> float:
        """A term's distance is at most its range, and at most length · range of slopes / 4."""
        box, total = Interval(arb(left), arb(right)), 0.0
        length = float(((box.hi + self._offset) / (box.lo + self._offset)).log().upper())
        for term, slope in self._terms:
            bend = slope.tightly(CONSUMPTION, box).width * length / 4
            total += bend and min(bend, term.over(box).width)
        rise = self._at(right)[1] - self._at(left)[0]
        return min(total * (1 + ROUNDING * len(self._terms)), rise)


formula_of = lru_cache(maxsize=2)(Formula)
