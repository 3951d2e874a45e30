"""`audit`: compare a policy with our solution, look for the cause of a failure, and report."""

from .auditing import audit, judge
from .report import AuditReport

__all__ = ["AuditReport", "audit", "judge"]
