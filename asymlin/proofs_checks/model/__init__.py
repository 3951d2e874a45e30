"""Verdicts on a savings problem: assumptions, existence, the theorems and their certificates."""

from .certificate_check import check_certificate
from .theorems import check_problem

__all__ = ["check_certificate", "check_problem"]
