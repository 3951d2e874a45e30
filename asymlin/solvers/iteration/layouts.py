"""The meshes of a finite horizon, age by age, which a similar problem can start from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..egm import CubicEuler
from ..mesh import Mesh
from ..refinement import Goal, Origins, meshing


class FirstMeshes:
    """The mesh from which refinement begins. It differs only by whether households always save."""

    def __init__(self, goal: Goal) -> None:
        self._given, self._known = goal.given, dict[bool, Mesh]()

    def __call__(self, euler: CubicEuler) -> Mesh:
        if (kind := euler.needs_positive_savings) not in self._known:
            mesh = meshing.first_mesh(euler, is_for_newton=self._given is not None)
            mesh = mesh[: max(6, int(np.searchsorted(mesh.savings, euler.coordinates.most / 8)))]
            self._known[kind] = mesh if self._given is None else self._given.within(mesh)
        return self._known[kind]


@dataclass(frozen=True)
class Layout:
    """The mesh of one age, before a node is added in each cell."""

    mesh: Mesh
    unbroken: Mesh  # the nodes that are not owed to kinks
    origins: Origins | None = None


@dataclass(frozen=True)
class Layouts:
    """What a similar problem can start from. `first_nodes` were those of a solve from scratch."""

    by_age: list[Layout]
    shapes: list[tuple[int, ...]]  # of the outcomes
    tol: float
    first_nodes: int

    @cached_property
    def nodes(self) -> int:
        return sum(layout.mesh.size for layout in self.by_age)

    def fit(self, equations: list[CubicEuler], tol: float) -> bool:
        if self.shapes != [euler.outcomes.outcome_shape for euler in equations]:
            return False
        first_meshes = FirstMeshes(Goal(tol))
        return meshing.suits_tolerance(self.tol, tol) and all(
            meshing.is_alike(layout.unbroken, first_meshes(euler))
            for layout, euler in zip(self.by_age, equations, strict=True)
        )
