"""What the theory computes from a model: K(θ), its radii, limit MPCs and the Pareto exponent."""

from .budgets import budget_features
from .buffer_stock import Condition, buffer_stock
from .curvatures import (
    Curvatures,
    all_steps,
    curvatures_of,
    estimated_log_ratio,
    power_form,
    utilities_felt,
)
from .demography import (
    Newborns,
    PopulationClass,
    closed_classes,
    cohort_growth,
    newborns,
    oldest_age,
    population_classes,
    starting_cash,
    state_shares,
    survival_matrix,
    usual_income,
)
from .existence import Finding, crra_existence, no_solution_reason
from .limits import asymptotic_elasticity, asymptotic_mpc, limit_map, mpc_by_age, stationary_mpc
from .moments import (
    Outcomes,
    compact,
    links_of,
    log_expectation,
    log_moment_matrix,
    log_return_powers,
    moment_matrix,
    return_matrix,
    spectral_radii,
)
from .names import in_states, named_states, named_utilities, state_label
from .pareto import ClassTail, class_tails, common_tail, levels_tail, no_long_run, wealth_tail
from .perron import can_reach, communicating_classes, log_sum_exp, spectral_radius
from .radii import explosive_states, float_margin, reaching_states
from .rich import RichLimits, Sources, rich_limits

__all__ = [
    "ClassTail",
    "Condition",
    "Curvatures",
    "Finding",
    "Newborns",
    "Outcomes",
    "PopulationClass",
    "RichLimits",
    "Sources",
    "all_steps",
    "asymptotic_elasticity",
    "asymptotic_mpc",
    "budget_features",
    "buffer_stock",
    "can_reach",
    "class_tails",
    "closed_classes",
    "cohort_growth",
    "common_tail",
    "communicating_classes",
    "compact",
    "crra_existence",
    "curvatures_of",
    "estimated_log_ratio",
    "explosive_states",
    "float_margin",
    "in_states",
    "levels_tail",
    "limit_map",
    "links_of",
    "log_expectation",
    "log_moment_matrix",
    "log_return_powers",
    "log_sum_exp",
    "moment_matrix",
    "mpc_by_age",
    "named_states",
    "named_utilities",
    "newborns",
    "no_long_run",
    "no_solution_reason",
    "oldest_age",
    "population_classes",
    "power_form",
    "reaching_states",
    "return_matrix",
    "rich_limits",
    "spectral_radii",
    "spectral_radius",
    "starting_cash",
    "state_label",
    "state_shares",
    "stationary_mpc",
    "survival_matrix",
    "usual_income",
    "utilities_felt",
    "wealth_tail",
]
