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
    UNSUITED,
    Approximation,
    GivenGrid,
    Goal,
)
from .inherited import with_inherited_kinks
from .kinks import Origins, on_its_kinks, with_own_kinks
from .moving import StationaryKinks, with_moved_kinks
from .ripples import Repetition, RippleFront

__all__ = [
    "LENIENCY",
    "OUT_OF_ITERATIONS",
    "OUT_OF_POINTS",
    "STALLED",
    "TOO_COARSE",
    "UNSETTLED",
    "UNSUITED",
    "Approximation",
    "GivenGrid",
    "Goal",
    "Origins",
    "Repetition",
    "RippleFront",
    "StationaryKinks",
    "accuracy",
    "covered_range",
    "meshing",
    "on_its_kinks",
    "with_inherited_kinks",
    "with_moved_kinks",
    "with_own_kinks",
]
