"""The parts of the value that depend on the state and the age alone.

Dividing out permanent income p takes u(p c) for p^(1-γ) u(c). That leaves out a constant in u,
which does not grow with p, and for logarithmic utility the term log p itself. Both are sums

    x(z) = b(z) + E_z β x(z'),

in which β is the discount factor times survival, without growth.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...models.problem import MotiveTerm
from ...models.reduction import reduction
from ...models.theory import can_reach, communicating_classes, compact, spectral_radius
from ...utilities.arrays import Array

_ROUNDING = 1e-12


class SumsByState:
    """Arrays are [age, state], and per unit of today's taste."""

    def __init__(self, problem: SavingsProblem) -> None:
        self._problem, self._reduced = problem, reduction(problem)
        utilities = self._reduced.step().utilities
        grows = problem.is_relative_to_permanent_income
        self.gamma = utilities[0].crra_gamma if grows else None
        self._scale = np.array([u.marginal(1.0) if grows else 0 for u in utilities])
        self.constant = np.zeros(problem.n_states)  # in u, where growth sets it apart
        if self.gamma not in (None, 1):
            power = self._scale / (1 - self.gamma)
            rest = np.array([u.level(1.0) for u in utilities]) - power
            self.constant = np.where(np.abs(rest) > _ROUNDING * np.abs(power), rest, 0)

    @cached_property
    def annuity(self) -> Array:
        """The value of one unit of utility in every period of life."""
        return self._summed(lambda age: np.ones(self._problem.n_states))

    @cached_property
    def per_log_income(self) -> Array:
        """With logarithmic utility, what the value gains from a unit of log p."""
        return self._summed(
            lambda age: self._scale + sum(k * _mean(term, 1.0) for term, k in self._logs(age))
        )

    @cached_property
    def left_out(self) -> Array:
        """What must be added to the value of the reduced model, with u less its `constant`."""
        if self.constant.any():
            return self._summed(lambda age: self.constant)
        if self.gamma == 1:
            return self._summed(self._gain_from_growth)
        return np.zeros(((self._problem.horizon or 0) + 1, self._problem.n_states))

    def _gain_from_growth(self, age: int) -> Array:
        growth, later = compact(self._reduced.growth(age)), min(age + 1, self._problem.horizon or 0)
        gain = _mean(self._reduced.period(age), growth * self.per_log_income[later][:, None])
        for term, k in self._logs(age):
            gain += k * _mean(term, growth) * (term.of != "savings")
        return gain

    def _logs(self, age: int) -> list[tuple[MotiveTerm, float]]:
        """The motives whose utility is k log, with their k."""
        terms = self._reduced.period(age).motive_terms
        return [
            (term, float(term.utility.marginal(1.0)))
            for term in terms
            if term.utility.crra_gamma == 1
        ]

    def _discounts(self, age: int) -> Array:
        step = self._reduced.period(age)
        beta = compact(step.beta)
        if self.gamma is not None:
            beta = beta * np.exp((self.gamma - 1) * compact(self._reduced.growth(age)))
        return step.P * _over_nodes(step, beta)

    def _summed(self, flow: Callable[[int], Array]) -> Array:
        if (horizon := self._problem.horizon) is None:
            return geometric_sum(self._discounts(0), flow(0))[None]
        sums = [flow(horizon)]
        for age in reversed(range(horizon)):
            sums.append(flow(age) + self._discounts(age) @ sums[-1])
        return np.array(sums[::-1])


def _over_nodes(step: SavingsProblem, values: Array) -> Array:
    return values @ step.weights if values.shape[2] > 1 else values[:, :, 0]


def _mean(step: SavingsProblem, values: Array | float) -> Array:
    """E_z β values."""
    return np.asarray((step.P * _over_nodes(step, compact(step.beta) * values)).sum(axis=1))


def geometric_sum(discounts: Array, flow: Array) -> Array:
    """Σ discountsᵗ flow, which is infinite in the states that reach a class of radius 1 or more."""
    diverges = np.zeros(len(flow), dtype=bool)
    for members in communicating_classes(discounts):
        diverges[members] = spectral_radius(discounts[np.ix_(members, members)]) > 1 - _ROUNDING
    diverges = can_reach(discounts > 0, diverges)
    sums = np.linalg.solve(np.eye(len(flow)) - discounts * ~diverges[:, None], flow)
    return np.where(diverges, np.copysign(np.inf, flow), sums)
