"""Newton's method on the fixed point y = T(y) of the EGM step:

    y ← y + (I - T'(y))⁻¹ (T(y) - y).

The linear systems are solved inexactly (Kelley 1995), and plain steps y ← T(y) are the fallback.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...utilities.arrays import Array
from ...utilities.progress import Task
from ..egm import CubicEuler, CubicPolicy, Jacobian
from .linear import EffortSoFar, LinearSystem, linear_system

# In log consumption: a longer step leaves the range in which the derivative says anything.
_LARGEST_STEP = 2.0
# Plain steps before each attempt. They are slow, but always lead towards the solution.
_PLAIN_RUNS = (0, 20, 100)
# A step counts as progress if it is below this part of the shortest one so far.
_PROGRESS = 0.7
# After a step below this, the next one can use the same preconditioner.
_SIMILAR = 0.7
# After a cycle steps are halved; after any other step they grow back by this factor.
_RECOVERY = 1.3
# Plain steps that repair what a doubtful Newton step did to the policy's shape.
_REPAIRING_STEPS = 2


@dataclass(frozen=True)
class Iterations:
    """What all stages of a solve share. The count of policy updates is also its progress."""

    limit: float = math.inf
    task: Task = field(default_factory=lambda: Task("Solving"))
    so_far: EffortSoFar = field(default_factory=EffortSoFar)

    @property
    def used(self) -> int:
        return self.task.done

    @property
    def is_spent(self) -> bool:
        return self.task.done >= self.limit

    def spend(self) -> None:
        self.task.done += 1


class Derivative(NamedTuple):
    """T'(y), and the solver for I - T'(y)."""

    jacobian: Jacobian
    system: LinearSystem


@dataclass(frozen=True)
class NewtonStep:
    """`size` is the largest relative change in consumption that was called for."""

    policy: CubicPolicy
    size: float
    is_exact: bool
    jacobian: Jacobian
    system: LinearSystem

    @property
    def derivative(self) -> Derivative:
        return Derivative(self.jacobian, self.system)

    @property
    def persistence(self) -> Array:
        """Roughly over how many periods an error at each node adds up."""
        return np.abs(self.system.approximate(np.ones(self.policy.transformed.shape)))


def newton_step(
    euler: CubicEuler,
    policy: CubicPolicy,
    accuracy: float,
    iterations: Iterations,
    relative: float = 0.01,
    similar: LinearSystem | None = None,
    frozen: Derivative | None = None,
) -> NewtonStep:
    """One step, whose linear system is solved to the `accuracy` or to a part `relative` of it.

    A `similar` system lends its preconditioner, and a `frozen` derivative is used as it is.
    """
    if frozen is None:
        transformed, jacobian = euler.linearise(policy)
        system = linear_system(jacobian, policy, iterations.so_far, similar)
    else:
        transformed = euler.step(policy, policy.mesh.savings, policy.consumption).transformed
        jacobian, system = frozen
    change, is_solved = system.solve(transformed - policy.transformed, accuracy, relative)
    size = float(np.abs(change * policy.sensitivity).max())
    if size > _LARGEST_STEP:
        coordinates = euler.coordinates
        room = policy.consumption + coordinates.scale * coordinates.has_corner
        change /= np.maximum(1, np.abs(change) * policy.leeway / room / _LARGEST_STEP)
    updated = euler.policy(policy.mesh, policy.transformed + change, policy.consumption)
    if not (is_sound(updated) and size < math.inf):
        return NewtonStep(policy, math.inf, False, jacobian, system)
    return NewtonStep(updated, size, is_solved, jacobian, system)


def is_sound(policy: CubicPolicy) -> bool:
    return bool(np.isfinite(policy.knots).all() and np.isfinite(policy.sensitivity).all())


def iterate(
    euler: CubicEuler, policy: CubicPolicy, count: int, iterations: Iterations
) -> CubicPolicy:
    for _ in range(count):
        if iterations.is_spent:
            break
        iterations.spend()
        nodes = euler.step(policy, policy.mesh.savings, policy.consumption)
        updated = euler.through(policy.mesh, nodes)
        if not is_sound(updated):
            break
        policy = updated
    return policy


@dataclass(frozen=True)
class Stopping:
    """When Newton's method ends: with an exact step no longer than `small_step`, if all goes well.

    An attempt is given up after `patience` steps that gain nothing. The next of the `attempts`
    starts from the best policy so far, after a run of plain steps.
    """

    small_step: float
    linear_accuracy: float
    patience: int = 1
    attempts: int = 1

    def is_met(self, step: NewtonStep) -> bool:
        return step.size <= self.small_step and step.is_exact


@dataclass(frozen=True)
class _NewtonState:
    """The state between two Newton steps. `best` is the policy that needed the `least` step."""

    policy: CubicPolicy
    best: CubicPolicy
    similar: LinearSystem | None
    least: float = math.inf
    idle: int = 0
    damping: float = 1.0
    last_change: Array | None = None

    def after(self, step: NewtonStep, euler: CubicEuler, iterations: Iterations) -> "_NewtonState":
        idle = 0 if step.size < _PROGRESS * self.least else self.idle + 1
        change = step.policy.transformed - self.policy.transformed
        turns_back = self.last_change is not None and np.vdot(change, self.last_change) < 0
        damping = self.damping / 2 if idle and turns_back else min(1, _RECOVERY * self.damping)
        policy = step.policy
        if damping < 1:
            policy = euler.policy(policy.mesh, self.policy.transformed + damping * change)
        return _NewtonState(
            policy=iterate(euler, policy, _REPAIRING_STEPS, iterations) if idle else policy,
            best=self.policy if step.size < self.least else self.best,
            similar=step.system if step.size < _SIMILAR else None,
            least=min(self.least, step.size),
            idle=idle,
            damping=damping,
            last_change=change,
        )


def find_fixed_point(
    euler: CubicEuler,
    start: CubicPolicy,
    stopping: Stopping,
    iterations: Iterations,
    similar: LinearSystem | None = None,
) -> tuple[CubicPolicy, NewtonStep | None]:
    """The policy and the step that met `stopping`; or else the best policy, and None.

    A `similar` linear system lends its preconditioner to the first step.
    """
    best = start
    for plain_steps in _PLAIN_RUNS[: stopping.attempts]:
        best = iterate(euler, best, plain_steps, iterations)
        state = _NewtonState(best, best, None if plain_steps else similar)
        while state.idle < stopping.patience and not iterations.is_spent:
            iterations.spend()
            step = newton_step(
                euler, state.policy, stopping.linear_accuracy, iterations, similar=state.similar
            )
            if stopping.is_met(step):
                return step.policy, step
            if step.size == math.inf:
                break
            state = state.after(step, euler, iterations)
        best = state.best
    return best, None
