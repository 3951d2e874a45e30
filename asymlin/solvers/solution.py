"""The result of a solve, which translates between the user's terms and the paper's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..models import SavingsProblem
from ..models.problem import checked_age
from ..models.reduction import conversion, reduction
from ..rendering.frames import DataFrame, frame
from ..utilities.arrays import Array
from .arguments import above_limit, at_wealth, wealth_by_state
from .arguments import typical_income as typical_income
from .egm import EulerEquation, Policy, Rule, asked_consumption

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .value import ValueFunction


class Accuracy(NamedTuple):
    """`error` is the estimate, or the function that finds it."""

    converged: bool
    reason: str
    error: "float | Callable[[Solution], float]"


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A consumption function, called as ``solution(a, z, age)``. Made by `solve`.

    Attributes
    ----------
    problem : SavingsProblem
        The problem that was solved.
    method : str
        ``"auto"`` or ``"paper"``.
    converged : bool
        Whether the tolerance was met.
    reason : str
        Why the solver stopped, and the range of wealth that the error estimate covers.
    iterations : int
        Newton steps and plain steps together, or periods for a finite horizon.
    wealth, consumption : ndarray
        The nodes at age 0, as [state][point].

    Examples
    --------
    >>> from asymlin import CRRA, SavingsProblem, solve
    >>> solution = solve(SavingsProblem(CRRA(1), beta=0.9, R=1.05, Y=0))
    >>> solution([1, 100]).round(4), solution.converged
    (array([ 0.1, 10. ]), True)
    """

    problem: SavingsProblem
    method: str
    converged: bool
    reason: str
    iterations: int
    wealth: Array
    consumption: Array
    _rule_at: Callable[[int], Rule]
    _accuracy: Accuracy | Callable[[], Accuracy]
    _start: object = None  # what a solve of a similar problem can begin with

    def __post_init__(self) -> None:
        self.wealth.flags.writeable = self.consumption.flags.writeable = False
        if vars(self).get("converged", False) is None:  # left to `__getattr__`
            del vars(self)["converged"], vars(self)["reason"]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> bool | str:
            """After `refine=False`, these two are found when they are first read."""
            if name not in ("converged", "reason"):
                raise AttributeError(f"'Solution' object has no attribute {name!r}")
            return getattr(self._measured, name)

    @cached_property
    def _measured(self) -> Accuracy:
        return self._accuracy() if callable(self._accuracy) else self._accuracy

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "value_function"}
        return state | {"_rules_know_choice": True}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not state.pop("_rules_know_choice", False):
            state["_rule_at"] = partial(_with_choice, state["problem"], state["_rule_at"])
        for name, value in state.items():
            object.__setattr__(self, name, value)
        self.__post_init__()

    def __call__(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """Consumption.

        Parameters
        ----------
        a : array_like
            Wealth, which includes this period's income.
        z : int, str or array_like
            The state's index or name, or an array of either that broadcasts against `a`.
        age : int
            From 0 to the horizon.

        Returns
        -------
        ndarray
        """
        rule, convert = self.reduced(age), conversion(self.problem, age)

        def consumption(wealth: Array, state: int) -> Array:
            return convert.user_consumption(rule(wealth, state), state)

        return at_wealth(self.problem, consumption, a, z, age, is_reduced=True)

    def mpc(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """The marginal propensity to consume, dc/da, at wealth `a` in state `z` at this `age`."""
        return at_wealth(self.problem, self.reduced(age).mpc, a, z, age, is_reduced=True)

    def hours(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """Hours worked at wealth `a` in state `z` at this `age`. They are 0 without `labour`."""
        rule = self.reduced(age)

        def hours(wealth: Array, state: int) -> Array:
            return rule.choice.hours(rule(wealth, state), state)

        return at_wealth(self.problem, hours, a, z, age, is_reduced=True)

    def value(self, a: ArrayLike, z: ArrayLike = 0, age: int = 0) -> Array:
        """Expected discounted utility, motives included, at wealth `a` in state `z` at this `age`.

        It is for a permanent income of 1, and may be infinite. It is computed on first use.
        """
        return self.value_function(a, z, age)

    @property
    def value_error_estimate(self) -> float:
        """The largest error of `value`, as a share of the larger of its size and c u'(c)."""
        return self.value_function.error_estimate

    @cached_property
    def value_function(self) -> "ValueFunction":
        """The function behind `value`. Its `convention` names the constant in u, and its `notices`
        say where the value is infinite.
        """
        from .value import ValueFunction  # most solves never need it, and it adds to start-up

        return ValueFunction(self)

    def reduced(self, age: int = 0) -> Rule:
        """The policy of an `age` in the paper's terms, with wealth and consumption counted from
        the borrowing limit and from subsistence.

        The result takes an array and a state's index, and checks neither. It has `mpc`, the nodes
        `wealth` and `consumption` as [state][point], and `is_kink` by point.
        """
        return self._rule_at(checked_age(self.problem, age))

    @cached_property
    def error_estimate(self) -> float:
        """The largest relative error in consumption, at any age.

        For the paper's method, and after ``refine=False``, it is found on first use.
        """
        error = self._measured.error
        return error(self) if callable(error) else error

    @np.errstate(all="ignore")
    def euler_errors(self, a: ArrayLike | None = None, age: int = 0) -> Array:
        """How far consumption is from what the Euler equation asks for.

        Parameters
        ----------
        a : array_like, optional
            Wealth: one list for all states, or one for each. By default, between the nodes.
        age : int
            From 0 to the horizon.

        Returns
        -------
        ndarray
            c / c_euler - 1, as [state][wealth].
        """
        problem, age, rule = self.problem, checked_age(self.problem, age), self.reduced(age)
        if a is None:
            wealth = (rule.wealth[:, 1:] + rule.wealth[:, :-1]) / 2
        else:
            rows = enumerate(wealth_by_state(problem, a))
            wealth = np.array([above_limit(problem, row, state, age) for state, row in rows])
        chosen = np.array([rule(row, state) for state, row in enumerate(wealth)])
        following = self._rule_at(min(age + 1, problem.horizon or 0))
        return relative_euler_errors(problem, age, following, wealth, chosen)

    def plot(
        self, age: int = 0, *, ax: Any = None, label: str | None = None, which: str | None = None
    ) -> "Figure":
        """A matplotlib figure of consumption, c(a)/a, the Euler errors and the value at `age`.

        With a finite horizon it also shows consumption and the limit MPC over the life cycle.
        `ax`, `label` and `which` are as in `WealthDistribution.plot`.
        """
        from ..rendering.figure import overview  # matplotlib is slow to import
        from .plotting import SolutionPanels

        panels = SolutionPanels(self, checked_age(self.problem, age)).by_description()
        return overview(panels, ax, label, which)

    def to_frame(self, a: ArrayLike | None = None, age: int = 0) -> DataFrame:
        """A pandas DataFrame of state, wealth, consumption, assets and any hours, at this `age`.

        Its rows are at the nodes, or at the wealth `a`.
        """
        problem, age = self.problem, checked_age(self.problem, age)
        if a is None:
            wealth = conversion(problem, age).user_wealth(self._rule_at(age).wealth)
        else:
            wealth = wealth_by_state(problem, a)
        states = np.arange(problem.n_states).repeat(wealth.shape[1])
        columns = {"state": np.array(problem.state_names)[states], "wealth": wealth.ravel()}
        consumption = self(wealth.ravel(), states, age)
        columns |= {"consumption": consumption, "assets": wealth.ravel() - consumption}
        if work := reduction(problem).work(age):
            columns["hours"] = self.hours(wealth.ravel(), states, age)
            wages = np.broadcast_to(work.wage.floats.ravel(), problem.n_states)
            columns["assets"] += wages[states] * columns["hours"]
        return frame(columns)

    def __repr__(self) -> str:
        status, error = "accuracy not yet measured", ""
        if "converged" in vars(self) or "_measured" in vars(self):
            status = "converged" if self.converged else "NOT converged"
            if not callable(self._measured.error) or "error_estimate" in vars(self):
                error = f", error estimate {self.error_estimate:.1e}"
        states, points = self.wealth.shape
        return (
            f"<Solution by method {self.method!r}: {status}, "
            f"{self.iterations:,} iterations, {states} × {points:,} nodes{error}>"
        )


@dataclass(frozen=True)
class SameAtEveryAge:
    rule: Rule

    def __call__(self, age: int) -> Rule:
        return self.rule


def start_of(solution: Solution) -> object:
    """What a solve of a similar problem can begin with."""
    return solution._start


def _with_choice(problem: SavingsProblem, rule_at: Callable[[int], Rule], age: int) -> Rule:
    """Rules that 0.3 pickled do not hold their period's choice."""
    rule = rule_at(age)
    rule.choice = EulerEquation.of(problem, age).choice
    return rule


def solution_of(
    problem: SavingsProblem,
    method: str,
    iterations: int,
    rule_at: Callable[[int], Rule],
    accuracy: Accuracy | Callable[[], Accuracy],
    start: object = None,
) -> Solution:
    """With the nodes of age 0 in the user's terms. An `accuracy` function is called on demand."""
    convert, rule = conversion(problem), rule_at(0)
    wealth, consumption = (
        convert.user_wealth(rule.wealth),
        convert.user_consumption(rule.consumption),
    )
    status: tuple[Any, Any] = (None, None) if callable(accuracy) else accuracy[:2]
    return Solution(
        problem, method, *status, iterations, wealth, consumption, rule_at, accuracy, start
    )


def relative_euler_errors(
    problem: SavingsProblem, age: int, following: Policy, wealth: Array, chosen: Array
) -> Array:
    """c / c_euler - 1 for the user's consumption, from arguments in the paper's terms."""
    asked = asked_consumption(EulerEquation.of(problem, age), following, wealth, chosen)
    convert = conversion(problem, age)
    chosen, asked = convert.user_consumption(chosen), convert.user_consumption(asked)
    return np.where(asked == 0, np.sign(chosen), chosen / asked - 1)
