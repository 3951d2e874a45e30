"""The picture of a solution, drawn from plain arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import SubplotSpec

from ..utilities.arrays import Array
from ..utilities.figures import Figure, literal

# An Euler error of exactly zero is drawn at the resolution of floats.
_LEAST_ERROR = 1e-16


class Curves(NamedTuple):
    """`x` and `y` are [line][point]."""

    x: Array
    y: Array
    labels: Sequence[str]


def plot_solution(
    by_wealth: tuple[Curves, Curves, Curves],
    by_age: tuple[Curves, Curves] | None,
    unit: str,
    age: int | None = None,
    state: str | None = None,
) -> Figure:
    """`by_wealth` is consumption, its share and its errors at `age`, with a line for each state.

    `by_age` is consumption and the MPC in `state`, with a line for each level of wealth.
    """
    figure = Figure(figsize=(12, 3.8 if by_age is None else 7.2), layout="constrained")
    rows = figure.add_gridspec(1 if by_age is None else 2, 1)
    levels, ratios, errors = _panels(figure, rows[0], 3)
    consumption, share, residuals = by_wealth
    levels.plot(consumption.x.T, consumption.y.T)
    ratios.loglog(share.x.T, np.where(share.y > 0, share.y, np.nan).T)
    errors.loglog(residuals.x.T, np.maximum(residuals.y, _LEAST_ERROR).T, linewidth=0.7)
    when, wealth = "" if age is None else f" at age {age}", f"wealth a{unit}"
    levels.set(xlabel=wealth, ylabel=f"c(a){unit}", title=f"Consumption{when}")
    ratios.set(xlabel=wealth, ylabel="c(a) / a", title=f"Share of wealth consumed{when}")
    errors.set(xlabel=wealth, ylabel="relative error in c", title=f"Euler errors{when}")
    if len(consumption.labels) > 1:
        _legend(levels, consumption.labels, "state")
    if by_age is not None:
        where = "" if state is None else f", in state {literal(state)}"
        panels = _panels(figure, rows[1], 2)
        for axes, curves in zip(panels, by_age, strict=True):
            axes.plot(curves.x.T, curves.y.T)
            axes.locator_params(axis="x", integer=True)
        panels[0].set(
            xlabel="age", ylabel=f"c(a){unit}", title=f"Consumption over the life cycle{where}"
        )
        panels[1].set(xlabel="age", ylabel="dc/da", title=f"MPC over the life cycle{where}")
        _legend(panels[0], by_age[0].labels, "wealth a")
    return figure


def _panels(figure: Figure, row: SubplotSpec, count: int) -> list[Axes]:
    places = row.subgridspec(1, count)
    return [figure.add_subplot(places[column]) for column in range(count)]


def _legend(axes: Axes, labels: Sequence[str], title: str) -> None:
    legend = axes.legend(axes.lines, [" "] * len(labels), title=title)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False, usetex=False)
