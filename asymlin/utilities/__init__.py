"""Utility functions: from a formula to u', γ(c) and the inverse of u'."""

from .errors import InputError
from .families import CARA, CRRA, HARA, CRRAMixture, ExpoPower, LogPeriodic, SineIntegral
from .utility import Utility

__all__ = [
    "CARA",
    "CRRA",
    "HARA",
    "CRRAMixture",
    "ExpoPower",
    "InputError",
    "LogPeriodic",
    "SineIntegral",
    "Utility",
]
