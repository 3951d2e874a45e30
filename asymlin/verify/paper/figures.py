"""The paper's five result figures, with our default solver beside its own, and one more."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...models import SavingsProblem, asymptotic_mpc
from ...solvers import measure_tail
from ...utilities import CRRA, HARA, LogPeriodic, SineIntegral
from ...utilities.figures import THEORY_STYLE
from .runs import PaperRuns, node_slopes

_OURS: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1.3}


def _figure(panels: int) -> tuple[Figure, Any]:
    figure = Figure(figsize=(5.2 * panels + 0.8 * (panels == 1), 4), layout="constrained")
    return figure, figure.subplots(1, panels)


def fixed_point(_: PaperRuns) -> Figure:
    figure, axes = _figure(1)
    lengths = np.linspace(1 / 12, 1, 60)
    limits = [
        asymptotic_mpc(SavingsProblem(CRRA(3), np.exp(-0.04 * t), np.exp(0.03 * t), 1))[0]
        for t in lengths
    ]
    axes.semilogy(lengths, np.power(limits, -3))
    axes.set(
        xlabel="length of a period, in years",
        ylabel="x*",
        title="x* at γ = 3, 4% discounting and 3% interest",
    )
    return figure


def consumption(runs: PaperRuns) -> Figure:
    figure, panels = _figure(2)
    for axes, top, title in zip(panels, (20, 1e6), ("Small scale", "Large scale"), strict=True):
        wealth = np.linspace(0, top, 801)
        for z, name in enumerate(runs.problem.state_names):
            axes.plot(wealth, runs.baseline.solution(wealth, z), label=f"{name}, paper's method")
            axes.plot(
                wealth,
                runs.default.solution(wealth, z),
                label="default solver" if z else None,
                **_OURS,
            )
        axes.set(xlabel="wealth a", ylabel="consumption", title=title)
        axes.legend()
    return figure


def mpcs(runs: PaperRuns) -> Figure:
    figure, (levels, errors) = _figure(2)
    wealth, slopes = node_slopes(runs.baseline.solution)
    for z, name in enumerate(runs.problem.state_names):
        ours, limit = runs.default.solution.mpc(wealth[z], z), runs.limits[z]
        levels.loglog(wealth[z], slopes[z], label=f"{name}, paper's method")
        levels.axhline(limit, color="grey", label="limits" if z else None, **THEORY_STYLE)
        errors.loglog(wealth[z], np.abs(slopes[z] / limit - 1), label=f"{name}, paper's method")
        for axes, values in ((levels, ours), (errors, np.abs(ours / limit - 1))):
            axes.loglog(wealth[z], values, label="default solver" if z else None, **_OURS)
    levels.set(xlabel="wealth a", ylabel="MPC", title="MPCs")
    errors.set(xlabel="wealth a", ylabel="|MPC / limit − 1|", title="Distance from the limit")
    levels.legend()
    errors.legend()
    return figure


def truncation(runs: PaperRuns) -> Figure:
    figure, axes = _figure(1)
    ends, against_paper, against_truth, ours = np.array(runs.truncations).T
    axes.loglog(
        ends, against_paper, "o-", markersize=3, label="paper's method, against its own full grid"
    )
    axes.loglog(
        ends, against_truth, "s-", markersize=3, label="paper's method, against the true policy"
    )
    axes.loglog(ends, ours, label="default solver, which extends the cut grid", **_OURS)
    axes.axhline(
        runs.default.error, color="grey", label="default solver on its own grid", **THEORY_STYLE
    )
    axes.set(
        xlabel="largest savings on the grid",
        ylabel="largest relative error",
        title="Cutting the grid short",
    )
    figure.legend(loc="outside lower center", ncols=2, fontsize="small", frameon=False)
    return figure


def speed(runs: PaperRuns) -> Figure:
    figure, panels = _figure(3)
    measures = {
        "iterations": lambda run: run.solution.iterations,
        "seconds": lambda run: run.seconds,
        "true relative error at the stop": lambda run: run.error,
    }
    for axes, (title, measure) in zip(panels, measures.items(), strict=True):
        label = f"paper's method, {runs.alpha_points:,} points"
        axes.semilogx(
            list(runs.by_alpha), list(map(measure, runs.by_alpha.values())), ".-", label=label
        )
        axes.axhline(measure(runs.default), label="default solver", **_OURS)
        axes.set(xlabel="α", ylabel=title, title=title.capitalize())
    panels[0].legend(loc="center right")
    panels[-1].set_yscale("log")
    return figure


def classes(_: PaperRuns) -> Figure:
    """Each class is wider than the last, and only regular variation keeps c(a)/a convergent."""
    utilities = {
        "Asymptotically CRRA\n$u' = (c + 1)^{-3}$": HARA(3, 1),
        "Regularly varying, no more\n$u' = c^{-3} \\exp(\\mathrm{Si}\\, c)$": SineIntegral(3, 1),
        "An asymptotic exponent, no more\n$u' = c^{-3} \\exp(\\sin \\log c)$": LogPeriodic(3, 1),
    }
    figure = Figure(figsize=(12, 8.5), layout="constrained")
    grid = figure.subplots(3, 3, sharey="row")
    c = np.logspace(-1, 6, 5000)
    for (title, utility), column in zip(utilities.items(), grid.T, strict=True):
        problem = SavingsProblem(utility, 0.95, 1.02, [1, 0.4], [[0.9, 0.1], [0.4, 0.6]])
        tail = measure_tail(problem)
        shown = (tail.wealth > 50) & (tail.wealth < 1e14)
        curves = [
            (c, utility.relative_risk_aversion(c), 3, "c", "γ(c)"),
            (c, utility.marginal(2 * c) / utility.marginal(c), 2**-3, "c", "u'(2c) / u'(c)"),
            (tail.wealth[shown], tail.ratio[0, shown], asymptotic_mpc(problem)[0], "a", "c(a) / a"),
        ]
        for axes, (x, y, limit, xlabel, ylabel) in zip(column, curves, strict=True):
            axes.semilogx(x, y, linewidth=1)
            axes.axhline(limit, color="black", label="value under CRRA", **THEORY_STYLE)
            axes.set(xlabel=xlabel, ylabel=ylabel if column[0] is grid[0, 0] else "")
        column[0].set_title(title)
    grid[0, 0].legend(loc="lower right")
    return figure


FIGURES = {
    "figure1_fixed_point": fixed_point,
    "figure2_consumption": consumption,
    "figure3_mpc": mpcs,
    "figure4_truncation": truncation,
    "figure5_speed": speed,
    "utility_classes": classes,
}
