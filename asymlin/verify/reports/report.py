"""What the reports of `check`, `verify` and `audit` have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ...models import SavingsProblem
from ...proofs_checks import ProblemReport, UtilityReport, Verdict
from ...proofs_checks.reports import described, risk_aversion_panels, theory_document
from ...rendering.document import Document, Panel
from ...results.presentable import Presentable
from ...utilities import Utility
from ...utilities.arrays import Array
from .model_numbers import enclosure_keys

if TYPE_CHECKING:
    from ..enclosing import Enclosure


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
    """The result of `check`, `verify` or `audit`. It prints, plots and saves itself.

    Each command returns its own subclass: `CheckReport`, `VerifyReport` or `AuditReport`. A
    figure that a command does not compute is None or empty.

    Attributes
    ----------
    conclusion : str
        The outcome in a sentence or two.
    status : str
        "holds", "fails" or "unknown".
    checks : mapping of str to Verdict
        Every verdict, by the name of its check.
    theory : ProblemReport or UtilityReport
        What the theory says, without solving, of the problem that is left at `age`.
    age : int
        The age that the report is about; 0 with an infinite horizon.
    measured_mpc, measured_mpc_uncertainty : array or None
        By state, the limit of c(a)/a that the solution or the audited policy shows, and its
        absolute uncertainty.
    pareto_exponent, pareto_reason : float or None, str
        From `verify`: the exponent of the wealth tail, or why there is none.
    target_wealth : float or None
        From `verify`: the wealth at which a buffer-stock saver expects it to stay.
    enclosure : Enclosure or None
        Proved bounds on consumption, if they were asked for.
    error, error_bounds, diagnoses
        From `audit`: the policy's largest error, proved bounds on it, and its likely causes.
    notices : tuple of str
        Remarks on how the input was read.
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

    def __post_init__(self) -> None:
        for values in (self.measured_mpc, self.measured_mpc_uncertainty):
            if values is not None:
                values.flags.writeable = False

    @property
    def passed(self) -> bool:
        """Whether `status` is "holds"."""
        return self.status == "holds"

    @property
    def problem(self) -> SavingsProblem | None:
        """The problem that is left at `age`; None in a report on a utility."""
        return self.theory.problem if isinstance(self.theory, ProblemReport) else None

    @property
    def utility(self) -> Utility:
        """The utility of consumption. It is an error to ask for it if it differs by state."""
        theory = self.theory
        return theory.problem.utility if isinstance(theory, ProblemReport) else theory.utility

    @property
    def gamma(self) -> float | None:
        """The relative risk aversion of the rich, if there is one such number."""
        return self.theory.gamma

    @property
    def asymptotic_mpc(self) -> Array | None:
        """By state, the formula's limit of c(a)/a."""
        return self.theory.asymptotic_mpc if isinstance(self.theory, ProblemReport) else None

    @property
    def asymptotic_elasticity(self) -> Array | None:
        """By state, the formula's limit of log c / log a."""
        return self.theory.asymptotic_elasticity if isinstance(self.theory, ProblemReport) else None

    def _models(self) -> Sequence[SavingsProblem]:
        return [] if self.problem is None else [self.problem]

    def _content(self) -> dict[str, Any]:
        """The JSON keys, to which each subclass adds its own."""
        content: dict[str, Any] = {
            **self.theory.to_dict(),
            "checks": {name: verdict.to_dict() for name, verdict in self.checks.items()},
        }
        if (problem := self.problem) is not None:
            content |= {"age": self.age, "borrowing_limit": problem.limit_in_force()}
        return content if self.enclosure is None else content | enclosure_keys(self.enclosure)

    def _document(self) -> Document:
        """The theory's own, with this report's conclusion and checks."""
        theory = self.theory
        if isinstance(theory, ProblemReport):
            checks = described(self.checks, theory.steps, theory.problem.horizon)
        else:
            checks = described(self.checks)
        return replace(
            theory_document(theory),
            conclusion=self.conclusion,
            status=self.status,
            checks=checks,
            notices=self.notices,
        )

    def _panels(self) -> Mapping[str, Panel]:
        from ...solvers.arguments import typical_income  # only here, so that `check` starts fast

        scale = 1 if self.problem is None else typical_income(self.problem)
        return risk_aversion_panels(self.theory, scale)
