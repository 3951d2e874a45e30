"""The stationary distribution: how far households reach, their masses on a grid, and the tail."""

from .atoms import heavy_atoms
from .decay import remainder, total
from .long_run import LongRun
from .masses import AtRest, Balanced
from .period import Period
from .setting import Setting, settings
from .tail import MeasuredTail, measure_exponent

__all__ = [
    "AtRest",
    "Balanced",
    "LongRun",
    "MeasuredTail",
    "Period",
    "Setting",
    "heavy_atoms",
    "measure_exponent",
    "remainder",
    "settings",
    "total",
]
