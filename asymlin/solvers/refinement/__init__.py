"""Where a mesh needs more nodes: at the policy's kinks, and where two meshes disagree."""

from . import accuracy, meshing
from .accuracy import covered_range
from .goal import (
    LENIENCY,
    OUT_OF_ITERATIONS,
    OUT_OF_POINTS,
    STALLED,
    TOO_COARSE,
    UNSETTLED,
    Approximation,
    GivenGrid,
    Goal,
)
from .kinks import KinksBySavings, KinkTracker, on_its_kinks, with_kinks
from .ripples import Repetition, RippleFront

__all__ = [
    "LENIENCY",
    "OUT_OF_ITERATIONS",
    "OUT_OF_POINTS",
    "STALLED",
    "TOO_COARSE",
    "UNSETTLED",
    "Approximation",
    "GivenGrid",
    "Goal",
    "KinkTracker",
    "KinksBySavings",
    "Repetition",
    "RippleFront",
    "accuracy",
    "covered_range",
    "meshing",
    "on_its_kinks",
    "with_kinks",
]
