"""Where a mesh needs more nodes: at the policy's kinks, and where two meshes disagree."""

from . import meshing
from .kinks import KinksBySavings, KinkTracker, with_kinks
from .meshing import LENIENCY, GivenGrid, Goal, Outcome, covered_range

__all__ = [
    "LENIENCY",
    "GivenGrid",
    "Goal",
    "KinkTracker",
    "KinksBySavings",
    "Outcome",
    "covered_range",
    "meshing",
    "with_kinks",
]
