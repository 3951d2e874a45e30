"""The sizes of things in a problem, in the paper's terms, and the first grid and table they ask."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import moment_matrix, spectral_radius
from ...proofs_checks.enclosures import (
    FLOOR_SHARE,
    LARGEST,
    Knots,
    PowerGauge,
    TableGauge,
    counted,
    indices_of,
    is_one_crra,
    typical_income,
    utilities_of,
)
from ...solvers import Solution, solve
from ...utilities import Utility
from ...utilities.arrays import Array, Mask
from .grids import BOTTOM, decades
from .marginal import Marginals, PowerMarginal, TableError, TableMarginal, bend_of, knots_for

# The width holds at least up to this multiple of the largest income.
_RANGE = 1e7
# The solver gives the first guess only. Its ripples are costly for a formula that oscillates.
_PILOT_TOL, _TABLE_PILOT_TOL = 1e-4, 1e-2
# One utility's consumption may be far below another's. Tables start this far below the grid.
_DEPTH = 1e-10
# In all tables together. Arb takes about 0.2 ms for each.
_MOST_KNOTS = 100_000
# The relative length of a bridge, as a share of the width. Each side loses a few such lengths.
_BRIDGE_SHARE = 0.04
# Where one utility's corner ends depends on the others' u' at low consumption, so they get less.
_CUSHION_BESIDE_A_CORNER = 1e-3


@dataclass(frozen=True)
class Outline:
    """`tol` is the width to aim at. With `needs_levels`, the pilot is not asked about a corner."""

    problem: SavingsProblem
    tol: float = 1e-3
    needs_levels: bool = False

    @cached_property
    def steps(self) -> list[SavingsProblem]:
        """Those that are taken. With a horizon of 0 that is the last period alone."""
        reduced = reduction(self.problem)
        return [reduced.period(age) for age in reduced.changes]

    @cached_property
    def ages(self) -> int | None:
        """How many ages need bounds: all but a last one with c = a. None if there is no last."""
        horizon = self.problem.horizon
        return None if horizon is None else horizon + self.has_last_age

    @property
    def has_last_age(self) -> bool:
        return self.problem.horizon is not None and not reduction(self.problem).ends_with_nothing

    @cached_property
    def utilities(self) -> list[Utility]:
        return utilities_of(self.problem)

    @property
    def gamma(self) -> float | None:
        """If every state and motive has the same CRRA utility."""
        return self.utilities[0].crra_gamma if is_one_crra(self.utilities) else None

    @cached_property
    def pilot(self) -> Solution:
        return solve(self.problem, _PILOT_TOL if self.gamma else _TABLE_PILOT_TOL)

    @cached_property
    def income(self) -> float:
        return min(map(typical_income, self.steps))

    @cached_property
    def _motives(self) -> list[SavingsProblem]:
        last = [reduction(self.problem).last_period] if self.has_last_age else []
        return [term for step in (*self.steps, *last) for term in step.motive_terms]

    @cached_property
    def _incomes(self) -> Array:
        """With what a motive adds to savings."""
        parts = (*self.steps, *self._motives)
        return np.concatenate([np.unique(part.Y[counted(part)]) for part in parts])

    @cached_property
    def range(self) -> float:
        """In the user's terms, and round."""
        least = _RANGE * (max(self._incomes.max(initial=0), self.problem.Y.max()) or 1.0)
        digit, exponent = f"{least:.0e}".split("e")
        return next(x for k in (0, 1) if (x := float(f"{int(digit) + k}e{exponent}")) >= least)

    @cached_property
    def reach(self) -> float:
        reduced = reduction(self.problem)
        return self.range + max(float(reduced.limit(age).max()) for age in reduced.changes)

    @cached_property
    def risks_starving(self) -> bool:
        """Whether income can be zero in a state where u'(0), or a motive's v'(0), is infinite."""
        return any(_meets_infinity(step).any() for step in self.steps)

    @property
    def outgrows_starving(self) -> bool:
        """Whether savings then grow, so that a lower bound can be zero on a stretch that stays.

        Some income must set the floor for its width.
        """
        step = self.steps[0]
        return bool((step.R[_meets_infinity(step)] > 1).all() and self.problem.Y.any())

    @cached_property
    def _never_saves_nothing(self) -> bool:
        """In some state, for that risk or for a motive with v'(0) = ∞."""
        return self.risks_starving or any(_meets_infinity(term).any() for term in self._motives)

    @cached_property
    def _where_motives_rule(self) -> float:
        """Savings at which each motive with v'(0) = ∞ has cut consumption to a tenth of income.

        The first cell is crude, and spoils its neighbours unless consumption is still low there.
        """
        needed = max(u.marginal(self.income / 10) for u in self.steps[0].utilities)
        savings, found = decades(BOTTOM, self.income), [math.inf]
        for term in self._motives:
            if (weights := (term.beta * term.R)[_meets_infinity(term)]).size:
                rules = weights.min() * term.utility.marginal(savings) >= needed
                found.append(savings[rules].max(initial=BOTTOM))
        return float(min(found))

    @cached_property
    def patience(self) -> float:
        """r(K(1))."""
        return spectral_radius(moment_matrix(self.steps[0], 1))

    def grid(self, top: float, dense_until: float, density: float) -> Array:
        least = self._incomes[self._incomes > 0].min(initial=self.income)
        parts = [decades(least / 100, dense_until, density)]
        if dense_until < top:
            parts.append(decades(least, top))
        if self._never_saves_nothing and self.gamma:
            # c(a)/a nears its value at 0 like a^γ.
            parts.append(decades(max(least * 0.1 ** (10 / min(self.gamma, 1)), BOTTOM), least))
        elif self._never_saves_nothing:
            # A table's lower bound starts with a stretch of zeros, which grows with every age.
            depth = 12 + (self.problem.horizon or 0) / 3 * self.risks_starving
            lowest = min(least * 0.1**depth, self._where_motives_rule)
            parts.append(decades(max(lowest, BOTTOM), least, 10))
        return np.append(0, np.unique(np.concatenate(parts)))

    @cached_property
    def _poorest(self) -> tuple[float, float]:
        """Over all ages, the least consumption that counts, and the least wealth at a corner."""
        least = lowest_income = self._incomes.min(initial=self.income)
        corner = math.inf
        for age in range(self.ages or 1):
            rule = self.pilot.reduced(age)
            for z, row in enumerate(rule.consumption):
                least = min(least, rule(np.array([lowest_income or self.income]), z)[0])
                if (ends := rule.wealth[z, row == 0]).any():
                    corner = min(corner, ends.max())
        return float(least), float(corner)

    @cached_property
    def has_levels(self) -> bool:
        """Whether consumption has a flat, on which it does not show the marginal value."""
        if self.needs_levels or any(utility.pieces for utility in self.utilities):
            return True
        return any(map(_has_corner, self.utilities)) and self._poorest[1] < math.inf

    @property
    def _cushion(self) -> float:
        """Errors are relative to consumption plus this."""
        floor = FLOOR_SHARE * self.income
        if self._never_saves_nothing:
            return floor
        if not any(map(_has_corner, self.utilities)):
            return 0
        least, corner = self._poorest
        return floor + FLOOR_SHARE * corner if corner < math.inf else min(least or floor, floor)

    def marginals(self, top: float, error: Callable[[int], TableError]) -> Marginals:
        """For savings up to `top`. `error` has that of a table, by the index of its utility."""
        of_state = np.array(indices_of(self.steps[0].utilities, self.utilities))
        if self.gamma is not None:
            return Marginals((PowerMarginal(PowerGauge.of(self.utilities[0])),), of_state)
        tables = [self._knots(u, top, error(index)) for index, u in enumerate(self.utilities)]
        gauges = TableGauge.for_each(self.utilities, tables)
        share = _CUSHION_BESIDE_A_CORNER if self.has_levels and any(t.offset for t in tables) else 1
        cushions = [self._cushion * (1 if table.offset else share) for table in tables]
        return Marginals(tuple(map(TableMarginal, gauges, tables, cushions)), of_state)

    def _knots(self, utility: Utility, top: float, error: TableError) -> Knots:
        largest_return = max(1, *(part.R.max() for part in (*self.steps, *self._motives)))
        high, low, offset = min(2 * top * largest_return, LARGEST / 4), 0.0, 0.0
        if _has_corner(utility):
            offset = bend_of(utility, self.income)
        elif self._never_saves_nothing:
            low = self.grid(top, top, 1)[1] / 100
        elif len(self.utilities) > 1:
            low = max(self.grid(top, top, 1)[1] * _DEPTH, BOTTOM)
        else:
            low = max(self._poorest[0] / 10, BOTTOM)
        bridge = _BRIDGE_SHARE * self.tol if self.has_levels else None
        most = _MOST_KNOTS // len(self.utilities)
        return knots_for(utility, (low, high), offset, error, most, bridge)


def _has_corner(utility: Utility) -> bool:
    return bool(utility.in_logs.log_marginal_at_zero < math.inf)


def _meets_infinity(step: SavingsProblem) -> Mask:
    """The outcomes in which saving nothing leads to an infinite marginal value."""
    is_infinite = np.array([not _has_corner(utility) for utility in step.next_utilities])
    for term in step.motive_terms:
        is_infinite |= _meets_infinity(term).any(axis=(1, 2))
    return counted(step) & (step.Y == 0) & is_infinite[:, None]
