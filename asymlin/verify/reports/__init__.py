"""What a command found: the results of check, verify, audit and solve, and their plots.

Each describes itself as a `Document` for the renderers. The solvers are imported only on use, so
that `check` starts fast.
"""

from .check_report import CheckReport, model_report, utility_report
from .model_numbers import enclosure_sentence, existence_notices, units_notices
from .presentable import REPORT_SUFFIXES, Presentable
from .report import Diagnosis, Report, WorstError
from .solve_result import SolveResult, allowed_wealth, default_wealth
from .verify_report import VerifyReport

__all__ = [
    "REPORT_SUFFIXES",
    "CheckReport",
    "Diagnosis",
    "Presentable",
    "Report",
    "SolveResult",
    "VerifyReport",
    "WorstError",
    "allowed_wealth",
    "default_wealth",
    "enclosure_sentence",
    "existence_notices",
    "model_report",
    "units_notices",
    "utility_report",
]
