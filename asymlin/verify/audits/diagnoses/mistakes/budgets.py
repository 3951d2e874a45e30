"""Mistakes with a tax, a rate on debt or a choice of hours.

Two of them solve no savings problem, and so are iterated by the textbook method. With the average
tax rate, the budget is right but u'(c) = E β (R - average rate) u'(c'). With hours from the Euler
equation, one who is at the borrowing limit works as if it did not bind, and consumes what is left.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from .....models import SavingsProblem
from .....models.problem import arguments_of
from .....models.reduction import conversion, reduction
from .....solvers.egm import EulerEquation, PeriodChoice
from .....utilities.arrays import Array
from ....reports import Diagnosis
from ...comparisons import Comparison, TableCurve, hours_curves, hours_errors, true_hours
from ..grid_advice import ACCURACY, ample_scheme
from ..grid_faults import replayed_from_table
from ..suspects import Allowance, Fault, Fit, reproducing_distance
from ..textbook_solver import Lines, Scheme, TextbookSolver, on_one_grid
from ..visible_grids import own_nodes, shows_a_grid
from .models import Mistake

Search = Callable[[Comparison, Allowance], Iterator[Fit]]

_MARGINAL_ADVICE = (
    "The Euler equation has the slope of next period's wealth in savings: R less the marginal tax "
    "rate. The tax itself belongs only in the budget."
)
_LIMIT_ADVICE = (
    "Where the limit binds, the Euler equation does not hold. Solve the budget, c = a + b + wage · "
    "n, together with the first-order condition for hours."
)
# As a share of a kink's savings, or of a typical income at zero: a step to just beside it.
_BESIDE = 1e-9
_FIRST_SAVINGS, _TINY = 1e-3, 1e-12


def left_out(problem: SavingsProblem) -> Iterator[Mistake]:
    arguments = arguments_of(problem)
    if arguments["tax"] != 0:
        advice = "Take the tax from next period's wealth, and its marginal rate from R."
        yield Mistake(Fault("missing_tax", "the tax left out", advice), {"tax": 0})
    if arguments["R_debt"] is not None:
        advice = "Where savings are negative, use R_debt in the budget and in the Euler equation."
        yield Mistake(Fault("debt_rate", "R in place of R_debt on debt", advice), {"R_debt": None})


class _AverageTax(TextbookSolver):
    what = "the average tax rate on savings in place of the marginal one"

    @staticmethod
    def _taken(
        tax: Array, of_nothing: Array, R: Array, interest: Array, s: Array, Y: Array
    ) -> Array:
        """What the tax is thought to take from the return on one more unit saved."""
        return (tax - of_nothing) / s

    def implied(
        self, following: Callable[[Array, int], Array], savings: list[Array], age: int
    ) -> list[Array]:
        if age == self.problem.horizon:
            return super().implied(following, savings, age)
        step, equation = reduction(self.problem).step(age), EulerEquation.of(self.problem, age)
        weights, found = step.P[:, :, None] * step.weights * step.beta, []
        for z, saved in enumerate(savings):
            expected = np.full(len(saved), -np.inf)
            for later in np.flatnonzero(step.P[z]).tolist():
                outcome = np.s_[z, later, :, None]
                wealth = step.next_wealth(saved, outcome)
                consumption = following(wealth.ravel(), later).reshape(wealth.shape)
                payoffs = weights[outcome] * self._average_return(saved, z, later, age)
                terms = np.log(payoffs) + equation.next_choice.log_marginal(consumption, later)
                expected = np.logaddexp(expected, np.logaddexp.reduce(terms))
            own = equation.in_state(z)
            found.append(own.choice.consumption(own.with_motives(expected[None], saved))[0])
        return found

    def _average_return(self, saved: Array, today: int, later: int, age: int) -> Array:
        """As [node, point], net of growth."""
        step, outcome = self.problem.at_age(age), np.s_[today, later, :, None]
        savings = conversion(self.problem, age).user_savings(saved, today)
        savings = np.where(savings == 0, _BESIDE * saved[1], savings)
        tax, of_nothing = step.tax_paid(savings, outcome), step.tax_paid(0.0, outcome)
        income = step.next_wealth(0.0, outcome) + of_nothing
        R = (step.next_wealth(savings, outcome) + tax - income) / savings
        interest = R - np.exp(-reduction(self.problem).growth(age)[outcome])
        taken = self._taken(tax, of_nothing, R, interest, savings, income)
        return np.maximum(R - np.nan_to_num(taken), 0)


class _AverageIncomeTax(_AverageTax):
    what = "the average tax rate on income in place of the marginal one"

    @staticmethod
    def _taken(
        tax: Array, of_nothing: Array, R: Array, interest: Array, s: Array, Y: Array
    ) -> Array:
        return interest * tax / (interest * s + Y)


class _AverageCashTax(_AverageTax):
    what = "the average tax rate on cash on hand in place of the marginal one"

    @staticmethod
    def _taken(
        tax: Array, of_nothing: Array, R: Array, interest: Array, s: Array, Y: Array
    ) -> Array:
        return R * tax / (R * s + Y)


@dataclass(frozen=True)
class _LinesWithEulerHours(Lines):
    """Below the first node, hours stay as they are there, or else continue the first line."""

    continues: bool = False

    def hours_at_the_limit(self, wealth: Array, state: int) -> Array:
        assert self.choice is not None
        a, hours = self.wealth[state][:2], self.choice.hours(self.consumption[state][:2], state)
        slope = self.continues * (hours[1] - hours[0]) / (a[1] - a[0])
        return hours[0] + slope * (wealth - a[0])

    def at_the_limit(self, wealth: Array, state: int) -> Array:
        assert self.choice is not None
        a, c = self.wealth[state][:2], self.consumption[state][:2]
        # Net spending moves one for one with wealth, so earnings make up the rest of c's change.
        earnings = c - self.choice.spending(c, state)
        slope = 1 + self.continues * (earnings[1] - earnings[0]) / (a[1] - a[0])
        return np.maximum(c[0] + slope * (wealth - a[0]), _TINY * c[0])

    def log_marginal_value(self, wealth: Array, state: int, leisure_power: float) -> Array:
        """Of consumption, at the hours that are really worked."""
        assert self.choice is not None
        consumption = self(wealth, state)
        hours = self.choice.hours(consumption, state)
        is_bound = wealth < self.wealth[state][0]
        hours = np.where(is_bound, self.hours_at_the_limit(wealth, state), hours)
        at_rest = PeriodChoice.log_marginal(self.choice, consumption, state)
        return at_rest + leisure_power * np.log(np.maximum(1 - hours, _TINY))


class _EulerHours(TextbookSolver):
    what = "hours at the borrowing limit taken from the Euler equation"
    continues = False

    def lines(self, wealth: list[Array], consumption: list[Array], age: int) -> Lines:
        right = super().lines(wealth, consumption, age)
        if age == self.problem.horizon:
            return right
        return _LinesWithEulerHours(**vars(right), continues=self.continues)

    def implied(
        self, following: Callable[[Array, int], Array], savings: list[Array], age: int
    ) -> list[Array]:
        work = reduction(self.problem).work(age)
        if not (work and work.utility and isinstance(following, _LinesWithEulerHours)):
            return super().implied(following, savings, age)
        # With leisure in u, the wrong hours change marginal utility too.
        power = (1 - float(work.consumption_share or 0)) * (1 - (work.utility.crra_gamma or 0))
        choice = EulerEquation.of(self.problem, age).next_choice

        def as_marginal(wealth: Array, state: int) -> Array:
            marginal = following.log_marginal_value(wealth, state, power)
            return choice.consumption(marginal, state=state)

        return super().implied(as_marginal, savings, age)


class _ExtrapolatedHours(_EulerHours):
    what = "hours at the borrowing limit extrapolated from those of the Euler equation"
    continues = True


def budget_replays(problem: SavingsProblem) -> dict[str, Search]:
    """The searches that this problem allows, by name."""
    searches: dict[str, Search] = {}
    if arguments_of(problem)["tax"] != 0:
        searches["the average tax rate"] = _average_tax
    if problem.labour:
        searches["hours from the Euler equation"] = _euler_hours
    return searches


def _average_tax(comparison: Comparison, allowance: Allowance) -> Iterator[Fit]:
    for kind in (_AverageTax, _AverageIncomeTax, _AverageCashTax):
        fault = Fault("average_tax_rate", kind.what, _MARGINAL_ADVICE)
        yield from _replays(comparison, kind, fault, allowance)


def _euler_hours(comparison: Comparison, allowance: Allowance) -> Iterator[Fit]:
    for kind in (_EulerHours, _ExtrapolatedHours):
        fault = Fault("hours_at_constraint", kind.what, _LIMIT_ADVICE)
        yield from _replays(comparison, kind, fault, allowance)


@np.errstate(all="ignore")
def hours_faults(comparison: Comparison) -> list[Diagnosis]:
    """For hours that fail beside consumption that is within the tolerance."""
    curves = hours_curves(comparison)
    for kind in (_EulerHours, _ExtrapolatedHours) if curves else ():
        left = [_less_the_mistake(comparison, curve, kind.continues) for curve in curves]
        remaining = max(float(np.abs(each).max()) for each in hours_errors(comparison, left))
        if remaining <= comparison.tol:
            return [Fault("hours_at_constraint", kind.what, _LIMIT_ADVICE).diagnosis(remaining)]
    advice = (
        "Hours follow from consumption: the last hour costs the utility that its wage brings, "
        "unless hours are at a bound. Check that, and that the column is not earnings or leisure."
    )
    return [Diagnosis("wrong_hours", "The hours do not go with the consumption.", advice)]


def _less_the_mistake(comparison: Comparison, curve: TableCurve, continues: bool) -> TableCurve:
    """The curve of hours, without what the Euler equation would add where the limit binds."""
    equation, z = EulerEquation.of(comparison.problem, curve.age), curve.state
    later = comparison.reference.reduced(min(curve.age + 1, comparison.problem.horizon or 0))
    savings = np.array([0, _FIRST_SAVINGS * comparison.scale])
    consumption = equation.consumption(later, savings)
    wealth = equation.choice.wealth(savings, consumption)
    lines = _LinesWithEulerHours(
        list(wealth), list(consumption), "line", equation.choice, continues
    )
    added = lines.hours_at_the_limit(curve.surplus, z) - true_hours(comparison, curve)
    added = np.where((curve.surplus < wealth[z, 0]) & ~equation.spends_all[z], added, 0)
    return curve._replace(consumption=curve.consumption - added)


def _replays(
    comparison: Comparison, kind: type[TextbookSolver], fault: Fault, allowance: Allowance
) -> Iterator[Fit]:
    allowed, schemes = reproducing_distance(comparison), [_with_kinks(comparison)]
    labour = comparison.problem.labour
    if shows_a_grid(comparison):
        schemes.append(Scheme(own_nodes(comparison, "line")).with_true_kinks())
    for scheme in schemes:
        replay = partial(replayed_from_table, comparison, scheme, allowed, allowance)
        if issubclass(kind, _EulerHours) and labour and labour.consumption_share is not None:
            # Consumption alone does not give marginal utility, so the table is no fixed point.
            solver = kind(comparison.problem, scheme, allowance)
            policy = solver.solve(comparison.truth, ACCURACY * comparison.tol)
        else:
            policy = replay(kind)
        if policy is None or comparison.distance(policy, comparison.sample) > allowed:
            continue
        # The grid alone must not do as well.
        if (right := replay()) is None or comparison.distance(right, comparison.curves) > allowed:
            yield Fit(comparison.distance(policy, comparison.curves), lambda _: [fault], [fault])


def _with_kinks(comparison: Comparison) -> Scheme:
    """An ample grid, with a node on either side of each kink in the budget."""
    problem, savings = comparison.problem, ample_scheme(comparison).grid_at(0).savings[0]
    reduced = reduction(problem)
    kinks = np.concatenate([reduced.step(age).kinks for age in reduced.changes])
    beside = np.outer(np.unique(kinks), [1 - _BESIDE, 1 + _BESIDE])
    return on_one_grid(np.union1d(savings, beside), problem.n_states)
