"""What the rows of a bound hold: consumption itself, or levels that also carry a marginal value.

Consumption is *flat* over a range of marginal values at zero, if u'(0) is finite, and at a jump of
u'. A *level* y goes on rising there:

    y = factor · (c + offset).

Levels below the offset consume nothing. The factor is 1 at first, and grows across each *bridge*,
a short cell of the table of u' in which one piece of the utility gives way to the next.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...utilities.arrays import Array
from .polylines import LOWER, SPENDING_ALL, UPPER, BoundCurve, outward, rising


class Knots(NamedTuple):
    """The consumptions c at which one u' is to be enclosed, as a function of log(c + offset).

    With `factors`, one for each point, bounds hold levels.
    """

    points: Array
    offset: float
    factors: Array | None = None

    @property
    def levels(self) -> Array:
        return (self.points + self.offset) * (1 if self.factors is None else self.factors)

    @property
    def bridges(self) -> list[int]:
        return [] if self.factors is None else np.diff(self.factors).nonzero()[0].tolist()


class Scale:
    """Rows that hold consumption. Their marginal value is u'(c)."""

    def consumption(self, values: Array, side: int) -> Array:
        return values

    def curve(self, savings: Array, row: Array, exponent: float | None, side: int) -> BoundCurve:
        """The row as a function of wealth."""
        return BoundCurve.through(savings, row, exponent)

    def spending_all(self, side: int) -> BoundCurve:
        return SPENDING_ALL


PLAIN = Scale()


@dataclass(frozen=True)
class LevelScale(Scale):
    """By side, consumption is bounded by a polyline in the level, with corners at the `edges`."""

    edges: Array
    at_edges: dict[int, Array]
    last_factor: float

    @staticmethod
    def of(table: Knots) -> "LevelScale":
        """On a bridge, consumption is only known to lie between its two knots.

        Each side gives away as much again, so that its polyline has a slope. Otherwise the
        marginal value would jump as a function of wealth, which no polyline could follow.
        """
        assert table.factors is not None
        ends = np.array([[cell, cell + 1] for cell in table.bridges], dtype=int).reshape(-1, 2)
        left, right = table.points[ends].T
        gap, at_edges = right - left, {}
        for side, pair in ((LOWER, [left - gap, left]), (UPPER, [right, right + gap])):
            values = outward(np.transpose(pair).ravel(), side, table.offset)
            at_edges[side] = rising(np.append(0, np.maximum(values, 0)), side)
        edges = np.append(table.offset, table.levels[ends.ravel()])
        return LevelScale(edges, at_edges, float(table.factors[-1]))

    def consumption(self, values: Array, side: int) -> Array:
        beyond = np.maximum(values - self.edges[-1], 0) / self.last_factor
        return np.interp(values, self.edges, self.at_edges[side]) + beyond

    def curve(self, savings: Array, row: Array, exponent: float | None, side: int) -> BoundCurve:
        """It gets a node at each edge, also on the stretches where savings stay at an end."""
        if row[0] == np.inf:
            return self.spending_all(side)
        savings, row = savings[row < np.inf], row[row < np.inf]
        more = np.setdiff1d(self.edges[(self.edges < row[-1]) | (exponent is None)], row)
        places = row.searchsorted(more)
        savings = np.insert(savings, places, np.interp(more, row, savings))
        levels = np.insert(row, places, more)
        # To reach a level at more wealth is the weaker claim for a lower bound, and the reverse.
        wealth = np.maximum.accumulate(savings + self.consumption(levels, -side))
        rises = np.diff(wealth) > 0
        is_kept = np.append(rises, True) if side == UPPER else np.append(True, rises)
        return BoundCurve(wealth[is_kept], levels[is_kept], exponent, self.last_factor)

    def spending_all(self, side: int) -> BoundCurve:
        return self.curve(np.zeros(1), 2 * self.edges[-1:] + 1, None, side)


def scale_of(table: Knots) -> Scale:
    return PLAIN if table.factors is None else LevelScale.of(table)
