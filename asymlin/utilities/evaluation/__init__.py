"""The values of u', γ(c) and the inverse of u': in floats, as logarithms, and in Arb balls."""

from ..formulas import BALL_FUNCTIONS, ball_power, enclose, precision
from .accurate import cancels
from .in_logs import AboveSubsistence, CallableInLogs, FormulaInLogs, InLogs

__all__ = [
    "BALL_FUNCTIONS",
    "AboveSubsistence",
    "CallableInLogs",
    "FormulaInLogs",
    "InLogs",
    "ball_power",
    "cancels",
    "enclose",
    "precision",
]
