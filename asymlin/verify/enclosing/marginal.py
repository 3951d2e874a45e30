"""u' in plain floats for the search, and the knots at which the checker is to tabulate it.

Where bounds hold levels, the whole search says "consumption" for a level, and `spent` for c itself.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...proofs_checks.arithmetic import Undecided
from ...proofs_checks.enclosures import (
    LARGEST,
    LOWER,
    UPPER,
    Gauge,
    Knots,
    PowerGauge,
    Scale,
    TableGauge,
    formula_of,
    smooth_marginal,
)
from ...utilities import Utility
from ...utilities.arrays import Array, Indices
from .grids import decades, pieces_for, subdivided

_PASSES = 12
# The table goes on in a straight line for this many units of log c, which is past any float.
_REACH = 800.0
_FLATTEST = 1e-12
_STRETCH = 0.02
# Below this share of the offset, a level's marginal value may err by more.
_DEEP_IN_THE_CORNER = 0.01
# The slope in log c of -log u' beside a bridge is taken to be at least this.
_FLATTEST_BRIDGE = 0.1
# Below this share of the offset, levels would be lost in rounding.
_EARLIEST_SPLICE = 1e-8

# How far a table may err in -log u', from its cells [end, cell] and their slopes in log c.
TableError = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class PowerMarginal:
    """`minus_log` is -log u'(c), `steepness` its slope, and `consumption` its inverse.

    Errors are relative to `unit`, and a bound keeps c between `least` and `most`.
    """

    gauge: PowerGauge
    least: float = 0.0
    most: float = np.inf
    offset: float = 0.0

    def erring_to(self, side: int) -> "PowerMarginal":
        return self

    def unit(self, consumption: Array) -> Array:
        return consumption

    def minus_log(self, consumption: Array) -> Array:
        return self.gauge.gamma * np.log(consumption)

    def steepness(self, consumption: Array) -> Array:
        return self.gauge.gamma / consumption

    def consumption(self, minus_log: Array) -> Array:
        return np.exp(minus_log / self.gauge.gamma)

    def allowed(self, limits: Array, side: int, near: Array | None = None) -> Array:
        """The consumption that just meets the checker's limits, if it is shaped like `near`."""
        return limits


@dataclass(frozen=True)
class TableMarginal:
    """The same for a table. Its unit is c + `cushion`, or what that comes to in levels.

    With a `side`, tomorrow's u' and today's consumption err as the checker's do.
    """

    gauge: TableGauge
    table: Knots
    cushion: float
    side: int = 0

    @property
    def knots(self) -> Array:
        return self.gauge.knots

    @property
    def offset(self) -> float:
        return self.gauge.offset

    @property
    def least(self) -> float:
        return float(self.knots[0])

    @property
    def most(self) -> float:
        """Inside the table, and a power of two, which no rounding changes."""
        return float(2 ** np.floor(np.log2(0.9 * self.knots[-1])))

    def erring_to(self, side: int) -> "TableMarginal":
        return replace(self, side=side)

    def spent(self, consumption: Array) -> Array:
        return self.gauge.scale.consumption(consumption, UPPER)

    def unit(self, consumption: Array) -> Array:
        if self.table.factors is None:
            return consumption + self.cushion
        spent, offset = self.spent(consumption), self.table.offset
        if not offset:
            return consumption + self.cushion * np.fmax(consumption / spent, 1)
        level = np.maximum(consumption, _DEEP_IN_THE_CORNER * offset)
        return level * (spent + self.cushion) / (spent + offset)

    @cached_property
    def _middle(self) -> Array:
        return (self.gauge.values[LOWER] + self.gauge.values[UPPER]) / 2

    @cached_property
    def _slopes(self) -> Array:
        """Over a stretch around each cell, since Newton's method is misled by ripples."""
        logs, middle = self.gauge.log_knots, self._middle
        left, right = np.clip([logs[:-1] - _STRETCH, logs[1:] + _STRETCH], *logs[[0, -1]])
        slopes = (np.interp(right, logs, middle) - np.interp(left, logs, middle)) / (right - left)
        return np.pad(np.maximum(slopes, _FLATTEST), 1, "edge")

    @cached_property
    def _log_knots(self) -> Array:
        logs = self.gauge.log_knots
        return np.concatenate([logs[:1] - _REACH, logs, logs[-1:] + _REACH])

    @cached_property
    def _minus_logs(self) -> dict[int, Array]:
        below, above = _REACH * self._slopes[[0, -1]]
        rows = {0: self._middle, **self.gauge.values}.items()
        return {side: np.concatenate([h[:1] - below, h, h[-1:] + above]) for side, h in rows}

    def minus_log(self, consumption: Array) -> Array:
        return self._minus_log(consumption, self.side)

    def _minus_log(self, consumption: Array, side: int) -> Array:
        return np.interp(np.log(consumption + self.offset), self._log_knots, self._minus_logs[side])

    def steepness(self, consumption: Array) -> Array:
        shifted = consumption + self.offset
        return self._slopes[self.gauge.log_knots.searchsorted(np.log(shifted))] / shifted

    def consumption(self, minus_log: Array) -> Array:
        log = np.interp(minus_log, self._minus_logs[-self.side], self._log_knots)
        return np.minimum(np.exp(log), LARGEST) - self.offset

    def allowed(self, limits: Array, side: int, near: Array | None = None) -> Array:
        if near is None:
            return self.consumption(limits)
        near = np.clip(near, self.least, self.most)
        proved = np.array([self.gauge.along(row, -side) for row in near])
        return self.consumption(limits - (proved - self._minus_log(near, -self.side)))


Marginal = PowerMarginal | TableMarginal


@dataclass(frozen=True)
class Marginals:
    """One for each utility of a model. Methods take [state, node], and use each state's own."""

    each: tuple[Marginal, ...]
    utility_of_state: Indices

    @property
    def is_power(self) -> bool:
        return isinstance(self.each[0], PowerMarginal)

    @property
    def gauges(self) -> list[Gauge]:
        return [marginal.gauge for marginal in self.each]

    @property
    def tables(self) -> tuple[Knots, ...]:
        return tuple(m.table for m in self.each if isinstance(m, TableMarginal))

    @cached_property
    def has_levels(self) -> bool:
        return any(table.factors is not None for table in self.tables)

    @cached_property
    def scales(self) -> list[Scale]:
        """By state."""
        return [self.each[index].gauge.scale for index in self.utility_of_state]

    @cached_property
    def least(self) -> Array:
        return np.array([marginal.least for marginal in self.each])[self.utility_of_state, None]

    @cached_property
    def most(self) -> Array:
        return np.array([marginal.most for marginal in self.each])[self.utility_of_state, None]

    @cached_property
    def offset(self) -> Array:
        return np.array([marginal.offset for marginal in self.each])[self.utility_of_state, None]

    def erring_to(self, side: int) -> "Marginals":
        return replace(self, each=tuple(marginal.erring_to(side) for marginal in self.each))

    def spent(self, consumption: Array) -> Array:
        return self._by_state(lambda m, z: m.gauge.scale.consumption(consumption[z], UPPER))

    def unit(self, consumption: Array) -> Array:
        return self._by_state(lambda m, states: m.unit(consumption[states]))

    def minus_log(self, consumption: Array) -> Array:
        return self._by_state(lambda m, states: m.minus_log(consumption[states]))

    def steepness(self, consumption: Array) -> Array:
        return self._by_state(lambda m, states: m.steepness(consumption[states]))

    def consumption(self, minus_log: Array) -> Array:
        return self._by_state(lambda m, states: m.consumption(minus_log[states]))

    def allowed(self, limits: Array, side: int, near: Array | None = None) -> Array:
        return self._by_state(
            lambda m, states: m.allowed(
                limits[states], side, None if near is None else near[states]
            )
        )

    @cached_property
    def _only(self) -> Marginal | None:
        return None if np.ptp(self.utility_of_state) else self.each[self.utility_of_state[0]]

    def _by_state(self, rows_of: Callable[[Marginal, slice], Array]) -> Array:
        if (only := self._only) is not None:
            return rows_of(only, slice(None))
        own = (self.each[index] for index in self.utility_of_state)
        return np.vstack([rows_of(m, slice(z, z + 1)) for z, m in enumerate(own)])


def bend_of(utility: Utility, scale: float) -> float:
    """Where a u' that is finite at 0 starts to fall like a power: the shift, under HARA."""
    points = scale * decades(1e-6, 1e6, 20)
    gamma = np.nan_to_num(utility.relative_risk_aversion(points))
    return float(points[(gamma >= min(gamma.max() / 2, 1)).argmax()])


def knots_for(
    utility: Utility,
    span: tuple[float, float],
    offset: float,
    error: TableError,
    most: int,
    bridge: float | None,
) -> Knots:
    """A table with that error, as far as `most` knots allow.

    With the relative length of a `bridge`, it is a table of levels.
    """
    low, high = span
    first = decades(low, high) if low else np.append(0, decades(offset / 10, high))
    if bridge is None:
        return Knots(_refined(utility, first, offset, error, most), offset)
    ends, parts = _stretches(utility.in_logs.splices, first[0], first[-1], bridge), []
    if ends[0, 1] < _EARLIEST_SPLICE * offset:
        raise Undecided(f"u' changes its formula at c = {ends[0, 1]:.3g}, which is too near zero")
    for start, end in ends:
        inside = first[(first > start * (1 + bridge)) & (first < end * (1 - bridge))]
        knots = np.concatenate([[start], inside, [end]])
        parts.append(_refined(utility, knots, offset, error, most // len(ends)))
    growth = [_growth(utility, left[-1], right[0], offset) for left, right in pairwise(parts)]
    factors = np.repeat(np.cumprod([1.0, *growth]), [part.size for part in parts])
    return Knots(np.concatenate(parts), offset, factors)


def _stretches(splices: Sequence[float], low: float, high: float, bridge: float) -> Array:
    """[stretch, end]: what is left between bridges. Splices that are close share one."""
    around = np.outer(splices, [1 - bridge / 2, 1 + bridge / 2])
    ends = np.concatenate([[low], around.ravel().clip(low, high), [high]]).reshape(-1, 2)
    return ends[ends[:, 1] > ends[:, 0] * (1 + bridge)]


def _growth(utility: Utility, left: float, right: float, offset: float) -> float:
    """Of the factor across a bridge, such that the gauge keeps about its slope."""
    ends = np.array([left, right])
    fall = -np.diff(utility.in_logs.log_marginal(np.log(ends), ends)).item()
    slope = (utility.relative_risk_aversion(ends) * (1 + offset / ends)).max()
    return float(np.exp(max(fall / max(slope, _FLATTEST_BRIDGE), right / left - 1)))


def _refined(utility: Utility, knots: Array, offset: float, error: TableError, most: int) -> Array:
    formula, leeway = formula_of(smooth_marginal(utility, knots[0], knots[-1]), offset), 1.0
    for _ in range(_PASSES):
        lines = formula.lines(knots)
        gaps, rises = np.diff(lines).max(axis=(1, 2)) / 2, np.diff(lines.mean(axis=2))[:, 0]
        slopes = np.abs(rises) / np.diff(np.log(knots + offset))
        excess = np.nan_to_num(
            gaps / error(np.stack([knots[:-1], knots[1:]]), slopes), nan=4, posinf=4
        )
        while (pieces := pieces_for(knots, excess / leeway, offset)).sum() > max(most, knots.size):
            leeway *= 1.2
        if pieces.max() == 1:
            break
        knots = subdivided(knots, pieces)
    return knots
