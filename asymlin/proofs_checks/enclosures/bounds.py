"""What an enclosure claims, as plain arrays in the paper's terms. Nothing here is trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...utilities.arrays import Array, Indices
from .polylines import LARGEST, LOWER, SMALLEST, UPPER, BoundCurve
from .scales import PLAIN, Knots, Scale


@dataclass(frozen=True, eq=False)
class Bound:
    """Consumption or its level, [state, node], at these savings. A row of infinities is c = a.

    Beyond the last node consumption is proportional to a^exponent, or else takes all more wealth.
    That second tail starts earlier in a row that ends in infinities.
    """

    savings: Array
    consumption: Array
    exponent: float | None

    @cached_property
    def curves(self) -> list[BoundCurve]:
        return [BoundCurve.through(self.savings, row, self.exponent) for row in self.consumption]

    def curve(self, state: int, scale: Scale, side: int) -> BoundCurve:
        if scale is PLAIN:
            return self.curves[state]
        return scale.curve(self.savings, self.consumption[state], self.exponent, side)

    def defect(self) -> str | None:
        savings = self.savings
        if not (savings.size > 1 and savings[0] == 0 and _rises(savings, strictly=True)):
            return "savings must be numbers that rise from 0"
        for whole in self.consumption[(self.consumption != np.inf).any(axis=1)]:
            row = whole[: (whole != np.inf).sum()] if self.exponent is None else whole
            if not (row.size > 1 and _rises(row)):
                return "consumption must be numbers that never fall"
            if ((np.diff(savings[: row.size] + row) == 0) & (np.diff(row) > 0)).any():
                return "two nodes have the same wealth but not the same consumption"
        return None


Stage = dict[int, Bound]  # by side


@dataclass(frozen=True, eq=False)
class Bounds:
    """Each age has one of the stages. An infinite horizon has the one age 0.

    The last age of a finite horizon has one only if `has_last_age`. Otherwise c = a is claimed.
    `tables` has knots for each of the model's utilities, or none if they are one CRRA utility.
    The width is measured up to the wealth `range`, which may be infinite.
    """

    stages: tuple[Stage, ...]
    stage_of_age: Indices
    tables: tuple[Knots, ...]
    range: float
    has_last_age: bool = False

    @property
    def is_crra(self) -> bool:
        return not self.tables

    @property
    def has_levels(self) -> bool:
        return any(table.factors is not None for table in self.tables)

    def curve(self, side: int, state: int, age: int, scale: Scale = PLAIN) -> BoundCurve:
        """What the rows hold, as a function of wealth. `scale` is that of the state's utility."""
        if age == self.stage_of_age.size:
            return scale.spending_all(side)
        return self.stages[self.stage_of_age[age]][side].curve(state, scale, side)

    def at_no_savings(self, side: int, state: int, age: int) -> Array:
        return self.stages[self.stage_of_age[age]][side].consumption[state, 0]

    def defect(self, states: int) -> str | None:
        if not self.range > 0:
            return "the range must be positive"
        if not all(map(_is_table, self.tables)):
            return "the knots for u' must be numbers that rise"
        if self.has_levels and any(table.factors is None for table in self.tables):
            return "levels need factors for each table"
        if not np.isin(self.stage_of_age, np.arange(len(self.stages))).all():
            return "an age has no stage"
        for stage in self.stages:
            for bound in (stage[LOWER], stage[UPPER]):
                if bound.consumption.shape != (states, *bound.savings.shape):
                    noun = "states" if states > 1 else "state"
                    return f"they are not for a model with {states} {noun}"
                if reason := bound.defect():
                    return reason
            lower, upper = stage[LOWER].exponent, stage[UPPER].exponent
            if lower is None or not 0 <= lower <= self.is_crra:
                return "a lower tail's exponent must be from 0 to 1 under CRRA, and otherwise 0"
            if upper != (1 if self.is_crra else None):
                return "an upper tail must be linear"
        return None


def _rises(values: Array, strictly: bool = False) -> bool:
    """Also that each is a double, and 0 or between SMALLEST and LARGEST, which no NaN is."""
    is_usable = (values == 0) | ((values >= SMALLEST) & (values <= LARGEST))
    steps = np.diff(values) > 0 if strictly else np.diff(values) >= 0
    return values.dtype == np.float64 and bool(is_usable.all() and steps.all())


def _is_table(table: Knots) -> bool:
    knots, offset, factors = table
    if not (knots.size > 1 and _rises(knots) and offset >= 0 and knots[0] + offset >= SMALLEST):
        return False
    if factors is not None:
        is_whole = factors.shape == knots.shape and factors[0] == 1 and _rises(factors)
        if not (is_whole and _rises(table.levels) and (offset == 0 or knots[0] == 0)):
            return False
    return offset <= LARGEST and bool((np.diff(np.log(table.levels)) > 0).all())
