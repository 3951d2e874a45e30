"""A cohort's survivors at each age, moved forward from birth: m' = T m, with T by age.

While few savings are distinct, each is followed exactly. After that, cubic lotteries put them on a
grid that moves with the cohort.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...models.reduction import conversion
from ...models.theory import cohort_growth
from ...utilities.arrays import Array
from ...utilities.progress import task
from .census import Holdings, Means, Shape, UnsettledError
from .flow import Arrivals, Flow
from .grid import ExactPoints, LogGrid, occupied
from .holdings import Atoms, OnGrid, OnManyGrids, Resting
from .outcomes import OutcomeList
from .policy import Policy

# A new grid has this share of its range to spare above and below, so that it lasts for some ages.
_HEADROOM, _LEGROOM = 0.25, 0.05
_LEAST_USED = 0.5  # of a grid's range, for it to be kept
_FEW_AT_LIMIT, _MOST_CROWDING = 0.001, 40
_NARROWEST = 1e-10  # relatively: a narrower range of savings is a point
_SETTLED = 1e-11  # a change in the masses after which ages with the same policy are alike
_RICHEST = 1e100


@dataclass(frozen=True, eq=False)
class Stage:
    """The survivors of one age, with masses [state, node] that add up to 1.

    They are the share `survival` of the age before, and `consumption` is their total by state.
    """

    arrivals: Arrivals
    grid: LogGrid | ExactPoints
    mass: Array
    survival: float
    consumption: Array
    limit: Array

    @cached_property
    def means(self) -> Means:
        convert, shares = conversion(self.arrivals.policy.solution.problem), self.mass.sum(axis=1)
        households = np.where(shares > 0, shares, 1)
        return Means(
            shares,
            self.mass @ self.grid.nodes / households - self.limit,
            convert.user_consumption(self.consumption / households),
        )

    @property
    def overall(self) -> tuple[float, float]:
        """Mean assets and consumption in all states together."""
        convert, shares = conversion(self.arrivals.policy.solution.problem), self.mass.sum(axis=1)
        assets = (self.mass @ self.grid.nodes).sum() - shares @ self.limit
        return assets, self.consumption.sum() + shares @ convert.subsistence

    @cached_property
    def constrained(self) -> Array:
        return self.arrivals.constrained()[:, 0] / self.survival

    @property
    def resting(self) -> Resting:
        return self.arrivals.resting.among(slice(None), self.survival)

    def ends_after(self, ends: Array, most: float) -> Array:
        """The least and the most that anyone saves, from those of the age before."""
        if isinstance(self.grid, ExactPoints):
            return self.grid.nodes[[0, -1]]
        savings = replace(self.arrivals.flow, points=ends).savings()
        return np.minimum([savings[:, 0].min(), savings[:, 1].max()], most)

    def shape(self, ends: Array, flow: Flow | None = None) -> Shape:
        """`flow` is that of the arrivals, if one that holds its choices is at hand."""
        flow = flow or replace(self.arrivals.flow)
        shares, states = self.means.shares, np.arange(len(self.mass))
        households = np.where(shares > 0, shares, 1)
        mpc = flow.mpc(self.arrivals.before).sum(axis=1) / self.survival
        held: Sequence[Holdings] = [Atoms(states, self.grid.nodes, self.mass, self.limit)]
        if isinstance(self.grid, LogGrid):
            by_state = np.tile(ends, (len(states), 1))
            held = OnGrid(
                states, self.grid, self.mass, self.constrained, self.limit, by_state, 0 * shares
            ).parted(self.resting, self.grid.cubic_lottery)
        arrivals = [self.arrivals.scaled(1 / self.survival)]
        parts = [(1.0, each) for each in held]
        return Shape(shares, mpc / households, self.constrained / households, parts, arrivals)

    def is_like(self, other: "Stage") -> bool:
        return (
            self.mass.shape == other.mass.shape
            and np.abs(self.mass - other.mass).sum() < _SETTLED
            and np.allclose(self.grid.nodes, other.grid.nodes, rtol=_SETTLED, atol=0)
        )


@dataclass(frozen=True, eq=False)
class Life:
    """A cohort on grids of so many `cells`, up to the age `oldest`. It is followed on first use.

    `outcomes` holds those that lead to an age and `limits` the limits at it, wherever these differ
    from the age before. The ranges of the grids `suggested` by age are kept if they fit.
    """

    policy: Policy
    outcomes: Mapping[int, OutcomeList]
    oldest: int
    limits: Mapping[int, Array]
    scale: float
    cells: int
    suggested: Sequence[LogGrid | None] = ()
    _ends: dict[tuple[int, bool], Array] = field(default_factory=dict)  # the same on every grid
    grids: list[LogGrid | None] = field(default_factory=list, init=False)
    _stages: list[Stage] = field(default_factory=list, init=False)
    _shapes: list[Shape] = field(default_factory=list, init=False)

    def refined(self) -> "Life":
        return replace(self, cells=2 * self.cells, suggested=())

    def perturbed(self) -> "Life":
        """On the same grids, so that the difference is the policy's alone. Follow it second."""
        return replace(self, policy=self.policy.perturbed(), suggested=self.suggested or self.grids)

    @property
    def stages(self) -> list[Stage]:
        """Up to the last age that anyone reaches. Ages that are alike share one object."""
        if not self._stages:
            follow([self])
        return self._stages

    def _walk(self) -> Iterator[tuple[Stage, Flow | None]]:
        policy, outcomes, limit = self.policy, self.outcomes[0], self.limits[0]
        stage: Stage | None = None
        flow, is_settled = None, False
        for age in range(self.oldest + 1):
            later = policy.at_age(age)
            is_same = later is policy and age not in self.outcomes
            policy, outcomes = later, self.outcomes.get(age, outcomes)
            limit, before = self.limits.get(age, limit), stage
            if not (is_settled and is_same):
                old = before.grid if before else ExactPoints(np.zeros(1))
                flow = Flow(outcomes, policy, old.nodes, are_atoms=isinstance(old, ExactPoints))
                stage = self._next(before, flow, age, limit)
                is_settled = bool(is_same and stage and before and stage.is_like(before))
            if stage is None:
                return
            self.grids.append(stage.grid if isinstance(stage.grid, LogGrid) else None)
            yield stage, flow

    def _next(self, before: Stage | None, flow: Flow, age: int, limit: Array) -> Stage | None:
        outcomes, policy, states = flow.outcomes, flow.policy, len(flow.outcomes.states)
        old = before.grid if before else ExactPoints(flow.points)
        mass = before.mass if before else np.full((states, 1), 1 / states)
        if not outcomes.n_outcomes:
            return None
        grid = self._grid_after(flow, mass, old, age)
        later, consumption = flow.moved(mass, grid)
        if not (survival := float(later.sum())) > 0:
            return None
        # A new flow does not hold on to the consumption that this one has stored.
        fresh = Flow(outcomes, policy, flow.points, flow.are_atoms)
        arrivals = Arrivals(age if policy.solution.problem.horizon else 0, fresh, mass)
        return Stage(arrivals, grid, later / survival, survival, consumption / survival, limit)

    def _grid_after(
        self, flow: Flow, mass: Array, old: LogGrid | ExactPoints, age: int
    ) -> LogGrid | ExactPoints:
        savings = flow.savings()
        if flow.are_atoms:
            savings = savings[(flow.outcomes.mixing @ mass)[flow.outcomes.source] > 0]
        else:
            first, last = occupied(flow.points, mass, self.scale)
            savings = savings[:, first : last + 1]
        low, high = (float(savings.min()), float(savings.max())) if savings.size else (0.0, 0.0)
        if not high < _RICHEST * self.scale:
            raise UnsettledError(f"savings grow past {_RICHEST:.0e} times income")
        if high - low <= _NARROWEST * (self.scale + low):
            return ExactPoints(np.array([low]))
        if flow.are_atoms and savings.size <= self.cells:
            return ExactPoints(np.unique(savings))
        for grid in (*self.suggested[age : age + 1], old):
            if isinstance(grid, LogGrid) and grid.suits(low, high, _LEAST_USED):
                return grid if grid.cells == self.cells else replace(grid, cells=self.cells)
        spare = _LEGROOM * min(high - low, low + self.scale)
        top = high + _HEADROOM * (high - low)
        # Those who leave the limit form atoms just above it, which need short steps.
        at_limit = 0 if low > 0 or flow.points[0] > 0 else abs(float(mass[:, 0].sum()))
        scale = self.scale / min(1 + at_limit / _FEW_AT_LIMIT, _MOST_CROWDING)
        return LogGrid.between(max(low - spare, 0), top, scale, self.cells)

    @cached_property
    def log_alive(self) -> Array:
        return np.log([each.survival for each in self.stages]).cumsum()

    @cached_property
    def profile(self) -> Array:
        """Mean assets and consumption, as [age, 2]."""
        figures = {each: each.overall for each in dict.fromkeys(self.stages)}
        return np.array([figures[each] for each in self.stages])

    @cached_property
    def age_shares(self) -> Array:
        """Of all who are alive at one time."""
        growth = math.log(cohort_growth(self.policy.solution.problem))
        logs = self.log_alive - growth * np.arange(len(self.stages))
        sizes = np.exp(logs - logs.max())
        return sizes / sizes.sum()

    @cached_property
    def _weights(self) -> dict[Stage, float]:
        weights = dict.fromkeys(self.stages, 0.0)
        for stage, share in zip(self.stages, self.age_shares.tolist(), strict=True):
            weights[stage] += share
        return weights

    def means(self, age: int | None) -> Means:
        return self._all_means if age is None else self.stages[age].means

    @cached_property
    def _all_means(self) -> Means:
        weights = np.array(list(self._weights.values()))
        return Means.pooled([each.means for each in self._weights], weights)

    def arrivals(self, age: int | None) -> list[Arrivals]:
        if age is None and self.policy.solution.problem.horizon is None:
            weights = self._weights.items()
            return [stage.arrivals.scaled(weight / stage.survival) for stage, weight in weights]
        shares = enumerate(self.age_shares.tolist()) if age is None else [(age, 1.0)]
        last = self.policy.solution.problem.horizon or 0
        return [
            replace(
                self.stages[t].arrivals, age=min(t, last), weight=share / self.stages[t].survival
            )
            for t, share in shares
        ]

    def shape(self, age: int | None) -> Shape:
        if not self._shapes:
            follow([self], with_shapes=True)
        return self._all_shape if age is None else self._shapes[age]

    def _shaped(self, with_shapes: bool) -> Iterator[tuple[Stage, Shape | None]]:
        ends, before, shape = np.zeros(2), None, None
        known = [(stage, None) for stage in self._stages]
        for age, (stage, flow) in enumerate(known or self._walk()):
            if with_shapes and stage is not before:
                if (key := (age, self.policy.is_perturbed)) not in self._ends:
                    self._ends[key] = stage.ends_after(ends, _RICHEST * self.scale)
                ends = self._ends[key]
                before, shape = stage, stage.shape(ends, flow)
            yield stage, shape

    @cached_property
    def _all_shape(self) -> Shape:
        shapes = dict(zip(self.stages, self._shapes, strict=True))
        pooled = Shape.pooled(list(shapes.values()), np.array(list(self._weights.values())))
        atoms = [pair for pair in pooled.holdings if not isinstance(pair[1], OnGrid)]
        on_grids = [(weight, held) for weight, held in pooled.holdings if isinstance(held, OnGrid)]
        return replace(pooled, holdings=[*atoms, (1, OnManyGrids(on_grids))])


def follow(lives: Iterable[Life], with_shapes: bool = False) -> None:
    """Take these lives through the ages side by side, so that each age's rule is built once."""
    new = [
        life for life in dict.fromkeys(lives) if not (life._shapes if with_shapes else life._stages)
    ]
    if not new:
        return
    rows = []
    with task("Following the cohort", new[0].oldest + 1) as progress:
        ages = zip(*(life._shaped(with_shapes) for life in new), strict=False)
        for age, row in enumerate(ages):
            progress.done = age
            rows.append(row)
    for life, column in zip(new, zip(*rows, strict=True), strict=True):
        life._stages[:] = [stage for stage, _ in column]
        life._shapes[:] = [shape for _, shape in column if shape]
