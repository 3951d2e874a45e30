"""One step of the endogenous grid method, the policies that it acts on, and its Jacobian.

Two words recur. A *branch* is one thing that can happen next period: a state and a shock node.
The *height* of a policy is -log u'(c), the unknown that is interpolated and solved for.
"""

from .branches import NEARLY_CERTAIN, Branches
from .jacobian import HALF_BAND, Jacobian, Listed, Lumping
from .policy import CubicPolicy, FinishedPolicy, LinearPolicy, Rule
from .preferences import Preferences
from .step import Euler, ages_alike, euler_by_age

__all__ = [
    "HALF_BAND",
    "NEARLY_CERTAIN",
    "Branches",
    "CubicPolicy",
    "Euler",
    "FinishedPolicy",
    "Jacobian",
    "LinearPolicy",
    "Listed",
    "Lumping",
    "Preferences",
    "Rule",
    "ages_alike",
    "euler_by_age",
]
