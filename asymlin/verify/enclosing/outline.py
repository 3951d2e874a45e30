"""The sizes of things in a problem, in the paper's terms, and the first grid and table they ask."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import moment_matrix, spectral_radius
from ...proofs_checks.enclosures import FLOOR_SHARE, LARGEST, PowerGauge, typical_income
from ...solvers import Solution, solve
from ...utilities import Utility
from ...utilities.arrays import Array
from .grids import BOTTOM, decades
from .marginal import Marginal, PowerMarginal, TableError, TableMarginal, bend_of, tabulated

# The width holds at least up to this multiple of the largest income.
_RANGE = 1e7
# The solver gives the first guess only. Its ripples are costly for a formula that oscillates.
_PILOT_TOL, _TABLE_PILOT_TOL = 1e-4, 1e-2


@dataclass(frozen=True)
class Outline:
    problem: SavingsProblem

    @cached_property
    def steps(self) -> list[SavingsProblem]:
        reduced = reduction(self.problem)
        return [reduced.step(age) for age in reduced.changes]

    @property
    def utility(self) -> Utility:
        return self.steps[0].utility

    @cached_property
    def pilot(self) -> Solution:
        return solve(self.problem, _PILOT_TOL if self.utility.crra_gamma else _TABLE_PILOT_TOL)

    @cached_property
    def income(self) -> float:
        return min(map(typical_income, self.steps))

    @cached_property
    def _incomes(self) -> Array:
        possible = (step.Y[(step.P[:, :, None] * step.beta * step.R) > 0] for step in self.steps)
        return np.concatenate([np.unique(incomes) for incomes in possible])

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
    def has_corner(self) -> bool:
        return bool(self.utility.in_logs.log_marginal_at_zero < math.inf)

    @property
    def risks_starving(self) -> bool:
        """Whether income can be zero although u'(0) is infinite."""
        return bool((self._incomes == 0).any()) and not self.has_corner

    @cached_property
    def patience(self) -> float:
        """r(K(1))."""
        return spectral_radius(moment_matrix(self.steps[0], 1))

    def grid(self, top: float, dense_until: float, density: float) -> Array:
        least = self._incomes[self._incomes > 0].min(initial=self.income)
        parts = [decades(least / 100, dense_until, density)]
        if dense_until < top:
            parts.append(decades(least, top))
        if self.risks_starving and (gamma := self.utility.crra_gamma):
            # c(a)/a nears its value at 0 like a^γ.
            parts.append(decades(max(least * 0.1 ** (10 / min(gamma, 1)), BOTTOM), least))
        elif self.risks_starving:
            # A table's lower bound starts with a stretch of zeros, which grows with every age.
            depth = 12 + (self.problem.horizon or 0) / 3
            parts.append(decades(max(least * 0.1**depth, BOTTOM), least, 10))
        return np.append(0, np.unique(np.concatenate(parts)))

    @cached_property
    def _poorest(self) -> tuple[float, float]:
        """Over all ages, the least consumption that counts, and the least wealth at a corner."""
        least = lowest_income = self._incomes.min(initial=self.income)
        corner = math.inf
        for age in range(self.problem.horizon or 1):
            rule = self.pilot.reduced(age)
            for z, row in enumerate(rule.consumption):
                least = min(least, rule(np.array([lowest_income or self.income]), z)[0])
                if (ends := rule.wealth[z, row == 0]).any():
                    corner = min(corner, ends.max())
        return float(least), float(corner)

    def marginal(self, top: float, error: TableError) -> Marginal:
        utility, floor = self.utility, FLOOR_SHARE * self.income
        if utility.crra_gamma is not None:
            return PowerMarginal(PowerGauge.of(utility))
        high = min(2 * top * max(1, *(step.R.max() for step in self.steps)), LARGEST / 4)
        if self.risks_starving:
            low = self.grid(top, top, 1)[1] / 100
            return TableMarginal(tabulated(utility, low, high, 0, error), floor)
        least, corner = self._poorest
        if not self.has_corner:
            return TableMarginal(tabulated(utility, max(least / 10, BOTTOM), high, 0, error), 0)
        cushion = floor + FLOOR_SHARE * corner if corner < math.inf else min(least or floor, floor)
        table = tabulated(utility, 0, high, bend_of(utility, self.income), error)
        return TableMarginal(table, cushion)
