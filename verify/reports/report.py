"""What `check`, `verify` and `audit` found, and the ways to show it."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...proofs_checks import ProblemReport, UtilityReport, Verdict
from ...utilities import Utility
from ...utilities.arrays import Array
from ..output import check_destination, write_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...solvers import TailMeasurement
    from ..tables import PolicyTable

JSON_FORMAT = 1
REPORT_SUFFIXES = (".html", ".htm", ".tex")


class WorstError(NamedTuple):
    """The largest relative error in consumption, and where it is."""

    value: float
    wealth: float
    state: int


class Diagnosis(NamedTuple):
    """A likely cause of an error: a short fixed `name`, what was seen, and what to do."""

    name: str
    detail: str
    advice: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    """`conclusion` says the outcome in a sentence; `status` is "holds", "fails" or "unknown"."""

    conclusion: str
    status: str
    checks: Mapping[str, Verdict]
    theory: UtilityReport | ProblemReport
    measured_mpc: Array | None = None
    pareto_exponent: float | None = None
    pareto_reason: str = ""
    error: WorstError | None = None
    diagnoses: tuple[Diagnosis, ...] = ()
    notices: tuple[str, ...] = ()
    _command: str = "check"
    _tail: "TailMeasurement | None" = None
    _table: "PolicyTable | None" = None
    _extra: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.measured_mpc is not None:
            self.measured_mpc.flags.writeable = False

    @property
    def passed(self) -> bool:
        return self.status == "holds"

    @property
    def problem(self) -> SavingsProblem | None:
        return self.theory.problem if isinstance(self.theory, ProblemReport) else None

    @property
    def utility(self) -> Utility:
        theory = self.theory
        return theory.problem.utility if isinstance(theory, ProblemReport) else theory.utility

    @property
    def gamma(self) -> float | None:
        return self.theory.gamma

    @property
    def asymptotic_mpc(self) -> Array | None:
        return self.theory.asymptotic_mpc if isinstance(self.theory, ProblemReport) else None

    def to_dict(self) -> dict[str, Any]:
        """The content of --json."""
        content: dict[str, Any] = {
            "format": JSON_FORMAT,
            "conclusion": self.conclusion,
            "status": self.status,
            **self.theory.to_dict(),
            "checks": {name: verdict.to_dict() for name, verdict in self.checks.items()},
        }
        if self.problem is not None:
            content["states"] = self.problem.state_names
        if self._command != "check":
            content["measured_mpc"] = self.measured_mpc
        if self._command == "verify":
            content |= {
                "pareto_exponent": self.pareto_exponent,
                "pareto_reason": self.pareto_reason,
            }
        if self._command == "audit":
            content["error"] = self.error and self.error._asdict()
            content["diagnoses"] = [diagnosis._asdict() for diagnosis in self.diagnoses]
        return strict_json({**content, **self._extra, "notices": self.notices})

    def plot(self) -> "Figure":
        """γ(c); and, if the model has a solution, consumption, its slope and its Euler errors."""
        from .plots import overview

        return overview(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a self-contained .html page, or a .tex table of the assumptions."""
        from .latex_report import latex_table
        from .page import html_page

        check_destination(Path(path), REPORT_SUFFIXES)
        render = latex_table if Path(path).suffix.lower() == ".tex" else html_page
        write_file(Path(path), render(self).encode())

    def __repr__(self) -> str:
        from .terminal import report_text

        return report_text(self, 100).plain

    def _repr_html_(self) -> str:
        from .page import html_summary

        return html_summary(self)


def strict_json(value: Any) -> Any:
    """Plain lists and numbers, with null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def combined_status(verdicts: Iterable[Verdict]) -> str:
    statuses = {verdict.status for verdict in verdicts}
    return next((status for status in ("fails", "unknown") if status in statuses), "holds")
