"""What `check_utility` and `check_problem` return."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import sympy

from ...models import SavingsProblem
from ...models.theory import Condition, buffer_stock
from ...rendering.displayed import Displayed
from ...rendering.document import Document
from ...utilities import Utility
from ...utilities.arrays import Array
from ...utilities.formulas import as_float, text_of
from ..certificate import Certificate
from ..verdict import Step, Verdict
from .glossary import described
from .headline import combined_status, conclusion, needed_checks
from .numbers import exponent_remarks, mpc_tables, theory_remarks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UTILITY_CHECKS = ("inada", "acrra", "regular_variation", "asymptotic_exponent", "brra")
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
    """The five verdicts on a utility, its index γ, and rigorous bounds on γ(c) if it is bounded."""

    utility: Utility
    checks: Mapping[str, Verdict]
    gamma: float | None
    gamma_expression: sympy.Expr | None
    risk_aversion_bounds: tuple[float, float] | None

    def to_dict(self) -> dict[str, Any]:
        index = self.gamma_expression
        in_parameters = text_of(index) if index is not None and index.free_symbols else None
        return super().to_dict() | {"gamma_formula": in_parameters}

    def plot(self) -> "Figure":
        """γ(c) against its limit."""
        from ...utilities.figures import Figure, draw_risk_aversion

        figure = Figure(figsize=(5.5, 3.8), layout="constrained")
        draw_risk_aversion(figure.add_subplot(), self.utility, self.gamma)
        return figure

    def _document(self) -> Document:
        return Document(
            command="check",
            subject=self.utility,
            conclusion=conclusion(self),
            status=combined_status(needed_checks(self).values()),
            remarks=exponent_remarks(self),
            checks=described(self.checks),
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
    """The verdicts on a savings problem, and the chain of reasoning behind the last of them.

    `asymptotic_mpc` is the formula's value; `checks["asymptotic_linearity"]` says whether
    c(a, z)/a is known to tend to it.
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

    @property
    def buffer_stock(self) -> dict[str, Condition] | None:
        """Carroll's conditions, for CRRA utility with one state and constant β and R."""
        return buffer_stock(self.problem)

    def plot(self) -> "Figure":
        """γ(c) against its limit."""
        return self.utility_report.plot()

    def to_dict(self) -> dict[str, Any]:
        factors = {name: each.factor for name, each in (self.buffer_stock or {}).items()}
        return super().to_dict() | {
            "buffer_stock": factors or None,
            "spectral_radii": dict(self.spectral_radii),
            "asymptotic_mpc": None if self.asymptotic_mpc is None else self.asymptotic_mpc.tolist(),
            "certificate": None if self.certificate is None else self.certificate.to_dict(),
        }

    def _document(self) -> Document:
        return Document(
            command="check",
            subject=self.problem,
            conclusion=conclusion(self),
            status=combined_status(needed_checks(self).values()),
            tables=mpc_tables(self),
            remarks=theory_remarks(self),
            checks=described(self.checks, self.steps, self.problem.horizon),
        )
