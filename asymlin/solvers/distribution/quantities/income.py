"""This period's income Y, which needs the shares of the states but no grid of savings."""

import numpy as np

from ....models import SavingsProblem
from ....models.theory import cohort_growth, compact, newborns
from ....utilities.arrays import Array, Indices
from ..census import Group
from ..cohort import Cohort

INCOME = "income"


def income_atoms(group: Group, state: int | None) -> tuple[Array, Array]:
    """The incomes and masses of those in one `state` or in all.

    The newborn count with the Y of their state, whatever cash they start with.
    """
    census, problem = group.census, group.census.solution.problem
    born = newborns(problem, census.cash if isinstance(census, Cohort) else None)
    if isinstance(census, Cohort):
        life, parts = census.finest, []
        shares = enumerate(life.age_shares.tolist()) if group.age is None else [(group.age, 1.0)]
        for age, share in shares:
            states, incomes, mass = born.state, born.income, born.share
            if age:
                states, incomes, mass = _of_survivors(problem, age - 1, life.means(age - 1).shares)
            parts.append((states, incomes, share * mass / mass.sum()))
    else:
        states, incomes, mass = _of_survivors(problem, 0, group.best.shares)
        mass = mass / cohort_growth(problem)
        births = np.maximum(group.best.shares - np.bincount(states, mass, problem.n_states), 0)
        of_state = np.bincount(born.state, born.share, problem.n_states)
        newborn = born.share * (births / np.where(of_state > 0, of_state, 1))[born.state]
        parts = [(states, incomes, mass), (born.state, born.income, newborn * (newborn > 1e-14))]
    states, incomes, mass = map(np.concatenate, zip(*parts, strict=True))
    is_kept = (mass > 0) & (state is None or states == state)
    return incomes[is_kept], mass[is_kept]


def surviving(problem: SavingsProblem, age: int) -> Array:
    """The chances of living through each outcome [today, next, node] of the step from this age."""
    step = problem.at_age(age if problem.horizon else 0)
    return step.P[:, :, None] * compact(step.survival) * step.weights


def _of_survivors(problem: SavingsProblem, age: int, shares: Array) -> tuple[Indices, Array, Array]:
    """After the step from this age, at which the states have these shares."""
    mass = shares[:, None, None] * surviving(problem, age)
    incomes = compact(problem.at_age(age if problem.horizon else 0).income_before_tax)
    mass = mass.sum(axis=tuple(axis for axis in (0, 2) if incomes.shape[axis] == 1), keepdims=True)
    states = np.arange(problem.n_states)[:, None]
    states, incomes, mass = (each.ravel() for each in np.broadcast_arrays(states, incomes, mass))
    return states, incomes, mass
