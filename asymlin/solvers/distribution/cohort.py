"""A cohort's survivors at each age, moved forward from their starting cash.

While few savings are distinct, each is followed exactly. After that, cubic lotteries put them on a
grid that moves with the cohort.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...models.reduction import reduction
from ...utilities.arrays import Array
from ...utilities.progress import task
from ..solution import Solution, typical_income
from .balance import UnsettledError
from .census import Atoms, Cells, Means, Misses, Shape, Trials, mean_misses, shape_misses
from .chain import state_shares, usual_income
from .flow import Flow, Sparse
from .grid import Grid, occupied
from .moves import Moves, Policy, first_moves, survivors_moves
from .reach import Reach

# The first grid has as many cells as this many pairs of a move and a node allow, over all ages.
_FIRST_WORK = 3e5
_OVERHEAD = 3  # of counting the households at an age, in moves
_MOST_WORK = 1.2e7
_FEWEST_CELLS = 64
_MOST_FIRST_CELLS = 2048
_MOST_CELLS = 16_384
_HEADROOM = 0.25  # of a new grid, so that it lasts for some ages
_SETTLED = 1e-11  # a change in the masses after which ages with the same policy are alike
_MOST_AGES_COUNTED = 2000  # for the work: a longer life settles
# The tolerance on shares is judged at so many ages, and must be met at this part of them:
# at some age an atom is bound to lie on the edge of the constraint.
_MOST_AGES_JUDGED, _AGES_MET = 61, 0.9
_RICHEST = 1e100


@dataclass(frozen=True, eq=False)
class Age:
    """The survivors at one age."""

    means: Trials[Means]
    shape: Trials[Shape]

    def exists_in(self, state: int | None) -> tuple[bool, bool]:
        return True, True


@dataclass(frozen=True, eq=False)
class _Leg:
    """A flow on to a grid, which is kept for as long as nothing about it changes."""

    flow: Flow
    grid: Grid

    @cached_property
    def transport(self) -> Sparse:
        return self.flow.transport(self.grid.cubic_lottery, self.grid.cells + 1)


@dataclass(frozen=True, eq=False)
class _Crowd:
    """Masses [state, point] that add up to 1, and the least and most that anyone has saved."""

    points: Array
    mass: Array
    bounds: Array
    cells: int
    leg: _Leg | None = None

    def moved(self, moves: Moves, policy: Policy, income: float) -> tuple["_Crowd", Flow]:
        flow = Flow(moves, policy, self.points, are_atoms=self.leg is None)
        first, last = occupied(self.points, self.mass, income)
        ends = np.concatenate([self.bounds, self.points[[first, last]]])
        landed = Flow(moves, policy, ends).savings()
        bounds = np.array([landed[:, 0].min(), landed[:, 1].max()])
        low, high = np.clip([landed[:, 2].min(), landed[:, 3].max()], *bounds)
        if not high < _RICHEST * income:
            raise UnsettledError(f"savings grow past {_RICHEST:.0e} times income")
        bounds = np.minimum(bounds, _RICHEST * income)
        mixed, is_narrow = moves.mixing @ self.mass, high - low <= 1e-10 * (income + low)
        count = np.count_nonzero(mixed, axis=1)[moves.source].sum()
        if is_narrow or (self.leg is None and count <= self.cells):
            weights = moves.chance[:, None] * mixed[moves.source]
            rows, _ = live = np.nonzero(weights)
            savings = np.full(len(rows), low) if is_narrow else flow.savings()[live]
            points, places = np.unique(savings, return_inverse=True)
            mass = np.zeros((len(mixed), len(points)))
            np.add.at(mass, (moves.target[rows], places), weights[live])
            return _Crowd(points, mass, bounds, self.cells), flow
        leg = self._next_leg(flow, low, high, income)
        mass = (leg.transport @ mixed.ravel()).reshape(len(mixed), -1)
        return _Crowd(leg.grid.nodes, mass, bounds, self.cells, leg), leg.flow

    def _next_leg(self, flow: Flow, low: float, high: float, income: float) -> _Leg:
        if leg := self.leg:
            grid, old = leg.grid, leg.flow
            top = grid.nodes[-1]
            if grid.low <= low and high <= top and top - grid.low < 2 * (high - low):
                is_same = old.moves is flow.moves and old.policy is flow.policy
                return leg if is_same and old.points is flow.points else _Leg(flow, grid)
        return _Leg(flow, Grid.between(low, high + _HEADROOM * (high - low), income, self.cells))

    def is_like(self, other: "_Crowd") -> bool:
        return (
            self.mass.shape == other.mass.shape
            and np.allclose(self.points, other.points, rtol=_SETTLED, atol=0)
            and np.abs(self.mass - other.mass).sum() < _SETTLED
        )


class _Life(NamedTuple):
    """By age, up to the last that anyone reaches. Ages that are alike share their objects."""

    alive: Array
    means: list[Means]
    shapes: list[Shape]


class Cohort:
    """After `refine`, it has the `ages` that anyone reaches, and the share `alive` at each."""

    def __init__(self, solution: Solution, cash: float, tol: float) -> None:
        self.solution, self._tol = solution, tol
        problem, reduced = solution.problem, reduction(solution.problem)
        self._income = usual_income(problem)
        self._scale = min(self._income, typical_income(problem))
        self._moves = {age + 1: survivors_moves(problem, age) for age in reduced.changes}
        self._moves[0] = first_moves(np.maximum(cash + reduced.shift(), 0))
        self._span = (problem.horizon or 0) + 1
        moves = max(len(each.R) for each in self._moves.values())
        work_per_age = moves + problem.n_states + _OVERHEAD
        work = work_per_age * min(self._span, _MOST_AGES_COUNTED)
        self._cells = int(np.clip(_FIRST_WORK / work, _FEWEST_CELLS, _MOST_FIRST_CELLS))
        self._by_policy = [self._lived(self._cells, is_shaken) for is_shaken in (False, True)]
        distinct = set(self._ages([self._by_policy[0]] * 3))
        self._work = work_per_age * len(distinct)
        self.policy_miss = max(self._mean_misses(age).policy for age in distinct)

    def refine(self) -> None:
        lives, cells = self._by_policy[:1], self._cells
        while True:
            cells *= 2
            lives = [self._lived(cells), *lives[:2]]
            if len(lives) < 3:
                continue
            self.ages = self._ages(lives)
            self.alive = lives[0].alive[: len(self.ages)]
            distinct = list(dict.fromkeys(self.ages))
            judged = distinct[:: math.ceil(len(distinct) / _MOST_AGES_JUDGED)]
            self.misses = (
                max(map(self._mean_misses, distinct), key=sum),
                sorted(map(self._shape_misses, judged), key=sum)[int(_AGES_MET * len(judged))],
            )
            is_affordable = 2 * cells <= _MOST_CELLS and 2 * cells * self._work <= _MOST_WORK
            if not (is_affordable and any(miss.needs_finer_grid for miss in self.misses)):
                return

    def _mean_misses(self, age: Age) -> Misses:
        return mean_misses(age.means, self._tol, self._income, age.exists_in(None))

    def _shape_misses(self, age: Age) -> Misses:
        assets = age.means.estimate(lambda means: means.of(None)[0])
        return shape_misses(age.shape, self._tol, self._income, assets)

    def _ages(self, by_grid: list[_Life]) -> list[Age]:
        lives, ages, before = [*by_grid, *self._by_policy], list[Age](), None
        for age, means in enumerate(zip(*(life.means for life in lives), strict=False)):
            if means != before:
                shapes = [life.shapes[age] for life in lives]
                latest = Age(Trials(means[:3], means[3:]), Trials(shapes[:3], shapes[3:]))
            ages.append(latest)
            before = means
        return ages

    def _lived(self, cells: int, is_shaken: bool = False) -> _Life:
        solution, moves, policy = self.solution, self._moves[0], Policy.of(self.solution)
        shares = state_shares(solution.problem.P)[:, None]
        crowd, is_settled = _Crowd(np.zeros(1), shares, np.zeros(2), cells), False
        counts: list[tuple[float, Means, Shape]] = []
        with task("Following the cohort", self._span) as progress:
            for age in range(self._span):
                progress.done = age
                if age in self._moves or solution.reduced(age) is not policy.rule:
                    moves, is_settled = self._moves.get(age, moves), False
                    policy = Policy.of(solution, age)
                    policy = policy.shaken() if is_shaken else policy
                if not is_settled:
                    if not moves.chance @ (moves.mixing @ crowd.mass.sum(axis=1))[moves.source]:
                        break
                    later, count = self._counted(crowd, moves, policy, age)
                    crowd, is_settled = later, later.is_like(crowd)
                counts.append(count)
        survival, means, shapes = zip(*counts, strict=True)
        return _Life(np.cumprod(survival), list(means), list(shapes))

    @np.errstate(invalid="ignore", divide="ignore")
    def _counted(
        self, before: _Crowd, moves: Moves, policy: Policy, age: int
    ) -> tuple[_Crowd, tuple[float, Means, Shape]]:
        """The survivors a period later, their share, and their statistics."""
        reduced = reduction(self.solution.problem)
        crowd, flow = before.moved(moves, policy, self._scale)
        households, limit = crowd.mass.sum(axis=1), reduced.limit(age)
        survival = math.fsum(households)
        mass, shares = crowd.mass / survival, households / survival
        consumption, mpc, constrained = (
            count(before.mass).sum(axis=1) / households
            for count in (flow.consumption, flow.mpc, flow.constrained)
        )
        means = Means(
            shares, mass @ crowd.points / shares - limit, consumption + reduced.subsistence
        )
        marginals: Atoms | Cells = Atoms(crowd.points, mass, limit)
        if crowd.leg:
            reach = Reach(*(np.full(len(mass), bound) for bound in crowd.bounds))
            marginals = Cells(crowd.leg.grid, mass, constrained * shares, limit, reach)
        shape = Shape(shares, mpc, constrained, marginals)
        return replace(crowd, mass=mass), (survival, means, shape)
