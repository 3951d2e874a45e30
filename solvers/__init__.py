"""Numerical solutions of savings problems, and their accuracy."""

from .errors import euler_errors
from .existence import NoSolutionError
from .mesh import exponential_grid
from .methods import solve
from .solution import Solution
from .tail import TailMeasurement, measure_tail

__all__ = [
    "NoSolutionError",
    "Solution",
    "TailMeasurement",
    "euler_errors",
    "exponential_grid",
    "measure_tail",
    "solve",
]
