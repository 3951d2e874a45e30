"""The pictures in a report. Each panel draws itself on one set of axes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from ...proofs_checks import ProblemReport, UtilityReport
from ...solvers import Solution, TailMeasurement, euler_errors, solve
from ...utilities import InputError
from ...utilities.arrays import Array
from ...utilities.figures import THEORY_STYLE, draw_risk_aversion, literal
from ..tables import PolicyTable, money_scale
from .document import Panel
from .headline import obstacle_to_solving

_MOST_STATES = 6


def model_panels(
    theory: UtilityReport | ProblemReport, tail: TailMeasurement | None, table: PolicyTable | None
) -> dict[str, Panel]:
    """The panels that there is material for, by their description."""
    problem = theory.problem if isinstance(theory, ProblemReport) else None
    utility = theory.utility if isinstance(theory, UtilityReport) else theory.problem.utility
    scale = 1 if problem is None else money_scale(problem)
    found: dict[str, Panel] = {}
    if not utility.free_parameters:
        found["Relative risk aversion against consumption"] = lambda axes: draw_risk_aversion(
            axes, utility, theory.gamma, scale
        )
    if isinstance(theory, ProblemReport) and not obstacle_to_solving(theory):
        try:
            policy = _PolicyPanels(theory, tail, table)
        except InputError:
            return found
        found["Consumption against wealth"] = policy.consumption
        found["The MPC and its limit against wealth"] = policy.slopes
        found["Euler errors against wealth"] = policy.errors
    return found


class _PolicyPanels:
    def __init__(
        self, theory: ProblemReport, tail: TailMeasurement | None, table: PolicyTable | None
    ) -> None:
        problem = theory.problem
        self._theory, self._problem, self._table, self._tail = theory, problem, table, tail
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
        limits, tail = self._theory.asymptotic_mpc, self._tail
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
