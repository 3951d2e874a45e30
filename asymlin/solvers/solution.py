"""The result of a solve, which translates between the user's terms and the paper's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..models import SavingsProblem
from ..models.problem import checked_age
from ..models.reduction import reduction
from ..utilities import InputError
from ..utilities.arrays import Array, Indices
from .arguments import above_limit, checked_states, checked_wealth, wealth_by_state
from .egm import Branches, Rule
from .euler import asked_consumption, relative_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# More lines than this in one panel cannot be told apart.
_MOST_STATES_DRAWN = 8
_MOST_AGES_DRAWN = 121
# The life cycle is drawn at these multiples of typical income.
_WEALTH_DRAWN = np.array([0.5, 1, 2, 5, 10])


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A consumption function: `solution(a, z, age)`. Made by `solve`.

    `wealth` and `consumption` are its nodes at age 0, as [state][point]. `converged` says whether
    the tolerance was met, and `reason` why the solver stopped.
    """

    problem: SavingsProblem
    method: str
    converged: bool
    reason: str
    iterations: int
    wealth: Array
    consumption: Array
    _rule_at: Callable[[int], Rule]
    _error: float | Callable[["Solution"], float]

    def __post_init__(self) -> None:
        self.wealth.flags.writeable = self.consumption.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
        self.__post_init__()

    def __call__(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """Consumption at wealth `a` in state `z`: an index, a name, or an array of either."""
        above_subsistence = self._evaluate(self.reduced(age), a, z, age)
        return above_subsistence + reduction(self.problem).subsistence

    def mpc(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """The marginal propensity to consume, dc/da."""
        return self._evaluate(self.reduced(age).mpc, a, z, age)

    def reduced(self, age: int = 0) -> Rule:
        """The policy in the paper's terms: wealth above its limit, consumption above subsistence.

        It takes an array and a state's index, and checks neither. It has `mpc`, the nodes `wealth`
        and `consumption` as [state][point], and `is_kink` by point.
        """
        return self._rule_at(checked_age(self.problem, age))

    @cached_property
    def error_estimate(self) -> float:
        """The largest relative error in consumption, at any age.

        For the paper's method it is found on first use.
        """
        return self._error(self) if callable(self._error) else self._error

    @np.errstate(all="ignore")
    def euler_errors(self, a: ArrayLike | None = None, age: int = 0) -> Array:
        """Signed relative errors in consumption, [state][wealth]; by default between the nodes."""
        problem, age, rule = self.problem, checked_age(self.problem, age), self.reduced(age)
        if a is None:
            wealth = (rule.wealth[:, 1:] + rule.wealth[:, :-1]) / 2
        else:
            rows = enumerate(wealth_by_state(problem, a))
            wealth = np.array([above_limit(problem, row, state, age) for state, row in rows])
        chosen = np.array([rule(row, state) for state, row in enumerate(wealth)])
        reduced, asked = reduction(problem), wealth
        if age != problem.horizon:
            step, following = reduced.step(age), self._rule_at(age + 1)
            asked = asked_consumption(step.utility, Branches(step), following, wealth, chosen)
        return relative_errors(chosen + reduced.subsistence, asked + reduced.subsistence)

    def plot(self, age: int = 0) -> "Figure":
        """Consumption near the limit, c(a)/a far beyond it, and the Euler errors, all at `age`.

        With a finite horizon, also consumption and the MPC over the life cycle.
        """
        from .plotting import Curves, plot_solution  # matplotlib is slow to import

        problem, age = self.problem, checked_age(self.problem, age)
        scale, shift = typical_income(problem), reduction(problem).shift(age)
        states = _spread(problem.n_states - 1, _MOST_STATES_DRAWN)
        names = [problem.state_names[state] for state in states]
        near = np.linspace(-shift[states], 10 * scale + max(-shift.min(), 0), 501, axis=1)
        far = scale * np.logspace(-1, 8, 721) + max(-shift.min(), 0)
        far_by_state = np.tile(far, (states.size, 1))
        by_wealth = (
            Curves(near, self(near, states[:, None], age), names),
            Curves(far_by_state, self(far, states[:, None], age) / far, names),
            Curves(far_by_state, np.abs(self.euler_errors(far, age))[states], names),
        )
        unit = " / permanent income" * problem.is_relative_to_permanent_income
        if not problem.horizon:
            return plot_solution(by_wealth, None, unit)
        ages, state = _spread(problem.horizon, _MOST_AGES_DRAWN), (problem.n_states - 1) // 2
        levels = float(f"{scale:.1g}") * _WEALTH_DRAWN
        values = np.full((2, levels.size, ages.size), np.nan)
        for column, each in enumerate(ages.tolist()):
            allowed = levels >= -reduction(problem).shift(each)[state]
            values[0, allowed, column] = self(levels[allowed], state, each)
            values[1, allowed, column] = self.mpc(levels[allowed], state, each)
        labels = [f"{level:g}" for level in levels]
        consumption, mpc = (Curves(np.tile(ages, (levels.size, 1)), y, labels) for y in values)
        shown_state = problem.state_names[state] if problem.n_states > 1 else None
        return plot_solution(by_wealth, (consumption, mpc), unit, age, shown_state)

    def __repr__(self) -> str:
        is_known = not callable(self._error) or "error_estimate" in vars(self)
        error = f", error estimate {self.error_estimate:.1e}" if is_known else ""
        states, points = self.wealth.shape
        return (
            f"<Solution by method {self.method!r}: {'' if self.converged else 'NOT '}converged, "
            f"{self.iterations:,} iterations, {states} × {points:,} nodes{error}>"
        )

    def _evaluate(
        self, function: Callable[[Array, int], Array], a: ArrayLike, z: ArrayLike, age: int
    ) -> Array:
        problem, age = self.problem, checked_age(self.problem, age)
        wealth, states = checked_wealth(a), checked_states(problem, z)
        if states.ndim == 0:
            surplus = above_limit(problem, wealth.ravel(), int(states), age)
            return function(surplus, int(states)).reshape(wealth.shape)[()]
        try:
            wealth, states = np.broadcast_arrays(wealth, states)
        except ValueError:
            raise InputError(
                f"wealth of shape {wealth.shape} does not match states of shape {states.shape}"
            ) from None
        result = np.empty(wealth.shape)
        for state in np.unique(states).tolist():
            chosen = states == state
            result[chosen] = function(above_limit(problem, wealth[chosen], state, age), state)
        return result


@dataclass(frozen=True)
class SameAtEveryAge:
    rule: Rule

    def __call__(self, age: int) -> Rule:
        return self.rule


def users_nodes(problem: SavingsProblem, rule: Rule) -> tuple[Array, Array]:
    """The wealth and consumption at the nodes of age 0."""
    reduced = reduction(problem)
    return rule.wealth - reduced.shift(0)[:, None], rule.consumption + reduced.subsistence


def typical_income(problem: SavingsProblem) -> float:
    """The geometric mean of the reduced model's positive incomes at age 0; 1 if it has none."""
    return Branches(reduction(problem).step(0)).incomes.typical


def _spread(last: int, most: int) -> Indices:
    """At most `most` whole numbers, spread evenly from 0 to `last`."""
    return np.unique(np.linspace(0, last, most).round().astype(int))
