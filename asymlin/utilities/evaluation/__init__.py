"""The values of u', γ(c) and the inverse of u': in floats, as logarithms, and in Arb balls."""

from ..formulas import BALL_FUNCTIONS, ball_power, enclose, precision
from .accurate import cancels
from .in_logs import AboveSubsistence, CallableInLogs, FormulaInLogs, InLogs
from .level import antiderivative, compiled_level, integrated_level, spliced_level
from .spliced import SplicedInLogs

__all__ = [
    "BALL_FUNCTIONS",
    "AboveSubsistence",
    "CallableInLogs",
    "FormulaInLogs",
    "InLogs",
    "SplicedInLogs",
    "antiderivative",
    "ball_power",
    "cancels",
    "compiled_level",
    "enclose",
    "integrated_level",
    "precision",
    "spliced_level",
]
