"""What `check_utility` and `check_problem` return, and the words for what they found."""

from .glossary import described
from .headline import (
    combined_status,
    conclusion,
    needed_checks,
    obstacle_to_formula,
    obstacle_to_solving,
)
from .numbers import elasticity_tables, limit_label, mpc_tables, theory_remarks, utility_tables
from .results import (
    UTILITY_CHECKS,
    ProblemReport,
    UtilityReport,
    risk_aversion_panels,
    theory_document,
    utility_report,
)
from .theory import Checks, Regime

__all__ = [
    "UTILITY_CHECKS",
    "Checks",
    "ProblemReport",
    "Regime",
    "UtilityReport",
    "combined_status",
    "conclusion",
    "described",
    "elasticity_tables",
    "limit_label",
    "mpc_tables",
    "needed_checks",
    "obstacle_to_formula",
    "obstacle_to_solving",
    "risk_aversion_panels",
    "theory_document",
    "theory_remarks",
    "utility_report",
    "utility_tables",
]
