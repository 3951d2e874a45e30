"""The pictures of someone else's table beside our solution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from ...models import SavingsProblem
from ...models.reduction import Conversion, conversion
from ...proofs_checks import ProblemReport
from ...proofs_checks.reports import limit_label
from ...rendering.document import Panel, spread
from ...solvers import Solution, euler_errors
from ...solvers.arguments import typical_income
from ...solvers.plotting import ERROR_RANGE, add_legend, draw_limits, lines_by_state, wealth_label
from ...tables.policies import PolicyTable
from ...utilities.arrays import Array
from ...utilities.figures import THEORY_STYLE
from .comparisons import ValueCheck

_MOST_DOTS = 150
_LEAST_VALUE_ERROR = 1e-6  # about the error of our own values
_LOWEST_SHOWN = 0.01  # times typical income


@dataclass(frozen=True)
class TablePanels:
    """`solution`, `theory` and `table` all start at the table's age."""

    solution: Solution
    theory: ProblemReport
    table: PolicyTable
    tolerance: float

    def by_description(self) -> dict[str, Panel]:
        return {
            "Consumption against wealth": self._consumption,
            "The MPC and its limit against wealth": self._slopes,
            "The table's error against wealth": self._errors,
        }

    @cached_property
    def _convert(self) -> Conversion:
        return conversion(self.theory.problem)

    @cached_property
    def _range(self) -> Array:
        """Wealth above its limit, as far as the table goes in every state."""
        surplus = [
            self._convert.reduced_wealth(wealth, z) for z, wealth in enumerate(self.table.wealth)
        ]
        top = min(each[-1] for each in surplus)
        lowest = min(each[each > 0][0] for each in surplus)
        floor = _LOWEST_SHOWN * min(typical_income(self.theory.problem), top)
        return np.geomspace(max(lowest, floor), top, 400)

    def _dots(self, z: int) -> tuple[Array, Array]:
        """Wealth above its limit and consumption, at a few of the table's own points."""
        wealth = self._convert.reduced_wealth(self.table.wealth[z], z)
        consumption = self.table.consumption[z]
        rows = np.flatnonzero((wealth >= self._range[0]) & np.isfinite(consumption))
        rows = rows[spread(len(rows), _MOST_DOTS)]
        return wealth[rows], consumption[rows]

    def _ours(self, surplus: Array, z: int) -> Array:
        return self.solution(self._convert.user_wealth(surplus, z), z)

    def _finish(self, axes: Axes, ylabel: str, title: str) -> None:
        axes.set_xscale("log")
        axes.set_yscale("log", nonpositive="mask")
        xlabel = wealth_label(self.theory.problem, 0, from_limit=True)
        xlabel = xlabel.replace("age 0", f"age {self.table.age}")
        axes.set(xlabel=xlabel, ylabel=ylabel, title=title)
        add_legend(axes)

    def _consumption(self, axes: Axes) -> None:
        for z, colour, label in lines_by_state(self.theory.problem):
            axes.plot(self._range, self._ours(self._range, z), color=colour, label=label, lw=1.2)
            axes.plot(*self._dots(z), ".", color=colour, markersize=3)
        self._finish(axes, "c(a)", "Consumption: ours (lines), the table (dots)")

    def _slopes(self, axes: Axes) -> None:
        for z, colour, label in lines_by_state(self.theory.problem):
            ours = self.solution.reduced().mpc(self._range, z)
            axes.plot(self._range, ours, color=colour, label=label, lw=1.2)
            wealth, consumption = self._dots(z)
            slopes = np.diff(consumption) / np.diff(wealth)
            axes.plot(np.sqrt(wealth[1:] * wealth[:-1]), slopes, ".", color=colour, markersize=3)
        draw_limits(axes, self.theory.problem, self.theory.asymptotic_mpc, limit_label(self.theory))
        self._finish(axes, "dc/da", "The MPC against its limit")

    @np.errstate(all="ignore")
    def _errors(self, axes: Axes) -> None:
        """The Euler residuals are drawn too, since they can be small where the error is large."""
        problem, table = self.theory.problem, self.table
        following = None if not problem.horizon else lambda a, z: self.solution(a, z, 1)
        for z, colour, _ in lines_by_state(problem):
            wealth, consumption = self._dots(z)
            errors = np.abs(consumption / self._ours(wealth, z) - 1)
            axes.plot(wealth, np.clip(errors, *ERROR_RANGE), ".", color=colour, markersize=3)
        points = self._convert.user_wealth(self._range[None])
        residuals = euler_errors(problem, table, points, following)
        for z, colour, _ in lines_by_state(problem):
            sizes = np.clip(np.abs(residuals[z]), *ERROR_RANGE)
            axes.plot(self._range, sizes, color=colour, lw=0.6, alpha=0.5)
        axes.plot([], [], ".", color="black", markersize=3, label="distance from our solution")
        axes.plot([], [], color="black", lw=0.6, alpha=0.5, label="Euler residual")
        axes.axhline(self.tolerance, color="black", label="tolerance", **THEORY_STYLE)
        self._finish(axes, "relative error in c", "The table's error")


def draw_value_errors(axes: Axes, problem: SavingsProblem, check: ValueCheck, tol: float) -> None:
    """At the age where the error starts, or else at the youngest."""
    age = (check.first_wrong(tol) or check.curves[0]).age
    by_state = {curve.state: curve for curve in check.curves if curve.age == age}
    for z, colour, label in lines_by_state(problem):
        if curve := by_state.get(z):
            errors = np.clip(curve.errors(check.constant), _LEAST_VALUE_ERROR, ERROR_RANGE[1])
            axes.plot(curve.wealth, errors, ".-", color=colour, label=label, markersize=3, lw=0.6)
    axes.axhline(tol, color="black", label="tolerance", **THEORY_STYLE)
    is_positive = min(curve.wealth[0] for curve in by_state.values()) > 0
    axes.set(xscale="log" if is_positive else "symlog", yscale="log", xlabel="wealth")
    title = "The error in V" + f" at age {age}" * bool(problem.horizon or age)
    axes.set(ylabel="as a share of consumption", title=title)
    add_legend(axes)
