"""Solve (I - J) x = r for the Jacobian J of the EGM step.

A small system is factorised whole. A large one goes to GMRES, with the cheapest preconditioner
that has not yet failed on this problem.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Protocol

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicPolicy, Jacobian, Lumping
from ..gmres import gmres
from .preconditioners import Lumped, Sweep, lumps_of_nodes

# Up to this many unknowns, a dense factorisation is faster than a few GMRES iterations.
_LARGEST_DENSE = 200
# The band of the lumped system grows with the square of the states, so many are put in groups.
# There are this many, or the root of half their number where that is more.
_LEAST_GROUPS = 4
# Lumps times states squared, up to which the band of every state fits in 150 MB.
_LARGEST_BAND = 1e6
# A sweep costs about as much as this many iterations, so none is made for fewer.
_ITERATIONS_WITHOUT_SWEEP = 40
# Beyond this many, orthogonalising costs more than starting again.
_DEPTH = 40
_RESTARTS = 4
# Lumps up to this many times too long cost fewer iterations than new factors are worth.
_MORE_LUMPS = 2.1


class Effort(IntEnum):
    LUMPED = 0
    SWEPT = 1
    SWEPT_WITH_EVERY_STATE = 2


@dataclass
class EffortSoFar:
    """What one linear solve passes on to the later ones of the same problem."""

    effort: Effort = Effort.LUMPED


class LinearSystem(Protocol):
    def approximate(self, residual: Array) -> Array:
        """A cheap, rough solution."""

    def solve(self, residual: Array, absolute: float, relative: float) -> tuple[Array, bool]:
        """The solution, and whether its error in consumption is within either tolerance."""


def linear_system(
    jacobian: Jacobian,
    policy: CubicPolicy,
    so_far: EffortSoFar,
    similar: LinearSystem | None = None,
) -> LinearSystem:
    """A `similar` system lends its lumps, if they are about as short as this mesh calls for."""
    if policy.transformed.size <= _LARGEST_DENSE:
        return _Dense(jacobian)
    lent = similar.lumped if isinstance(similar, _Iterative) else None
    if lent and lumps_of_nodes(jacobian)[-1] > _MORE_LUMPS * lent.lumping.counts.size:
        lent = None
    lent = lent and lent.on(policy.mesh.savings)
    return _Iterative(jacobian, policy, so_far, lent)


class _Dense:
    def __init__(self, jacobian: Jacobian) -> None:
        from scipy.linalg.lapack import dgetrf, dgetrs

        matrix = jacobian.dense()
        matrix.flat[:: len(matrix) + 1] -= 1
        factors, pivots, _ = dgetrf(matrix.T, overwrite_a=True)
        self._back_substitute = lambda right: dgetrs(factors, pivots, -right, trans=1)[0]

    def approximate(self, residual: Array) -> Array:
        return self._back_substitute(residual.ravel()).reshape(residual.shape)

    def solve(self, residual: Array, absolute: float, relative: float) -> tuple[Array, bool]:
        return self.approximate(residual), True


class _Iterative:
    def __init__(
        self, jacobian: Jacobian, policy: CubicPolicy, so_far: EffortSoFar, lumped: Lumped | None
    ) -> None:
        self._jacobian, self._transformed, self._so_far = jacobian, policy.transformed, so_far
        self._savings = policy.mesh.savings
        self._unit = 1 / np.where(policy.sensitivity > 0, policy.sensitivity, 1.0)
        if policy.equation.outcomes.is_nearly_certain:
            so_far.effort = max(so_far.effort, Effort.SWEPT)
        self.lumped = lumped

    @cached_property
    def _sweep(self) -> Sweep | None:
        try:
            return Sweep(self._jacobian, self._transformed)
        except RuntimeError:  # exactly singular
            return None

    @cached_property
    def _is_sweep_enough(self) -> bool:
        """Whether it holds every outcome that matters."""
        if self._sweep is None:
            return False
        solution = self._sweep(np.ones(self._transformed.shape))
        return bool(np.abs(solution - self._jacobian @ solution - 1).max() < 0.01)

    def _lumped(self) -> Lumped:
        if self.lumped is None:
            lump_of, states = lumps_of_nodes(self._jacobian), len(self._transformed)
            groups = min(states, max(_LEAST_GROUPS, math.isqrt(states // 2)))
            if self._so_far.effort == max(Effort) and lump_of[-1] * states**2 < _LARGEST_BAND:
                groups = states
            lumping = Lumping(lump_of, states, groups)
            self.lumped = Lumped(self._jacobian, lumping, self._savings)
        return self.lumped

    def approximate(self, residual: Array) -> Array:
        if self._so_far.effort == Effort.LUMPED or self._sweep is None:
            return self._lumped()(residual)
        if self._is_sweep_enough:
            return self._sweep(residual)
        smooth = self._lumped()(residual)
        return smooth + self._sweep(residual - smooth + self._jacobian @ smooth)

    def solve(self, residual: Array, absolute: float, relative: float) -> tuple[Array, bool]:
        so_far = self._so_far

        # Preconditioned from the left, the residual is about the error in the solution.
        def apply(change: Array) -> Array:
            return self.approximate(change - self._jacobian @ change)

        while True:
            right, is_last = self.approximate(residual), so_far.effort == max(Effort)
            solution, is_solved = gmres(
                apply,
                right,
                self._unit,
                absolute=absolute,
                relative=relative,
                depth=_ITERATIONS_WITHOUT_SWEEP if so_far.effort == Effort.LUMPED else _DEPTH,
                restarts=_RESTARTS if is_last else 1,
            )
            if is_solved or is_last or np.isinf(right).any():
                return solution, is_solved
            so_far.effort = Effort(so_far.effort + 1)
            self.lumped = None
