"""Mean values: over the newborn if the horizon is finite, and otherwise over the long run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...models.reduction import reduction
from ...models.theory import newborns
from ...solvers.distribution import Arrivals, Census, Trials
from ...solvers.value import DiscountedSum, ValueFunction
from ...utilities.arrays import Array
from .constants import Constant
from .incomes import Incomes, income_power

# Households are shared between levels of wealth this far apart in logs.
_STEP = 0.001
_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Average:
    """Over households at the reduced `wealth` [point], with `shares` [state, point] at age 0.

    Each household counts in `shares` with its permanent income to the power 1 - γ.
    """

    value: ValueFunction
    wealth: Array
    shares: Trials[Array]
    incomes: Incomes

    @staticmethod
    def of_newborns(value: ValueFunction) -> "Average":
        born = newborns(value.problem)
        shares = born.share * (born.state == np.arange(value.problem.n_states)[:, None])
        shares *= born.permanent_income ** income_power(value.problem)
        trials = Trials([shares] * 3, [shares] * 2)
        return Average(value, born.wealth, trials, Incomes.of(value.problem, counts_growth=False))

    @staticmethod
    def of_population(value: ValueFunction, census: Census, counts_growth: bool) -> "Average":
        incomes = Incomes.of(value.problem, counts_growth)
        trials = incomes.arrivals(census)
        steps = trials.map(lambda groups: [(each, _in_steps(each)) for each in groups])
        every = [each for trial in (*steps.by_grid, *steps.by_policy) for _, each in trial]
        first = int(np.floor(min(each.min() for each in every)))
        shape = value.problem.n_states, int(max(each.max() for each in every) - first) + 2
        shares = steps.map(lambda groups: _shared(groups, first, shape))
        used = np.any([each.any(axis=0) for each in (*shares.by_grid, *shares.by_policy)], axis=0)
        wealth = np.exp(_STEP * (first + np.flatnonzero(used)))
        shares = shares.map(lambda each: incomes.powers.sum() * each[:, used])
        return Average(value, wealth, shares, incomes)

    def __call__(self, total: DiscountedSum) -> Array:
        """The mean of a discounted sum, as an array of one number."""
        return np.array([_mean(self._with_taste(total), self.shares.best)])

    def of_constant(self, constant: Constant) -> float:
        """What adding 1 to that function of utility adds to the mean value."""
        problem = self.value.problem
        counted = self.incomes.powers if constant.is_relative else self.incomes.heads
        return _mean(reduction(problem).taste(0) * constant.worth(problem)[0], counted)

    @np.errstate(all="ignore")
    def of_value(self) -> tuple[float, float]:
        """The mean value, and its error."""
        value, by_state = self.value, self.value.by_state
        taste = reduction(value.problem).taste(0)
        added = _mean(taste * by_state.left_out[0], self.incomes.heads)
        if by_state.gamma == 1:
            added += _mean(taste * by_state.per_log_income[0], self.incomes.logs)
        values = self._with_taste(value.fine)
        found = self.shares.estimate(lambda shares: _mean(values, shares), is_smooth=True)
        rounding = _mean(self._with_taste(value.error), np.abs(self.shares.best))
        return float(found.value) + added, float(found.error) + rounding + _ROUNDING * abs(added)

    @np.errstate(all="ignore")
    def _with_taste(self, total: Callable[[Array, int, int], Array]) -> Array:
        taste = reduction(self.value.problem).taste(0)
        return np.array([weight * total(self.wealth, z, 0) for z, weight in enumerate(taste)])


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
