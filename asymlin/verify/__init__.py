"""Verify a model, bound or audit its policy, find its wealth distribution, or sweep it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..solvers.distribution import Panel
    from .audits import AuditReport, Consequences, audit
    from .enclosing import Enclosure, enclose
    from .policies.tables import PolicyTable, read_policy
    from .reports import Report, VerifyReport
    from .sweeps import SweepResult, sweep
    from .verification import verify
    from .wealth import (
        GridTop,
        Levels,
        Statistics,
        WealthDistribution,
        Windfall,
        simulate,
        wealth_distribution,
    )
    from .welfare import WelfareComparison, compare

__all__ = [
    "AuditReport",
    "Consequences",
    "Enclosure",
    "GridTop",
    "Levels",
    "Panel",
    "PolicyTable",
    "Report",
    "Statistics",
    "SweepResult",
    "VerifyReport",
    "WealthDistribution",
    "WelfareComparison",
    "Windfall",
    "audit",
    "compare",
    "enclose",
    "read_policy",
    "simulate",
    "sweep",
    "verify",
    "wealth_distribution",
]

# The command line lives in this package, and its help must not wait for sympy.
_NAMES_BY_MODULE = {
    "..solvers.distribution": ("Panel",),
    ".audits": ("Consequences", "AuditReport", "audit"),
    ".enclosing": ("Enclosure", "enclose"),
    ".policies.tables": ("PolicyTable", "read_policy"),
    ".reports": ("Report", "VerifyReport"),
    ".sweeps": ("SweepResult", "sweep"),
    ".verification": ("verify",),
    ".wealth": (
        "Windfall",
        "Levels",
        "GridTop",
        "Statistics",
        "WealthDistribution",
        "simulate",
        "wealth_distribution",
    ),
    ".welfare": (
        "WelfareComparison",
        "compare",
    ),
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(module, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
