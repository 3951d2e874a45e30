"""What a command found, and how it looks in a terminal, a page, a LaTeX table or a plot."""

from .conclusions import conclusion, needed_checks, obstacle_to_solving, theory_report
from .meanings import STANDING_ASSUMPTIONS
from .report import (
    JSON_FORMAT,
    REPORT_SUFFIXES,
    Diagnosis,
    Report,
    WorstError,
    combined_status,
    strict_json,
)
from .terminal import aligned, report_text, wrapped

__all__ = [
    "JSON_FORMAT",
    "REPORT_SUFFIXES",
    "STANDING_ASSUMPTIONS",
    "Diagnosis",
    "Report",
    "WorstError",
    "aligned",
    "combined_status",
    "conclusion",
    "needed_checks",
    "obstacle_to_solving",
    "report_text",
    "strict_json",
    "theory_report",
    "wrapped",
]
