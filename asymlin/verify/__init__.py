"""Verify a model, bound or audit its policy, find its wealth distribution, or sweep it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .audits import audit
    from .enclosing import Enclosure, enclose
    from .policies.tables import read_policy
    from .reports import Report
    from .sweeps import SweepResult, sweep
    from .verification import verify
    from .wealth import simulate, wealth_distribution

__all__ = [
    "Enclosure",
    "Report",
    "SweepResult",
    "audit",
    "enclose",
    "read_policy",
    "simulate",
    "sweep",
    "verify",
    "wealth_distribution",
]

# The command line lives in this package, and its help must not wait for sympy.
_MODULES = {
    "Enclosure": "enclosing",
    "Report": "reports",
    "SweepResult": "sweeps",
    "audit": "audits",
    "enclose": "enclosing",
    "read_policy": "policies.tables",
    "simulate": "wealth",
    "sweep": "sweeps",
    "verify": "verification",
    "wealth_distribution": "wealth",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
