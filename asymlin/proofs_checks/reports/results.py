"""What `check_utility` and `check_problem` return."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import sympy

from ...models import SavingsProblem
from ...models.theory import Condition, RichLimits, buffer_stock, curvatures_of, rich_limits
from ...rendering.displayed import Displayed
from ...rendering.document import Document, Panel, spread
from ...utilities import Utility
from ...utilities.arrays import Array, Mask
from ...utilities.formulas import as_float, text_of
from ..certificate import Certificate
from ..verdict import Step, Verdict
from .glossary import described
from .headline import combined_status, conclusion, needed_checks
from .numbers import elasticity_tables, exponent_remarks, mpc_tables, theory_remarks, utility_tables

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

UTILITY_CHECKS = ("inada", "acrra", "regular_variation", "asymptotic_exponent", "brra")
_MOST_PANELS = 3
Regime = Literal["no solution", "zero", "positive", "mixed", "finite horizon", "unknown"]


class Checks(Mapping[str, Verdict]):
    """Verdicts by name: read-only, since reports are cached and shared."""

    def __init__(self, verdicts: Mapping[str, Verdict]) -> None:
        self._verdicts = dict(verdicts)

    def __getitem__(self, name: str) -> Verdict:
        return self._verdicts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._verdicts)

    def __len__(self) -> int:
        return len(self._verdicts)

    def __repr__(self) -> str:
        return repr(self._verdicts)


class _Report(Displayed):
    checks: Mapping[str, Verdict]
    gamma: float | None

    def to_dict(self) -> dict[str, Any]:
        """Plain values that make strict JSON."""
        checks = {name: verdict.to_dict() for name, verdict in self.checks.items()}
        return {"checks": checks, "gamma": self.gamma}


@dataclass(frozen=True, repr=False)
class UtilityReport(_Report):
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

    utility: Utility
    checks: Mapping[str, Verdict]
    gamma: float | None
    gamma_expression: sympy.Expr | None
    risk_aversion_bounds: tuple[float, float] | None

    def to_dict(self) -> dict[str, Any]:
        """The verdicts and γ, as plain values that make strict JSON."""
        index = self.gamma_expression
        in_parameters = text_of(index) if index is not None and index.free_symbols else None
        notices = list(self.utility.notices)
        return super().to_dict() | {"gamma_formula": in_parameters, "notices": notices}

    def plot(self) -> "Figure":
        """Relative risk aversion γ(c) against its limit."""
        from ...rendering.figure import overview  # matplotlib is slow to import

        self.utility.require_values()
        return overview(list(self._risk_aversion_panels().values()))

    def _risk_aversion_panels(self, scale: float = 1, use: str = "") -> dict[str, Panel]:
        from ...utilities.figures import draw_risk_aversion, literal

        def draw(axes: "Axes") -> None:
            draw_risk_aversion(axes, self.utility, self.gamma, scale)
            if use:
                axes.set(title=f"Curvature: {literal(use)}", xlabel=use.partition(" ")[0])

        description = f"Relative risk aversion against {use or 'consumption'}"
        return {} if self.utility.free_parameters else {description: draw}

    def _document(self) -> Document:
        return Document(
            command="check",
            subject=self.utility,
            conclusion=conclusion(self),
            status=combined_status(needed_checks(self).values()),
            remarks=exponent_remarks(self),
            checks=described(self.checks),
            notices=self.utility.notices,
        )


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
class ProblemReport(_Report):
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
        The name of the sufficient condition that gave the conclusion.
    certificate : Certificate or None
        The numbers behind the route "certificate".
    steps : tuple of Step
        The chain of reasoning, with each sufficient condition that was tried.
    """

    problem: SavingsProblem
    utility_report: UtilityReport
    checks: Mapping[str, Verdict]
    gamma: float | None
    spectral_radii: dict[str, float | None]
    asymptotic_mpc: Array | None
    certificate: Certificate | None
    route: str | None
    steps: tuple[Step, ...]
    regime: Regime
    utility_reports: Mapping[str, UtilityReport] = field(default_factory=dict)
    _limits: RichLimits | None = None  # with several utilities
    has_zero_limit: Mask | None = None

    @cached_property
    def asymptotic_elasticity(self) -> Array | None:
        """By state, the formula's limit of log c / log a: 1 wherever the limit MPC is positive."""
        mpc, limits, index = self.asymptotic_mpc, self._limits, self.utility_report.gamma_expression
        if mpc is None or self.regime == "no solution":
            return None
        if limits is None and not mpc.all():
            limits = rich_limits(self.problem, curvatures_of(self.problem, lambda _: index))
        if limits is None:
            return np.broadcast_to(1.0, mpc.shape)
        return None if np.isnan(limits.elasticity[0]).any() else limits.elasticity[0]

    @property
    def buffer_stock(self) -> dict[str, Condition] | None:
        """Carroll's conditions, for CRRA utility with one state and constant β and R."""
        return buffer_stock(self.problem)

    def plot(self) -> "Figure":
        """Relative risk aversion γ(c) against its limit, for each utility."""
        from ...rendering.figure import overview  # matplotlib is slow to import

        return overview(list(self._risk_aversion_panels().values()))

    def _risk_aversion_panels(self, scale: float = 1) -> dict[str, Panel]:
        reports = list((self.utility_reports or {"": self.utility_report}).items())
        if len(reports) == 1:
            return reports[0][1]._risk_aversion_panels(scale)
        return {
            description: panel
            for use, report in (reports[index] for index in spread(len(reports), _MOST_PANELS))
            for description, panel in report._risk_aversion_panels(scale, use).items()
        }

    def to_dict(self) -> dict[str, Any]:
        """The verdicts and numbers, as plain values that make strict JSON."""
        elasticity = self.asymptotic_elasticity
        factors = {name: each.factor for name, each in (self.buffer_stock or {}).items()}
        return super().to_dict() | {
            "buffer_stock": factors or None,
            "spectral_radii": dict(self.spectral_radii),
            "asymptotic_mpc": None if self.asymptotic_mpc is None else self.asymptotic_mpc.tolist(),
            "asymptotic_elasticity": None if elasticity is None else elasticity.tolist(),
            "utilities": {
                use: {"utility": str(report.utility), **report.to_dict()}
                for use, report in self.utility_reports.items()
            },
            "certificate": None if self.certificate is None else self.certificate.to_dict(),
            "notices": list(self.problem.notices),
        }

    def _document(self) -> Document:
        return Document(
            command="check",
            subject=self.problem,
            conclusion=conclusion(self),
            status=combined_status(needed_checks(self).values()),
            tables=[*mpc_tables(self), *elasticity_tables(self), *utility_tables(self)],
            remarks=theory_remarks(self),
            checks=described(self.checks, self.steps, self.problem.horizon),
            notices=self.problem.notices,
        )
