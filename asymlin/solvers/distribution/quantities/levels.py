"""The distribution of a quantity q times permanent income p.

With p = G p₋, it is q G times last period's p₋. So one more step from the joint masses of savings
and p₋ gives joint masses of q G and p₋, which are read as those of assets and p are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ....models.reduction import reduction
from ....models.theory import Newborns, cohort_growth, newborns
from ....utilities.arrays import Array, Indices
from ..cdf import Cdf
from ..census import income_scale
from ..flow import Flow
from ..grid import ExactPoints, LogGrid, subdivided
from ..levels import ClassInLevels, Joint, KnownTail, LifeInLevels
from ..outcomes import OutcomeList, births
from ..policy import Policy
from .income import INCOME, surviving
from .ratios import atoms_of, grid_over, values_of

_SUBDIVISION = 2  # of savings, since q may change much more from one node to the next than p does
_FAINT = 1e-12


@dataclass(frozen=True, eq=False)
class ByAge:
    """The `quantity` at each age of a `life`. `cash` overrides that of the newborn."""

    quantity: str
    life: LifeInLevels
    cash: float | None
    _made: dict[int | None, list[list[tuple[float, Cdf]]]] = field(default_factory=dict)

    def cdfs(self, age: int, state: int | None) -> list[tuple[float, Cdf]]:
        if state not in self._made:
            self._made[state] = list(self._followed(state))
        return self._made[state][age]

    def _followed(self, state: int | None) -> Iterator[list[tuple[float, Cdf]]]:
        first, *stages = (stage.arrivals.flow for stage in self.life.life.stages)
        born = newborns(first.policy.solution.problem, self.cash)
        values, mass = _at_birth(self.quantity, born, first.policy, state)
        yield list(atoms_of(values, mass))
        for age, (flow, before) in enumerate(zip(stages, self.life.joints(), strict=False), 1):
            joint = _stepped(self.quantity, before, flow.outcomes, flow.policy, age)
            yield list(replace(joint, mass=joint.mass / joint.mass.sum()).cdfs(state))


@dataclass(frozen=True, eq=False)
class AtAge:
    life: ByAge
    age: int

    def cdfs(self, state: int | None) -> list[tuple[float, Cdf]]:
        return self.life.cdfs(self.age, state)


@dataclass(frozen=True, eq=False)
class InClass:
    """The `quantity` in a stationary class, with a tail that is closed as `KnownTail` says.

    `sides` are the means of max(q p, 0) and of max(-q p, 0), as [2, state].
    """

    quantity: str
    part: ClassInLevels
    sides: Array
    exponent: float
    cut: float

    def cdfs(self, state: int | None) -> Iterator[tuple[float, Cdf]]:
        setting, policy = self.part.setting, self.part.policy
        states, problem = setting.staying.states, policy.solution.problem
        joint = _stepped(self.quantity, self.part.joint, setting.staying, policy, 0)
        born = newborns(problem, setting.cash if problem.population else None)
        share = born.share * np.isin(born.state, states)
        born = born._replace(share=share * (1 - joint.mass.sum()) / share.sum())
        values, mass = _at_birth(self.quantity, born, policy, state)
        yield from atoms_of(values, mass)
        rows = np.flatnonzero((states == state) | (state is None))
        if (survivors := joint.mass[rows].sum()) > _FAINT:
            totals = self.sides[:, states[rows]] @ setting.shares[rows] / setting.shares.sum()
            credit, debt = (totals - np.maximum([values, -values], 0) @ mass) / survivors
            yield from joint.cdfs(state, KnownTail(credit, debt, self.exponent, self.cut))


def _at_birth(
    quantity: str, born: Newborns, policy: Policy, state: int | None
) -> tuple[Array, Array]:
    """The newborns' values in levels, and their masses."""
    if quantity == INCOME:
        values, states, mass = born.income * born.permanent_income, born.state, born.share
    else:
        outcomes = births(born, np.arange(policy.solution.problem.n_states))
        ratios = values_of(quantity, Flow(outcomes, policy, np.zeros(1), are_atoms=True), 0)[:, 0]
        values, states, mass = ratios * np.exp(outcomes.growth), outcomes.target, outcomes.chance
    return values, mass * ((states == state) | (state is None))


def _stepped(
    quantity: str, before: Joint, outcomes: OutcomeList, policy: Policy, age: int
) -> Joint:
    """The survivors who reach this age, with q G in the place of savings."""
    problem, count, cells = policy.solution.problem, len(before.states), 0
    if quantity == INCOME:
        step, among = max(age - 1, 0), np.ix_(before.states, before.states)
        chances = surviving(problem, step)[among] / cohort_growth(problem)
        period = problem.at_age(step if problem.horizon else 0)
        earned = period.income_before_tax * np.exp(
            reduction(problem).growth(step if problem.horizon else 0)
        )
        source, target, _ = occurs = np.nonzero(chances)
        chance, values = chances[occurs], earned[among][occurs][:, None]
        mass = before.mass.sum(axis=1, keepdims=True)
    else:
        savings, mass = _finer(before)
        cells = 2 * savings.cells if isinstance(savings, LogGrid) else 0
        values = values_of(
            quantity, Flow(outcomes, policy, savings.nodes), min(age, problem.horizon or 0)
        )
        values *= np.exp(outcomes.growth)[:, None]
        source, target, chance = outcomes.source, outcomes.target, outcomes.chance
        mass = np.tensordot(outcomes.mixing, mass, 1)
    grid: LogGrid | ExactPoints = ExactPoints(np.unique(values))
    if cells or len(grid.nodes) > before.corners:
        cells = cells or before.corners
        grid = grid_over(values.min(), values.max(), income_scale(problem), cells)
    moved = _moved(mass, values, grid, source, target, chance, count)
    return replace(
        before,
        savings=grid,
        mass=moved,
        constrained=np.zeros(count),
        limit=np.zeros(count),
        resting=None,
    )


def _finer(joint: Joint) -> tuple[LogGrid | ExactPoints, Array]:
    if isinstance(joint.savings, ExactPoints):
        return joint.savings, joint.mass
    states, nodes, incomes = joint.mass.shape
    lines = subdivided(joint.mass.swapaxes(1, 2).reshape(-1, nodes), _SUBDIVISION)
    return joint.savings.refined(_SUBDIVISION), lines.reshape(states, incomes, -1).swapaxes(1, 2)


def _moved(
    mass: Array,
    values: Array,
    grid: LogGrid | ExactPoints,
    source: Indices,
    target: Indices,
    chance: Array,
    states: int,
) -> Array:
    """From [source, point, p] to [target, node of `grid`, p], by `values` [outcome, point]."""
    from scipy import sparse  # slow to import, and few commands need it

    (sources, points, incomes), nodes = mass.shape, len(grid.nodes)
    first, weights = grid.cubic_lottery(values)
    rows = first + nodes * target[:, None] + np.arange(len(weights))[:, None, None]
    columns = np.broadcast_to(points * source[:, None] + np.arange(points), rows.shape)
    entries = (weights * chance[:, None]).ravel(), (rows.ravel(), columns.ravel())
    transport = sparse.csr_array(entries, (states * nodes, sources * points))
    return np.asarray(transport @ mass.reshape(-1, incomes)).reshape(states, nodes, incomes)
