"""Grids of savings, and the piecewise cubics that interpolate on them."""

from .grids import (
    MAX_POINTS,
    Mesh,
    checked_count,
    checked_grid,
    checked_number,
    checked_tolerance,
    exponential_grid,
    widening,
)
from .spline import Derivatives, Spline, stencils

__all__ = [
    "MAX_POINTS",
    "Derivatives",
    "Mesh",
    "Spline",
    "checked_count",
    "checked_grid",
    "checked_number",
    "checked_tolerance",
    "exponential_grid",
    "stencils",
    "widening",
]
