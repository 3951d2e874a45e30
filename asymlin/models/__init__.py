"""Savings problems, their model files, and the limits that the theory gives for them."""

from .chains import Chain, rouwenhorst, tauchen, trapezoid
from .files import example, example_names, load
from .hark import from_hark
from .inputs import Population
from .labour import Labour
from .motives import Motive
from .problem import SavingsProblem
from .shocks import Shock
from .theory import (
    asymptotic_elasticity,
    asymptotic_mpc,
    limit_map,
    moment_matrix,
    return_matrix,
    spectral_radii,
    spectral_radius,
    wealth_tail,
)

__all__ = [
    "Chain",
    "Labour",
    "Motive",
    "Population",
    "SavingsProblem",
    "Shock",
    "asymptotic_elasticity",
    "asymptotic_mpc",
    "example",
    "example_names",
    "from_hark",
    "limit_map",
    "load",
    "moment_matrix",
    "return_matrix",
    "rouwenhorst",
    "spectral_radii",
    "spectral_radius",
    "tauchen",
    "trapezoid",
    "wealth_tail",
]
