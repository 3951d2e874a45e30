"""`audit`: compare a policy with our solution, look for the cause of a failure, and report."""

from .auditing import audit
from .consequences import Consequences
from .policy_audit import judge
from .report import AuditReport

__all__ = ["AuditReport", "Consequences", "audit", "judge"]
