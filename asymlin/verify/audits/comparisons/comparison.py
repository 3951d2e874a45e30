"""A table beside our own solution of the same problem."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....households.wealth import WealthDistribution
from ....models import SavingsProblem
from ....models.reduction import conversion, reduction
from ....solvers import Solution, solve
from ....solvers.egm import EulerEquation, PeriodChoice
from ....solvers.value import ValueFunction
from ....tables import with_earnings
from ....tables.policies import PolicyTable, money_scale, with_timing
from ....utilities.arrays import Array, Indices, Mask
from .work import Work

# A policy in the paper's terms: above the least wealth and subsistence, by state and age.
Reduced = Callable[[Array, int, int], Array]

DEFAULT_TOLERANCE = 0.01
# Closer than this to the least wealth, as a share of income or of the debt, consumption is so
# small that a relative error measures only rounding.
_NEAR_NOTHING, _NEAR_THE_LIMIT = 1e-6, 1e-4
# Our solution is this many times more accurate than the tolerance, within the solver's range.
_MARGIN, _CLOSE_CALL_MARGIN = 20, 1000
_LOOSEST_SOLVE, _TIGHTEST_SOLVE = 1e-4, 1e-8
# A sample of this size shows the shape of any error, and costs about as much as a solver's step.
_SAMPLED_POINTS, _SAMPLED_AGES = 200, 12
# Policies are evaluated in batches, since a spline holds several numbers for each point.
_BATCH = 100_000
_NEARLY_THE_WORST = 0.9
# An error below this share of the tolerance needs no explanation.
_HARMLESS = 0.5


class TableCurve(NamedTuple):
    """The points of one state at one age. `surplus` is wealth above the least possible."""

    age: int
    state: int
    wealth: Array
    surplus: Array
    consumption: Array

    def at(self, chosen: Mask | Indices | list[int] | slice) -> "TableCurve":
        return TableCurve(self.age, self.state, *(values[chosen] for values in self[2:]))

    def thinned(self, most: int) -> "TableCurve":
        return self.at(sample_indices(len(self.wealth), most))

    def batches(self) -> list["TableCurve"]:
        return [self.at(slice(i, i + _BATCH)) for i in range(0, len(self.wealth), _BATCH)]


class Worst(NamedTuple):
    """The largest of some errors in size, with the point at which it is."""

    value: float
    wealth: float
    state: int
    age: int
    consumption: float


def worst_of(errors: Iterable[Array], curves: Sequence[TableCurve]) -> Worst:
    found = []
    for sizes, curve in zip(map(np.abs, errors), curves, strict=True):
        point = int(sizes.argmax())
        wealth, consumption = float(curve.wealth[point]), float(curve.consumption[point])
        found.append(Worst(float(sizes[point]), wealth, curve.state, curve.age, consumption))
    return max(found, key=lambda worst: worst.value)


def sample_indices(count: int, most: int) -> Indices:
    """Up to `most` indices below `count`: evenly spaced, with more near the start."""
    if count <= most:
        return np.arange(count)
    early = np.geomspace(1, count, most // 4) - 1
    even = np.linspace(0, count - 1, most - most // 4)
    return np.unique(np.append(early, even).round().astype(np.intp))


def _sample_of(curves: Sequence[TableCurve]) -> list[TableCurve]:
    ages = sorted({curve.age for curve in curves}, reverse=True)
    chosen = {ages[index] for index in sample_indices(len(ages), _SAMPLED_AGES)}
    return [curve.thinned(_SAMPLED_POINTS) for curve in curves if curve.age in chosen]


def reduced_policy(solution: Solution) -> Reduced:
    return lambda surplus, state, age: solution.reduced(age)(surplus, state)


@dataclass(frozen=True, eq=False)
class Comparison:
    """`stated` is the table as it was handed over, with wealth measured as `timing` says.

    `known` is our solution if it is at hand, or else that of a similar problem to start from.
    `households` are those of the audited model, also where `problem` is a mistaken one.
    """

    problem: SavingsProblem
    stated: PolicyTable
    tol: float
    timing: str = "after"
    known: Solution | None = None
    work: Work = field(default_factory=Work)
    households: WealthDistribution | None = None

    @cached_property
    def table(self) -> PolicyTable:
        """Over cash on hand."""
        return with_earnings(self.problem, with_timing(self.problem, self.stated, self.timing))

    @cached_property
    def scale(self) -> float:
        return money_scale(self.problem)

    @cached_property
    def subsistence(self) -> Array:
        """By state, the least consumption at which utility is defined."""
        return reduction(self.problem).subsistence_by_state

    def above_subsistence(self, curve: TableCurve) -> Array:
        return conversion(self.problem).reduced_consumption(curve.consumption, curve.state)

    def choice(self, age: int) -> PeriodChoice:
        return EulerEquation.of(self.problem, age).choice

    def savings(self, curve: TableCurve) -> Array:
        """At the curve's points, counted from their limit, with the hours that go with c."""
        choice = self.choice(curve.age)
        return choice.allocation(curve.surplus, self.above_subsistence(curve), curve.state).savings

    @cached_property
    def reference(self) -> Solution:
        if self.known is not None and self.known.problem is self.problem:
            return self.known
        return self._solved(min(self.tol / _MARGIN, _LOOSEST_SOLVE), self.known)

    def _solved(self, tol: float, start: Solution | None) -> Solution:
        solution = solve(self.problem, max(tol, _TIGHTEST_SOLVE), start=start)
        self.work.add_solve(solution)
        return solution

    @property
    def truth(self) -> Reduced:
        return reduced_policy(self.reference)

    @cached_property
    def true_value(self) -> ValueFunction:
        return ValueFunction(self.reference)

    @property
    def doubt(self) -> float:
        """How far the measured error may be from the true one."""
        return 2 * self.reference.error_estimate

    def settled(self) -> "Comparison":
        """With a more accurate solution, if ours leaves the verdict open."""
        if abs(self.error.value - self.tol) > self.doubt or not self.reference.converged:
            return self
        sharper = self._solved(self.reference.error_estimate * _MARGIN / _CLOSE_CALL_MARGIN, None)
        is_better = sharper.error_estimate < self.reference.error_estimate
        return replace(self, known=sharper) if is_better else self

    def changed(self, **changes: object) -> "Comparison":
        """For another problem or another reading, with the help of our solution."""
        if isinstance(problem := changes.get("problem"), SavingsProblem):
            self.work.add_problem(problem)
        return replace(self, known=self.reference, **changes)  # type: ignore[arg-type]

    @cached_property
    def rows(self) -> list[TableCurve]:
        """Every point of the table, by age and then by state."""
        last = self.problem.horizon or 0
        return [
            self._curve(age, state, wealth, part.consumption[state])
            for age, part in self.table.by_age.items()
            if age <= last
            for state, wealth in enumerate(part.wealth)
        ]

    @cached_property
    def curves(self) -> list[TableCurve]:
        """The points at which a relative error has a meaning."""
        return list(map(self._away_from_the_limit, self.rows))

    @cached_property
    def value_curves(self) -> list[TableCurve]:
        """Like `curves`, with the table's value function in the place of its consumption."""
        return [
            self._away_from_the_limit(self._curve(age, z, wealth, value))
            for age, part in self.table.by_age.items()
            for z, (wealth, value) in enumerate(part.values or ())
        ]

    def _curve(self, age: int, state: int, wealth: Array, values: Array) -> TableCurve:
        surplus = conversion(self.problem, age).reduced_wealth(wealth, state)
        return TableCurve(age, state, wealth, surplus, values)

    def _away_from_the_limit(self, curve: TableCurve) -> TableCurve:
        debt = self.problem.limit_in_force(curve.age)[curve.state]
        nearest = max(_NEAR_NOTHING * self.scale, _NEAR_THE_LIMIT * debt)
        return curve.at(slice(np.searchsorted(curve.surplus, nearest, "right"), None))

    @property
    def youngest(self) -> list[TableCurve]:
        return self.curves[: self.problem.n_states]

    @cached_property
    def sample(self) -> list[TableCurve]:
        """Few enough points to be compared many times."""
        return _sample_of(self.curves)

    @cached_property
    def worst_points(self) -> list[TableCurve]:
        """A sample of the points at which the table fails, or else is furthest off."""
        worst, least = self.error, min(self.tol, _NEARLY_THE_WORST * self.error.value)
        pairs = zip(self.curves, self.errors, strict=True)
        failing = [curve.at(np.abs(errors) >= least) for curve, errors in pairs]
        failing = [curve for curve in failing if len(curve.wealth)]
        own = next(each for each in failing if (each.age, each.state) == (worst.age, worst.state))
        return [own.at(own.wealth == worst.wealth), *_sample_of(failing)]

    def values(self, policy: Reduced, curve: TableCurve) -> Array:
        """The policy's consumption at the curve's points."""
        self.work.add_points(len(curve.wealth))
        parts = [policy(part.surplus, curve.state, curve.age) for part in curve.batches()]
        consumption = np.concatenate([np.empty(0), *parts])
        return conversion(self.problem).user_consumption(consumption, curve.state)

    def floor(self, curve: TableCurve) -> Array:
        """Where consumption can be zero, errors are measured against at least half an income."""
        utility = self.problem.utilities_at(curve.age)[curve.state]
        can_be_zero = math.isfinite(utility.in_logs.log_marginal_at_zero)
        return 0.5 * np.minimum(curve.surplus, self.scale) * can_be_zero

    @np.errstate(all="ignore")
    def relative(self, curve: TableCurve, values: Array) -> Array:
        """The curve's consumption over `values`, less one."""
        gaps = (curve.consumption - values) / np.maximum(values, self.floor(curve))
        return np.where(np.isnan(gaps), np.inf, gaps)

    def gaps(self, policy: Reduced, curves: Sequence[TableCurve]) -> list[Array]:
        return [self.relative(curve, self.values(policy, curve)) for curve in curves]

    def sampled_gaps(self, policy: Reduced) -> Array:
        return np.concatenate(self.gaps(policy, self.sample))

    def distance(self, policy: Reduced, curves: Sequence[TableCurve]) -> float:
        return worst_of(self.gaps(policy, curves), curves).value

    def misfit(self, policy: Reduced) -> float:
        """The table's distance from the policy, but for points at which both are harmless.

        No replay interpolates exactly as the table's solver did, and so differs a little anywhere.
        """
        harmless, largest = _HARMLESS * self.tol, 0.0
        for gaps, errors in zip(self.gaps(policy, self.curves), self.errors, strict=True):
            matters = np.maximum(np.abs(gaps), np.abs(errors)) > harmless
            largest = max(largest, np.abs(gaps).max(where=matters, initial=0))
        return float(largest)

    def redrawn(self, policy: Reduced, curves: Sequence[TableCurve]) -> list[TableCurve]:
        """The curves as the policy would have filled them in."""
        return [curve._replace(consumption=self.values(policy, curve)) for curve in curves]

    @cached_property
    def errors(self) -> list[Array]:
        return self.gaps(self.truth, self.curves)

    @cached_property
    def error(self) -> Worst:
        return worst_of(self.errors, self.curves)

    @cached_property
    def continued(self) -> Reduced:
        """The policy at any wealth and age: our solution times the table's ratio to it.

        The ratio is interpolated between the points, so that straight lines add no error, and is
        held beyond them. An age that the table skips takes the ratio of the nearest one. Before
        the table's first age and after its last, the ratio is 1.
        """
        pairs = zip(self.curves, self.errors, strict=True)
        ratios = {(curve.age, curve.state): (curve.surplus, 1 + errors) for curve, errors in pairs}
        ages = np.array(list(self.table.by_age))

        def policy(surplus: Array, state: int, age: int) -> Array:
            ours = self.truth(surplus, state, age)
            if not ages[0] <= age <= ages[-1]:
                return ours
            known = ratios[int(ages[np.abs(ages - age).argmin()]), state]
            floor = self.floor(TableCurve(age, state, surplus, surplus, ours))
            whole = conversion(self.problem).user_consumption(ours, state)
            excess = (np.interp(surplus, *known) - 1) * np.maximum(whole, floor)
            return np.maximum(ours + excess, 0)

        return policy

    def joined(self, surplus: Array, state: int, age: int) -> Array:
        """As `continued`, but with straight lines between the points, as most solvers draw them."""
        beyond = self.continued(surplus, state, age)
        if (curve := self._by_place.get((age, state))) is None:
            return beyond
        lines = np.interp(surplus, curve.surplus, self.above_subsistence(curve))
        is_inside = (surplus >= curve.surplus[0]) & (surplus <= curve.surplus[-1])
        return np.where(is_inside, np.maximum(lines, 0), beyond)

    @cached_property
    def _by_place(self) -> dict[tuple[int, int], TableCurve]:
        return {(curve.age, curve.state): curve for curve in self.curves}

    def place(self, wealth: float, state: int, age: int) -> str:
        name = f" in state {self.problem.state_names[state]}" * (self.problem.n_states > 1)
        return f"wealth {wealth:.6g}{name}" + f" at age {age}" * bool(self.table.has_ages or age)

    def place_of(self, worst: Worst) -> str:
        return self.place(worst.wealth, worst.state, worst.age)

    @property
    def covered(self) -> str:
        curves = self.curves
        count, total = (sum(len(curve.wealth) for curve in each) for each in (curves, self.rows))
        lowest = min(curve.wealth[0] for curve in curves)
        highest = max(curve.wealth[-1] for curve in curves)
        ages = f", ages {curves[0].age} to {curves[-1].age}" * (curves[-1].age > curves[0].age)
        points = f"{'all ' * (count == total)}{count:,} points"
        return f"{points}, wealth {lowest:.3g} to {highest:.3g}{ages}"
