"""What `check_utility` and `check_problem` return: findings that print and plot themselves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import sympy

from ...rendering.displayed import Displayed
from ...rendering.document import Document, Panel, spread
from ...utilities import Utility
from ...utilities.formulas import as_float
from ..verdict import Verdict
from .glossary import described
from .headline import combined_status, conclusion, needed_checks
from .numbers import elasticity_tables, exponent_remarks, mpc_tables, theory_remarks, utility_tables
from .theory import Checks, ProblemTheory, UtilityTheory

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

UTILITY_CHECKS = ("inada", "acrra", "regular_variation", "asymptotic_exponent", "brra")
_MOST_PANELS = 3


@dataclass(frozen=True, repr=False)
class UtilityReport(UtilityTheory, Displayed):
    """The result of `check_utility`.

    Attributes
    ----------
    utility : Utility
    checks : mapping of str to Verdict
        "inada", "acrra", "regular_variation", "asymptotic_exponent" and "brra".
    gamma : float or None
        The index γ: the relative risk aversion of the rich.
    gamma_expression : sympy expression or None
        The same exactly, or in terms of the free parameters.
    risk_aversion_bounds : pair of floats or None
        Rigorous bounds on γ(c) = -c u''/u' over all c, if it is bounded.
    """

    def plot(
        self, *, ax: Any = None, label: str | None = None, which: str | None = None
    ) -> "Figure":
        """Relative risk aversion γ(c) against its limit.

        `ax`, `label` and `which` are as in `Report.plot`.
        """
        self.utility.require_values()
        return _figure(self, ax, label, which)

    def _document(self) -> Document:
        return theory_document(self)


def utility_report(
    utility: Utility,
    verdicts: Mapping[str, Verdict],
    index: sympy.Expr | None,
    bounds: tuple[float, float] | None = None,
) -> UtilityReport:
    gamma = as_float(index) if index is not None and not index.free_symbols else math.nan
    checks = Checks({name: verdicts[name] for name in UTILITY_CHECKS})
    return UtilityReport(utility, checks, gamma if 0 < gamma < math.inf else None, index, bounds)


@dataclass(frozen=True, repr=False, eq=False)
class ProblemReport(ProblemTheory, Displayed):
    """The result of `check_problem`: the verdicts on a model, and the reasoning behind them.

    Attributes
    ----------
    problem : SavingsProblem
    checks : mapping of str to Verdict
        The last, "asymptotic_linearity", says whether c(a, z)/a is known to tend to
        `asymptotic_mpc`. With several utilities, a check on a utility is about all of them.
    utility_report : UtilityReport
        On the utility of consumption; in the first state, if it differs by state.
    utility_reports : mapping of str to UtilityReport
        On each utility involved, by its use, such as "consumption" or "bequest".
    gamma : float or None
        The relative risk aversion of the rich, unless it differs by state or has no limit.
    spectral_radii : dict
        As from the function `spectral_radii`.
    asymptotic_mpc : array or None
        The formula's limit MPC, by state.
    has_zero_limit : array or None
        By state, whether that limit is exactly 0. A positive one can be too small for a float.
    regime : str
        Whether the limit MPCs are "positive", "zero" or "mixed"; or else "finite horizon",
        "no solution" or "unknown".
    route : str or None
        The first of the paper's sufficient conditions that holds, or else the argument that gave
        the conclusion, such as "no extra condition".
    certificate : Certificate or None
        The numbers behind the route "certificate".
    steps : tuple of Step
        The chain of reasoning, with each sufficient condition that was tried.
    """

    utility_report: UtilityReport
    utility_reports: Mapping[str, UtilityReport] = field(default_factory=dict)

    def plot(
        self, *, ax: Any = None, label: str | None = None, which: str | None = None
    ) -> "Figure":
        """Relative risk aversion γ(c) against its limit, for each utility.

        `ax`, `label` and `which` are as in `Report.plot`.
        """
        return _figure(self, ax, label, which)

    def _document(self) -> Document:
        return theory_document(self)


def theory_document(theory: UtilityTheory | ProblemTheory) -> Document:
    headline, status = conclusion(theory), combined_status(needed_checks(theory).values())
    if isinstance(theory, UtilityTheory):
        return Document(
            command="check",
            subject=theory.utility,
            conclusion=headline,
            status=status,
            remarks=exponent_remarks(theory),
            checks=described(theory.checks),
            notices=theory.utility.notices,
        )
    return Document(
        command="check",
        subject=theory.problem,
        conclusion=headline,
        status=status,
        tables=[*mpc_tables(theory), *elasticity_tables(theory), *utility_tables(theory)],
        remarks=theory_remarks(theory),
        checks=described(theory.checks, theory.steps, theory.problem.horizon),
        notices=theory.problem.notices,
    )


def risk_aversion_panels(
    theory: UtilityTheory | ProblemTheory, scale: float = 1
) -> dict[str, Panel]:
    """By its description, a panel for each utility, or for a few if there are many."""
    if isinstance(theory, UtilityTheory):
        return _panel(theory, scale)
    reports = list(theory.utility_reports.items())
    if len(reports) < 2:
        return _panel(theory.utility_report, scale)
    panels: dict[str, Panel] = {}
    for index in spread(len(reports), _MOST_PANELS):
        use, report = reports[index]
        panels |= _panel(report, scale, use)
    return panels


def _panel(theory: UtilityTheory, scale: float, use: str = "") -> dict[str, Panel]:
    from ...utilities.figures import draw_risk_aversion, literal

    def draw(axes: "Axes") -> None:
        draw_risk_aversion(axes, theory.utility, theory.gamma, scale)
        if use:
            axes.set(title=f"Curvature: {literal(use)}", xlabel=use.partition(" ")[0])

    description = f"Relative risk aversion against {use or 'consumption'}"
    return {} if theory.utility.free_parameters else {description: draw}


def _figure(
    theory: UtilityTheory | ProblemTheory, ax: Any, label: str | None, which: str | None
) -> "Figure":
    from ...rendering.figure import overview  # matplotlib is slow to import

    return overview(risk_aversion_panels(theory), ax, label, which)
