"""Until solve_result.py imports this from `proofs_checks.reports`."""

from ...proofs_checks.reports import described  # noqa: F401
