"""What the theory computes from a model: K(θ), its radii, limit MPCs and the Pareto exponent."""

from .buffer_stock import Condition, buffer_stock
from .existence import Finding, crra_existence, no_solution_reason
from .limits import asymptotic_mpc, limit_map, mpc_by_age
from .moments import (
    compact,
    log_expectation,
    log_moment_matrix,
    log_return_powers,
    moment_matrix,
    return_matrix,
    spectral_radii,
)
from .pareto import ClassTail, class_tails, closed_classes, common_tail, wealth_tail
from .perron import can_reach, communicating_classes, log_sum_exp, spectral_radius
from .radii import explosive_states, float_margin, reaching_states

__all__ = [
    "ClassTail",
    "Condition",
    "Finding",
    "asymptotic_mpc",
    "buffer_stock",
    "can_reach",
    "class_tails",
    "closed_classes",
    "common_tail",
    "communicating_classes",
    "compact",
    "crra_existence",
    "explosive_states",
    "float_margin",
    "limit_map",
    "log_expectation",
    "log_moment_matrix",
    "log_return_powers",
    "log_sum_exp",
    "moment_matrix",
    "mpc_by_age",
    "no_solution_reason",
    "reaching_states",
    "return_matrix",
    "spectral_radii",
    "spectral_radius",
    "wealth_tail",
]
