"""The pictures of a model and its solution. Each panel draws itself on one set of axes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import mpc_by_age
from ...proofs_checks import ProblemReport
from ...rendering.document import Panel, spread
from ...solvers import Solution, TailMeasurement
from ...solvers.solution import typical_income
from ...utilities.arrays import Array, Mask
from ...utilities.figures import THEORY_STYLE, literal
from .model_numbers import limit_label, round_income, state_label

_MOST_STATES = 6  # more lines cannot be told apart
_MOST_AGES = 121
_LIFE_CYCLE_WEALTH = (0.5, 1, 2, 5, 10)  # times typical income
_LINEAR_RANGE = 20  # times typical income: the bend near the limit still shows
_VISIBLE_CHANGE = 2e-3  # about the width of a line
# In decades of wealth. A ratio is drawn until it settles, and then for a share of that again.
_FEWEST_DECADES, _MOST_DECADES, _SETTLED_SHARE = 3, 30, 0.4
ERROR_RANGE = (1e-12, 1e3)  # log axes have no place for an error of zero or infinity


def lines_by_state(problem: SavingsProblem) -> Iterator[tuple[int, str, str]]:
    """The states to draw, each with its colour and its label."""
    for index, z in enumerate(spread(problem.n_states, _MOST_STATES)):
        yield z, f"C{index}", literal(state_label(problem, z)) if problem.n_states > 1 else ""


def wealth_label(problem: SavingsProblem, age: int, *, from_limit: bool = False) -> str:
    """Log axes count wealth `from_limit`, since it may be negative."""
    is_shifted = from_limit and reduction(problem).shift(age).any()
    label = "wealth above its limit" if is_shifted else "wealth a"
    label += f" at age {age}" * (problem.horizon is not None)
    return label + ", over permanent income" * problem.is_relative_to_permanent_income


def draw_limits(axes: Axes, theory: ProblemReport) -> None:
    limits = theory.asymptotic_mpc
    if limits is None or not limits.any():
        return
    for z, colour, _ in lines_by_state(theory.problem):
        if limits[z] > 0:
            axes.axhline(limits[z], color=colour, **THEORY_STYLE)
    axes.plot([], [], color="black", label=limit_label(theory), **THEORY_STYLE)


def add_legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


@dataclass(frozen=True)
class SolutionPanels:
    """`solution` is for all ages, and `theory` and `tail` for this `age`."""

    solution: Solution
    theory: ProblemReport
    tail: TailMeasurement | None
    age: int

    def by_description(self) -> dict[str, Panel]:
        panels = {
            "Consumption against wealth": self._consumption,
            "The MPC and its limit against wealth": self._ratios,
            "Euler errors against wealth": self._errors,
        }
        if self._problem.horizon:
            panels["Consumption against age"] = self._consumption_by_age
            if self.theory.gamma is not None:
                panels["The limit MPC against age"] = self._limits_by_age
        return dict(panels)

    @property
    def _problem(self) -> SavingsProblem:
        return self.solution.problem

    @cached_property
    def _scale(self) -> float:
        return typical_income(self.theory.problem)

    @cached_property
    def _far(self) -> Array:
        """Wealth above its limit, for log axes."""
        return self._scale * np.logspace(-1, 8, 901)

    @cached_property
    def _shift(self) -> Array:
        return reduction(self._problem).shift(self.age)

    def _consumption(self, axes: Axes) -> None:
        top = _LINEAR_RANGE * self._scale + max(-self._shift.min(), 0)
        for z, colour, label in lines_by_state(self._problem):
            wealth = np.linspace(-self._shift[z], top, 601)
            axes.plot(wealth, self.solution(wealth, z, self.age), color=colour, label=label)
        axes.set(xlabel=wealth_label(self._problem, self.age), ylabel="c(a)", title="Consumption")
        add_legend(axes)

    def _ratios(self, axes: Axes) -> None:
        for z, colour, label in lines_by_state(self._problem):
            if self.tail is None:
                wealth = self._far
                ratio = self.solution.reduced(self.age)(wealth, z) / wealth
            else:
                shown = _until_settled(self.tail)
                wealth, ratio = self.tail.wealth[shown], self.tail.ratio[z, shown]
            axes.plot(wealth, ratio, color=colour, label=label or "solution")
        draw_limits(axes, self.theory)
        axes.set_xscale("log")
        axes.set_yscale("log", nonpositive="mask")
        xlabel = wealth_label(self._problem, self.age, from_limit=True)
        axes.set(xlabel=xlabel, ylabel="c(a) / a", title="c(a)/a against the limit MPC")
        add_legend(axes)

    def _errors(self, axes: Axes) -> None:
        errors = self.solution.euler_errors(self._far - self._shift[:, None], self.age)
        for z, colour, _ in lines_by_state(self._problem):
            sizes = np.clip(np.abs(errors[z]), *ERROR_RANGE)
            axes.loglog(self._far, sizes, color=colour, linewidth=0.7)
        xlabel = wealth_label(self._problem, self.age, from_limit=True)
        axes.set(xlabel=xlabel, ylabel="relative error in c", title="Euler errors of our solution")

    @property
    def _ages(self) -> list[int]:
        return spread((self._problem.horizon or 0) + 1, _MOST_AGES)

    def _consumption_by_age(self, axes: Axes) -> None:
        problem, ages = self._problem, self._ages
        state = (problem.n_states - 1) // 2
        least = np.array([-reduction(problem).shift(age)[state] for age in ages])
        levels = round_income(problem) * np.array(_LIFE_CYCLE_WEALTH) + max(least.min(), 0)
        values = np.full((len(ages), len(levels)), np.nan)
        for row, age, lowest in zip(values, ages, least, strict=True):
            row[levels >= lowest] = self.solution(levels[levels >= lowest], state, age)
        axes.plot(ages, values, label=[f"a = {level:.4g}" for level in levels])
        title = "Consumption over the life cycle"
        if problem.n_states > 1:
            title += f", {literal(state_label(problem, state), 14)}"
        unit = ", over permanent income" * problem.is_relative_to_permanent_income
        axes.set(xlabel="age", ylabel=f"c(a){unit}", title=title)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        add_legend(axes)

    def _limits_by_age(self, axes: Axes) -> None:
        limits, ages = mpc_by_age(self._problem, self.theory.gamma), self._ages
        for z, colour, label in lines_by_state(self._problem):
            axes.plot(ages, limits[ages, z], color=colour, label=label)
        axes.set_yscale("log", nonpositive="mask")
        axes.set(xlabel="age", ylabel=limit_label(self.theory), title="The MPC of the rich by age")
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        add_legend(axes)


def _until_settled(tail: TailMeasurement) -> Mask:
    """Up to a little past the wealth from which nothing visibly changes."""
    ratio, decades = tail.ratio, np.log10(tail.wealth / tail.wealth[0])
    is_moving = np.abs(ratio - ratio[:, -1:]) > _VISIBLE_CHANGE * ratio[:, -1:]
    settled = decades[is_moving.any(axis=0)].max(initial=_FEWEST_DECADES)
    return decades <= min((1 + _SETTLED_SHARE) * settled, _MOST_DECADES)
