"""The value function of a solved problem,

    V(a, z) = E Σ_t (β_1 ⋯ β_t) u(c_t),

with survival, taste and motives, at a permanent income of 1. It is the value of following the
solved policy, so an error ε in that policy makes one of order ε² in V.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...models.problem import checked_age
from ...models.reduction import conversion, reduction
from ...models.theory import named_states
from ...utilities import InputError
from ...utilities.arrays import Array, Mask
from ..arguments import at_wealth, checked_states
from .by_state import SumsByState
from .sums import BEYOND_FLOATS, DiscountedSum, Lifetime, Solved

_USUAL_TOLERANCE = 2e-5  # at which the grids have a density of 1
_TOLERANCES = (1e-8, 1e-4)
_MOST_DOUBLINGS = 2
_MOST_NODES = 20_000  # over all states, beyond which a grid is not doubled
# Halving the cells cuts the error about threefold at worst, and as a rule tenfold.
_SHARE_OF_CHANGE = 0.6
_LEAST_SHARE = 0.4  # of the tolerance: a small kink may spoil both grids alike
_EXACT_POLICY = 1e-4  # a smaller error in the policy has no effect on the value that matters
_MOST_AGES_JUDGED, _MOST_JUDGED = 24, 400  # the second counts pairs of an age and a state
_RICHEST = 1e15  # times typical income: the error is judged up to here
# A grid ends where floats do. Values are known down to this multiple of its last slope.
_ABOVE_THE_END, _LEAST_KNOWN = 1e8, (1e-242, 1e-200)
_ROUNDING = 1e-9  # of the value, as the linear solve leaves it
_POORER, _RICHER = 0.5, 1e3  # the error at some savings is judged between these multiples of them

_ByWealth: TypeAlias = Callable[[Array, int, int], Array]  # of reduced wealth, state and age


class ValueFunction:
    """Expected discounted utility: `value(a, z, age)`, where `value = ValueFunction(solution)`.

    `error_estimate` is the largest error, at any age and up to 1e15 times typical income, as a
    share of the larger of |V| and c u'(c). Grids are refined until it is as small as the policy's.
    Where both are below `least_known` the value is nan, or 0 if c u'(c) itself rounds to 0. If that
    is so at typical income, `InputError` is raised.
    """

    def __init__(self, solution: Solved) -> None:
        self.solution, self.problem = solution, solution.problem
        self._reduced, self.by_state = reduction(self.problem), SumsByState(self.problem)
        tol = self._tol = float(
            np.clip(np.nan_to_num(solution.error_estimate, nan=1), *_TOLERANCES)
        )
        density = (_USUAL_TOLERANCE / tol) ** 0.25
        for doubling in range(_MOST_DOUBLINGS + 1):
            self.lifetime = Lifetime(solution, density * 2**doubling)
            self.fine, self.coarse = (
                self.lifetime.total(self._utility, with_motives=True, is_coarse=is_coarse)
                for is_coarse in (False, True)
            )
            ends = np.array([grid.slope[:, -1] for grid in self.fine.grids])
            end = ends[ends < _LEAST_KNOWN[1]].max(initial=0)
            self.least_known = float(np.clip(_ABOVE_THE_END * end, *_LEAST_KNOWN))
            self._grid_error = max(self._largest_share(self._change), _LEAST_SHARE * tol)
            if self._grid_error <= tol or self.fine.values[0].size > _MOST_NODES:
                break
        typical = np.array([self.lifetime.income])
        if all(self._size(typical, z, 0) < self.least_known for z in range(self.problem.n_states)):
            raise InputError(BEYOND_FLOATS)

    @np.errstate(all="ignore")
    def __call__(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """The value at wealth `a` in state `z`; ±inf where it is infinite, nan where undefined."""

        def known(wealth: Array, state: int, age: int) -> Array:
            value = self.fine(wealth, state, age) + self.by_state.left_out[age, state]
            if not (np.abs(value) < self.least_known).any():
                return np.asarray(value)
            spent = self.fine.policy(wealth, state, age)
            rounded = np.where(self.marginal_gain(wealth, spent, state, age) == 0, 0, np.nan)
            return np.where(self.is_faint(wealth, state, age), rounded, value)

        return self._read(known, a, z, age)

    def is_faint(self, wealth: Array, state: int, age: int) -> Mask:
        """Where the reduced model's value is too close to zero to be known."""
        return (self._size(wealth, state, age) < self.least_known) & (wealth > 0)

    def relative_error(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """As `error_estimate`, but for this wealth, state and age alone."""
        share = partial(self._grid_share, self._size, age=checked_age(self.problem, age))
        return at_wealth(self.problem, share, a, z, age, is_reduced=True) + self._policy_error

    def sensitivity(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """E Σ βᵗ c u'(c): what the value gains if all consumption rises by a small share."""
        return self._read(self.of_more_consumption, a, z, age)

    def annuity(self, z: ArrayLike = 0, age: int = 0) -> Array:
        """What the value gains if 1 is added to u."""
        age = checked_age(self.problem, age)
        by_state = self._reduced.taste(age) * self.by_state.annuity[age]
        return by_state[checked_states(self.problem, z)]

    def _read(self, total: _ByWealth, a: ArrayLike, z: ArrayLike, age: int) -> Array:
        """A sum of the reduced model at the user's wealth."""
        age = checked_age(self.problem, age)
        taste = self._reduced.taste(age)

        def in_state(wealth: Array, state: int) -> Array:
            return np.asarray(taste[state] * total(wealth, state, age))

        return at_wealth(self.problem, in_state, a, z, age, is_reduced=True)

    @cached_property
    def of_more_consumption(self) -> DiscountedSum:
        return self.lifetime.total(self.marginal_gain)

    @cached_property
    def error_estimate(self) -> float:
        return self._grid_error + self._policy_error

    @cached_property
    def _policy_error(self) -> float:
        if self.solution.error_estimate < _EXACT_POLICY:
            return 0.0
        return self.solution.error_estimate**2 * self._largest_share(self._curvature)

    @np.errstate(all="ignore")
    def error(self, wealth: Array, state: int, age: int) -> Array:
        """The absolute error of the reduced model's value."""
        bounds = [
            self._grid_share(size, wealth, state, age) * size(wealth, state, age)
            for size in (self._size, self._size_without_constant)
        ]
        error = np.fmin(*bounds) + self._policy_error * self._size(wealth, state, age)
        return np.where(self.is_faint(wealth, state, age), self.least_known, error)

    @np.errstate(all="ignore")
    def _grid_share(self, size: _ByWealth, wealth: Array, state: int, age: int) -> Array:
        """Of `size`: the largest error at this age, among the somewhat poorer and the far richer.

        Values near the limit of one age can be far rougher than all others. What they pass on to
        the rest shows there as a change between the grids too.
        """
        # Where the estimate for all ages meets the tolerance, nothing is gained by a smaller one.
        own = self._change(wealth, state, age) / size(wealth, state, age)
        least = np.fmax(own, min(self._grid_error, self._tol))
        if size == self._size and self._grid_error <= self._tol:
            return np.asarray(least)
        savings, shares = self._shares(self._change, size, state, age)
        saved = wealth - self.fine.policy(wealth, state, age)
        shares[savings > _RICHER * saved.max(initial=self.lifetime.income)] = 0
        from_here_up = np.maximum.accumulate(shares[::-1])[::-1]
        node = np.maximum(np.searchsorted(savings, _POORER * saved) - 2, 0)
        return np.asarray(np.maximum(from_here_up[node], least))

    @property
    def is_finite(self) -> Mask:
        """By state, at age 0 and above the least wealth."""
        return np.isfinite(self.fine.values[0][:, 0] + self.by_state.left_out[0])

    @property
    def convention(self) -> str:
        """Which constant u has, since u' alone does not say."""
        utilities = (u for age in self._reduced.changes for u in self.problem.utilities_at(age))
        return "; ".join(dict.fromkeys(u.level_constant for u in utilities))

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """Where the value at age 0 is not finite, and why."""
        sums = self.fine.values[0][:, 0] + self.by_state.left_out[0]
        is_doomed, found = self.lifetime.is_doomed[0], []
        patience = "the future is not discounted (r(K(0)) ≥ 1), and utility does not fade"
        for states, verdict, cause in (
            (is_doomed, "is -∞", "wealth may fall to the bare minimum, where utility is -∞"),
            (np.isneginf(sums) & ~is_doomed, "is -∞", patience),
            (np.isposinf(sums), "is +∞", patience),
            (np.isnan(sums), "is unknown", "the sum of utility was not found to converge"),
        ):
            if states.any():
                place = f" in {named_states(self.problem, states)}" * (not states.all())
                found.append(f"the value {verdict}{place}: {cause}")
        return tuple(found)

    def marginal_gain(self, wealth: Array, consumption: Array, state: int, age: int) -> Array:
        """c u'(c), with subsistence counted in c."""
        whole = conversion(self.problem).user_consumption(consumption, state)
        log_marginal = self.lifetime.choices[age].log_marginal(consumption, state)
        return np.where(whole > 0, np.exp(np.log(whole) + log_marginal), 0)

    def _utility(self, wealth: Array, consumption: Array, state: int, age: int) -> Array:
        if self.by_state.constant[state] and (gamma := self.by_state.gamma):
            return self.marginal_gain(wealth, consumption, state, age) / (1 - gamma)
        return self.lifetime.choices[age].utility(consumption, state)

    @np.errstate(all="ignore")
    def _size(self, wealth: Array, state: int, age: int) -> Array:
        """The larger of |V| and c u'(c)."""
        value = self.fine(wealth, state, age) + self.by_state.left_out[age, state]
        gain = self.marginal_gain(wealth, self.fine.policy(wealth, state, age), state, age)
        return np.maximum(np.abs(value), gain)

    def _size_without_constant(self, wealth: Array, state: int, age: int) -> Array:
        """What a change in consumption or wealth is worth. Grids carry a constant in u exactly."""
        consumption = self.fine.policy(wealth, state, age)
        marginal = np.exp(self.lifetime.choices[age].log_marginal(consumption, state))
        varying = self.of_more_consumption(wealth, state, age) + wealth * marginal
        return np.asarray(varying + _ROUNDING / self._tol * self._size(wealth, state, age))

    def _change(self, wealth: Array, state: int, age: int) -> Array:
        change = self.fine(wealth, state, age) - self.coarse(wealth, state, age)
        return _SHARE_OF_CHANGE * np.abs(change)

    def _curvature(self, wealth: Array, state: int, age: int) -> Array:
        """The loss from a relative error ε in consumption is at most about this times ε²."""
        spent, utility = self.fine.policy(wealth, state, age), self.lifetime.utility(state, age)
        return self.of_more_consumption(wealth, state, age) * utility.relative_risk_aversion(spent)

    @np.errstate(all="ignore")
    def _shares(
        self, error: _ByWealth, size: _ByWealth, state: int, age: int
    ) -> tuple[Array, Array]:
        """The nodes below the top cell, and the error over the size near the wealth behind each."""
        rule, savings = self.solution.reduced(age), self.fine.grids[age].savings[:-2]
        savings = savings[savings < _RICHEST * self.lifetime.income]
        consumption = np.interp(savings, rule.savings[state], rule.consumption[state])
        wealth = rule.choice.wealth(savings, consumption, state)
        sizes = size(wealth, state, age)
        shares = np.nan_to_num(error(wealth, state, age) / sizes, nan=np.inf)
        return savings, np.where(np.isfinite(sizes) & (sizes > self.least_known), shares, 0)

    def _largest_share(self, error: _ByWealth) -> float:
        """Over a sample of the ages and states."""
        last, worst = self.problem.horizon or 0, 0.0
        periods_left = np.geomspace(1, last + 1, _MOST_AGES_JUDGED).round().astype(int)
        ages = np.unique(last + 1 - periods_left).tolist()
        stride = 1 + len(ages) * self.problem.n_states // _MOST_JUDGED
        for age in ages:
            for z in range(age % stride, self.problem.n_states, stride):
                shares = self._shares(error, self._size, z, age)[1]
                worst = max(worst, shares.max(initial=0))
        return float(worst)
