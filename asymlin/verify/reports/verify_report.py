"""The report of `verify`: that of `check`, beside what the solution shows."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ...proofs_checks.reports import elasticity_tables, mpc_tables
from ...rendering.document import Document, Table
from ...utilities.arrays import Array
from .check_report import CheckReport
from .model_numbers import pareto_remarks

if TYPE_CHECKING:
    from ...solvers import TailMeasurement


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VerifyReport(CheckReport):
    """The verdicts on a model, and its limits as measured on a solution. See `Report`.

    Attributes
    ----------
    measured_elasticity, measured_elasticity_uncertainty : array or None
        By state, the limit of log c / log a that the solution shows, and its absolute uncertainty.
    tail : TailMeasurement or None
        c(a)/a far out, from which the limits were measured; None if nothing was solved.
    target_reason : str
        A sentence with the target wealth, or why there is none.
    """

    measured_elasticity: Array | None = None
    measured_elasticity_uncertainty: Array | None = None
    tail: "TailMeasurement | None" = None
    target_reason: str = ""

    def _content(self) -> dict[str, Any]:
        content: dict[str, Any] = super()._content() | {
            "measured_mpc": self.measured_mpc,
            "measured_mpc_uncertainty": self.measured_mpc_uncertainty,
            "measured_elasticity": self.measured_elasticity,
            "measured_elasticity_uncertainty": self.measured_elasticity_uncertainty,
            "pareto_exponent": self.pareto_exponent,
            "pareto_reason": self.pareto_reason,
        }
        if factors := content["buffer_stock"]:
            content["buffer_stock"] = {**factors, "target_wealth": self.target_wealth}
        return content

    def _limit_tables(self) -> list[Table]:
        elasticities = (self.measured_elasticity, self.measured_elasticity_uncertainty)
        return [
            *mpc_tables(self.theory, self.measured_mpc, self.measured_mpc_uncertainty),
            *elasticity_tables(self.theory, *elasticities),
        ]

    def _document(self) -> Document:
        document = super()._document()
        return replace(
            document,
            command="verify",
            remarks=[
                *document.remarks,
                *filter(None, [self.target_reason]),
                *pareto_remarks(self.pareto_exponent, self.pareto_reason),
            ],
        )

    def _measured_tail(self) -> "TailMeasurement | None":
        return self.tail
