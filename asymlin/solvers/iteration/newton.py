"""Newton's method on the fixed point of the EGM step, with plain iteration to fall back on."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...utilities.arrays import Array
from ...utilities.progress import Task
from ..egm import CubicPolicy, Euler, Jacobian
from .linear import Lessons, LinearSystem, linear_system

# In log consumption: a longer step leaves the range in which the derivative says anything.
_LARGEST_STEP = 2.0
# Plain steps before each attempt. They are slow, but always lead towards the solution.
_PLAIN_RUNS = (0, 20, 100)
# A step counts as progress if it is below this part of the shortest one so far.
_PROGRESS = 0.7
# After a step below this, the next one can use the same preconditioner.
_SIMILAR = 0.7


@dataclass(frozen=True)
class Budget:
    """What all stages of a solve share. The count of policy updates is also its progress."""

    limit: float = math.inf
    task: Task = field(default_factory=lambda: Task("Solving"))
    lessons: Lessons = field(default_factory=Lessons)

    @property
    def used(self) -> int:
        return self.task.done

    @property
    def is_spent(self) -> bool:
        return self.task.done >= self.limit

    def spend(self) -> None:
        self.task.done += 1


@dataclass(frozen=True)
class NewtonStep:
    """`size` is the largest relative change in consumption that was called for."""

    policy: CubicPolicy
    size: float
    is_exact: bool
    jacobian: Jacobian
    system: LinearSystem

    @property
    def persistence(self) -> Array:
        """Roughly over how many periods an error at each node adds up."""
        return np.abs(self.system.approximate(np.ones(self.policy.height.shape)))


def newton_step(
    euler: Euler,
    policy: CubicPolicy,
    accuracy: float,
    budget: Budget,
    relative: float = 0.01,
    similar: LinearSystem | None = None,
) -> NewtonStep:
    height, jacobian = euler.linearise(policy)
    system = linear_system(jacobian, policy, budget.lessons, similar)
    change, is_solved = system.solve(height - policy.height, accuracy, relative)
    size = float(np.abs(change * policy.sensitivity).max())
    if size > _LARGEST_STEP:
        shifted = policy.consumption + euler.preferences.shift
        change /= np.maximum(1, np.abs(change) * policy.response / shifted / _LARGEST_STEP)
    updated = euler.policy(policy.mesh, policy.height + change, policy.consumption)
    if not (is_sound(updated) and size < math.inf):
        return NewtonStep(policy, math.inf, False, jacobian, system)
    return NewtonStep(updated, size, is_solved, jacobian, system)


def is_sound(policy: CubicPolicy) -> bool:
    return bool(np.isfinite(policy.spline.knots).all() and np.isfinite(policy.sensitivity).all())


def iterate(euler: Euler, policy: CubicPolicy, count: int, budget: Budget) -> CubicPolicy:
    for _ in range(count):
        if budget.is_spent:
            break
        budget.spend()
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
    similar: LinearSystem | None = None,
) -> tuple[CubicPolicy, NewtonStep | None]:
    """Take Newton steps until one is `small`, and give that step; None if there was none.

    An attempt ends after `patience` steps that gain nothing. The next starts from the best policy
    so far, after a run of plain iteration.
    """
    best = start
    for plain in _PLAIN_RUNS[:attempts]:
        policy = best = iterate(euler, best, plain, budget)
        least, idle, damping, previous = math.inf, 0, 1.0, np.zeros(start.height.shape)
        similar = None if plain else similar
        while idle < patience and not budget.is_spent:
            budget.spend()
            step = newton_step(euler, policy, accuracy, budget, similar=similar)
            similar = step.system if step.size < _SIMILAR else None
            if step.size <= small and step.is_exact:
                return step.policy, step
            if step.size == math.inf:
                break
            idle = 0 if step.size < _PROGRESS * least else idle + 1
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
    return best, None
