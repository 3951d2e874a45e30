"""What a command found: the results of check, verify, audit and solve, and their plots.

Each describes itself as a `Document` for the renderers. The solvers are imported only on use, so
that `check` starts fast.
"""

from ...proofs_checks.reports import (
    combined_status,
    conclusion,
    described,
    needed_checks,
    obstacle_to_solving,
)
from ...rendering.document import JSON_FORMAT, Document, Panel, Table, spread, strict_json
from ...rendering.terminal import PLAIN_WIDTH, aligned, terminal_text
from .check_report import CheckReport, model_report, utility_report
from .model_numbers import enclosure_sentence, existence_notices, state_label, units_notices
from .presentable import REPORT_SUFFIXES, Presentable
from .report import Diagnosis, Report, WorstError
from .solve_result import SolveResult, allowed_wealth, default_wealth
from .verify_report import VerifyReport

__all__ = [
    "JSON_FORMAT",
    "PLAIN_WIDTH",
    "REPORT_SUFFIXES",
    "CheckReport",
    "Diagnosis",
    "Document",
    "Panel",
    "Presentable",
    "Report",
    "SolveResult",
    "Table",
    "VerifyReport",
    "WorstError",
    "aligned",
    "allowed_wealth",
    "combined_status",
    "conclusion",
    "default_wealth",
    "described",
    "enclosure_sentence",
    "existence_notices",
    "model_report",
    "needed_checks",
    "obstacle_to_solving",
    "spread",
    "state_label",
    "strict_json",
    "terminal_text",
    "units_notices",
    "utility_report",
]
