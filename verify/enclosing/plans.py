"""What is settled before bounds are refined: how far the grid reaches, its tails, and u'."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...models import SavingsProblem, asymptotic_mpc
from ...models.reduction import reduction
from ...models.theory import log_moment_matrix, spectral_radius
from ...proofs_checks.enclosures import (
    FLOOR_SHARE,
    LARGEST,
    SIDES,
    SMALLEST,
    SPENDING_ALL,
    Bounds,
    PowerGauge,
    Stage,
    TableGauge,
    half_widths,
    typical_income,
)
from ...solvers import Solution, solve
from ...utilities.arrays import Array
from .grids import decades
from .marginal import Marginal, PowerMarginal, TableMarginal, tabulated
from .newton import settled
from .stepping import Step

# The width holds at least up to this multiple of the largest income.
_RANGE = 1e7
# Tails are crude unless c(a)/a has reached its limit. The grid is lengthened by these factors until
# they take no more than this share of the width; errors at its end may be this much larger.
_OVERHANGS = (1e2, 1e4, 1e8, 1e16, 1e32, 1e64)
_TAILS_SHARE = 0.05
_LEEWAY = 100
_TOP = LARGEST / 1e6
_BOTTOM = SMALLEST * 1e10
# Nodes a decade on the first grid. A curved policy needs many, or chords drag it down.
_DENSITY, _CURVED_DENSITY = 10, 40
_PILOT_TOL = 1e-4
_ROUGH_TABLE = 3e-3


@dataclass(frozen=True)
class Outline:
    """The sizes of things in a problem, in the paper's terms."""

    problem: SavingsProblem

    @cached_property
    def steps(self) -> list[SavingsProblem]:
        reduced = reduction(self.problem)
        return [reduced.step(age) for age in reduced.changes]

    @cached_property
    def pilot(self) -> Solution:
        return solve(self.problem, _PILOT_TOL)

    @cached_property
    def income(self) -> float:
        return min(map(typical_income, self.steps))

    @cached_property
    def _incomes(self) -> Array:
        live = (s.Y[(s.P[:, :, None] > 0) & (s.beta * s.R > 0)] for s in self.steps)
        return np.concatenate([np.unique(each) for each in live])

    @cached_property
    def range(self) -> float:
        """A round number."""
        most = max(self._incomes.max(initial=0), self.problem.Y.max()) or 1.0
        unit = 10 ** math.floor(math.log10(_RANGE * most))
        return float(math.ceil(_RANGE * most / unit) * unit)

    @cached_property
    def reach(self) -> float:
        reduced = reduction(self.problem)
        return self.range + max(float(reduced.limit(age).max()) for age in reduced.changes)

    @property
    def starves(self) -> bool:
        """Whether income can be zero where u' is infinite."""
        return bool((self._incomes == 0).any()) and self.steps[0].utility.marginal(0) == np.inf

    def grid(self, top: float, dense_until: float, density: float) -> Array:
        least = self._incomes[self._incomes > 0].min(initial=self.income)
        parts = [decades(least / 100, min(dense_until, top), density), decades(least, top)]
        if self.starves:
            gamma = self.steps[0].utility.crra_gamma
            # Under CRRA c(a)/a nears its value at 0 like a^γ. A table's bound starts from zero,
            # and that stretch grows with every age.
            depth, spacing = (10 / min(gamma, 1), 2) if gamma else (self._depth, _DENSITY)
            parts.append(decades(max(least * 0.1**depth, _BOTTOM), least, spacing))
        return np.append(0, np.unique(np.concatenate(parts)))

    @property
    def _depth(self) -> float:
        return 12 + (self.problem.horizon or 0) / 3

    def marginal(self, top: float, error: float) -> Marginal:
        utility, floor = self.steps[0].utility, FLOOR_SHARE * self.income
        if utility.crra_gamma is not None:
            return PowerMarginal(PowerGauge.of(utility))
        high = min(2 * top * max(1, *(step.R.max() for step in self.steps)), LARGEST / 4)
        if self.starves:
            low = self.grid(top, top, 1)[1] / 100
            return TableMarginal(tabulated(utility, low, high, 0, error), floor)
        ages = range(self.problem.horizon or 1)
        least = min(
            self.pilot.reduced(age)(self._incomes.min(keepdims=True, initial=self.income), z).min()
            for age in ages
            for z in range(self.problem.n_states)
        )
        if utility.marginal(0) < np.inf:
            offset = least if floor / 1e6 < least < floor else floor
            return TableMarginal(tabulated(utility, 0, high, offset, error), offset)
        return TableMarginal(tabulated(utility, max(least / 10, _BOTTOM), high, 0, error), 0)


@dataclass(frozen=True)
class Plan:
    """`exponent` is that of the lower tail, and `range` the user's wealth that the width covers."""

    outline: Outline
    marginal: Marginal
    exponent: float
    savings: Array
    range: float

    def step(self, side: int, age: int = 0) -> Step:
        model = reduction(self.outline.problem).step(age)
        return Step.of(model, self.marginal, side, self.exponent)

    def steps_backwards(self, side: int) -> Iterator[Step]:
        problem, step = self.outline.problem, None
        changes = set(reduction(problem).changes)
        for age in reversed(range(problem.horizon or 0)):
            step = step if step and age + 1 not in changes else self.step(side, age)
            yield step

    def leeway(self, savings: Array) -> Array:
        """How much more a cell may err because it lies beyond the range."""
        if self.range == math.inf:
            return np.ones(savings.shape)
        beyond = np.log(np.maximum(savings / self.outline.reach, 1))
        return _LEEWAY ** (beyond / np.log(self.savings[-1] / self.outline.reach))

    def with_table(self, error: float) -> "Plan":
        return replace(self, marginal=self.outline.marginal(self.savings[-1], error))

    def with_knots(self, bounds: Bounds) -> "Plan":
        if isinstance(self.marginal, PowerMarginal):
            return self
        table = TableGauge.of(self.outline.steps[0].utility, bounds.knots, bounds.offset)
        return replace(self, marginal=replace(self.marginal, gauge=table))

    def width(self, stage: Stage) -> float:
        top = self.outline.reach if self.range < math.inf else math.inf
        tops = np.full(self.outline.problem.n_states, top)
        return float(half_widths(stage, tops, self.outline.income)[0].max())

    @cached_property
    def rough(self) -> Stage:
        """The stationary policy on the first grid, with the tails of each side."""
        stage, rule = {}, self.outline.pilot.reduced()
        for side in SIDES:
            step = self.step(side)
            bound = step.bound(self.savings, step.asked_of(rule, self.savings))
            nothing = np.zeros(bound.consumption.shape)
            stage[side] = settled(step, bound, nothing, nothing + 1e-9)
        return stage

    def width_from_tails(self) -> float:
        if self.outline.problem.horizon is None:
            return self.width(self.rough)
        following = dict.fromkeys(SIDES, [SPENDING_ALL] * self.outline.problem.n_states)
        width = 0.0
        for steps in zip(*map(self.steps_backwards, SIDES), strict=True):
            asked = ((s, s.asked(following[s.side], self.savings)) for s in steps)
            stage = {step.side: step.bound(self.savings, rows) for step, rows in asked}
            following = {side: bound.curves for side, bound in stage.items()}
            width = max(width, self.width(stage))
        return width


def plan_for(problem: SavingsProblem, tol: float) -> Plan:
    outline = Outline(problem)
    gamma = outline.steps[0].utility.crra_gamma
    if gamma is not None and _reaches_its_limit(outline, tol):
        savings = outline.grid(_TOP, outline.reach, _DENSITY)
        return Plan(outline, outline.marginal(_TOP, 0), 1.0, savings, math.inf)
    exponent = 0.0 if gamma is None else _safest_exponent(outline.steps[0], gamma)
    for overhang in _OVERHANGS:
        top = min(outline.reach * overhang, _TOP)
        marginal = outline.marginal(top, _ROUGH_TABLE)
        plan = Plan(
            outline, marginal, exponent, outline.grid(top, top, _CURVED_DENSITY), outline.range
        )
        width = plan.width_from_tails()
        if width < _TAILS_SHARE * tol or top == _TOP:
            break
    return plan


def _reaches_its_limit(outline: Outline, tol: float) -> bool:
    """Whether c(a)/a is at its limit, and that is positive, well before the largest node."""
    problem, far = outline.problem, np.array([_TOP / 1e6])
    limits = np.atleast_1d(asymptotic_mpc(problem))
    if not limits.min() * _TOP > 1e6 * outline.income:
        return False
    rule = outline.pilot.reduced()
    ratios = np.array([rule(far, z)[0] for z in range(problem.n_states)]) / far
    return bool(np.abs(ratios / limits - 1).max() < max(tol / 4, outline.pilot.error_estimate))


def _safest_exponent(step: SavingsProblem, gamma: float) -> float:
    """A tail a^κ lies below its own image where r(K(1 - γκ)) < 1."""
    candidates = np.linspace(0, 1, 21).tolist() + [min(1 / gamma, 1)]

    def radius(exponent: float) -> float:
        return spectral_radius(np.exp(log_moment_matrix(step, 1 - gamma * exponent).clip(max=300)))

    return min(candidates, key=radius)
