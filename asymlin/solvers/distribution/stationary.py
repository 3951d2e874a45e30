"""The stationary distribution within one closed class of states, on finer and finer grids.

Cubic lotteries on a coarse grid give the means and the tail. For the rest, those masses are spread
over a fine grid and moved on for some periods by plain lotteries. That brings back the atoms and
the sharp edges, and is too short for the lotteries' own error to build up.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...utilities.arrays import Array
from .balance import UnsettledError, stationary_mass
from .census import Atoms, Cells, Means, Shape
from .decay import remainder, total
from .flow import Flow
from .grid import Grid, occupied, subdivided
from .moves import Moves, Policy
from .reach import Paths, Reach

_FIRST_STEP = 0.14
_USUAL_TOLERANCE = 1e-4  # for a looser one the step grows as its fourth root
_WIDE = 100  # a range of savings, in units of income
_FEWEST_CELLS, _MOST_FIRST_CELLS = 32, 256
_NARROWEST = 1e-6  # in units of income: a narrower range of savings is as good as a point
# In units of income: the tops that are tried, until the tail beyond is negligible or regular.
_TOPS = (1e3, 1e7, 1e14, 1e28, 1e56, 1e90)
_LEAST_OPEN = 1e14  # lower down, a tail that looks regular may yet grow fatter
_REGULAR = 2e-6  # how much the choice of a cut may matter
_MARGIN = 3  # cells beyond the reach, so that every household has four nodes around it
# Shares of an open grid that are trusted. Comparing the two shows the error of the closure.
CUTS = (0.8, 0.6)
# The fine grid is moved on for so many periods, or fewer if that takes more multiplications.
_MOST_PERIODS = 96
_SHARPENING_WORK = 1e8
_SHARP = 1e-7  # a change in the CDF, over eight periods, at which it stops early


@dataclass(frozen=True, eq=False)
class Setting:
    """A closed class: its states' `shares` and `limit`, and the subsistence level."""

    paths: Paths
    reach: Reach
    shares: Array
    limit: Array
    subsistence: float

    @property
    def moves(self) -> Moves:
        return self.paths.moves

    @cached_property
    def depends_on_start(self) -> bool:
        return self.paths.depends_on_start(self.reach)


@dataclass(frozen=True, eq=False)
class Balanced:
    """The stationary masses on one grid. It `is_open` if a Pareto tail goes on beyond it.

    Where less than the share `faint` of all assets lies, the masses may be only roughly right.
    """

    setting: Setting
    policy: Policy
    grid: Grid
    is_open: bool = False
    faint: float = 1e-6
    guess: Array | None = None

    def refined(self) -> "Balanced":
        return replace(self, grid=self.grid.refined(2), guess=subdivided(self.mass, 2))

    def shaken(self) -> "Balanced":
        return replace(self, policy=self.policy.shaken(), guess=self.mass)

    @property
    def size(self) -> int:
        """A measure of the work: pairs of a node with a move or a state."""
        moves = self.setting.moves
        return self.grid.cells * (len(moves.R) + len(moves.states) ** 2 // 10)

    @cached_property
    def _solved(self) -> tuple[Array, Array]:
        moves, grid = self.setting.moves, self.grid
        flow = Flow(moves, self.policy, grid.nodes)
        transport = flow.transport(grid.cubic_lottery, grid.cells + 1)
        faint = self.faint / (1 + grid.nodes / self.setting.paths.scale)
        mass = stationary_mass(transport, moves.mixing, self.setting.shares, faint, self.guess)
        return mass, flow.consumption(mass)

    @property
    def mass(self) -> Array:
        return self._solved[0]

    def _cut(self, share: float) -> int | None:
        return int(share * self.grid.cells) if self.is_open else None

    @np.errstate(invalid="ignore")
    def means(self, cut_share: float) -> Means:
        setting, (mass, consumption), cut = self.setting, self._solved, self._cut(cut_share)
        households = total(mass, cut)
        return Means(
            setting.shares,
            total(mass * self.grid.nodes, cut) / households - setting.limit,
            total(consumption, cut) / households + setting.subsistence,
        )

    @np.errstate(invalid="ignore")
    def shape(self, cut_share: float, factor: int) -> Shape:
        setting, grid, cut = self.setting, self.grid.refined(factor), self._cut(cut_share)
        flow = Flow(setting.moves, self.policy, grid.nodes)
        mass = self.mass if factor == 1 else _sharpened(subdivided(self.mass, factor), flow, grid)
        beyond, exponent = np.zeros(len(mass)), 1.0
        if cut is not None:
            exponent = remainder(self.mass, cut)[1] / self.grid.step
            beyond = remainder(mass, cut := cut * factor)[0]
        households = total(mass, cut)
        constrained = total(flow.constrained(mass), cut)
        marginals = Cells(grid, mass[:, :cut], constrained, setting.limit, setting.reach)
        return Shape(
            setting.shares,
            total(flow.mpc(mass), cut) / households,
            constrained / households,
            replace(marginals, beyond=beyond, exponent=exponent),
        )


@dataclass(frozen=True, eq=False)
class AtRest:
    """Everyone in a state saves the same, as without risk. It needs no grid."""

    setting: Setting
    policy: Policy
    savings: Array
    size = 0

    def refined(self) -> "AtRest":
        return self

    def shaken(self) -> "AtRest":
        paths = replace(self.setting.paths, policy=self.policy.shaken())
        return AtRest(self.setting, paths.policy, paths.reach(self.savings).least)

    @cached_property
    def _flow(self) -> tuple[Flow, Array]:
        points, places = np.unique(self.savings, return_inverse=True)
        mass = self.setting.shares[:, None] * (places[:, None] == np.arange(len(points)))
        return Flow(self.setting.moves, self.policy, points, are_atoms=True), mass

    def means(self, cut_share: float) -> Means:
        setting, (flow, mass) = self.setting, self._flow
        consumption = flow.consumption(mass).sum(axis=1) / setting.shares
        return Means(
            setting.shares, self.savings - setting.limit, consumption + setting.subsistence
        )

    def shape(self, cut_share: float, factor: int) -> Shape:
        shares, (flow, mass) = self.setting.shares, self._flow
        totals = (flow.mpc(mass), flow.constrained(mass))
        mpc, constrained = (each.sum(axis=1) / shares for each in totals)
        return Shape(shares, mpc, constrained, Atoms(flow.points, mass, self.setting.limit))


def first_grid(setting: Setting, tol: float) -> Balanced | AtRest:
    """The coarsest grid, over the range that holds all but a negligible part of the assets."""
    reach, policy, income = setting.reach, setting.paths.policy, setting.paths.scale
    if not np.isfinite(reach.least).all():
        raise UnsettledError("even the unluckiest grow rich beyond a billion times income")
    if (reach.most - reach.least <= 1e-9 * (income + reach.least)).all():
        return AtRest(setting, policy, reach.least)
    # A tail needs the usual step whatever the tolerance, or its drift may come out wrong.
    lengthening = np.clip((tol / _USUAL_TOLERANCE) ** 0.25, 1, 4) if reach.is_bounded else 1

    def coarse(low: float, high: float) -> Grid:
        fewest = max(round(_FEWEST_CELLS / lengthening), 16)
        return Grid.between(low, high, income).with_step(_FIRST_STEP * lengthening, fewest)

    low, bound = float(reach.least.min()), float(reach.most.max())
    # The end cells are less accurate, which matters in a narrow range. But a margin must not
    # touch another resting place, which would slowly draw everyone in.
    if bound - low < _WIDE * (income + low) and not setting.depends_on_start:
        grid = coarse(low, bound)
        margin = math.expm1(_MARGIN * grid.step / lengthening)
        low, bound = max(low - margin * grid.unit, 0), bound + margin * (bound - low + grid.unit)
    for top in _TOPS:
        high = min(top * (income + low), bound, max(policy.top, 2 * low + income))
        found = Balanced(setting, policy, coarse(low, high))
        nodes, cells = found.grid.nodes, found.grid.cells
        first, last = occupied(nodes, found.mass, income)
        if high == bound or last < cells:
            grid = coarse(nodes[max(first - 1, 0)], nodes[min(last + 2, cells)])
            is_worthwhile = grid.nodes[-1] - grid.low < 0.5 * (high - low)
            grid = _resolving(grid if is_worthwhile else found.grid, reach, income)
            return found if grid == found.grid else Balanced(setting, policy, grid)
        if (top >= _LEAST_OPEN and _is_regular(found)) or high < top * (income + low):
            break
    if not remainder(found.mass, int(CUTS[0] * found.grid.cells))[1] > 1e-9:
        raise UnsettledError(f"households do not thin out up to assets of {high:.0e}")
    opened = replace(found, is_open=True)
    vars(opened)["_solved"] = found._solved
    return opened


def _resolving(grid: Grid, reach: Reach, income: float) -> Grid:
    """With little risk, a state's households may all be within one cell, and all grids agree."""
    widths = reach.most - reach.least
    widths = (widths / (np.abs(reach.least - grid.low) + grid.unit))[widths > _NARROWEST * income]
    wanted = min(grid.span / widths.min(initial=math.inf), _MOST_FIRST_CELLS)
    return replace(grid, cells=max(grid.cells, math.ceil(wanted)))


@np.errstate(invalid="ignore")
def _is_regular(found: Balanced) -> bool:
    """Whether it matters little where the grid is cut and continued as a Pareto tail."""
    mass, grid = found.mass, found.grid
    cuts = [int(share * grid.cells) for share in CUTS]
    rates = [remainder(mass, cut)[1] for cut in cuts]
    one, other = (total(mass * grid.nodes, cut).sum() for cut in cuts)
    if not min(rates) > 0:
        return False
    if math.isfinite(one + other):
        return bool(abs(one - other) < _REGULAR * one)
    return abs(rates[0] - rates[1]) < _REGULAR * rates[0]


def _sharpened(mass: Array, flow: Flow, grid: Grid) -> Array:
    mixing, transport = flow.moves.mixing, flow.transport(grid.lottery, grid.cells + 1).tocsr()
    work = transport.nnz + mass.size * len(mass) / 10
    for _ in range(int(np.clip(_SHARPENING_WORK / work, 8, _MOST_PERIODS)) // 8):
        before = mass
        for _ in range(8):
            mass = (transport @ (mixing @ mass).ravel()).reshape(mass.shape)
        if np.abs(np.cumsum((mass - before).sum(axis=0))).max() < _SHARP:
            break
    return mass
