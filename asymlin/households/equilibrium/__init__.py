"""Equilibrium and calibration: the values of a model's unknowns at which its conditions hold."""

from .columns import equilibria_side_by_side
from .finding import equilibrium
from .result import (
    Equilibrium,
    figures_of,
    moved_by_assets,
    stated_problem_of,
)

__all__ = [
    "Equilibrium",
    "equilibria_side_by_side",
    "equilibrium",
    "figures_of",
    "moved_by_assets",
    "stated_problem_of",
]
