"""What is settled before bounds are refined: how far the grid reaches, its tails, and u'."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ...models import SavingsProblem, asymptotic_mpc
from ...models.reduction import reduction
from ...models.theory import log_moment_matrix, spectral_radius
from ...proofs_checks.arithmetic import Undecided
from ...proofs_checks.enclosures import (
    LOWER,
    SIDES,
    UPPER,
    Bound,
    BoundCurve,
    RoundedOutcomes,
    Stage,
    rising,
    step_from,
)
from ...utilities.arrays import Array
from .grids import TOP, decades
from .marginal import Marginals, TableError
from .newton import settled
from .outline import Outline
from .stepping import BoundStep

# Tails are crude unless c(a)/a has reached its limit. The grid is lengthened by these factors until
# they take no more than this share of the width; errors at its end may be this much larger.
_OVERHANGS = (10, 1e2, 1e4, 1e8, 1e16, 1e32, 1e64)
_TAILS_SHARE = 0.05
_LEEWAY = 100
_IMPATIENCE_SHARE = 0.1
# Nodes a decade on the first grid. A curved policy needs many, or chords drag it down.
_DENSITY, _CURVED_DENSITY = 10, 40
# Relative to consumption: the error of the first table, and of the first policy.
_ROUGH_TABLE, _ROUGH_POLICY = 1e-2, 1e-10
# The share of a cell's allowance that the final table may take. If it has many knots even with the
# larger share, as for a u' that ripples, it keeps that one and the cells make do with less.
_TABLE_SHARE, _COSTLY_TABLE_SHARE, _MANY_KNOTS, _LEFT_FOR_CELLS = 0.15, 0.6, 8000, 0.65


@dataclass(frozen=True)
class SearchPlan:
    """`exponent` is that of the lower tail, and `range` the user's wealth that the width covers."""

    outline: Outline
    marginal: Marginals
    exponent: float
    savings: Array
    range: float
    is_final: bool = False
    cells_share: float = 1.0

    def step(self, side: int, age: int = 0) -> BoundStep:
        marginal = self.marginal.erring_to(side) if self.is_final else self.marginal
        utilities = self.outline.utilities
        outcomes = RoundedOutcomes.of(step_from(self.outline.problem, age), side, utilities)
        marginal = replace(marginal, utility_of_state=np.array(outcomes.utility_of_state))
        if side == LOWER:
            return BoundStep(outcomes, marginal, self.exponent)
        ramp_end = self.savings[-1] if len(utilities) > 1 else math.inf
        return BoundStep(outcomes, marginal, 1.0 if marginal.is_power else None, ramp_end)

    def steps_backwards(self, side: int) -> Iterator[BoundStep]:
        problem, step = self.outline.problem, None
        changes = {*reduction(problem).changes, problem.horizon}
        for age in reversed(range(self.outline.ages or 0)):
            step = step if step and age + 1 not in changes else self.step(side, age)
            yield step

    def leeway(self, savings: Array) -> Array:
        """How much more a cell may err because it lies beyond the range."""
        if self.range == math.inf:
            return np.ones(savings.shape)
        power = np.log(_LEEWAY) / np.log(max(self.savings[-1] / self.outline.reach, _LEEWAY))
        return np.maximum(savings / self.outline.reach, 1) ** power

    def tapered(self, errors: Array, positions: Array, end: float, slopes: Array) -> Array:
        """Relative errors, made to vanish towards `end` but for what a flat tail can bear.

        A table's lower tail is flat, and there only impatience makes up for errors in u'.
        Where u' falls exponentially, larger ones would drag the whole bound down.
        """
        distances = np.log(positions / end)
        bearable = -_IMPATIENCE_SHARE * np.log(self.outline.patience) / slopes
        return np.fmin(errors, bearable + errors * distances**2)

    @cached_property
    def rough(self) -> Stage:
        """The stationary policy on the first grid, with the tails of each side."""
        stage, rule = {}, self.outline.pilot.reduced()
        for side in SIDES:
            step = self.step(side)
            guess = partial(_in_rows, rule, step.curves(None)) if self.marginal.has_levels else rule
            bound = step.bound(self.savings, step.asked_of(guess, self.savings))
            nothing = np.zeros(bound.consumption.shape)
            stage[side] = settled(step, bound, nothing, nothing + _ROUGH_POLICY)
        return stage

    def rough_backwards(self, side: int) -> Iterator[tuple[BoundStep, Bound]]:
        following = None
        for step in self.steps_backwards(side):
            asked = step.asked(following or step.curves(None), self.savings)
            bound = step.bound(self.savings, asked)
            following = step.curves(bound)
            yield step, bound

    def width_from_tails(self) -> float:
        """At the end of the range, where it is greatest."""
        pairs: Iterable[Iterable[tuple[BoundStep, Bound]]] = (
            zip(*map(self.rough_backwards, SIDES), strict=True)
            if self.outline.ages
            else [[(self.step(side), self.rough[side]) for side in SIDES]]
        )
        end = np.array(self.outline.reach)
        values = np.array([[[c.at(end, 0) for c in s.curves(b)] for s, b in two] for two in pairs])
        return float(np.nan_to_num(values[:, 1] / values[:, 0] - 1).max() / 2)

    def final(self, allowances: Iterable[tuple[BoundStep, Bound, Array]]) -> "SearchPlan":
        """With a table that is fine enough for these relative errors at the nodes of these bounds.

        An error in u' at some consumption reaches every node that consumes as much tomorrow.
        """
        if self.marginal.is_power:
            return self
        tables = self.marginal.tables
        errors = [np.full(table.points.size, np.inf) for table in tables]
        for step, bound, allowance in allowances:
            rows = np.where(bound.consumption < step.marginal.most, bound.consumption, 0)
            in_gauge = allowance * step.marginal.unit(rows) * step.marginal.steepness(rows)
            for utility, (knots, *_) in enumerate(tables):
                touched = step.most_consumed(bound, utility)[rows > 0]
                spent = self.marginal.gauges[utility].scale.consumption(touched, UPPER)
                cells = knots.searchsorted(spent).clip(max=knots.size - 1)
                np.minimum.at(errors[utility], cells, in_gauge[rows > 0])

        def taking(share: float) -> Marginals:
            return self.outline.marginals(
                self.savings[-1], lambda i: self._table_error(i, share * rising(errors[i], LOWER))
            )

        first = taking(_COSTLY_TABLE_SHARE)
        if sum(table.points.size for table in first.tables) > _MANY_KNOTS:
            return replace(self, marginal=first, is_final=True, cells_share=_LEFT_FOR_CELLS)
        return replace(self, marginal=taking(_TABLE_SHARE), is_final=True)

    def _table_error(self, utility: int, at_knots: Array) -> TableError:
        """From what is allowed at the knots of the first table, and less where flat tails start."""
        knots, ends = self.marginal.tables[utility].points, np.empty(0)
        if not self.outline.ages:
            last = self.marginal.spent(self.rough[LOWER].consumption[:, -1:])
            ends = last[self.marginal.utility_of_state == utility, 0]

        def error(cells: Array, slopes: Array) -> Array:
            relative = np.minimum(
                at_knots[knots[:-1].searchsorted(cells[0])] / slopes, _ROUGH_TABLE
            )
            near_ends = [
                self.tapered(relative, np.clip(np.array(end), *cells), end, slopes) for end in ends
            ]
            return slopes * np.min(near_ends or [relative], axis=0)

        return error


def _in_rows(
    rule: Callable[[Array, int], Array], spending_all: list[BoundCurve], wealth: Array, state: int
) -> Array:
    """A level at which the rule's consumption is chosen. Newton's method finds it on the flats."""
    return spending_all[state].at(rule(wealth, state), 0)


def plan_for(outline: Outline, tol: float) -> SearchPlan:
    def rough_error(utility: int) -> TableError:
        return lambda cells, slopes: _ROUGH_TABLE * slopes

    if outline.reach * _OVERHANGS[1] > TOP:
        raise Undecided("income or debt is too large; measure it in larger units")
    if (gamma := outline.gamma) is not None:
        marginal = outline.marginals(TOP, rough_error)
        plan = SearchPlan(
            outline, marginal, 1.0, outline.grid(TOP, outline.reach, _DENSITY), math.inf
        )
        if linear := _where_linear(plan, tol):
            return replace(plan, savings=outline.grid(TOP, linear, _DENSITY))
    exponent = 0.0 if gamma is None else _safest_exponent(outline.steps[0], gamma)
    for overhang in _OVERHANGS[gamma is not None :]:
        top = min(outline.reach * overhang, TOP)
        savings = outline.grid(top, top, _CURVED_DENSITY)
        plan = SearchPlan(
            outline, outline.marginals(top, rough_error), exponent, savings, outline.range
        )
        if top == TOP or plan.width_from_tails() < _TAILS_SHARE * tol:
            break
    return plan


def _where_linear(plan: SearchPlan, tol: float) -> float | None:
    """From where c(a)/a is at its limit, if that is positive and well before the largest node."""
    outline, wealth = plan.outline, decades(plan.outline.reach, TOP / _OVERHANGS[2])
    limits = np.atleast_1d(asymptotic_mpc(outline.problem))
    if not (wealth.size and limits.min() * wealth[-1] > outline.income):
        return None
    if outline.ages:
        _, first_age = deque(plan.rough_backwards(LOWER), maxlen=1)[0]
        rows, noise = [curve.at(wealth, 0) for curve in first_age.curves], 0.0
    else:
        rule, noise = outline.pilot.reduced(), outline.pilot.error_estimate
        rows = [rule(wealth, z) for z in range(limits.size)]
    is_far = np.abs(np.array(rows) / wealth / limits[:, None] - 1).max(axis=0) > max(tol / 4, noise)
    return None if is_far[-1] else float(wealth[is_far].max(initial=wealth[0]))


def _safest_exponent(step: SavingsProblem, gamma: float) -> float:
    """A tail a^κ lies below its own image where r(K(1 - γκ)) < 1."""

    def radius(exponent: float) -> float:
        return spectral_radius(np.exp(log_moment_matrix(step, 1 - gamma * exponent).clip(max=300)))

    return min([*np.linspace(0, 1, 21).tolist(), min(1 / gamma, 1)], key=radius)
