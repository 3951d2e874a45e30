"""Check a model over a grid of calibrations, in parallel and resumably."""

from .executors import Workers
from .plans import make_plan
from .pools import SweepStopped
from .sweep_result import SweepResult
from .sweeping import sweep, sweep_to_file

__all__ = ["SweepResult", "SweepStopped", "Workers", "make_plan", "sweep", "sweep_to_file"]
