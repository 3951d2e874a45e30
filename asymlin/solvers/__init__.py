"""Numerical solutions of savings problems, and their accuracy."""

from typing import TYPE_CHECKING, Any

from .errors import euler_errors
from .existence import NoSolutionError
from .mesh import exponential_grid
from .methods import solve
from .solution import Solution
from .tail import TailMeasurement, measure_tail

if TYPE_CHECKING:
    from .distribution import simulate

__all__ = [
    "NoSolutionError",
    "Solution",
    "TailMeasurement",
    "euler_errors",
    "exponential_grid",
    "measure_tail",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name != "simulate":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .distribution import simulate  # most commands never need it, and it adds to start-up

    return simulate
