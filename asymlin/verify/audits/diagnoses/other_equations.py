"""Reproduce a table as the solution of a mistaken Euler equation.

In u'(c) = E βR · u'(E c') no one is prudent. With u'(c') for next period's marginal value, as in
the paper's operator, wealth is misjudged where nothing is consumed or u has a kink. No savings
problem has either equation, so they are iterated by the textbook method.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ....models.reduction import reduction
from ....solvers.egm import EulerEquation, euler_by_age
from ....utilities.arrays import Array
from ..comparisons import Comparison
from .grid_advice import ample_scheme, replayed
from .grid_faults import replayed_from_table
from .suspects import Allowance, Fault, Fit, reproducing_distance
from .textbook_solver import Scheme, TextbookSolver
from .visible_grids import own_nodes, shows_a_grid

_ADVICE = "Apply u' to consumption in each outcome, and only then average: E β R u'(c')."
_CAPPED = Fault(
    "capped_marginal_value",
    "next period's wealth valued at u'(c), even where c is zero or at a kink of u",
    "Carry the marginal value of wealth from step to step: for those who save, it is the right "
    "side of the Euler equation. Where they consume nothing, that is more than u'(0).",
)


class _MeanOfRatios(TextbookSolver):
    """It averages consumption relative to next period's permanent income."""

    what = "u'(E c) in place of E u'(c)"

    def _factors(self, age: int) -> tuple[Array | float, Array | float]:
        """What multiplies next period's consumption inside the mean, and β R outside it."""
        return 1.0, 1.0

    def implied(
        self, following: Callable[[Array, int], Array], savings: list[Array], age: int
    ) -> list[Array]:
        if age == self.problem.horizon:
            return super().implied(following, savings, age)
        step, equation = reduction(self.problem).step(age), EulerEquation.of(self.problem, age)
        inside, outside = self._factors(age)
        chances = step.P[:, :, None] * step.weights
        payoffs = (chances * step.beta * step.return_at_infinity * outside).sum(axis=(1, 2))
        weights, found = chances * inside, []
        for z, saved in enumerate(savings):
            mean = np.zeros(len(saved))
            for later in np.flatnonzero(step.P[z]).tolist():
                wealth = step.next_wealth(saved, np.s_[z, later, :, None])
                mean += weights[z, later] @ following(wealth.ravel(), later).reshape(wealth.shape)
            own = equation.in_state(z)
            expected = np.log(payoffs[z]) + own.next_choice.log_marginal(mean[None])
            found.append(own.choice.consumption(own.with_motives(expected, saved), None)[0])
        return found


class _MeanOfLevels(_MeanOfRatios):
    what = "u'(E Γc) in place of E u'(Γc)"

    def _factors(self, age: int) -> tuple[Array | float, Array | float]:
        growth = np.exp(self.problem.at_age(age).growth)
        return growth, growth ** float(self.problem.utilities[0].crra_gamma or 0)


def mean_consumption(comparison: Comparison, allowance: Allowance) -> Iterator[Fit]:
    problem, allowed = comparison.problem, reproducing_distance(comparison)
    reduced = reduction(problem)
    has_risk = any(reduced.step(age).outcome_shape[1:] != (1, 1) for age in reduced.changes)
    if problem.curve or problem.labour:
        return
    if not has_risk or any(len(set(problem.utilities_at(t))) > 1 for t in reduced.changes):
        return
    schemes = [ample_scheme(comparison)]
    if shows_a_grid(comparison):
        schemes.append(Scheme(own_nodes(comparison, "line")))
    for kind in [_MeanOfRatios] + [_MeanOfLevels] * bool(np.ptp(problem.growth)):
        faults = [Fault("mean_consumption", kind.what, _ADVICE)]
        for scheme in schemes:
            policy = replayed_from_table(comparison, scheme, allowed, allowance, kind)
            # The grid alone must not do as well.
            if policy and not _fits(comparison, scheme, allowed, allowance):
                remaining = comparison.distance(policy, comparison.curves)
                yield Fit(remaining, partial(_as_they_are, faults), faults)


def _as_they_are(faults: list[Fault], allowance: Allowance) -> list[Fault]:
    return faults


def _fits(comparison: Comparison, scheme: Scheme, allowed: float, allowance: Allowance) -> bool:
    policy = replayed_from_table(comparison, scheme, allowed, allowance)
    return policy is not None and comparison.distance(policy, comparison.sample) <= allowed


def capped_equation(comparison: Comparison, allowance: Allowance) -> Iterator[Fit]:
    problem = comparison.problem
    if problem.curve or problem.labour or not euler_by_age(problem)[0].coordinates.has_flats:
        return
    fine, allowed = ample_scheme(comparison), reproducing_distance(comparison)
    capped = replayed(comparison, fine, allowance)
    optimal = comparison.redrawn(comparison.truth, comparison.sample)
    if capped is None or comparison.distance(capped, optimal) <= comparison.tol:
        return
    replays = [capped]
    if shows_a_grid(comparison):
        own = Scheme(own_nodes(comparison, "line"))
        replays += filter(None, [replayed_from_table(comparison, own, allowed, allowance)])
    remaining = min(comparison.distance(policy, comparison.curves) for policy in replays)
    yield Fit(remaining, lambda allowance: [_CAPPED], [_CAPPED])
