"""What a command found, and how it looks.

A result describes itself as a `Document`, which is plain data. The renderers (`terminal`, `page`,
`latex`, `figure`) take only that, and `Presentable` joins the two. `Report` is the result of
check, verify and audit. The solvers are imported only on use, so that `check` starts fast.
"""

from .document import JSON_FORMAT, Document, Panel, Table, spread, strict_json
from .glossary import described
from .headline import (
    combined_status,
    conclusion,
    existence_notices,
    needed_checks,
    obstacle_to_solving,
    units_notices,
)
from .model_numbers import enclosure_sentence, state_label
from .presentable import REPORT_SUFFIXES, Presentable
from .report import Diagnosis, Report, WorstError, model_report, utility_report
from .solve_result import SolveResult, allowed_wealth, default_wealth
from .terminal import PLAIN_WIDTH, aligned, terminal_text

__all__ = [
    "JSON_FORMAT",
    "PLAIN_WIDTH",
    "REPORT_SUFFIXES",
    "Diagnosis",
    "Document",
    "Panel",
    "Presentable",
    "Report",
    "SolveResult",
    "Table",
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
