"""One step of the endogenous grid method, the policies that it acts on, and its Jacobian."""

from .branches import Branches
from .jacobian import HALF_BAND, Jacobian, Lumping
from .policy import CubicPolicy, FinishedPolicy, LinearPolicy, Rule
from .preferences import Preferences
from .step import Euler, ages_alike, euler_by_age

__all__ = [
    "HALF_BAND",
    "Branches",
    "CubicPolicy",
    "Euler",
    "FinishedPolicy",
    "Jacobian",
    "LinearPolicy",
    "Lumping",
    "Preferences",
    "Rule",
    "ages_alike",
    "euler_by_age",
]
