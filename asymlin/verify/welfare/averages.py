"""Mean values: over the newborn if the horizon is finite, and otherwise over the long run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...models.reduction import reduction
from ...models.theory import newborns
from ...solvers.distribution import Arrivals, Trials
from ...solvers.value import DiscountedSum, ValueFunction
from ...utilities.arrays import Array

# Households are shared between levels of wealth this far apart in logs.
_STEP = 0.001


@dataclass(frozen=True, eq=False)
class Average:
    """Over households at the reduced `wealth` [point], with `shares` [state, point] at age 0.

    `income` is their permanent income, by point.
    """

    value: ValueFunction
    wealth: Array
    shares: Trials[Array]
    income: Array

    @staticmethod
    def of_newborns(value: ValueFunction) -> "Average":
        born = newborns(value.problem)
        shares = born.share * (born.state == np.arange(value.problem.n_states)[:, None])
        trials = Trials([shares] * 3, [shares] * 2)
        return Average(value, born.wealth, trials, born.permanent_income)

    @staticmethod
    def of_population(value: ValueFunction, trials: Trials[Sequence[Arrivals]]) -> "Average":
        steps = trials.map(lambda groups: [(each, _in_steps(each)) for each in groups])
        every = [each for trial in (*steps.by_grid, *steps.by_policy) for _, each in trial]
        first = int(np.floor(min(each.min() for each in every)))
        shape = value.problem.n_states, int(max(each.max() for each in every) - first) + 2
        shares = steps.map(lambda groups: _shared(groups, first, shape))
        used = np.any([each.any(axis=0) for each in (*shares.by_grid, *shares.by_policy)], axis=0)
        wealth = np.exp(_STEP * (first + np.flatnonzero(used)))
        return Average(value, wealth, shares.map(lambda each: each[:, used]), np.ones(wealth.size))

    def __call__(self, total: DiscountedSum) -> Array:
        """The mean of a discounted sum, as an array of one number."""
        return np.array([_mean(self._in_levels(total), self.shares.best)])

    def of_annuity(self) -> float:
        return float(
            self.shares.best.sum(axis=1) @ self.value.annuity(range(len(self.shares.best)))
        )

    @np.errstate(all="ignore")
    def of_value(self) -> tuple[float, float]:
        """The mean value, and its error."""
        value, by_state = self.value, self.value.by_state
        added = by_state.left_out[0][:, None]
        if by_state.gamma == 1:
            added = added + by_state.per_log_income[0][:, None] * np.log(self.income)
        values = self._in_levels(value.fine) + reduction(value.problem).taste(0)[:, None] * added
        found = self.shares.estimate(lambda shares: _mean(values, shares), is_smooth=True)
        rounding = _mean(self._in_levels(value.error), np.abs(self.shares.best))
        return float(found.value), float(found.error) + rounding

    @np.errstate(all="ignore")
    def _in_levels(self, total: Callable[[Array, int, int], Array]) -> Array:
        taste, gamma = reduction(self.value.problem).taste(0), self.value.by_state.gamma or 1
        values = [weight * total(self.wealth, z, 0) for z, weight in enumerate(taste)]
        return np.asarray(values * self.income ** (1 - gamma))


def _mean(values: Array, shares: Array) -> float:
    return float(values[shares != 0] @ shares[shares != 0])


def _in_steps(group: Arrivals) -> Array:
    wealth = group.wealth
    if not group.are_atoms:
        # A node at zero stands for the households just above it, whose value is finite.
        wealth[:, 0] = np.where(wealth[:, 0] > 0, wealth[:, 0], wealth[:, 1] / 3)
    return np.log(np.maximum(wealth, 1e-300)) / _STEP


def _shared(groups: Sequence[tuple[Arrivals, Array]], first: int, shape: tuple[int, int]) -> Array:
    shares = np.zeros(shape[0] * shape[1])
    for group, position in groups:
        below, mass = (position - first).astype(np.intp), group.mass
        upper = mass * (position - first - below)
        below += shape[1] * group.states[:, None]
        shares += np.bincount(below.ravel(), (mass - upper).ravel(), shares.size)
        shares += np.bincount(below.ravel() + 1, upper.ravel(), shares.size)
    return shares.reshape(shape) / shares.sum()
