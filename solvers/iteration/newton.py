"""Newton's method on the fixed point of the EGM step, with plain iteration to fall back on."""

import math
from dataclasses import dataclass

import numpy as np

from ...utilities.arrays import Array
from ..egm import CubicPolicy, Euler, Jacobian
from .linear import LinearSystem, linear_system

_LARGEST_STEP = 2.0  # in log consumption
_PLAIN_RUNS = (0, 20, 100)


@dataclass
class Budget:
    """The count of policy updates, shared by all stages of a solve."""

    limit: float = math.inf
    used: int = 0

    @property
    def is_spent(self) -> bool:
        return self.used >= self.limit


@dataclass(frozen=True)
class NewtonStep:
    policy: CubicPolicy
    change: Array  # the relative change in consumption that was called for, in the worst state
    is_exact: bool
    jacobian: Jacobian
    system: LinearSystem

    @property
    def size(self) -> float:
        return float(self.change.max())

    @property
    def memory(self) -> Array:
        """Roughly over how many periods an error at each node adds up."""
        return np.abs(self.system.approximate(np.ones(self.policy.height.shape)))


def newton_step(
    euler: Euler,
    policy: CubicPolicy,
    accuracy: float,
    relative: float = 0.01,
    similar: LinearSystem | None = None,
) -> NewtonStep:
    height, jacobian = euler.linearise(policy)
    system = linear_system(jacobian, policy.sensitivity, similar)
    change, is_solved = system.solve(height - policy.height, accuracy, relative)
    moves = np.abs(change * policy.sensitivity).max(axis=0)
    if moves.max() > _LARGEST_STEP:
        shifted = policy.consumption + euler.preferences.shift
        change /= np.maximum(1, np.abs(change) * policy.response / shifted / _LARGEST_STEP)
    updated = euler.policy(policy.mesh, policy.height + change, policy.consumption)
    if not (is_sound(updated) and moves.max() < math.inf):
        return NewtonStep(policy, np.full(moves.shape, math.inf), False, jacobian, system)
    return NewtonStep(updated, moves, is_solved, jacobian, system)


def is_sound(policy: CubicPolicy) -> bool:
    return bool(np.isfinite(policy.spline.knots).all() and np.isfinite(policy.sensitivity).all())


def iterate(euler: Euler, policy: CubicPolicy, count: int, budget: Budget) -> CubicPolicy:
    for _ in range(count):
        if budget.is_spent:
            break
        budget.used += 1
        height: Array = euler.step(policy, policy.mesh.savings)
        updated = euler.policy(policy.mesh, height, policy.consumption)
        if not is_sound(updated):
            break
        policy = updated
    return policy


def find_fixed_point(
    euler: Euler,
    start: CubicPolicy,
    small: float,
    accuracy: float,
    budget: Budget,
    patience: int,
    attempts: int,
) -> tuple[CubicPolicy, bool]:
    """Take Newton steps until one is `small`, and say whether one was.

    An attempt ends after `patience` steps that gain nothing. The next starts from the best policy
    so far, after a run of plain iteration.
    """
    best = start
    for plain in _PLAIN_RUNS[:attempts]:
        policy = best = iterate(euler, best, plain, budget)
        least, idle, damping, previous = math.inf, 0, 1.0, np.zeros(start.height.shape)
        similar = None
        while idle < patience and not budget.is_spent:
            budget.used += 1
            step = newton_step(euler, policy, accuracy, similar=similar)
            # A preconditioner serves two steps, unless the first one is large.
            similar = step.system if similar is None and step.size < 1 else None
            if step.size <= small and step.is_exact:
                return step.policy, True
            if step.size == math.inf:
                break
            idle = 0 if step.size < 0.7 * least else idle + 1
            if step.size < least:
                best, least = policy, step.size
            change = step.policy.height - policy.height
            # A step that turns back without gaining anything is part of a cycle.
            damping = (
                damping / 2 if idle and np.vdot(change, previous) < 0 else min(1, 1.3 * damping)
            )
            if damping < 1:
                policy = euler.policy(policy.mesh, policy.height + damping * change)
            else:
                policy = step.policy
            # Plain steps repair what a doubtful Newton step did to the policy's shape.
            policy, previous = iterate(euler, policy, 2 if idle else 0, budget), change
    return best, False
