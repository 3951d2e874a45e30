"""From the arguments of a problem to its checked arrays."""

from .arguments import by_name, check_size, checked_horizon, checked_names, transition_matrix
from .evaluation import Process, Trend, comes_down_to_zero, joint_shocks, transition_numbers

__all__ = [
    "Process",
    "Trend",
    "by_name",
    "check_size",
    "checked_horizon",
    "checked_names",
    "comes_down_to_zero",
    "joint_shocks",
    "transition_matrix",
    "transition_numbers",
]
