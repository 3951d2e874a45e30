"""What a command found, and how it looks.

A result describes itself as a `Document`, which is plain data. The renderers (`terminal`, `page`,
`latex`, `figure`) take only that, and `Presentable` joins the two. `Report` is the result of
check, verify and audit.
"""

from .document import JSON_FORMAT, Document, Panel, Table, strict_json
from .glossary import described
from .headline import (
    STANDING_ASSUMPTIONS,
    combined_status,
    conclusion,
    existence_notices,
    needed_checks,
    obstacle_to_solving,
    units_notices,
)
from .model_numbers import limit_label
from .presentable import REPORT_SUFFIXES, Presentable
from .report import Diagnosis, Report, WorstError, theory_report
from .terminal import PLAIN_WIDTH, aligned, terminal_text

__all__ = [
    "JSON_FORMAT",
    "PLAIN_WIDTH",
    "REPORT_SUFFIXES",
    "STANDING_ASSUMPTIONS",
    "Diagnosis",
    "Document",
    "Panel",
    "Presentable",
    "Report",
    "Table",
    "WorstError",
    "aligned",
    "combined_status",
    "conclusion",
    "described",
    "existence_notices",
    "limit_label",
    "needed_checks",
    "obstacle_to_solving",
    "strict_json",
    "terminal_text",
    "theory_report",
    "units_notices",
]
