"""A finite horizon: backward induction, with the mesh adapted age by age.

Each age takes one EGM step, on a mesh with a node added in the middle of each cell. The gap between
those nodes and the cubic through the others is the error that this age adds.

A step passes on at most the share 1 - MPC of next period's error. So if every age adds at most
e · MPC wherever a household may be, all of them together add at most e.

While the ages are alike, each period brings the policy closer to the infinite-horizon solution.
So once a period is within the tolerance of that solution, it stands for all earlier ones.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...utilities import progress
from ...utilities.arrays import Array, Indices
from ..egm import CubicEuler, CubicPolicy, Nodes, ages_alike
from ..mesh import Mesh
from ..refinement import (
    OUT_OF_ITERATIONS,
    OUT_OF_POINTS,
    STALLED,
    TOO_COARSE,
    UNSUITED,
    Approximation,
    Goal,
    accuracy,
    meshing,
    with_inherited_kinks,
    with_moved_kinks,
    with_own_kinks,
)
from .history import History
from .layouts import FirstMeshes, Layout, Layouts
from .newton import Iterations, is_sound
from .stationary import solve_stationary

# Cuts are planned for a smooth policy, so closing in on a jump can take this many.
_CUTS_PER_AGE = 16
# Solving for the infinite horizon costs about as much as this many periods.
_WORTH_SKIPPING = 50
# The share of the tolerance that the infinite-horizon solution may use up.
_LIMIT_SHARE = 0.3
# As parts of the tolerance: the error that an age may have, and what cuts aim at.
_ALLOWED, _AIM = 0.8, 0.35
# Merging two cells multiplies their error by 16, so those below this part of the tolerance can go.
_EASY = 0.012
# Ages between two searches for such cells.
_THINNING_INTERVAL = 4
# Each solve from a start may add nodes, so a run of them begins afresh at this growth.
_MOST_GROWTH = 1.3


@dataclass(frozen=True)
class _Period:
    """One age without the bulk of its splines."""

    age: int
    layout: Layout
    mesh: Mesh  # of the nodes
    nodes: Nodes
    error: float = math.nan
    is_full: bool = False
    on_given_grid: Nodes | None = None
    places: Indices | None = None  # where the layout's nodes are, if moving has reordered them


@dataclass(frozen=True)
class PoliciesByAge:
    induction: "_Induction"

    @property
    def settled_until(self) -> int:
        """This age and all earlier ones share a policy."""
        return self.induction.history.youngest

    def __call__(self, age: int) -> CubicPolicy:
        period = self.induction.period(age)
        return self.induction.given_policy(period) or self.induction.policy(period)

    def measured(self) -> Approximation:
        """The error of an induction that did not refine."""
        induction, ages = self.induction, range(len(self.induction.equations))
        error = max(induction.errors(induction.policy(induction.period(age)))[1] for age in ages)
        return Approximation(self(0), error, UNSUITED)


def solve_backward(
    equations: list[CubicEuler], goal: Goal, iterations: Iterations, start: Layouts | None = None
) -> tuple[Approximation, PoliciesByAge, Layouts | None]:
    """The policy of age 0 with the largest error of any age, all the policies, and their meshes.

    `equations` has one entry for each age with something to save for.
    """
    if start is not None and (goal.given or not start.fit(equations, goal.tol)):
        start = None
    if start and not goal.refines and all(euler.has_movable_kinks for euler in set(equations)):
        kept = PoliciesByAge(_Induction(equations, goal, start))
        if kept.induction.run_on_kept_meshes(iterations):
            return Approximation(kept(0), math.nan, UNSUITED, kept.measured), kept, start
    if start and start.nodes > _MOST_GROWTH * start.first_nodes:
        start = None
    induction = _Induction(equations, replace(goal, refines=True), start)
    error, obstacle = induction.run(iterations)
    policy_at, layouts = PoliciesByAge(induction), None
    if error <= goal.tol and not goal.given and (periods := induction.history.whole()):
        by_age = [period.layout for period in periods]
        first_nodes = start.first_nodes if start else sum(each.mesh.size for each in by_age)
        shapes = [euler.outcomes.outcome_shape for euler in equations]
        layouts = Layouts(by_age, shapes, goal.tol, first_nodes)
    return Approximation(policy_at(0), error, obstacle), policy_at, layouts


class _Induction:
    """From the last age to the first. None stands for a period in which all wealth is consumed."""

    def __init__(self, equations: list[CubicEuler], goal: Goal, start: Layouts | None) -> None:
        self.equations, self._goal, self._start = equations, goal, start
        self._first_mesh = FirstMeshes(goal)
        self.history = History[_Period]()

    def run(self, iterations: Iterations) -> tuple[float, str]:
        """The largest error, and what would keep that from being smaller."""
        goal, ages, alike = self._goal, len(self.equations), ages_alike(self.equations)
        limit = _InfiniteHorizon(self.equations[0], goal)
        period: _Period | None = None
        policy: CubicPolicy | None = None
        error, obstacle = 0.0, STALLED if goal.given is None else TOO_COARSE
        with progress.task("Solving, period by period", ages) as task:
            for age in reversed(range(ages)):
                if task.done >= iterations.limit:
                    return math.inf, OUT_OF_ITERATIONS
                following = policy
                period, policy = self._refined(age, period, following)
                self._record(period)
                iterations.task.done = task.done = task.done + 1
                if not period.error < math.inf and not is_sound(policy):
                    return math.inf, "consumption leaves the range of floats"
                error = max(error, period.error)
                if period.is_full and goal.given is None:
                    obstacle = OUT_OF_POINTS
                if _WORTH_SKIPPING < age < alike and following is not None:
                    distance = limit.distance(policy, following)
                    if distance <= goal.tol:
                        return error + distance if goal.given else max(error, distance), obstacle
        return error, obstacle

    def run_on_kept_meshes(self, iterations: Iterations) -> bool:
        """Whether it reached age 0 with a sound policy."""
        ages = len(self.equations)
        period: _Period | None = None
        policy: CubicPolicy | None = None
        if ages > iterations.limit:
            return False
        for age in reversed(range(ages)):
            period, policy = self._kept(age, period, policy)
            self._record(period)
        iterations.task.done = ages
        return policy is not None and is_sound(policy)

    def period(self, age: int) -> _Period:
        return self.history.at(age, self._recomputed)

    def policy(self, period: _Period) -> CubicPolicy:
        return self.equations[period.age].through(period.mesh, period.nodes)

    def given_policy(self, period: _Period | None) -> CubicPolicy | None:
        if period is None or period.on_given_grid is None:
            return None
        return self.equations[period.age].through(period.layout.mesh, period.on_given_grid)

    def errors(self, policy: CubicPolicy) -> tuple[Array, float]:
        """By cell of the layout, and the worst among those that the estimate covers."""
        errors = accuracy.lasting_errors(policy, len(self.equations))
        errors = self._goal.weighed(errors, policy.mesh.savings[::2])
        return errors, float(errors[: accuracy.covered_nodes(policy) // 2].max())

    def _record(self, period: _Period) -> None:
        size = 2 * period.nodes.consumption.nbytes + 3 * period.mesh.savings.nbytes
        self.history.record(period.age, period, size)

    @np.errstate(all="ignore")
    def _recomputed(self, later: _Period, age: int) -> _Period:
        earlier = self._refined if self._goal.refines else self._kept
        return earlier(age, later, self.policy(later))[0]

    def _kept(
        self, age: int, later: _Period | None, following: CubicPolicy | None
    ) -> tuple[_Period, CubicPolicy]:
        """On the start's mesh of this age, with its kinks moved."""
        assert self._start is not None
        euler, layout = self.equations[age], self._start.by_age[age]
        mesh, places = layout.mesh, None
        if layout.origins and later and following:
            wealth = following.wealth[:, ::2]
            wealth = wealth if later.places is None else wealth[:, later.places]
            mesh, places = with_moved_kinks(euler.outcomes, wealth, mesh, layout.origins)
        policy = meshing.stepped(euler, following, mesh.doubled, None)
        return _Period(age, layout, policy.mesh, policy.nodes, places=places), policy

    def _refined(
        self, age: int, later: _Period | None, following: CubicPolicy | None
    ) -> tuple[_Period, CubicPolicy]:
        """On the next age's mesh, with this age's kinks, and cut until it meets the goal."""
        euler, goal = self.equations[age], self._goal
        mesh = unbroken = first = self._first_mesh(euler)
        if self._start is not None:
            mesh = unbroken = self._start.by_age[age].unbroken
        elif later is not None and later.layout.unbroken.offset == first.offset:
            mesh = unbroken = later.layout.unbroken
        origins, policy, is_full = None, None, False
        if following is not None and goal.given is None:
            mesh, origins = with_inherited_kinks(euler, following, unbroken, goal.tol)
        if euler.coordinates.has_edges and goal.given is None:
            policy = meshing.stepped(euler, following, mesh.doubled, None)
            mesh = with_own_kinks(euler, following, policy, mesh, goal.tol)
        for cuts_left in reversed(range(_CUTS_PER_AGE)):
            policy = meshing.stepped(euler, following, mesh.doubled, policy)
            errors, error = self.errors(policy)
            if not (_ALLOWED * goal.tol < error < math.inf and cuts_left):
                break
            pieces, is_full = meshing.plan_cuts(euler, policy, errors, _AIM * goal.tol, goal)
            if errors[pieces > 1].max(initial=0) <= _ALLOWED * goal.tol:
                break
            mesh, added = mesh.split(pieces), np.ones(pieces.sum() + 1, dtype=bool)
            added[0] = added[pieces.cumsum()] = False
            unbroken = Mesh.smooth(np.union1d(unbroken.savings, mesh.savings[added]), mesh.offset)
        assert policy is not None
        if age % _THINNING_INTERVAL == 0 and self._start is None:
            unbroken = meshing.thinned(unbroken, first, mesh, errors < _EASY * goal.tol)
        layout = Layout(mesh, unbroken, origins)
        period = _Period(age, layout, policy.mesh, policy.nodes, error, is_full)
        if goal.given is not None:
            period = self._on_given_grid(period, later, policy, following)
        return period, policy

    def _on_given_grid(
        self,
        period: _Period,
        later: _Period | None,
        finer: CubicPolicy,
        following: CubicPolicy | None,
    ) -> _Period:
        """The user's grid has an induction of its own, which the finer one only measures."""
        euler, mesh = self.equations[period.age], period.layout.mesh
        nodes = euler.step(self.given_policy(later), mesh.savings, finer.consumption[:, ::2])
        gaps = accuracy.differences(euler.through(mesh, nodes), finer)
        residuals = accuracy.residuals(euler, finer, following)
        error = accuracy.estimate(finer, gaps, residuals, self._goal.given)
        return replace(period, error=error, on_given_grid=nodes)


@dataclass(frozen=True)
class _InfiniteHorizon:
    """It is solved for only when the periods have almost stopped changing."""

    euler: CubicEuler
    goal: Goal

    @cached_property
    def _approximation(self) -> Approximation:
        goal = Goal(_LIMIT_SHARE * self.goal.tol, None, self.goal.most_nodes, self.goal.strict_from)
        return solve_stationary(self.euler, goal, Iterations(), None)[0]

    def distance(self, policy: CubicPolicy, following: CubicPolicy) -> float:
        """How far `policy` may be from that of any longer horizon."""
        if self._gap(following, policy) > self.goal.tol:
            return math.inf
        limit = self._approximation
        if 2 * accuracy.covered_range(limit.policy)[1] < accuracy.covered_range(policy)[1]:
            return math.inf
        return self._gap(limit.policy, policy) + limit.error

    def _gap(self, other: CubicPolicy, policy: CubicPolicy) -> float:
        gaps = self.goal.weighed(accuracy.differences(other, policy), policy.mesh.savings)
        return accuracy.worst(gaps, policy)
