"""Choose a first mesh from the model's scale, compare two meshes, and refine where they differ."""

import math
from dataclasses import dataclass

import numpy as np

from ...utilities.arrays import Array, Indices
from ..egm import CubicPolicy, Euler
from ..mesh import Mesh, widening

OUT_OF_ITERATIONS = "the limit on iterations was reached"
OUT_OF_POINTS = "the limit on grid points was reached"
STALLED = "refining the grid no longer reduces the error"
TOO_COARSE = "the given grid is too coarse"

LENIENCY = 100

_HIGHEST_WEALTH = 1e100
_MARGIN = 1e8  # keeps the effect of the last node away from the wealth that is vouched for
_MOST_BRANCH_NODES = 4_000_000
_STEP = 0.35


@dataclass(frozen=True)
class Outcome:
    """A policy, its estimated relative error, and what kept that from being smaller."""

    policy: CubicPolicy
    error: float
    obstacle: str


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
    """Below the savings `strict_from`, errors may be `LENIENCY` times the tolerance."""

    tol: float
    given: GivenGrid | None = None
    most_nodes: int = 80_000
    strict_from: float = 0.0

    def weighed(self, errors: Array, mesh: Mesh) -> Array:
        """Errors by node or by cell, as they count against the tolerance."""
        errors[: np.searchsorted(mesh.savings, self.strict_from)] /= LENIENCY
        return errors


def first_mesh(euler: Euler) -> Mesh:
    """Even in logs around the model's scale, and ever wider from there to the two ends."""
    branches, preferences = euler.branches, euler.preferences
    low = 0.2 * max(preferences.incomes.least, 1e-6 * preferences.scale)
    count = math.ceil(math.log(1e4 * preferences.incomes.most / low) / _STEP)
    middle = low * np.exp(_STEP * np.arange(count + 1))
    top = _HIGHEST_WEALTH * _MARGIN * max(preferences.scale, 1)
    growth = 1.15 if preferences.is_steep else 1.4
    nodes = np.concatenate([middle, widening(middle[-1], top, _STEP, growth)])
    if preferences.shift or not branches.risks_zero_income.any():
        return Mesh.smooth(nodes - low, low)
    bottom = min(max(1e-11 * low, 1e3 * preferences.least), 0.1 * low)
    return Mesh.smooth(np.concatenate([widening(low, bottom, _STEP, 1.06)[::-1], nodes]), 0.0)


def moved(euler: Euler, policy: CubicPolicy, mesh: Mesh) -> CubicPolicy:
    """The policy on another mesh."""
    states, size = policy.height.shape
    spline = policy.by_savings
    cell, distance = spline.locate(mesh.positions, 0)
    cell = cell + size * np.arange(states)[:, None]
    return euler.policy(mesh, spline.value(cell, distance), policy.consumption.take(cell))


def halved(euler: Euler, policy: CubicPolicy) -> CubicPolicy:
    return euler.policy(policy.mesh[::2], policy.height[:, ::2], policy.consumption[:, ::2])


def covered_range(policy: CubicPolicy) -> tuple[float, float]:
    """The wealth that lies far enough inside the mesh for its ends not to matter."""
    bottom, top = float(policy.mesh.savings[0]), float(policy.mesh.savings[-1])
    scale = policy.preferences.scale
    margin = min(_MARGIN, max(top / scale, 1) ** 0.25)
    return 1e3 * bottom, min(top / margin, _HIGHEST_WEALTH * max(scale, 1))


def differences(coarse: CubicPolicy, fine: CubicPolicy) -> Array:
    """Relative differences in consumption at the nodes of `fine`, in the worst state."""
    gap = coarse.spline(fine.spline.knots) - fine.height
    # Where the borrowing constraint lets go, the error is the shift of the kink.
    gap[:, 0] = coarse.height[:, 0] - fine.height[:, 0]
    # With βR near 1 consumption leaves the kink like a square root, and halving gains less.
    gap[:, 1:3] *= 3
    return np.fmin((np.abs(gap) * fine.sensitivity).max(axis=0), np.inf)


def residuals(euler: Euler, policy: CubicPolicy, following: CubicPolicy | None) -> Array:
    """Relative errors of the policy against one exact step, in the middle of each cell."""
    savings = policy.mesh.doubled().savings[1::2]
    height = euler.step(following, savings)
    consumption = euler.preferences.consumption(height, policy.consumption[:, 1:])
    knots = np.log(savings + consumption + euler.preferences.shift)
    sensitivity = np.sqrt(policy.sensitivity[:, 1:] * policy.sensitivity[:, :-1])
    return np.fmin((np.abs(policy.spline(knots) - height) * sensitivity).max(axis=0), np.inf)


def covered_nodes(policy: CubicPolicy) -> int:
    """How many nodes lie in the covered range or in the coarse cell that ends it."""
    return int(np.searchsorted(policy.mesh.savings, covered_range(policy)[1])) + 2


def worst(errors: Array, policy: CubicPolicy) -> float:
    return float(errors[: covered_nodes(policy)].max())


def estimate(fine: CubicPolicy, gaps: Array, residuals: Array, given: GivenGrid | None) -> float:
    """The error of the fine policy, or of the coarse one if that is the user's.

    Halving the cells at least halves the error, so the gap between the two bounds what is left.
    But one point per cell can miss a kink, whose tip is up to twice as far off as a midpoint.
    """
    gap, residual = worst(gaps, fine), worst(residuals, fine)
    return max(0.7 * gap, 2 * residual) if given is None else 1.5 * gap + 2 * residual


def plan_cuts(
    euler: Euler, mesh: Mesh, blame: Array, target: float, goal: Goal
) -> tuple[Indices, bool]:
    """Into how many pieces to cut each cell, and whether the limit on nodes got in the way."""
    blame = np.where(np.diff(mesh.positions) < 1e-10, 0, np.fmin(blame, 1e9 * target))
    blame[
        mesh.savings[:-1] > 1e-4 * _MARGIN * _HIGHEST_WEALTH * max(euler.preferences.scale, 1)
    ] /= 100
    states, sources, nodes = euler.branches.R.shape
    # Memory limits branches that all states share, and time those that are made state by state.
    work = states * max(nodes, states / 8, sources * nodes / 16)
    most = int(min(goal.most_nodes, max(1600, _MOST_BRANCH_NODES / work))) // 2
    if (given := goal.given) is not None:
        own = given.own_cells(mesh)
        target = max(target, 0.1 * blame[own].max(initial=0))
        blame[own] = 0
        most += given.savings.size
    is_full = False
    while True:
        pieces = np.ceil(np.cbrt(np.minimum(np.maximum(blame / target, 1), 512))).astype(np.intp)
        if pieces.sum() <= max(most, pieces.size):
            return pieces, is_full
        target, is_full = 1.5 * target, True
