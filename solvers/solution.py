"""The result of a solve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..models import SavingsProblem
from ..utilities import InputError
from ..utilities.arrays import Array, Indices
from ..utilities.errors import unknown
from .egm import Branches, Rule
from .euler import checked_wealth, euler_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A consumption function: `solution(a, z)`. Made by `solve`.

    `wealth` and `consumption` are its nodes, as [state][point]. `converged` says whether the
    tolerance was met, and `reason` why the solver stopped.
    """

    problem: SavingsProblem
    method: str
    converged: bool
    reason: str
    iterations: int
    wealth: Array
    consumption: Array
    _rule: Rule
    _next_rule: Rule | None
    _error: float | Callable[["Solution"], float]

    def __post_init__(self) -> None:
        self.wealth.flags.writeable = self.consumption.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __call__(self, a: ArrayLike, z: ArrayLike = 0) -> Array:
        """Consumption at wealth `a` in state `z`: an index, a name, or an array of either."""
        return self._evaluate(self._rule.consume, a, z)

    def mpc(self, a: ArrayLike, z: ArrayLike = 0) -> Array:
        """The marginal propensity to consume, dc/da."""
        return self._evaluate(self._rule.mpc, a, z)

    @cached_property
    def error_estimate(self) -> float:
        """The largest relative error in consumption; for the paper's method, found on first use."""
        return self._error(self) if callable(self._error) else self._error

    def euler_errors(self, a: ArrayLike | None = None) -> Array:
        """Signed relative errors in consumption, [state][wealth]; by default between the nodes."""
        if a is None:
            a = (self.wealth[:, 1:] + self.wealth[:, :-1]) / 2
        if self.problem.horizon is None:
            return euler_errors(self.problem, self, a)
        following = (
            (lambda wealth, _: wealth) if self._next_rule is None else self._next_rule.consume
        )
        return euler_errors(self.problem, self, a, following)

    def plot(self) -> "Figure":
        """Consumption near the constraint, c(a)/a far beyond it, and the Euler errors."""
        from .plotting import plot_solution

        return plot_solution(self, Branches(self.problem).scale)

    def __repr__(self) -> str:
        is_known = not callable(self._error) or "error_estimate" in self.__dict__
        error = f", error estimate {self.error_estimate:.1e}" if is_known else ""
        states, points = self.wealth.shape
        return (
            f"<Solution by method {self.method!r}: {'' if self.converged else 'NOT '}converged, "
            f"{self.iterations:,} iterations, {states} × {points:,} nodes{error}>"
        )

    def _evaluate(
        self, function: Callable[[Array, int], Array], a: ArrayLike, z: ArrayLike
    ) -> Array:
        wealth, states = checked_wealth(a), self._indices(z)
        if states.ndim == 0:
            return function(wealth.ravel(), int(states)).reshape(wealth.shape)[()]
        try:
            wealth, states = np.broadcast_arrays(wealth, states)
        except ValueError:
            raise InputError(
                f"wealth of shape {wealth.shape} does not match states of shape {states.shape}"
            ) from None
        result = np.empty(wealth.shape)
        for state in np.unique(states):
            chosen = states == state
            result[chosen] = function(wealth[chosen], int(state))
        return result

    def _indices(self, z: ArrayLike) -> Indices:
        states, count = np.asarray(z), self.problem.n_states
        if states.dtype.kind == "U":
            names = list(self.problem.state_names)
            for name in np.unique(states):
                if name not in names:
                    raise unknown("state", str(name), names)
            return np.vectorize(names.index, otypes=[np.intp])(states)
        is_valid = np.isin(states, np.arange(count)) & (states.dtype.kind in "iuf")
        if not is_valid.all():
            raise InputError(
                f"a state must be a name or an index from 0 to {count - 1}, "
                f"got {states[~is_valid].tolist()[0]!r}"
            )
        return states.astype(np.intp)
