"""The pictures of a solution, with what the theory has shown about its limit MPCs."""

from matplotlib.axes import Axes

from ...proofs_checks import ProblemReport
from ...proofs_checks.reports import limit_label
from ...rendering.document import Panel
from ...solvers import Solution, TailMeasurement, plotting
from ...solvers.plotting import ERROR_RANGE, add_legend, lines_by_state, wealth_label

__all__ = ["ERROR_RANGE", "add_legend", "lines_by_state", "wealth_label"]


def solution_panels(
    solution: Solution, theory: ProblemReport, tail: TailMeasurement | None, age: int
) -> dict[str, Panel]:
    """`solution` is for all ages, and `theory` and `tail` for this `age`."""
    return plotting.SolutionPanels(
        solution,
        age,
        limit_label(theory),
        theory.gamma if solution.problem.has_one_utility else None,
        shows_limits=theory.asymptotic_mpc is not None,
        tail=None if tail is None else (tail.wealth, tail.ratio),
    ).by_description()


def draw_limits(axes: Axes, theory: ProblemReport) -> None:
    plotting.draw_limits(axes, theory.problem, theory.asymptotic_mpc, limit_label(theory))
