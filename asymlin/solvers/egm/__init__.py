"""One step of the endogenous grid method, the policies that it acts on, and its Jacobian.

Read `step` first: it holds the Euler equation for any policy. `cubic` applies it to the policies
of the default solver, whose unknown is the transformed marginal value of `coordinates`.
"""

from .choice import Allocation, PeriodChoice
from .coordinates import Coordinates
from .cubic import CubicEuler, ages_alike, euler_by_age
from .jacobian import HALF_BAND, Jacobian, Listed, Lumping
from .outcomes import NEARLY_CERTAIN, Outcomes
from .policy import CubicPolicy, FinishedPolicy, LinearPolicy, Nodes
from .residuals import asked_consumption
from .revalued import Revalued
from .rules import Rule
from .step import EulerEquation, Policy

__all__ = [
    "HALF_BAND",
    "NEARLY_CERTAIN",
    "Allocation",
    "Coordinates",
    "CubicEuler",
    "CubicPolicy",
    "EulerEquation",
    "FinishedPolicy",
    "Jacobian",
    "LinearPolicy",
    "Listed",
    "Lumping",
    "Nodes",
    "Outcomes",
    "PeriodChoice",
    "Policy",
    "Revalued",
    "Rule",
    "ages_alike",
    "asked_consumption",
    "euler_by_age",
]
