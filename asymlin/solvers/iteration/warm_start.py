"""Start from the solution of a similar problem: from its mesh, and where safe from its policy.

The Euler equation can have solutions that save too much, and on a finite mesh they differ from the
right one only in how fast consumption grows. So another policy is taken over only if the theory
fixes that growth, and is scaled to it. Otherwise the usual rough solution supplies the values.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicEuler, CubicPolicy
from ..mesh import Mesh
from ..refinement import Repetition, StationaryKinks, meshing
from .first_solution import rough_solution
from .linear import EffortSoFar, linear_system
from .newton import Derivative, Iterations, NewtonStep, Stopping, find_fixed_point

# A policy whose far MPC is off by more than this factor is of no use.
_MOST_MPC_RATIO = 3
# Each warm start adds nodes and removes none, so a run of them begins afresh at this growth.
_MOST_GROWTH = 1.6
# The policy has to be good enough to place the kinks, and from a near start it is final.
_SMALL_STEP, _LINEAR_SHARE = 0.03, 0.2
# In outcomes times nodes, which take about 60 bytes each.
_LARGEST_KEPT_DERIVATIVE = 300_000


@dataclass(frozen=True)
class Start:
    """A converged policy, its tolerance, and the nodes of the last solve that had no start.

    If the policy's mesh was kept from another start, that is its `original`.
    """

    euler: CubicEuler
    policy: CubicPolicy
    tol: float
    first_nodes: int
    original: "Start | None" = None

    def moved_to(self, euler: CubicEuler, policy: CubicPolicy) -> "Start":
        return replace(self, euler=euler, policy=policy, original=self.original or self)

    def fits(self, euler: CubicEuler, tol: float) -> bool:
        old = self.policy
        return (
            len(old.transformed) == euler.outcomes.n_states
            and old.coordinates.is_steep == euler.coordinates.is_steep
            and euler.coordinates.most == np.inf
            and meshing.suits_tolerance(self.tol, tol)
            and meshing.is_alike(old.mesh, meshing.first_mesh(euler))
        )

    @cached_property
    def kinks(self) -> StationaryKinks:
        if self.original is not None:
            return self.original.kinks
        return StationaryKinks.of(self.policy, self.policy.mesh[::2], self.tol)

    @cached_property
    def derivative(self) -> Derivative | None:
        """None where it would hold much memory."""
        if self.original is not None:
            return self.original.derivative
        if self.euler.outcomes.n_outcomes * self.policy.mesh.size > _LARGEST_KEPT_DERIVATIVE:
            return None
        jacobian = self.euler.linearise(self.policy)[1]
        return Derivative(jacobian, linear_system(jacobian, self.policy, EffortSoFar()))

    def __getstate__(self) -> dict[str, object]:
        """Factorisations cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "derivative"}


def warm_start(
    euler: CubicEuler, start: Start, tol: float, iterations: Iterations, limit_mpc: Array | None
) -> NewtonStep | None:
    """The step to this problem's solution on the coarse mesh of `start`; None if that is unfit."""
    old = start.policy
    if old.mesh.size > _MOST_GROWTH * start.first_nodes or not start.fits(euler, tol):
        return None
    mesh, guess = old.mesh[::2], None
    if limit_mpc is not None and limit_mpc.min() > 0 and not euler.coordinates.has_flats:
        guess = _rescaled(euler, mesh, old.consumption[:, ::2], limit_mpc)
    if guess is None:
        rough = rough_solution(euler.simplified, iterations, limit_mpc)
        if rough.mesh.size < meshing.first_mesh(euler).size or Repetition.of(euler, rough, tol):
            return None
        guess = meshing.moved(euler, rough, mesh)
    return find_fixed_point(euler, guess, Stopping(_SMALL_STEP, _LINEAR_SHARE * tol), iterations)[1]


def _rescaled(
    euler: CubicEuler, mesh: Mesh, consumption: Array, limit_mpc: Array
) -> CubicPolicy | None:
    """The policy with this consumption, once its part that grows with savings is set right."""
    ratio = limit_mpc / (1 - limit_mpc) * mesh.savings[-1] / consumption[:, -1]
    if not (np.abs(np.log(ratio)).max() < np.log(_MOST_MPC_RATIO) and consumption.min() > 0):
        return None
    linear = consumption[:, -1:] * (mesh.savings / mesh.savings[-1])
    consumption = consumption + (ratio[:, None] - 1) * np.minimum(linear, consumption)
    return euler.policy(mesh, euler.coordinates.transformed_of(consumption), consumption)
