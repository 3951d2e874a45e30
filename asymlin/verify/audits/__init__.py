"""`audit`: compare a policy with our solution, look for the cause of a failure, and report."""

from .auditing import audit

__all__ = ["audit"]
