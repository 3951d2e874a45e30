"""Verify a model, audit a policy, or sweep over calibrations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .audits import audit
    from .reports import Report
    from .sweeps import SweepResult, sweep
    from .tables import read_policy
    from .verification import verify

__all__ = ["Report", "SweepResult", "audit", "read_policy", "sweep", "verify"]

# The command line lives in this package, and its help must not wait for sympy.
_MODULES = {
    "Report": "reports",
    "SweepResult": "sweeps",
    "audit": "audits",
    "read_policy": "tables",
    "sweep": "sweeps",
    "verify": "verification",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
