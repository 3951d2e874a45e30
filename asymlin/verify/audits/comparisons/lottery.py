"""The forward step that most people write, with which their histograms can be replayed.

Mass lies on one grid of end-of-period assets, as [state, point]. Savings s between the points
x < y go to x with the chance (y - s) / (y - x), and otherwise to y (Young 2010). All amounts are in
the user's terms.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, Literal

import numpy as np

from ....models import SavingsProblem
from ....models.reduction import conversion
from ....models.theory import cohort_growth, compact, newborns, oldest_age
from ....solvers.egm import EulerEquation
from ....utilities.arrays import Array, Indices
from .comparison import Reduced

# A step that moves this share of households, and of their assets, ends the iteration.
_SETTLED = 1e-8
_STEPS_BETWEEN_LOOKS = 20
# An iteration is given up after so many steps, or so many multiplications in all.
_MOST_STEPS, _MOST_PRODUCTS = 20_000, 6e8


@dataclass(frozen=True, eq=False)
class Lottery:
    """The defaults are the right method. Savings beyond the `grid` are put on its end."""

    problem: SavingsProblem
    policy: Reduced
    grid: Array
    weights: Literal["linear", "swapped", "nearest"] = "linear"
    loses_the_top: bool = False
    is_transposed: bool = False
    has_deaths: bool = True

    def placed(self, assets: Array) -> tuple[Indices, Array]:
        """The points below and above, and their chances, each along a new first axis."""
        grid = self.grid
        below = np.clip(np.searchsorted(grid, assets) - 1, 0, len(grid) - 2)
        upper = np.clip((assets - grid[below]) / (grid[below + 1] - grid[below]), 0, 1)
        if self.weights == "nearest":
            upper = upper.round()
        elif self.weights == "swapped":
            upper = 1 - upper
        chances = np.array([1 - upper, upper])
        if self.loses_the_top:
            chances *= assets <= grid[-1]
        return np.array([below, below + 1]), chances

    def _savings(self, wealth: Array, state: int, age: int) -> Array:
        problem = self.problem
        age = min(age, problem.horizon or 0)
        convert = conversion(problem, age)
        surplus = convert.feasible_wealth(wealth.ravel(), state)
        choice = EulerEquation.of(problem, age).choice
        most = choice.consumption_for(surplus, state)
        consumption = np.clip(self.policy(surplus, state, age), 0, most)
        savings = choice.allocation(surplus, consumption, state).savings
        return convert.user_savings(savings, state).reshape(wealth.shape)

    def _step(self, age: int) -> tuple[Array, Any]:
        """`matrix @ (mixing @ mass).ravel()` are the survivors of this age at the next one."""
        from scipy import sparse  # slow to import

        step = self.problem.at_age(age) if self.problem.horizon else self.problem
        P = step.P.T if self.is_transposed else step.P
        survival = step.survival if self.has_deaths else np.ones(step.outcome_shape)
        states, size = len(P), len(self.grid)
        # Where today's state matters only through P, each shock is listed once.
        by_outcome = step.R, step.Y, step.tariff, survival
        is_shared = not any(np.ptp(compact(x), axis=0).any() for x in by_outcome)
        chances = (np.eye(states) if is_shared else P)[:, :, None] * survival * step.weights
        blocks = []
        for state in range(states):
            today, node = np.nonzero(chances[:, state])
            outcome = today[:, None], state, node[:, None]
            wealth = step.next_wealth(self.grid, outcome)
            rows, shares = self.placed(self._savings(wealth, state, age + 1))
            columns = np.broadcast_to(size * today[:, None] + np.arange(size), rows.shape)
            entries = (shares * chances[outcome]).ravel(), (rows.ravel(), columns.ravel())
            blocks.append(sparse.csr_array(entries, (size, states * size)))
        return P.T if is_shared else np.eye(states), sparse.vstack(blocks, format="csr")

    @cached_property
    def born(self) -> Array:
        """The newborn, at the end of their first period."""
        born, mass = newborns(self.problem), np.zeros((self.problem.n_states, len(self.grid)))
        for state in np.unique(born.state).tolist():
            here = born.state == state
            points, shares = self.placed(self._savings(born.cash[here], state, 0))
            np.add.at(mass[state], points, shares * born.share[here])
        return mass

    @cached_property
    def _stationary_step(self) -> tuple[Array, Any]:
        return self._step(0)

    def cohort(self) -> Iterator[Array]:
        """The survivors at each age of a life that has a last one."""
        mass = self.born
        yield mass
        for age in range(oldest_age(self.problem) or 0):
            mixing, matrix = self._step(age) if self.problem.horizon else self._stationary_step
            mass = (matrix @ (mixing @ mass).ravel()).reshape(mass.shape)
            yield mass

    def iterates(self, mass: Array) -> Iterator[Array]:
        """Of a population without a last age, each adding up to 1, until the work runs out."""
        problem, (mixing, matrix) = self.problem, self._stationary_step
        growth = cohort_growth(problem) if self.has_deaths else 1
        survival = (problem.P * (problem.survival @ problem.weights)).sum(axis=1)
        replaced = (1 - survival / growth) * self.has_deaths
        for _ in range(int(min(_MOST_STEPS, _MOST_PRODUCTS / matrix.nnz))):
            staying = (matrix @ (mixing @ mass).ravel()).reshape(mass.shape)
            mass = staying / growth + (replaced @ mass.sum(axis=1)) * self.born
            if not (total := mass.sum()) > 0:
                return
            mass /= total
            yield mass

    def everyone(self, start: Array | None = None) -> Array | None:
        """The whole population's mass, or None if it does not settle."""
        if oldest_age(self.problem) is not None:
            growth = cohort_growth(self.problem)
            mass = np.sum([part / growth**age for age, part in enumerate(self.cohort())], axis=0)
            return mass / mass.sum()
        heights = self.grid - self.grid[0]
        steps = pairwise(self.iterates(self.born if start is None else start))
        for before, after in islice(steps, 0, None, _STEPS_BETWEEN_LOOKS):
            moved = np.abs(after - before).sum(axis=0)
            held = after.sum(axis=0) @ heights
            if moved.sum() <= _SETTLED and moved @ heights <= _SETTLED * max(held, heights[1]):
                return after
        return None
