"""Verify a model, bound or audit its policy, find its wealth distribution, or sweep it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..households.equilibrium import Equilibrium, equilibrium
    from ..households.wealth import (
        GridTop,
        Levels,
        Quantity,
        SideBySide,
        Statistics,
        WealthDistribution,
        Windfall,
        side_by_side,
        simulate,
        wealth_distribution,
    )
    from ..households.welfare import WelfareComparison, compare
    from ..solvers.distribution import Panel
    from ..tables.policies import PolicyTable, read_policy
    from .audits import AuditReport, Consequences, audit
    from .enclosing import Enclosure, enclose
    from .reports import Report, VerifyReport
    from .sweeps import SweepResult, sweep
    from .verification import verify

__all__ = [
    "AuditReport",
    "Consequences",
    "Enclosure",
    "Equilibrium",
    "GridTop",
    "Levels",
    "Panel",
    "PolicyTable",
    "Quantity",
    "Report",
    "SideBySide",
    "Statistics",
    "SweepResult",
    "VerifyReport",
    "WealthDistribution",
    "WelfareComparison",
    "Windfall",
    "audit",
    "compare",
    "enclose",
    "equilibrium",
    "read_policy",
    "side_by_side",
    "simulate",
    "sweep",
    "verify",
    "wealth_distribution",
]

# Each is loaded on first use, so that a command waits only for what it needs.
_NAMES_BY_MODULE = {
    "..solvers.distribution": ("Panel",),
    ".audits": ("Consequences", "AuditReport", "audit"),
    ".enclosing": ("Enclosure", "enclose"),
    "..tables.policies": ("PolicyTable", "read_policy"),
    ".reports": ("Report", "VerifyReport"),
    ".sweeps": ("SweepResult", "sweep"),
    ".verification": ("verify",),
    "..households.wealth": (
        "Windfall",
        "Levels",
        "GridTop",
        "Statistics",
        "Quantity",
        "SideBySide",
        "side_by_side",
        "WealthDistribution",
        "simulate",
        "wealth_distribution",
    ),
    "..households.equilibrium": ("Equilibrium", "equilibrium"),
    "..households.welfare": (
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
