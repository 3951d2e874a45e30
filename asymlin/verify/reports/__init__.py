"""What a command found: the results of check, verify, audit and solve, and their plots.

Each describes itself as a `Document` for the renderers. The solvers are imported only on use, so
that `check` starts fast.
"""

from .check_report import CheckReport, model_report, utility_report
from .model_numbers import enclosure_sentence
from .report import Diagnosis, Report, WorstError
from .solve_result import SolveResult
from .verify_report import VerifyReport

__all__ = [
    "CheckReport",
    "Diagnosis",
    "Report",
    "SolveResult",
    "VerifyReport",
    "WorstError",
    "enclosure_sentence",
    "model_report",
    "utility_report",
]
