"""What a solve aims for, and what it ends with."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicPolicy
from ..mesh import Mesh

OUT_OF_ITERATIONS = "the limit on iterations was reached"
OUT_OF_POINTS = "the limit on grid points was reached"
STALLED = "refining the grid no longer reduces the error"
TOO_COARSE = "the given grid is too coarse"
UNSUITED = "the grids of the start do not suit this problem"
UNSETTLED = "the iteration does not settle"

# Errors at moderate wealth that are this many times the tolerance still leave the tail alone.
LENIENCY = 100


@dataclass(frozen=True)
class GivenGrid:
    """A user's savings grid. The solver adds nodes only beyond its two ends."""

    savings: Array

    def within(self, first: Mesh) -> Mesh:
        own, nodes = self.savings[self.savings > 0], first.savings
        below = nodes[:1]
        if nodes[0] > 0:
            below = np.append(min(nodes[0], 0.01 * own[0]), nodes[1:][nodes[1:] < own[0] / 2])
        above = nodes[nodes > 1.3 * own[-1]]
        return Mesh.smooth(np.concatenate([below, own, above]), first.offset)

    def own_cells(self, mesh: Mesh) -> slice:
        # With zero income the policy is a power law near zero, which needs nodes of its own.
        lowest = self.savings[int(self.savings[0] == 0 < mesh.savings[0])]
        return slice(*np.searchsorted(mesh.savings, [lowest, self.savings[-1]]))


@dataclass(frozen=True)
class Goal:
    """Below the savings `strict_from`, errors may be `LENIENCY` times the tolerance.

    `linear_share` is the part of the tolerance that is left to the linear solves. Unless it
    `refines`, a solve keeps the meshes of its start and does not measure its error.
    """

    tol: float
    given: GivenGrid | None = None
    most_nodes: int = 80_000
    strict_from: float = 0.0
    linear_share: float = 0.1
    refines: bool = True

    def weighed(self, errors: Array, savings: Array) -> Array:
        """Errors by node or by cell of these savings, as they count against the tolerance."""
        if self.strict_from:
            errors[: np.searchsorted(savings, self.strict_from)] /= LENIENCY
        return errors


@dataclass(frozen=True)
class Approximation:
    """A policy, its estimated relative error, and what kept that from being smaller.

    If the error is yet to be found, `measure` gives the same with that done.
    """

    policy: CubicPolicy
    error: float
    obstacle: str
    measure: "Callable[[], Approximation] | None" = None
