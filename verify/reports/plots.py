"""The pictures in a report. Each panel draws itself on one set of axes."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from ...models import SavingsProblem
from ...proofs_checks import ProblemReport
from ...solvers import Solution, euler_errors, solve
from ...utilities import InputError
from ...utilities.arrays import Array
from ...utilities.figures import THEORY_STYLE, Figure, draw_risk_aversion, literal
from ..tables import money_scale
from .conclusions import obstacle_to_solving
from .report import Report

Panel = Callable[[Axes], None]
_MOST_STATES = 6


def overview(report: Report) -> Figure:
    drawn = list(panels(report).values())
    columns = min(2, max(len(drawn), 1))
    rows = max(1, -(-len(drawn) // columns))
    figure = Figure(figsize=(5.5 * columns, 3.8 * rows), layout="constrained")
    if not drawn:
        figure.text(0.5, 0.5, "Give the free parameters values to plot γ(c).", ha="center")
    for index, panel in enumerate(drawn, 1):
        panel(figure.add_subplot(rows, columns, index))
    return figure


def panels(report: Report) -> dict[str, Panel]:
    """The panels that the report has the material for, by their description."""
    found: dict[str, Panel] = {}
    if not report.utility.free_parameters:
        found["Relative risk aversion against consumption"] = lambda axes: _risk_aversion(
            axes, report
        )
    if isinstance(report.theory, ProblemReport) and not obstacle_to_solving(report.theory):
        try:
            policy = _PolicyPanels(report, report.theory.problem)
        except InputError:
            return found
        found["Consumption against wealth"] = policy.consumption
        found["The MPC and its limit against wealth"] = policy.slopes
        found["Euler errors against wealth"] = policy.errors
    return found


def _risk_aversion(axes: Axes, report: Report) -> None:
    scale = 1 if report.problem is None else money_scale(report.problem)
    draw_risk_aversion(axes, report.utility, report.gamma, scale)


class _PolicyPanels:
    def __init__(self, report: Report, problem: SavingsProblem) -> None:
        self._report, self._problem, self._table = report, problem, report._table
        self._solution: Solution = solve(problem)
        self._scale = money_scale(problem)

    def _states(self) -> Iterator[tuple[int, str, str]]:
        count = self._problem.n_states
        for index, z in enumerate(
            np.unique(np.linspace(0, count - 1, _MOST_STATES).round().astype(int))
        ):
            name = self._problem.state_names[z]
            yield int(z), f"C{index}", literal(f"state {name}" if name.isdigit() else name)

    @cached_property
    def _wealth(self) -> Array:
        if self._table is None:
            return self._scale * np.logspace(-1, 8, 901)
        lowest = min(wealth[wealth > 0][0] for wealth in self._table.wealth)
        return np.geomspace(
            max(lowest, min(self._scale, self._table.top) / 100), self._table.top, 600
        )

    def _points(self, state: int) -> tuple[Array, Array]:
        assert self._table is not None
        wealth, consumption = self._table.wealth[state], self._table.consumption[state]
        shown = np.flatnonzero((wealth >= self._wealth[0]) & np.isfinite(consumption))
        shown = shown[:: 1 + len(shown) // 150]
        return wealth[shown], consumption[shown]

    def consumption(self, axes: Axes) -> None:
        wealth = self._scale * np.linspace(0, 20, 601) if self._table is None else self._wealth
        for z, colour, label in self._states():
            axes.plot(wealth, self._solution(wealth, z), color=colour, label=label, linewidth=1.2)
            if self._table is not None:
                axes.plot(*self._points(z), ".", color=colour, markersize=3)
        if self._table is not None:
            axes.set_xscale("log")
            axes.set_yscale("log", nonpositive="mask")
        title = (
            "Consumption" if self._table is None else "Consumption: ours (lines), the table (dots)"
        )
        axes.set(xlabel="wealth a", ylabel="c(a)", title=title)
        axes.legend()

    def slopes(self, axes: Axes) -> None:
        limits, tail = self._report.asymptotic_mpc, self._report._tail
        for z, colour, label in self._states():
            if self._table is not None:
                wealth, consumption = self._points(z)
                axes.plot(
                    self._wealth,
                    self._solution.mpc(self._wealth, z),
                    color=colour,
                    label=label,
                    linewidth=1.2,
                )
                axes.plot(
                    np.sqrt(wealth[1:] * wealth[:-1]),
                    np.diff(consumption) / np.diff(wealth),
                    ".",
                    color=colour,
                    markersize=3,
                )
            elif tail is not None:
                shown = self._informative(tail.ratio)
                axes.plot(tail.wealth[shown], tail.ratio[z, shown], color=colour, label=label)
            else:
                axes.plot(
                    self._wealth,
                    self._solution(self._wealth, z) / self._wealth,
                    color=colour,
                    label=label,
                )
            if limits is not None and limits[z] > 0:
                axes.axhline(limits[z], color=colour, **THEORY_STYLE)
        if limits is not None and limits.any():
            axes.plot([], [], color="black", label="theoretical limit", **THEORY_STYLE)
        axes.set_xscale("log")
        axes.set_yscale("log", nonpositive="mask")
        ylabel = "c(a) / a" if self._table is None else "dc/da"
        axes.set(xlabel="wealth a", ylabel=ylabel, title="The MPC against its limit")
        axes.legend()

    @staticmethod
    def _informative(ratio: Array) -> slice:
        """Up to a little past the point from which nothing visibly changes."""
        moving = np.flatnonzero((np.abs(ratio - ratio[:, -1:]) > 2e-3 * ratio[:, -1:]).any(axis=0))
        return slice(min(int(1.4 * moving.max(initial=30)), 300))

    def errors(self, axes: Axes) -> None:
        if self._table is None:
            errors = self._solution.euler_errors(self._wealth)
        else:
            errors = euler_errors(self._problem, self._table, self._wealth)
        for z, colour, label in self._states():
            sizes = np.clip(np.abs(errors[z]), 1e-12, 1e3)
            axes.loglog(self._wealth, sizes, color=colour, label=label, linewidth=0.7)
        whose = "our solution" if self._table is None else "the table, interpolated"
        axes.set(xlabel="wealth a", ylabel="relative error in c", title=f"Euler errors of {whose}")
