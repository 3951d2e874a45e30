"""Say what is wrong with a distribution, by moving households as each common fault would have.

A fault is named only if it reproduces the table. A histogram is replayed on its own grid, and
starts from itself, so that it stays put under the forward step that made it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ....households.wealth import WealthDistribution, census_of
from ....models.problem import arguments_of
from ....models.theory import compact, oldest_age, state_shares, usual_income
from ....results.figures import percent
from ....solvers import solve
from ....tables.distributions import DistributionTable
from ....utilities import InputError
from ....utilities.arrays import Array
from ...reports import Diagnosis
from ..comparisons import Lottery, Reduced, reduced_policy
from ..diagnoses import Fault, closest_needed, policy_on_grid
from .gaps import gaps_from
from .groups import Observations
from .populations import Population, cash_population, of_mass, replayed

# A sample, or a histogram with more points than this, is replayed on a fine grid of ours.
_MOST_POINTS, _FINE_POINTS, _ADDED_POINTS = 5000, 600, 100
# A fit that leaves this share of the error ends the search. A sample's may leave the second.
_SURE, _LEFT_IN_A_SAMPLE = 0.02, 0.2
_MOST_STEPS, _SHORT_RUN = 3000, 100
# Of the secant method for beta.
_FIRST_CHANGE, _MOST_CHANGE, _MOST_TRIALS = 0.003, 0.02, 8

_TRANSPOSED = Fault(
    "transposed_forward",
    "mass that is moved with P in place of its transpose",
    "With P[today, next], the next period's mass is P.T @ mass, although expectations use P.",
)
_SWAPPED = Fault(
    "swapped_weights",
    "a lottery whose two weights are swapped",
    "Savings s between the points x < y go to x with the weight (y - s) / (y - x).",
)
_NEAREST = Fault(
    "nearest_point",
    "savings that are moved to the nearest point, with no lottery",
    "Split the mass between the two points around savings, so that their mean is kept.",
)
_LEAK = Fault(
    "lost_mass",
    "mass that is lost when savings pass the end of the grid",
    "Put such savings on the last point, and extend the grid until almost nobody is there.",
)
_IMMORTAL = Fault(
    "missing_deaths",
    "a population in which nobody dies and is replaced",
    "Multiply the mass by the chance of survival in each period, and add the newborn.",
)
_CASH = Fault(
    "timing",
    "cash on hand in the place of assets",
    "Subtract consumption: assets are what is left at the end of the period.",
)
_OTHER_TIMING = {
    "before": Fault(
        "timing", "the assets that are brought into the period", "Audit it with --timing before."
    ),
    "after": Fault(
        "timing", "the assets at the end of the period", "Audit it without --timing before."
    ),
}
_POLICY = Fault(
    "wrong_policy",
    "a right forward step under your own policy",
    "The distribution's code is sound: the error comes from the policy.",
)
_COARSE = Fault(
    "coarse_grid",
    "a right forward step on points too far apart",
    "Use more points, crowded near the borrowing limit.",
)


class _Fit(NamedTuple):
    """Without a `fault`, it is the right method on the table's grid."""

    fault: Fault | None
    population: Population
    timing: str
    is_fitted: bool = False


@dataclass(frozen=True, eq=False)
class FaultSearch:
    """For a table that has failed. `policy` is the user's own, if they gave one."""

    table: DistributionTable
    seen: Observations
    households: WealthDistribution
    truth: Population
    timing: str
    tol: float
    policy: Reduced | None

    def diagnoses(self) -> list[Diagnosis]:
        found = self._reproduced() if self._error > self.tol else []
        total, names = self.seen.total, [each.name for each in found]
        if abs(total - 1) > self.tol and not {"lost_mass", _TRANSPOSED.name} & set(names):
            detail = f"Mass is not conserved: it adds up to {total:.4g} times what it should."
            advice = "Check that P's rows add up to 1, that the dead are replaced, and the ends."
            found.append(Diagnosis("lost_mass", detail, advice))
        return found or [self._unexplained()]

    @cached_property
    def _error(self) -> float:
        return max(gap.size for gap in gaps_from(self.seen.groups, self.truth, self.timing))

    def _reproduced(self) -> list[Diagnosis]:
        fits: list[tuple[float, _Fit]] = []
        for fit in self._candidates():
            gaps = gaps_from(self.seen.groups, fit.population, fit.timing)
            remaining = max(gap.size for gap in gaps)
            if self.table.is_sample:
                passes = max(gap.unexplained for gap in gaps) <= self.tol
                share = _LEFT_IN_A_SAMPLE / (1 + fit.is_fitted)
                is_close = passes and remaining <= share * self._error
            else:
                is_close = remaining <= closest_needed(self._error, self.tol, fit.is_fitted)
            if is_close:
                fits.append((max(remaining, 0), fit))
                if remaining <= _SURE * self._error and not fit.is_fitted:
                    break
        if not fits:
            return []
        # A mistake must do clearly better than the right method to be named in its place.
        remaining, fit = min(fits, key=lambda each: each[0] * (2 if each[1].fault else 1))
        faults = [fit.fault] if fit.fault else self._of_the_right_method(fit.population)
        if fit.is_fitted and self.table.is_sample:
            # Its noise may hide the difference between two fitted faults.
            rivals = {each.fault.name: each.fault for _, each in fits if each.fault}
            faults += [each.as_a_rival() for name, each in rivals.items() if name != faults[0].name]
        left = 0.0 if self.table.is_sample else remaining
        return [fault.diagnosis(left, "distribution") for fault in faults]

    def _candidates(self) -> Iterator[_Fit]:
        problem, census = self.households.problem, census_of(self.households)
        other = "before" if self.timing == "after" else "after"
        assert census is not None
        yield _Fit(_OTHER_TIMING[other], self.truth, other)
        yield _Fit(_CASH, cash_population(census, self.truth.survivors), "after")
        slips: list[tuple[Fault, dict[str, Any]]] = []
        if not np.allclose(problem.P, problem.P.T) or problem.horizon:
            slips.append((_TRANSPOSED, {"is_transposed": True}))
        if (compact(problem.survival) < 1).any() or problem.horizon:
            slips.append((_IMMORTAL, {"has_deaths": False}))
        if not self.table.is_sample:
            slips += [(_SWAPPED, {"weights": "swapped"}), (_NEAREST, {"weights": "nearest"})]
            slips.append((_LEAK, {"loses_the_top": True}))
        for policy in self._policies():
            right = Lottery(problem, policy, self._grid)
            if population := replayed(right, self._start):
                yield _Fit(None, population, self.timing)
                yield _Fit(_OTHER_TIMING[other], population, other)
            for fault, changes in slips:
                wrong = replace(right, **changes)
                if population := replayed(wrong, self._start) or self._at_rest(wrong, right):
                    yield _Fit(fault, population, self.timing)
            if oldest_age(problem) is None:
                yield from self._early_stops(right)
        if not self.policy:
            yield from self._other_patience()

    def _at_rest(self, wrong: Lottery, right: Lottery) -> Population | None:
        """A fault may mix too slowly to settle, and yet hold the table still where it is."""
        if oldest_age(wrong.problem) is not None:
            return None
        ends = [
            list(islice(each.iterates(self._start), _SHORT_RUN))[-1:] for each in (wrong, right)
        ]
        if not all(ends):
            return None
        own, other = (np.abs((end[0] - self._start).sum(axis=0)).sum() for end in ends)
        return of_mass(wrong, ends[0][0]) if own < _SURE * other else None

    def _other_patience(self) -> Iterator[_Fit]:
        """A wrong policy can look like an early stop, so the most usual one is fitted too."""
        problem, overall = self.households.problem, self.seen.overall
        if not isinstance(stated := arguments_of(problem)["beta"], float):
            return
        last, beta = stated, stated * (1 - _FIRST_CHANGE)
        last_gap = overall.in_(self.truth, self.timing).mean - overall.held.mean
        for _ in range(_MOST_TRIALS):
            try:
                other = solve(problem.replace(beta=beta), start=self.households.solution)
            except (InputError, OverflowError):
                return
            population = replayed(Lottery(problem, reduced_policy(other), self._grid), self._start)
            if population is None:
                return
            gap = overall.in_(population, self.timing).mean - overall.held.mean
            if abs(gap) < _SURE * self._error * overall.scale / 4:
                what = f"a policy with beta = {beta:.4g} in place of {stated:g}"
                advice = "Audit the policy too, since other mistakes in it look much the same."
                yield _Fit(Fault("wrong_policy", what, advice), population, self.timing, True)
                return
            if gap == last_gap:
                return
            change = np.clip(gap * (last - beta) / (gap - last_gap), -_MOST_CHANGE, _MOST_CHANGE)
            last, last_gap, beta = beta, gap, beta + float(change)

    @cached_property
    def _true_policy(self) -> Reduced:
        assert self.households.solution is not None
        return reduced_policy(self.households.solution)

    def _policies(self) -> Iterator[Reduced]:
        """Without the user's own, ours and the one that their grid would have given."""
        yield self.policy or self._true_policy
        if not (self.policy or self.table.is_sample) and (own := self._solved_on(self._grid)):
            yield own

    def _solved_on(self, grid: Array) -> Reduced | None:
        assert self.households.solution is not None
        return policy_on_grid(self.households.solution, grid[1:] - grid[0])

    @cached_property
    def _needed_top(self) -> float:
        return self.households.beyond(1).needed_top or float(self.table.assets.max())

    @cached_property
    def _grid(self) -> Array:
        assets, problem = self.table.assets, self.households.problem
        points = np.unique(assets)
        if not self.table.is_sample and 2 < len(points) <= _MOST_POINTS:
            return points
        least = min(points[0], -problem.limit_in_force().max())
        is_capped = self.table.is_sample and np.count_nonzero(assets == points[-1]) > 2
        unit = 0.1 * usual_income(problem)
        is_capped = is_capped and points[-1] > least + unit
        top = points[-1] if is_capped else max(points[-1], 2 * self._needed_top)
        reach = np.log1p(max(top - least, unit) / unit)
        return least + unit * np.expm1(np.linspace(0, reach, _FINE_POINTS))

    @cached_property
    def _start(self) -> Array:
        """The table on the grid, as [state, point]."""
        table, problem = self.table, self.households.problem
        points = np.minimum(np.searchsorted(self._grid, table.assets), len(self._grid) - 1)
        mass, shares = np.zeros((problem.n_states, len(self._grid))), table.mass / table.mass.sum()
        if table.states is None:
            return np.outer(state_shares(problem.P), np.bincount(points, shares, len(self._grid)))
        np.add.at(mass, (table.states, points), shares)
        return mass

    def _early_stops(self, lottery: Lottery) -> Iterator[_Fit]:
        """From each usual start, the steps at which the mean passes the table's."""
        grid, mean = lottery.grid, self.seen.overall.held.mean
        for words, start in _usual_starts(lottery):
            before, side = start, np.sign(start.sum(axis=0) @ grid - mean)
            for count, mass in enumerate(islice(lottery.iterates(start), _MOST_STEPS), 1):
                if np.sign(mass.sum(axis=0) @ grid - mean) != side:
                    fault = Fault(
                        "not_stationary",
                        f"an iteration or a burn-in that stopped after about {count} periods, "
                        f"from {words}",
                        "Go on until doubling the number of periods no longer moves mean assets.",
                    )
                    for each in (before, mass):
                        yield _Fit(fault, of_mass(lottery, each), self.timing, is_fitted=True)
                    break
                if count % 50 == 0 and np.abs(mass - before).sum() < 1e-7:
                    break
                before = mass

    def _of_the_right_method(self, theirs: Population) -> list[Fault]:
        """Mend the policy, the grid's end and its spacing in turn, and see what each changes."""
        assert theirs.lottery is not None
        lottery, grid = theirs.lottery, self._grid
        span = max(self._needed_top - grid[0], grid[-1] - grid[0])
        added = np.geomspace(grid[-1] - grid[0], 2 * span, _ADDED_POINTS)[1:]
        longer, policy = np.append(grid, grid[0] + added), self._true_policy
        stages = [theirs]
        if self.policy:
            stages.append(replayed(replace(lottery, policy=policy), self._start) or theirs)
        elif lottery.policy is not policy:
            policy = self._solved_on(longer) or policy
        stages.append(replayed(Lottery(lottery.problem, policy, longer), None) or stages[-1])
        top = Fault(
            "mass_at_top",
            f"households that pile up at the end of the grid, at {grid[-1]:.3g}",
            f"Extend the grid to at least {max(self._needed_top, 1.5 * grid[-1]):.3g}.",
        )
        faults = [_POLICY, top, _COARSE][-len(stages) :]
        sizes = list(map(self._distance, stages, [*stages[1:], self.truth]))
        ranked = sorted(zip(sizes, faults, strict=True), reverse=True)
        return [fault for size, fault in ranked if size >= min(self.tol, max(sizes))]

    def _distance(self, one: Population, other: Population) -> float:
        groups = [replace(each, held=each.in_(one, self.timing)) for each in self.seen.groups]
        return max(max(abs(gap.mean), gap.area) for gap in gaps_from(groups, other, self.timing))

    def _unexplained(self) -> Diagnosis:
        advice = "Give your policy too: that tells a wrong policy from a wrong forward step."
        if self.policy:
            lottery = Lottery(self.households.problem, self.policy, self._grid)
            advice = "Compare your forward step with the model term by term."
            if right := replayed(lottery, self._start):
                left = max(gap.size for gap in gaps_from(self.seen.groups, right, self.timing))
                advice += f" A right one under your policy ends {percent(max(left, 0))} away."
        if self.households.problem.is_relative_to_permanent_income:
            advice += (
                " Assets must be ratios to permanent income, with each household counted once."
            )
        detail = "No fault that was tried reproduces the distribution."
        return Diagnosis("unexplained", detail, advice)


def _usual_starts(lottery: Lottery) -> Iterator[tuple[str, Array]]:
    grid, problem = lottery.grid, lottery.problem
    income = usual_income(problem)
    spreads = {"equal mass on every point": np.full(len(grid), 1 / len(grid))}
    levels: Sequence[float] = (grid[0], 0, 1, income, 5, 10, grid[len(grid) // 2], grid[-1])
    for level in levels:
        points, chances = lottery.placed(np.array(level))
        spreads[f"assets of {level:.3g}"] = np.bincount(points, chances, len(grid))
    shares = [state_shares(problem.P), np.full(problem.n_states, 1 / problem.n_states)]
    for words, spread in spreads.items():
        for each in shares[: 1 + (not np.allclose(shares[0], shares[1]))]:
            yield words, np.outer(each, spread)
    yield "the newborn", lottery.born
