"""Verdicts on a utility's class and a savings problem's assumptions, with their evidence."""

from .certificate import Certificate
from .enclosures import check_enclosure
from .model import check_certificate, check_problem
from .reports import ProblemReport, UtilityReport
from .utility import check_utility
from .verdict import Step, Verdict

__all__ = [
    "Certificate",
    "ProblemReport",
    "Step",
    "UtilityReport",
    "Verdict",
    "check_certificate",
    "check_enclosure",
    "check_problem",
    "check_utility",
]
