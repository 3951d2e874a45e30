"""Until solve_result.py imports these from their new homes."""

from ...proofs_checks.reports import (  # noqa: F401
    combined_status,
    conclusion,
    needed_checks,
    obstacle_to_solving,
)
from .model_numbers import existence_notices, units_notices  # noqa: F401
