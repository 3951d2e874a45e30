"""The four checks on someone else's policy."""

import math
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...proofs_checks.verdict import Verdict, fails, holds, unknown
from ...solvers import Solution, euler_errors, solve
from ...utilities.arrays import Array
from ..reports import WorstError
from ..slopes import in_state, severity
from ..tables import PolicyTable, Rule, money_scale

# A slope this close to the limit is in the asymptotic range.
ASYMPTOTIC_BAND = 0.05


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if abs(share) < 0.1 else f"{100 * share:,.0f}%"


def relative_gaps(
    problem: SavingsProblem, scale: float, wealth: Array, values: Array, truth: Array
) -> Array:
    """values/truth - 1; where consumption can be zero, measured against at least half an income."""
    can_be_zero = math.isfinite(problem.utility.in_logs.log_marginal_at_zero)
    floor = 0.5 * np.minimum(wealth, scale) * can_be_zero
    return np.nan_to_num((values - truth) / np.maximum(truth, floor), nan=np.inf, posinf=np.inf)


def top_span(wealth: Array) -> tuple[int, int]:
    """The points that bound the top half of the range, wide enough to average out local wiggles."""
    return max(
        0, min(int(np.searchsorted(wealth, wealth[-1] / 2, "right")) - 1, len(wealth) - 2)
    ), -1


def top_slope(wealth: Array, consumption: Array) -> float:
    low, high = top_span(wealth)
    return float((consumption[high] - consumption[low]) / (wealth[high] - wealth[low]))


class Comparison:
    """A table beside our own solution of the same problem."""

    def __init__(self, problem: SavingsProblem, table: PolicyTable, tol: float) -> None:
        self.problem, self.table, self.tol = problem, table, tol
        self.scale = money_scale(problem)
        # Tables are rounded when saved, and that is no fault of the solver.
        self._rounding = tol / 100

    @cached_property
    def reference(self) -> Solution:
        return solve(self.problem, max(min(1e-4, self.tol / 20), 1e-8))

    @cached_property
    def usable(self) -> list[tuple[Array, Array]]:
        """Each state's points of positive wealth, where a relative error has a meaning."""
        pairs = zip(self.table.wealth, self.table.consumption, strict=True)
        return [(a[a > 1e-6 * self.scale], c[a > 1e-6 * self.scale]) for a, c in pairs]

    def gaps_from(self, solution: Solution) -> list[Array]:
        return [
            relative_gaps(self.problem, self.scale, a, c, solution(a, z))
            for z, (a, c) in enumerate(self.usable)
        ]

    @cached_property
    def error(self) -> WorstError:
        return worst_of(self.gaps_from(self.reference), [a for a, _ in self.usable])

    @cached_property
    def residual(self) -> WorstError:
        """The table's own Euler error at its points, interpolating its ratio to our solution.

        Straight lines between the points would add an error that the solver may not have made.
        """
        return self._residual(None if self.problem.horizon is not None else self._smooth)

    @cached_property
    def straight_residual(self) -> float:
        """The same with straight lines, which is near zero if the solver used them."""
        return self._residual(None).value

    def _residual(self, following: Rule | None) -> WorstError:
        size = max(len(a) for a, _ in self.usable)
        picks = [
            np.linspace(0, len(a) - 1, min(size, 400)).round().astype(int) for a, _ in self.usable
        ]
        wealth = [a[pick] for (a, _), pick in zip(self.usable, picks, strict=True)]
        errors = list(euler_errors(self.problem, self.table, wealth, following))
        return worst_of([np.nan_to_num(row, nan=np.inf, posinf=np.inf) for row in errors], wealth)

    def _smooth(self, wealth: Array, state: int) -> Array:
        a, c = self.usable[state]
        truth = self.reference(a, state)
        ratios = np.divide(c, truth, out=np.ones_like(c), where=truth > 0)
        return self.reference(np.nan_to_num(wealth), state) * np.interp(wealth, a, ratios)

    def place(self, wealth: float, state: int) -> str:
        name = f" in state {self.problem.state_names[state]}" * (self.problem.n_states > 1)
        return f"wealth {wealth:.6g}{name}"

    @property
    def covered(self) -> str:
        count, wealth = sum(map(len, self.table.wealth)), np.concatenate(self.table.wealth)
        return f"all {count:,} points, wealth {wealth.min():.3g} to {wealth.max():.3g}"

    def feasibility(self) -> Verdict:
        excess = [
            np.nan_to_num(
                np.maximum(c - a, -c) / np.maximum(np.abs(a), 1e-6 * self.scale), nan=np.inf
            )
            for a, c in zip(self.table.wealth, self.table.consumption, strict=True)
        ]
        worst = worst_of([np.maximum(row, 0) for row in excess], list(self.table.wealth))
        if worst.value <= self._rounding:
            return holds(f"0 ≤ c ≤ a at {self.covered}.", "numerical")
        consumption = self.table.consumption[worst.state][excess[worst.state].argmax()]
        return fails(
            f"c = {consumption:.6g} at {self.place(worst.wealth, worst.state)}.", "numerical"
        )

    def monotonicity(self) -> Verdict:
        peaks = [np.fmax.accumulate(c) for c in self.table.consumption]
        drops = [
            np.nan_to_num((peak - c) / np.maximum(np.abs(peak), 1e-6 * self.scale))
            for peak, c in zip(peaks, self.table.consumption, strict=True)
        ]
        worst = worst_of(drops, list(self.table.wealth))
        if worst.value > self._rounding:
            place = self.place(worst.wealth, worst.state)
            return fails(
                f"c is {percent(worst.value)} below an earlier value at {place}.", "numerical"
            )
        if not all(np.isfinite(c).all() for c in self.table.consumption):
            return unknown("Some consumption is not a finite number.")
        return holds(f"c never falls across {self.covered}.", "numerical")

    def euler_equation(self) -> Verdict:
        """A small residual can hide a large error, so the distance from the solution decides."""
        error, doubt = self.error, 2 * self.reference.error_estimate
        if math.isinf(error.value):
            return fails(
                f"c is not a finite number at {self.place(error.wealth, error.state)}.", "numerical"
            )
        detail = (
            f"c is up to {percent(error.value)} from our solution, at "
            f"{self.place(error.wealth, error.state)} (tolerance {percent(self.tol)}); "
            f"the largest residual is {percent(self.residual.value)}."
        )
        if error.value > self.tol + doubt:
            return fails(detail, "numerical")
        if doubt <= self.tol / 2:
            return holds(detail, "numerical")
        return unknown(f"Our own solution is only good to {percent(doubt)}. {detail}")

    @cached_property
    def slopes(self) -> Array:
        return np.array([top_slope(a, c) for a, c in self.usable])

    @cached_property
    def true_slopes(self) -> Array:
        return np.array(
            [top_slope(a, self.reference(a, z)) for z, (a, _) in enumerate(self.usable)]
        )

    def slope_agreement(self, limits: Array | None) -> Verdict:
        """`limits` is None where the theory gives none."""
        states = range(self.problem.n_states)
        verdicts = [self._slope_in(z, None if limits is None else limits[z]) for z in states]
        distance = np.nan_to_num(
            np.abs(self.slopes - (self.true_slopes if limits is None else limits))
        )
        worst = max(states, key=lambda z: (severity(verdicts[z]), distance[z]))
        return in_state(verdicts, worst, self.problem.state_names)

    def _slope_in(self, state: int, limit: float | None) -> Verdict:
        wealth, slope, truth = self.usable[state][0], self.slopes[state], self.true_slopes[state]
        ends = wealth[list(top_span(wealth))]
        seen = f"The slope over wealth {ends[0]:.3g} to {ends[1]:.3g} is {slope:.4g}"
        # Errors in c that are within the tolerance can move the slope by this much.
        margin = self.tol + 2 * self.reference.error_estimate
        is_right = abs(slope - truth) <= margin * self.reference(ends, state).sum() / np.ptp(ends)
        is_near = bool(limit) and abs(slope - (limit or 0)) <= ASYMPTOTIC_BAND * (limit or 0)
        if not is_right and not (is_near and abs(slope - (limit or 0)) < abs(truth - (limit or 0))):
            theory = "" if limit is None else f" (limit {limit:.4g})"
            return fails(f"{seen}, where it should be {truth:.4g}{theory}.", "numerical")
        if limit is None:
            return unknown(f"{seen}, as in our solution, but the theory gives no limit for it.")
        if is_near and (is_right or abs(truth / limit - 1) <= ASYMPTOTIC_BAND):
            return holds(f"{seen}, {percent(abs(slope / limit - 1))} from the limit.", "numerical")
        if limit == 0 and ends[1] >= 1e4 * self.scale:
            return holds(f"{seen}, and falls towards the limit 0 as in our solution.", "numerical")
        return unknown(f"{seen}; the table ends before the slope nears its limit {limit:.4g}.")


def worst_of(errors: list[Array], wealth: list[Array]) -> WorstError:
    state = int(np.argmax([np.abs(row).max() for row in errors]))
    point = int(np.abs(errors[state]).argmax())
    return WorstError(float(abs(errors[state][point])), float(wealth[state][point]), state)
