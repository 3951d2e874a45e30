"""Totals of permanent income and of income, which need the states but no grid of savings.

With A(θ) = P E[survival · G^θ] / g, the total of p^θ by state is b(θ) A(θ)ᵗ at age t, and
b(θ) (I - A(θ))⁻¹ over all ages, where b(θ) is that total among the newborn.
"""

from dataclasses import dataclass

import numpy as np

from ....models import SavingsProblem
from ....models.theory import (
    Newborns,
    compact,
    newborns,
    oldest_age,
    population_classes,
    spectral_radius,
    survival_matrix,
)
from ....utilities.arrays import Array
from ..census import UnsettledError

_ROUNDING = 1e-12
MOST_AGES_IN_LEVELS = 5000
_LARGEST = 1e150


@dataclass(frozen=True, eq=False)
class IncomeTotals:
    """The totals of `heads`, of `permanent` income and of `income`, as [age, state].

    A stationary population has one row. If permanent income has no stationary distribution, its
    total grows by the factor `growth` in the long run, and only ratios of totals mean anything.
    """

    heads: Array
    permanent: Array
    income: Array
    growth: float | None = None

    @staticmethod
    def of(problem: SavingsProblem, cash: float | None) -> "IncomeTotals":
        """Totals that are too large are infinite."""
        born, oldest = newborns(problem, cash), oldest_age(problem)
        return _stationary(problem, born) if oldest is None else _by_age(problem, born, oldest)

    @property
    def are_finite(self) -> bool:
        return bool(np.isfinite(self.permanent).all())

    def at(self, age: int | None) -> Array:
        """The three totals as [3, state], at one age or over all."""
        totals = np.array([self.heads, self.permanent, self.income])
        return totals.sum(axis=1) if age is None else totals[:, age]


def _at_birth(born: Newborns, states: int) -> Array:
    income = born.permanent_income * born.income
    weights = born.share, born.share * born.permanent_income, born.share * income
    return np.array([np.bincount(born.state, each, states) for each in weights])


def _matrices(problem: SavingsProblem, age: int) -> list[Array]:
    """What a period does to heads and to permanent income, and what the latter then earns."""
    cases = ((0, 1.0), (1, 1.0), (1, compact(problem.at_age(age).income_before_tax)))
    return [survival_matrix(problem, power, values, age) for power, values in cases]


def _by_age(problem: SavingsProblem, born: Newborns, oldest: int) -> IncomeTotals:
    if oldest > MOST_AGES_IN_LEVELS:
        raise UnsettledError(f"levels are found for lives of up to {MOST_AGES_IN_LEVELS:,} periods")
    totals, matrices = [_at_birth(born, problem.n_states)], _matrices(problem, 0)
    for age in range(oldest):
        if problem.horizon is not None:
            matrices = _matrices(problem, age)
        heads, permanent, _ = totals[-1]
        staying, growing, earning = matrices
        totals.append(np.array([heads @ staying, permanent @ growing, permanent @ earning]))
        if totals[-1].max() > _LARGEST:
            raise UnsettledError(f"permanent income grows past {_LARGEST:.0e}")
    return IncomeTotals(*np.swapaxes(totals, 0, 1))


def _stationary(problem: SavingsProblem, born: Newborns) -> IncomeTotals:
    classes, matrices = population_classes(problem), _matrices(problem, 0)
    first, totals = _at_birth(born, problem.n_states), np.zeros((3, 1, problem.n_states))
    rates = []
    for states, shares, is_renewed in classes:
        staying, growing, earning = (each[np.ix_(states, states)] for each in matrices)
        rate, identity = spectral_radius(growing), np.eye(len(states))
        if not is_renewed:
            rates.append(rate)
            # In the long run the totals are those of the Perron vector.
            inverse = np.linalg.inv(rate * (1 + 1e-9) * identity - growing)
            permanent = 1e-9 * rate * shares @ inverse
            totals[:, 0, states] = shares, permanent, permanent @ earning / rate
        elif rate < 1 - _ROUNDING:
            lifetimes = np.linalg.solve(identity - staying.T, first[0, states])
            entering = first[:, states] * shares.sum() / lifetimes.sum()
            permanent = np.linalg.solve(identity - growing.T, entering[1])
            totals[:, 0, states] = shares, permanent, entering[2] + permanent @ earning
        else:
            totals[0, 0, states], totals[1:, 0, states] = shares, np.inf
    if rates and (len(rates) < len(classes) or np.ptp(rates) > _ROUNDING):
        raise UnsettledError(
            "nobody dies in some states, and permanent income grows at another rate in others, "
            "so it has no stationary distribution"
        )
    return IncomeTotals(totals[0], totals[1], totals[2], rates[0] if rates else None)
