"""`audit`: compare a policy with our solution, look for the cause of a failure, and report."""

from .auditing import audit, judge
from .consequences import Consequences
from .report import AuditReport

__all__ = ["AuditReport", "Consequences", "audit", "judge"]
