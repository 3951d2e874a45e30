"""What a numerical solution shows of the theory's limits: slopes, the tail and target wealth."""

from .pareto import pareto_tail
from .slopes import in_state, measure_slopes, severity
from .target_wealth import target_wealth

__all__ = [
    "in_state",
    "measure_slopes",
    "pareto_tail",
    "severity",
    "target_wealth",
]
