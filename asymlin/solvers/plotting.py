"""The pictures of a solution. Each panel draws itself on one set of axes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ..models import SavingsProblem
from ..models.reduction import Conversion, conversion
from ..models.theory import mpc_by_age, state_label
from ..rendering.document import Panel, spread
from ..utilities import InputError
from ..utilities.arrays import Array, Mask
from ..utilities.figures import THEORY_STYLE, literal
from .arguments import round_income, typical_income
from .egm import Rule

_MOST_STATES = 6  # more lines cannot be told apart
_MOST_AGES = 121
_LIFE_CYCLE_WEALTH = (0.5, 1, 2, 5, 10)  # times typical income
_LINEAR_RANGE = 20  # times typical income: the bend near the limit still shows
_LOWEST_VALUED = 0.5  # times typical income: the value may plunge to -∞ at the limit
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
    is_shifted = from_limit and conversion(problem, age).least_wealth.any()
    label = "wealth above its limit" if is_shifted else "wealth a"
    label += f" at age {age}" * (problem.horizon is not None)
    return label + ", over permanent income" * problem.is_relative_to_permanent_income


def draw_limits(axes: Axes, problem: SavingsProblem, limits: Array | None, label: str) -> None:
    """The limit MPCs by state, as dashed lines."""
    if limits is None or not limits.any():
        return
    for z, colour, _ in lines_by_state(problem):
        if limits[z] > 0:
            axes.axhline(limits[z], color=colour, **THEORY_STYLE)
    axes.plot([], [], color="black", label=label, **THEORY_STYLE)


def add_legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


class Drawable(Protocol):
    """What the panels need of a `Solution`."""

    @property
    def problem(self) -> SavingsProblem: ...

    def __call__(self, a: ArrayLike, z: ArrayLike, age: int) -> Array: ...

    def hours(self, a: ArrayLike, z: ArrayLike, age: int) -> Array: ...

    def value(self, a: ArrayLike, z: ArrayLike, age: int) -> Array: ...

    def reduced(self, age: int) -> Rule: ...

    def euler_errors(self, a: ArrayLike, age: int) -> Array: ...


@dataclass(frozen=True)
class SolutionPanels:
    """The solution at one `age`, and over the life cycle if there is one.

    The limit MPCs are those of the formula, which only a proof entitles a caller to give another
    `limit_label`. `gamma` is the exponent for it, if that is known better than samples show.
    `tail` is wealth and c(a)/a by state, if these were measured further out than the solution's.
    """

    solution: Drawable
    age: int
    limit_label: str = "MPC formula"
    gamma: float | None = None
    shows_limits: bool = True
    shows_value: bool = True
    tail: tuple[Array, Array] | None = None

    def by_description(self) -> dict[str, Panel]:
        panels: dict[str, Panel] = {
            "Consumption against wealth": self._consumption,
            "The MPC and its limit against wealth": self._ratios,
            "Euler errors against wealth": self._errors,
        }
        if self._problem.labour:
            panels["Hours against wealth"] = self._hours
        if self.shows_value and np.isfinite(self._values[1]).any():
            panels["Value against wealth"] = self._value
        if self._problem.horizon:
            panels["Consumption against age"] = self._consumption_by_age
            if self._limits is not None and self._limits.any():
                panels["The limit MPC against age"] = self._limits_by_age
        return panels

    @cached_property
    def _limits(self) -> Array | None:
        """[age][state]; None if u' has no exponent."""
        try:
            return mpc_by_age(self._problem, self.gamma) if self.shows_limits else None
        except InputError:
            return None

    @property
    def _problem(self) -> SavingsProblem:
        return self.solution.problem

    @cached_property
    def _scale(self) -> float:
        return typical_income(self._problem, self.age)

    @cached_property
    def _far(self) -> Array:
        """Wealth above its limit, for log axes."""
        return self._scale * np.logspace(-1, 8, 901)

    @cached_property
    def _convert(self) -> Conversion:
        return conversion(self._problem, self.age)

    def _near(self, state: int, lowest: float = 0) -> Array:
        """The user's wealth on a linear axis, from `lowest` above its limit."""
        least = self._convert.least_wealth
        top = _LINEAR_RANGE * self._scale + max(least.max(), 0)
        return np.linspace(least[state] + lowest, top, 601)

    @cached_property
    def _values(self) -> tuple[Array, Array]:
        """Wealth and the value there, with a row for each line."""
        states = np.array([z for z, _, _ in lines_by_state(self._problem)])
        wealth = np.array([self._near(z, _LOWEST_VALUED * self._scale) for z in states])
        return wealth, self.solution.value(wealth, states[:, None], self.age)

    def _value(self, axes: Axes) -> None:
        lines = zip(lines_by_state(self._problem), *self._values, strict=True)
        for (_, colour, label), wealth, values in lines:
            axes.plot(wealth, values, color=colour, label=label)
        axes.set(xlabel=wealth_label(self._problem, self.age), ylabel="V(a)", title="Value")
        add_legend(axes)

    def _consumption(self, axes: Axes) -> None:
        for z, colour, label in lines_by_state(self._problem):
            wealth = self._near(z)
            axes.plot(wealth, self.solution(wealth, z, self.age), color=colour, label=label)
        axes.set(xlabel=wealth_label(self._problem, self.age), ylabel="c(a)", title="Consumption")
        add_legend(axes)

    def _hours(self, axes: Axes) -> None:
        for z, colour, label in lines_by_state(self._problem):
            wealth = self._near(z)
            axes.plot(wealth, self.solution.hours(wealth, z, self.age), color=colour, label=label)
        axes.set(xlabel=wealth_label(self._problem, self.age), ylabel="n(a)", title="Hours")
        add_legend(axes)

    def _ratios(self, axes: Axes) -> None:
        for z, colour, label in lines_by_state(self._problem):
            if self.tail is None:
                wealth = self._far
                ratio = self.solution.reduced(self.age)(wealth, z) / wealth
            else:
                shown = _until_settled(*self.tail)
                wealth, ratio = self.tail[0][shown], self.tail[1][z, shown]
            axes.plot(wealth, ratio, color=colour, label=label or "solution")
        limits = None if self._limits is None else self._limits[self.age]
        draw_limits(axes, self._problem, limits, self.limit_label)
        axes.set_xscale("log")
        axes.set_yscale("log", nonpositive="mask")
        xlabel = wealth_label(self._problem, self.age, from_limit=True)
        axes.set(xlabel=xlabel, ylabel="c(a) / a", title="Share of wealth consumed")
        add_legend(axes)

    def _errors(self, axes: Axes) -> None:
        errors = self.solution.euler_errors(self._convert.user_wealth(self._far[None]), self.age)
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
        least = np.array([conversion(problem, age).least_wealth[state] for age in ages])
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
        limits, ages = self._limits, self._ages
        assert limits is not None
        for z, colour, label in lines_by_state(self._problem):
            axes.plot(ages, limits[ages, z], color=colour, label=label)
        axes.set_yscale("log", nonpositive="mask")
        axes.set(xlabel="age", ylabel=self.limit_label, title="The MPC of the rich by age")
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        add_legend(axes)


def _until_settled(wealth: Array, ratio: Array) -> Mask:
    """Up to a little past the wealth from which nothing visibly changes."""
    decades = np.log10(wealth / wealth[0])
    is_moving = np.abs(ratio - ratio[:, -1:]) > _VISIBLE_CHANGE * ratio[:, -1:]
    settled = decades[is_moving.any(axis=0)].max(initial=_FEWEST_DECADES)
    return decades <= min((1 + _SETTLED_SHARE) * settled, _MOST_DECADES)
