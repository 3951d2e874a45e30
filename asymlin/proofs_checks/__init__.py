"""Verdicts on a utility's class and a savings problem's assumptions, with their evidence."""

from typing import TYPE_CHECKING, Any

from .certificate import Certificate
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

if TYPE_CHECKING:
    from .enclosures import check_enclosure
else:  # loaded on first use, since few commands need the checker

    def __getattr__(name: str) -> Any:
        if name != "check_enclosure":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .enclosures import check_enclosure

        return check_enclosure


def __dir__() -> list[str]:
    return __all__
