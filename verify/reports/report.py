"""What `check`, `verify` and `audit` found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ...models import SavingsProblem
from ...proofs_checks import ProblemReport, UtilityReport, Verdict
from ...utilities import Utility
from ...utilities.arrays import Array
from .document import JSON_FORMAT, Check, Document, Panel, Table, strict_json
from .glossary import described
from .headline import combined_status, conclusion, needed_checks, units_notices
from .model_numbers import error_bounds_remark, mpc_tables, pareto_remarks, theory_remarks
from .presentable import Presentable

if TYPE_CHECKING:
    from ...solvers import TailMeasurement
    from ..tables import PolicyTable

_SETTINGS = ("tolerance", "timing")  # the JSON keys that a page lists among the inputs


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
class Report(Presentable):
    """`conclusion` says the outcome in a sentence; `status` is "holds", "fails" or "unknown"."""

    conclusion: str
    status: str
    checks: Mapping[str, Verdict]
    theory: UtilityReport | ProblemReport
    measured_mpc: Array | None = None
    measured_mpc_uncertainty: Array | None = None
    pareto_exponent: float | None = None
    pareto_reason: str = ""
    error: WorstError | None = None
    error_bounds: tuple[float, float] | None = None
    diagnoses: tuple[Diagnosis, ...] = ()
    notices: tuple[str, ...] = ()
    age: int = 0
    _command: str = "check"
    _tail: "TailMeasurement | None" = None
    _table: "PolicyTable | None" = None
    _extra: Mapping[str, Any] = field(default_factory=dict)
    _tables: tuple[Table, ...] = ()
    _remarks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for values in (self.measured_mpc, self.measured_mpc_uncertainty):
            if values is not None:
                values.flags.writeable = False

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
            content |= {"states": self.problem.state_names, "age": self.age}
        if self._command != "check":
            content["measured_mpc"] = self.measured_mpc
        if self._command == "verify":
            content |= {
                "measured_mpc_uncertainty": self.measured_mpc_uncertainty,
                "pareto_exponent": self.pareto_exponent,
                "pareto_reason": self.pareto_reason,
            }
        if self._command == "audit":
            content["error"] = self.error and self.error._asdict()
            content["diagnoses"] = [diagnosis._asdict() for diagnosis in self.diagnoses]
        if self.error_bounds is not None:
            content["error_bounds"] = self.error_bounds
        return strict_json({**content, **self._extra, "notices": self.notices})

    def _document(self) -> Document:
        theory = self.theory
        checks = described(self.checks, theory.steps if isinstance(theory, ProblemReport) else ())
        tables, remarks = [], []
        if isinstance(theory, ProblemReport):
            tables = mpc_tables(theory, self.measured_mpc, self.measured_mpc_uncertainty)
            if self._command == "audit":
                checks = _policy_first(checks, needed_checks(theory))
            else:
                remarks = theory_remarks(theory)
        if self.error_bounds is not None:
            remarks.append(error_bounds_remark(*self.error_bounds))
        return Document(
            command=self._command,
            subject=self.problem or self.utility,
            conclusion=self.conclusion,
            status=self.status,
            findings=[(diagnosis.detail, diagnosis.advice) for diagnosis in self.diagnoses],
            tables=[*tables, *self._tables],
            remarks=[
                *remarks,
                *pareto_remarks(self.pareto_exponent, self.pareto_reason),
                *self._remarks,
            ],
            checks=checks,
            notices=self.notices,
            settings={key: self._extra[key] for key in _SETTINGS if key in self._extra},
        )

    def _panels(self) -> Mapping[str, Panel]:
        from .model_plots import model_panels

        return model_panels(self.theory, self._tail, self._table)


def theory_report(theory: UtilityReport | ProblemReport, age: int = 0) -> Report:
    """The report of `check`. `theory` is about the problem that is left at `age`."""
    notices: tuple[str, ...] = ()
    if isinstance(theory, ProblemReport):
        notices = theory.problem.notices + units_notices(theory.problem)
    return Report(
        conclusion=conclusion(theory),
        status=combined_status(needed_checks(theory).values()),
        checks=dict(theory.checks),
        theory=theory,
        age=age,
        notices=notices,
    )


def _policy_first(checks: list[Check], needed: Mapping[str, Verdict]) -> list[Check]:
    """An audit is about the policy: the model's own checks are minor unless one is amiss."""
    amiss = {name for name, verdict in needed.items() if verdict.status != "holds"}
    return [replace(check, group="policy") for check in checks if check.group == "solution"] + [
        replace(check, is_minor=check.name not in amiss)
        for check in checks
        if check.group != "solution"
    ]
