"""What `check`, `verify` and `audit` found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ...models import SavingsProblem
from ...models.problem import checked_age
from ...models.theory import mpc_by_age
from ...proofs_checks import ProblemReport, UtilityReport, Verdict, check_problem
from ...utilities import InputError, Utility
from ...utilities.arrays import Array
from .document import JSON_FORMAT, Check, Document, Panel, Table, strict_json
from .glossary import described
from .headline import combined_status, conclusion, needed_checks, obstacle_to_solving, units_notices
from .model_numbers import (
    age_tables,
    buffer_stock_tables,
    enclosure_keys,
    error_bounds_remark,
    exponent_remarks,
    limit_remarks,
    mpc_tables,
    pareto_remarks,
    theory_remarks,
)
from .presentable import Presentable

if TYPE_CHECKING:
    from ...solvers import TailMeasurement
    from ..enclosing import Enclosure
    from ..policies.tables import PolicyTable

_SETTINGS = ("tolerance", "timing")  # the JSON keys that a page lists among the inputs
_MOST_AGES_LISTED = 10_000  # a longer horizon stands in for an infinite one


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
    """`conclusion` says the outcome in a sentence; `status` is "holds", "fails" or "unknown".

    `theory`, `problem` and the MPCs are those of the problem that is left at `age`.
    """

    conclusion: str
    status: str
    checks: Mapping[str, Verdict]
    theory: UtilityReport | ProblemReport
    age: int = 0
    measured_mpc: Array | None = None
    measured_mpc_uncertainty: Array | None = None
    pareto_exponent: float | None = None
    pareto_reason: str = ""
    target_wealth: float | None = None
    enclosure: "Enclosure | None" = None
    error: WorstError | None = None
    error_bounds: tuple[float, float] | None = None
    diagnoses: tuple[Diagnosis, ...] = ()
    notices: tuple[str, ...] = ()
    _command: str = "check"
    _from_age_zero: SavingsProblem | None = None
    _tail: "TailMeasurement | None" = None
    _table: "PolicyTable | None" = None
    # What a command adds of its own: JSON keys, tables and sentences.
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

    @cached_property
    def _mpc_by_age(self) -> Array | None:
        whole = self._from_age_zero
        if whole is None or whole.horizon is None or self.asymptotic_mpc is None:
            return None
        return mpc_by_age(whole, self.gamma) if whole.horizon <= _MOST_AGES_LISTED else None

    def to_dict(self) -> dict[str, Any]:
        """The content of --json."""
        content: dict[str, Any] = {
            "format": JSON_FORMAT,
            "conclusion": self.conclusion,
            "status": self.status,
            **self.theory.to_dict(),
            "checks": {name: verdict.to_dict() for name, verdict in self.checks.items()},
        }
        if (problem := self.problem) is not None:
            whole = self._from_age_zero or problem
            content |= {
                "states": problem.state_names,
                "age": self.age,
                "borrowing_limit": problem.limit_in_force(),
                "relative_to_permanent_income": whole.is_relative_to_permanent_income,
            }
        if self._from_age_zero is not None:
            content["asymptotic_mpc_by_age"] = self._mpc_by_age
        if self._command != "check":
            content["measured_mpc"] = self.measured_mpc
        if self._command == "verify":
            content |= {
                "measured_mpc_uncertainty": self.measured_mpc_uncertainty,
                "pareto_exponent": self.pareto_exponent,
                "pareto_reason": self.pareto_reason,
            }
            if factors := content["buffer_stock"]:
                content["buffer_stock"] = {**factors, "target_wealth": self.target_wealth}
        if self._command == "audit":
            content["error"] = self.error and self.error._asdict()
            content["diagnoses"] = [diagnosis._asdict() for diagnosis in self.diagnoses]
        if self.error_bounds is not None:
            content["error_bounds"] = self.error_bounds
        if self.enclosure is not None:
            content |= enclosure_keys(self.enclosure)
        return strict_json({**content, **self._extra, "notices": self.notices})

    def _document(self) -> Document:
        theory, whole = self.theory, self._from_age_zero
        tables, remarks = [], []
        if isinstance(theory, UtilityReport):
            checks, remarks = described(self.checks), exponent_remarks(theory)
        else:
            checks = described(self.checks, theory.steps, theory.problem.horizon)
            tables = mpc_tables(theory, self.measured_mpc, self.measured_mpc_uncertainty)
            if whole is not None:
                tables += age_tables(whole, theory, self._mpc_by_age) + buffer_stock_tables(theory)
                remarks = theory_remarks(theory) + limit_remarks(whole, self.age)
            if self._command == "audit":
                if theory.problem.horizon is not None:
                    tables = [replace(each, caption=f"At age {self.age}:") for each in tables]
                checks = _policy_first(checks, needed_checks(theory))
        if self.error_bounds is not None:
            remarks.append(error_bounds_remark(*self.error_bounds))
        return Document(
            command=self._command,
            subject=whole or self.problem or self.utility,
            conclusion=self.conclusion,
            status=self.status,
            findings=[(diagnosis.detail, diagnosis.advice) for diagnosis in self.diagnoses],
            tables=[*tables, *self._tables],
            remarks=[
                *remarks,
                *self._remarks,
                *pareto_remarks(self.pareto_exponent, self.pareto_reason),
            ],
            checks=checks,
            notices=self.notices,
            settings={key: self._extra[key] for key in _SETTINGS if key in self._extra},
        )

    def _panels(self) -> Mapping[str, Panel]:
        from ...solvers.solution import typical_income
        from ...utilities.figures import draw_risk_aversion  # matplotlib is slow to import

        utility, panels = self.utility, self._policy_panels()
        if utility.free_parameters or (panels and self._table is not None):
            return panels
        scale = 1 if self.problem is None else typical_income(self.problem)
        risk_aversion = partial(draw_risk_aversion, utility=utility, gamma=self.gamma, scale=scale)
        return {"Relative risk aversion against consumption": risk_aversion, **panels}

    def _policy_panels(self) -> dict[str, Panel]:
        from ...solvers import solve
        from .audit_plots import TablePanels
        from .model_plots import SolutionPanels

        theory, whole = self.theory, self._from_age_zero
        if not isinstance(theory, ProblemReport) or obstacle_to_solving(theory):
            return {}
        # A table of several ages is drawn at the one where it is worst.
        table, worst_age = self._table, self._extra.get("error_age", self.age)
        if table is not None and worst_age != table.age and worst_age in table.by_age:
            theory = check_problem(theory.problem.at_age(worst_age - table.age))
            table = table.at_age(worst_age)
        try:
            solution = solve(whole or theory.problem)
        except InputError:
            return {}
        if table is None:
            return SolutionPanels(solution, theory, self._tail, self.age).by_description()
        return TablePanels(solution, theory, table, self._extra.get("tolerance")).by_description()


def utility_report(theory: UtilityReport) -> Report:
    status = combined_status(needed_checks(theory).values())
    return Report(
        conclusion=conclusion(theory), status=status, checks=dict(theory.checks), theory=theory
    )


def model_report(problem: SavingsProblem, age: int = 0) -> Report:
    """The verdicts on the problem that is left at `age`."""
    age = checked_age(problem, age)
    theory = check_problem(problem.at_age(age))
    return Report(
        conclusion=conclusion(theory, age),
        status=combined_status(needed_checks(theory).values()),
        checks=dict(theory.checks),
        theory=theory,
        age=age,
        notices=problem.notices + units_notices(problem),
        _from_age_zero=problem,
    )


def _policy_first(checks: list[Check], needed: Mapping[str, Verdict]) -> list[Check]:
    """An audit is about the policy: the model's own checks are minor unless one is amiss."""
    amiss = {name for name, verdict in needed.items() if verdict.status != "holds"}
    return [replace(check, group="policy") for check in checks if check.group == "solution"] + [
        replace(check, is_minor=check.name not in amiss)
        for check in checks
        if check.group != "solution"
    ]
