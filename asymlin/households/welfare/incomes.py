"""How permanent income p enters a mean value: as the weight p^(1-γ), or as log p if γ = 1.

With A(θ) = P E[survival · G^θ] / g, the total of p^θ by state is b(θ) Σ_t A(θ)ᵗ, where b(θ) is
that total among the newborn. The total of log p is its derivative at θ = 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import (
    PopulationClass,
    can_reach,
    compact,
    newborns,
    oldest_age,
    population_classes,
    spectral_radius,
    survival_matrix,
)
from ...solvers.distribution import Arrivals, Census, Cohort, LongRun, Trials
from ...utilities.arrays import Array

_ROUNDING = 1e-12


def income_power(problem: SavingsProblem) -> float:
    """The θ for which a household's value is proportional to p^θ; 0 if p is always 1."""
    gamma = problem.is_relative_to_permanent_income and problem.utilities[0].crra_gamma
    return 1 - gamma if gamma else 0


def first_income(problem: SavingsProblem) -> Array:
    """The mean permanent income of those born in each state."""
    if (population := problem.population) is None:
        return np.ones(problem.n_states)
    return population.permanent_income @ population.weights


def income_settles(problem: SavingsProblem) -> bool:
    """Whether p has a stationary distribution in which the mean of p^θ is finite."""
    if oldest_age(problem) is not None or not np.any(problem.growth):
        return True
    weighted = survival_matrix(problem, income_power(problem))
    return all(
        is_renewed and spectral_radius(weighted[np.ix_(states, states)]) < 1 - _ROUNDING
        for states, _, is_renewed in population_classes(problem)
    )


@dataclass(frozen=True, eq=False)
class Incomes:
    """By state, the population's shares `heads`, and its totals of p^θ and of log p per head.

    Unless it `counts_growth`, every household keeps the permanent income that it started with.
    """

    heads: Array
    powers: Array
    logs: Array
    counts_growth: bool

    @staticmethod
    def of(problem: SavingsProblem, counts_growth: bool) -> "Incomes":
        born, power, size = newborns(problem), income_power(problem), problem.n_states
        income = born.permanent_income
        weights = born.share * [np.ones(income.size), income**power, np.log(income)]
        first = np.array([np.bincount(born.state, each, size) for each in weights], float)
        if problem.horizon is not None:
            totals = first
        elif (oldest := oldest_age(problem)) is not None:
            totals = _up_to_age(first.ravel(), _step(problem, counts_growth), oldest)
        else:
            classes = population_classes(problem)
            totals = np.sum([_of_class(problem, c, first, counts_growth) for c in classes], axis=0)
        heads, powers, logs = totals / totals[0].sum()
        return Incomes(heads, powers, logs, counts_growth)

    def arrivals(self, census: Census) -> Trials[Sequence[Arrivals]]:
        """The households of `census`, each counted in proportion to p^θ (Harmenberg 2021)."""
        problem = census.solution.problem
        power = income_power(problem)
        of_growth = power if self.counts_growth and np.any(problem.growth) else 0
        if not (of_growth or (power and np.ptp(newborns(problem).permanent_income))):
            return census.arrivals()
        if isinstance(census, Cohort):
            outcomes = {
                age: each.scaled(np.exp((of_growth if age else power) * each.growth))
                for age, each in census.finest.outcomes.items()
            }
            ladder = [replace(life, outcomes=outcomes) for life in census.ladder]
            lives = Trials.of_ladder(ladder, ladder[0].perturbed())
            return lives.map(lambda life: life.shape(None).arrivals)
        assert isinstance(census, LongRun)
        classes = [
            replace(
                each,
                staying=each.staying.scaled(np.exp(of_growth * each.staying.growth)),
                born=each.born and each.born.scaled(np.exp(power * each.born.growth)),
                shares=self.powers[each.staying.states] / self.powers.sum(),
            )
            for each in census.classes
        ]
        weighted = LongRun(classes, census.tol)
        weighted.refine()
        return weighted.arrivals()


def _step(problem: SavingsProblem, counts_growth: bool) -> Array:
    """What a period does to the three totals, laid end to end."""
    heads = survival_matrix(problem)
    none = np.zeros_like(heads)
    powers, logs = heads, none
    if counts_growth:
        powers = survival_matrix(problem, income_power(problem))
        logs = survival_matrix(problem, values=compact(reduction(problem).growth()))
    return np.block([[heads, none, logs], [none, powers, none], [none, none, heads]])


def _up_to_age(first: Array, step: Array, oldest: int) -> Array:
    totals = first
    for _ in range(oldest):
        totals = first + totals @ step
    return totals.reshape(3, -1)


def _of_class(
    problem: SavingsProblem, members: PopulationClass, first: Array, counts_growth: bool
) -> Array:
    """The three totals by state, which are zero outside the class."""
    inside = np.isin(np.arange(problem.n_states), members.states)
    totals = np.zeros(first.shape)
    if members.is_renewed:
        kept = np.tile(inside, 3)
        step = _step(problem, counts_growth)[np.ix_(kept, kept)]
        summed = np.linalg.solve(np.eye(len(step)) - step.T, first[:, inside].ravel())
        totals[:, inside] = summed.reshape(3, -1)
    else:
        # Those who enter the class stay for ever, and forget in which state they began.
        staying, enters = survival_matrix(problem), inside.astype(float)
        outside = can_reach(staying > 0, inside) & ~inside
        leaving = np.eye(outside.sum()) - staying[np.ix_(outside, outside)]
        enters[outside] = np.linalg.solve(leaving, staying[outside] @ inside)
        entering = first @ enters
        if not entering[0]:  # nobody is ever born into it
            income = first_income(problem)[inside]
            entering = members.shares @ np.transpose(
                [np.ones(income.size), income ** income_power(problem), np.log(income)]
            )
        totals[:, inside] = np.outer(entering, members.shares)
    return totals * members.shares.sum() / totals[0].sum()
