"""u' in plain floats for the search, and the knots at which the checker is to tabulate it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...proofs_checks.enclosures import LOWER, UPPER, PowerGauge, TableGauge, formula_of
from ...utilities import Utility
from ...utilities.arrays import Array
from .grids import decades, pieces_for, subdivided

# Arb takes about 0.2 ms for a cell of the table.
_MOST_KNOTS = 60_000
_PASSES = 12
# The table goes on in a straight line for this many units of log c, which is past any float.
_REACH = 800.0
_FLATTEST = 1e-12


@dataclass(frozen=True)
class PowerMarginal:
    """Heights are -log u'(c). Errors are relative to c + `cushion`."""

    gauge: PowerGauge
    cushion: float = 0.0
    least: float = 0.0

    def height(self, consumption: Array) -> Array:
        return self.gauge.gamma * np.log(consumption)

    def steepness(self, consumption: Array) -> Array:
        return self.gauge.gamma / consumption

    def consumption(self, height: Array) -> Array:
        return np.exp(height / self.gauge.gamma)

    def from_gauge(self, values: Array) -> Array:
        return values

    def allowed(self, limits: Array, near: Array, side: int) -> Array:
        """The consumption that just meets the checker's limits, if it is shaped like `near`."""
        return limits


@dataclass(frozen=True)
class TableMarginal:
    """The same for the middle of a table. Consumption is negative where the corner binds."""

    gauge: TableGauge
    cushion: float

    @property
    def least(self) -> float:
        return float(self.gauge.knots[0])

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        levels, sides = self.gauge.levels, self.gauge.heights
        heights = (sides[LOWER] + sides[UPPER]) / 2
        slopes = np.pad(np.maximum(np.diff(heights) / np.diff(levels), _FLATTEST), 1, "edge")
        levels = np.concatenate([[levels[0] - _REACH], levels, [levels[-1] + _REACH]])
        ends = heights[0] - _REACH * slopes[0], heights[-1] + _REACH * slopes[-1]
        return levels, np.concatenate([ends[:1], heights, ends[1:]]), slopes

    def height(self, consumption: Array) -> Array:
        levels, heights, _ = self._table
        return np.interp(np.log(consumption + self.gauge.offset), levels, heights)

    def steepness(self, consumption: Array) -> Array:
        shifted = consumption + self.gauge.offset
        return self._table[2][self.gauge.levels.searchsorted(np.log(shifted))] / shifted

    def consumption(self, height: Array) -> Array:
        levels, heights, _ = self._table
        return np.exp(np.interp(height, heights, levels)) - self.gauge.offset

    from_gauge = consumption

    def allowed(self, limits: Array, near: Array, side: int) -> Array:
        near = np.clip(near, self.least, self.gauge.knots[-1] / 2)
        proved = np.array([self.gauge.along(row, -side) for row in near])
        return self.consumption(limits - (proved - self.height(near)))


Marginal = PowerMarginal | TableMarginal


def tabulated(utility: Utility, low: float, high: float, offset: float, error: float) -> TableGauge:
    """A table that errs by no more than that share of c + offset, as far as its size allows."""
    formula = formula_of(utility.marginal_expression, offset)
    knots = decades(low, high) if low else np.append(0, decades(offset, high))
    for _ in range(_PASSES):
        heights, gaps = formula.table(knots)
        slopes = np.diff(heights[:, 0]) / np.diff(np.log(knots + offset))
        excess = np.nan_to_num(gaps / (error * np.abs(slopes)), nan=0, posinf=4)
        pieces = pieces_for(knots, excess, offset)
        while pieces.sum() > _MOST_KNOTS:
            error, excess = 2 * error, excess / 2
            pieces = pieces_for(knots, excess, offset)
        if pieces.max() == 1:
            break
        knots = subdivided(knots, pieces)
    return TableGauge.of(utility, knots, offset)
