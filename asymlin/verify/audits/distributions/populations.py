"""A population's assets at either timing, whether it is ours or a replay of someone's code."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ....households.wealth import WealthDistribution, whole_population
from ....models import SavingsProblem
from ....models.reduction import conversion
from ....models.theory import cohort_growth, newborns, oldest_age, survival_matrix
from ....solvers.distribution import Census
from ....utilities.arrays import Array
from ..comparisons import Lottery
from .holdings import Holdings


@dataclass(frozen=True, eq=False)
class Population:
    """`saved(age)` are the assets at the end of that age, or everyone's for None.

    `survivors` are by age if there is a last one. `lottery` is the code that a replay ran.
    """

    problem: SavingsProblem
    saved: Callable[[int | None], Holdings]
    survivors: Array | None = None
    lottery: Lottery | None = None

    @property
    def age_shares(self) -> Array:
        assert self.survivors is not None
        sizes = self.survivors / cohort_growth(self.problem) ** np.arange(len(self.survivors))
        return sizes / sizes.sum()

    def held(self, age: int | None, timing: str) -> Holdings:
        """With timing "before", the assets that are brought in, beside today's state."""
        if timing == "after":
            return self.saved(age)
        if age is not None:
            return self.saved(age - 1).moved(self._chances(age - 1)) if age else self._born()
        if self.survivors is not None:
            ages = [self.held(each, timing) for each in range(len(self.survivors))]
            return Holdings.mixed(ages, self.age_shares)
        saved, chances = self.saved(None), self._chances(0)
        staying = min(float(saved.shares @ chances.sum(axis=1)), 1)
        if staying > 1 - 1e-12 or (self.lottery and not self.lottery.has_deaths):
            return saved.moved(chances)
        both = [saved.moved(chances), self._born()]
        return Holdings.mixed(both, np.array([staying, 1 - staying]))

    def _chances(self, age: int) -> Array:
        age = age if self.problem.horizon else 0
        chances = survival_matrix(self.problem, age=age)
        if self.lottery and not self.lottery.has_deaths:
            chances = self.problem.at_age(age).P
        return chances.T if self.lottery and self.lottery.is_transposed else chances

    def _born(self) -> Holdings:
        """They bring nothing, unless the population gives them more cash than income."""
        problem, born = self.problem, newborns(self.problem)
        assets = np.zeros(len(born.state))
        if problem.population and problem.population.cash is not None:
            by_state = (problem.P * (problem.marginal_return(0, ...) @ problem.weights)).sum(axis=1)
            assets = np.maximum(born.cash - born.income, 0) / by_state.mean()
        return Holdings.of_atoms(assets, born.share, born.state, problem.n_states)


def true_population(households: WealthDistribution) -> Population:
    @cache
    def saved(age: int | None) -> Holdings:
        by_age = households.by_age or ()
        group = whole_population(households) if age is None else by_age[age]
        assert group is not None
        shares = np.array([each.share for each in group.by_state])
        parts = [each.marginal for each in group.by_state if each.share > 0]
        return Holdings(parts, np.diag(shares / shares.sum())[:, shares > 0])

    return Population(households.problem, saved, households.survivors_by_age)


def cash_population(census: Census, survivors: Array | None) -> Population:
    """With cash on hand in the place of assets."""
    problem = census.solution.problem

    def cash(age: int | None) -> Holdings:
        parts = []
        for each in census.arrivals(age).best:
            states = np.broadcast_to(each.states[:, None], each.mass.shape).ravel()
            wealth = each.wealth.ravel() + conversion(problem, each.age).least_wealth[states]
            parts.append([wealth, np.maximum(each.mass.ravel(), 0), states])
        wealth, mass, states = np.hstack(parts)
        return Holdings.of_atoms(wealth, mass, states.astype(np.intp), problem.n_states)

    return Population(problem, cash, survivors)


def of_mass(lottery: Lottery, mass: Array) -> Population:
    held = Holdings.on_grid(lottery.grid, mass)
    return Population(lottery.problem, lambda age: held, None, lottery)


def replayed(lottery: Lottery, start: Array | None) -> Population | None:
    """None if it does not settle, or loses everyone."""
    problem = lottery.problem
    if oldest_age(problem) is None:
        mass = lottery.everyone(start)
        return None if mass is None else of_mass(lottery, mass)
    masses = np.array([mass for mass in lottery.cohort() if mass.any()])
    if not len(masses):
        return None

    @cache
    def saved(age: int | None) -> Holdings:
        if age is not None:
            return Holdings.on_grid(lottery.grid, masses[min(age, len(masses) - 1)])
        sizes = cohort_growth(problem) ** -np.arange(len(masses), dtype=float)
        return Holdings.on_grid(lottery.grid, np.tensordot(sizes, masses, 1))

    return Population(problem, saved, masses.sum(axis=(1, 2)), lottery)
