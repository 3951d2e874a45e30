"""What the theory computes from a model: K(θ), its radii, limit MPCs and the Pareto exponent."""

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
from .pareto import wealth_tail
from .perron import can_reach, communicating_classes, log_sum_exp, spectral_radius

__all__ = [
    "asymptotic_mpc",
    "can_reach",
    "communicating_classes",
    "compact",
    "limit_map",
    "log_expectation",
    "log_moment_matrix",
    "log_return_powers",
    "log_sum_exp",
    "moment_matrix",
    "mpc_by_age",
    "return_matrix",
    "spectral_radii",
    "spectral_radius",
    "wealth_tail",
]
