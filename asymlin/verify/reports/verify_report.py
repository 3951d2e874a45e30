"""The report of `verify`: that of `check`, beside what the solution shows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ...proofs_checks.reports import mpc_tables
from ...rendering.document import Document, Panel
from .check_report import CheckReport
from .model_numbers import pareto_remarks
from .report import Report

if TYPE_CHECKING:
    from ...solvers import TailMeasurement


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VerifyReport(CheckReport):
    """The verdicts on a model, and its limits as measured on a solution. See `Report`.

    Attributes
    ----------
    tail : TailMeasurement or None
        c(a)/a far out, from which the limits were measured; None if nothing was solved.
    target_reason : str
        A sentence with the target wealth, or why there is none.
    """

    tail: "TailMeasurement | None" = None
    target_reason: str = ""

    def _content(self) -> dict[str, Any]:
        content = super()._content() | {
            "measured_mpc": self.measured_mpc,
            "measured_mpc_uncertainty": self.measured_mpc_uncertainty,
            "pareto_exponent": self.pareto_exponent,
            "pareto_reason": self.pareto_reason,
        }
        if factors := content["buffer_stock"]:
            content["buffer_stock"] = {**factors, "target_wealth": self.target_wealth}
        return content

    def _document(self) -> Document:
        document, theory = super()._document(), self.theory
        measured = mpc_tables(theory, self.measured_mpc, self.measured_mpc_uncertainty)
        return replace(
            document,
            command="verify",
            tables=[*measured, *document.tables[len(mpc_tables(theory)) :]],
            remarks=[
                *document.remarks,
                *filter(None, [self.target_reason]),
                *pareto_remarks(self.pareto_exponent, self.pareto_reason),
            ],
        )

    def _panels(self) -> Mapping[str, Panel]:
        return {**Report._panels(self), **self._solution_panels(self.tail)}
