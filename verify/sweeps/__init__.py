"""Check a model over a grid of calibrations, in parallel and resumably."""

from .sweep_result import SweepResult
from .sweeping import SweepStopped, sweep

__all__ = ["SweepResult", "SweepStopped", "sweep"]
