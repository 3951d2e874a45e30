"""The pictures of a solution, with what the theory has shown about its limit MPCs."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ...proofs_checks import ProblemReport
from ...proofs_checks.reports import limit_label
from ...rendering.document import Panel
from ...solvers import Solution, TailMeasurement, plotting
from ...solvers.arguments import typical_income
from ...utilities.arrays import Array
from ...utilities.figures import THEORY_STYLE

_DECADES = 12  # of wealth: the bend near the limit still shows


def solution_panels(
    solution: Solution,
    theory: ProblemReport,
    tail: TailMeasurement | None,
    age: int,
    shows_value: bool = False,
) -> dict[str, Panel]:
    """`solution` is for all ages, and `theory` and `tail` for this `age`."""
    panels = plotting.SolutionPanels(
        solution,
        age,
        limit_label(theory),
        theory.gamma if solution.problem.has_one_utility else None,
        shows_limits=theory.asymptotic_mpc is not None,
        shows_value=shows_value,
        tail=None if tail is None else (tail.wealth, tail.ratio),
    ).by_description()
    mpc, elasticity = theory.asymptotic_mpc, theory.asymptotic_elasticity
    if mpc is not None and elasticity is not None and not mpc.all():
        draw = partial(
            _draw_elasticity, solution=solution, elasticity=elasticity, tail=tail, age=age
        )
        panels["The consumption of the rich against wealth, on log axes"] = draw
    return panels


def _draw_elasticity(
    axes: Axes,
    solution: Solution,
    elasticity: Array,
    tail: TailMeasurement | None,
    age: int,
) -> None:
    """On log axes a power of wealth is a line. The theory's gets its height from the last point."""
    problem = solution.problem
    wealth = typical_income(problem, age) * np.logspace(0, _DECADES, 10 * _DECADES + 1)
    rule = (
        solution.reduced(age) if tail is None or tail.solution is None else tail.solution.reduced(0)
    )
    for z, colour, label in plotting.lines_by_state(problem):
        consumption = rule(wealth, z)
        line = consumption[-1] * (wealth / wealth[-1]) ** elasticity[z]
        axes.loglog(wealth, consumption, color=colour, label=label or "solution")
        axes.loglog(wealth, line, color=colour, label=f"slope {elasticity[z]:.4g}", **THEORY_STYLE)
    axes.loglog(wealth, wealth, color="grey", linewidth=0.7, linestyle=":", label="c = a")
    xlabel = plotting.wealth_label(problem, age, from_limit=True)
    axes.set(xlabel=xlabel, ylabel="c(a)", title="The elasticity of the rich")
    plotting.add_legend(axes)
