"""Rising polylines, and bounds on them that survive rounding.

A `side` is LOWER or UPPER, and whatever takes one errs to that side.
"""

from dataclasses import dataclass

import numpy as np

from ...utilities.arrays import Array

LOWER, UPPER = -1, 1
SIDES = (LOWER, UPPER)
# 128 times the error of one operation. No stretch between two uses of it errs by half as much, if
# exp, log and power are good to 4 units in the last place.
ROUNDING = 2.0**-46
# Nodes and incomes are 0 or within these, and returns within their fourth roots. Then only the last
# product in `bound_between` can leave the range in which rounding is relative.
SMALLEST, LARGEST = 1e-80, 1e80
UNDERFLOW = 1e-300
# Chords that stand in for a curved tail. Their number affects only how tight the bound is.
_TAIL_CHORDS = 32


def outward(values: Array, side: int, absolute: float = 0.0) -> Array:
    """Moved by ROUNDING · (|value| + absolute). Infinities stay as they are."""
    return values * (1 + np.copysign(ROUNDING, values) * side) + side * ROUNDING * absolute


def worse(side: int) -> np.ufunc:
    return np.maximum if side == UPPER else np.minimum


def rising(values: Array, side: int) -> Array:
    """The nearest values on that side that never fall along the last axis."""
    if side == UPPER:
        return np.maximum.accumulate(values, axis=-1)
    return np.minimum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


def bound_between(nodes: Array, values: Array, points: Array, side: int) -> Array:
    """Values at `points` whose own polyline bounds the polyline (nodes, values) between them.

    All three arrays rise, and values are not negative. A ratio of two linear functions is monotone,
    so the ratio of the polyline to a chord is extreme at one of its nodes.
    """
    ends = np.interp(points, nodes, values)
    inside = slice(nodes.searchsorted(points[0], "right"), nodes.searchsorted(points[-1]))
    right = points.searchsorted(nodes[inside], "right")
    start, base = points[right - 1], ends[right - 1]
    chords = base + (ends[right] - base) * ((nodes[inside] - start) / (points[right] - start))
    ratios = np.divide(values[inside], chords, out=np.ones(chords.size), where=chords > 0)
    factors = np.ones(points.size + 1)
    worse(side).at(factors, right, ratios)
    bound = ends * worse(side)(factors[:-1], factors[1:]) * (1 + side * ROUNDING)
    return bound if side == UPPER else bound * (bound > UNDERFLOW)


@dataclass(frozen=True)
class BoundCurve:
    """Consumption, or its level, in one state: a polyline from zero wealth, and then a tail.

    The tail is proportional to a^exponent. Without an exponent it spends all further wealth, which
    gives it the `slope`.
    Rounding a node's wealth moves the curve sideways, so callers move their wealth `outward`.
    """

    wealth: Array
    consumption: Array
    exponent: float | None
    slope: float = 1.0

    @staticmethod
    def through(savings: Array, consumption: Array, exponent: float | None) -> "BoundCurve":
        if np.isinf(consumption[0]):
            return SPENDING_ALL
        savings, consumption = savings[consumption < np.inf], consumption[consumption < np.inf]
        origin = [0.0] if consumption[0] > 0 else []
        wealth = np.append(origin, savings + consumption)
        is_new = np.append(True, np.diff(wealth) > 0)
        return BoundCurve(wealth[is_new], np.append(origin, consumption)[is_new], exponent)

    def at(self, wealth: Array, side: int) -> Array:
        top, last = self.wealth[-1], self.consumption[-1]
        beyond = np.maximum(wealth, top)
        if self.exponent is None:
            tail = last + self.slope * (beyond - top)
        else:
            tail = last / top**self.exponent * beyond**self.exponent
        values = np.where(wealth > top, tail, np.interp(wealth, self.wealth, self.consumption))
        return values * (1 + side * ROUNDING)

    def up_to(self, wealth: float, side: int) -> tuple[Array, Array]:
        """A polyline that bounds the curve up to that wealth. Only a lower tail is curved."""
        top, last = self.wealth[-1], self.consumption[-1]
        more = top * (1.001 * max(wealth / top, 1)) ** np.linspace(0, 1, _TAIL_CHORDS + 1)[1:]
        values = np.maximum.accumulate(np.maximum(self.at(more, side), last))
        return np.append(self.wealth, more), np.append(self.consumption, values)

    def scaled_extreme(self, start: float, exponent: float, side: int) -> float:
        """The infimum or supremum of c(t · start) / t^exponent over t ≥ 1.

        t^exponent lies below its tangents, which make the ratio monotone between nodes. An upper
        bound takes the exponent 1, where they are exact.
        """
        if self.exponent is None or side * (self.exponent - exponent) > 0:
            return 0.0 if side == LOWER else np.inf
        wealth = np.append(start, self.wealth[self.wealth > start])
        steps = np.diff(wealth) / wealth[:-1]
        tangents = np.append(1, (wealth[:-1] / start) ** exponent * (1 + exponent * steps))
        return float(outward(worse(side).reduce(self.at(wealth, side) / tangents), side))


SPENDING_ALL = BoundCurve(np.array([0.0, 1.0]), np.array([0.0, 1.0]), 1.0)
