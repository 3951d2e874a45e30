"""The stationary distribution m = T m within one class of states, on finer and finer grids.

Cubic lotteries on a coarse grid give the means and the tail. For the rest, those masses are spread
over a fine grid and moved on for some periods by plain lotteries. That brings back the atoms and
the sharp edges, and is too short for the lotteries' own error to build up.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....utilities.arrays import Array
from ..census import Means, Shape, Smeared, UnsettledError
from ..flow import Arrivals, Flow
from ..grid import ExactPoints, LogGrid, occupied, subdivided
from ..holdings import Atoms, OnGrid, Resting
from ..policy import Policy
from .atoms import HeavyAtoms, heavy_atoms
from .balance import stationary_mass
from .decay import remainder, total
from .period import Period
from .reach import Reach
from .setting import Setting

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
# A grid from another problem fits if it loses less than this share of the allowed error in each
# period, and if households occupy this share of its cells.
_MOST_LOST, _LEAST_OCCUPIED = 1e-4, 0.3
_SHARP = 1e-7  # a change in the CDF, over eight periods, at which it stops early


@dataclass(frozen=True, eq=False)
class Balanced:
    """The stationary masses on one grid. It `is_open` if a Pareto tail goes on beyond it.

    Where less than the share `faint` of all assets lies, the masses may be only roughly right.
    """

    setting: Setting
    policy: Policy
    grid: LogGrid
    is_open: bool = False
    faint: float = 1e-6
    guess: Array | None = None
    tol: float = 0.0  # of the means, where a loose one lets the iteration stop sooner

    def refined(self) -> "Balanced":
        return replace(self, grid=self.grid.refined(2), guess=subdivided(self.mass, 2))

    def perturbed(self) -> "Balanced":
        return replace(self, policy=self.policy.perturbed(), guess=self._latest)

    def reused(self, setting: Setting) -> "Balanced":
        """This grid for a similar problem."""
        return Balanced(setting, setting.policy, self.grid, self.is_open, guess=self._latest)

    @property
    def _latest(self) -> Array | None:
        return self.mass if "mass" in vars(self) else self.guess

    def fits(self, tol: float) -> bool:
        """Whether a reused grid still covers the households, and not much more."""
        lost, scale = np.abs(self._flow.lost(self.mass)), self.setting.scale
        if self.is_open:
            is_suited, lost = _is_regular(self), lost[:, : self.grid.cells // 2]
        else:
            first, last = occupied(self.grid.nodes, self.mass, scale)
            is_suited = last - first > _LEAST_OCCUPIED * self.grid.cells
        return bool(is_suited and lost.sum() < _MOST_LOST * tol * scale)

    @property
    def size(self) -> int:
        """A measure of the work: pairs of a node with an outcome or a state."""
        outcomes = self.setting.outcomes
        return self.grid.cells * (outcomes.n_outcomes + len(outcomes.states) ** 2 // 10)

    @cached_property
    def _flow(self) -> Flow:
        return Flow(self.setting.outcomes, self.policy, self.grid.nodes)

    @cached_property
    def mass(self) -> Array:
        grid, setting = self.grid, self.setting
        transport = self._flow.transport(grid.cubic_lottery, grid.cells + 1)
        period = Period.of(transport, setting.outcomes.mixing)
        faint = self.faint / (1 + grid.nodes / setting.scale)
        return stationary_mass(period, setting.shares, faint, self.tol, self.guess)

    @cached_property
    def _consumption(self) -> Array:
        consumption = self._flow.consumption(self.mass)
        del vars(self)["_flow"]  # it holds what is chosen after every outcome
        return consumption

    def _cut(self, share: float) -> int | None:
        return int(share * self.grid.cells) if self.is_open else None

    @np.errstate(invalid="ignore")
    def means(self, cut_share: float) -> Means:
        mass, consumption, cut = self.mass, self._consumption, self._cut(cut_share)
        households = total(mass, cut)
        savings = total(mass * self.grid.nodes, cut) / households
        return self.setting.means(savings, total(consumption, cut) / households)

    def arrivals(self, cut_share: float) -> Arrivals:
        flow = Flow(self.setting.outcomes, self.policy, self.grid.nodes)
        return Arrivals(0, flow, self.mass, float(self.setting.shares.sum()), self._cut(cut_share))

    @np.errstate(invalid="ignore")
    def shape(self, cut_share: float, factor: int) -> Shape:
        setting, grid, cut = self.setting, self.grid.refined(factor), self._cut(cut_share)
        flow = Flow(setting.outcomes, self.policy, grid.nodes)
        mass = self.mass if factor == 1 else _sharpened(subdivided(self.mass, factor), flow, grid)
        beyond, exponent = np.zeros(len(mass)), 1.0
        if cut is not None:
            exponent = remainder(self.mass, cut)[1] / self.grid.step
            beyond = remainder(mass, cut := cut * factor)[0]
        # A new flow does not hold on to the consumption that this one has stored.
        arrivals, states = Arrivals(0, replace(flow), mass, cut=cut), setting.outcomes.states
        constrained = arrivals.constrained()[states, 0]
        reach = setting.perturbed_reach if self.policy.is_perturbed else setting.reach
        ends = np.stack([reach.least, reach.most], axis=1)
        cells = OnGrid(
            states, grid, mass[:, :cut], constrained, setting.limit, ends, beyond, exponent
        ).parted(
            arrivals.resting.among(states, 1), grid.lottery if factor > 1 else grid.cubic_lottery
        )
        mpc = total(flow.mpc(mass), cut) / total(mass, cut)
        return setting.shape(mpc, constrained / mass.sum(axis=1), cells, arrivals)

    def smeared(self, at_limit: Array, factor: int) -> Smeared:
        """For a shape `factor` times as fine, with these masses of the population at the limit."""
        setting, grid, share = self.setting, self.grid, self.setting.shares.sum()
        # Sharpening brings back only the atoms that are younger than it lasts.
        kinks, on_kinks = self.arrivals(CUTS[0]).resting.among(setting.staying.states, share)
        seeds = Resting(np.append(0, kinks), np.column_stack([at_limit / share, on_kinks]))
        exact, clusters = (heavy_atoms(setting, seeds, k * grid.step) for k in (0, 0.5))
        is_old = clusters.age >= _MOST_PERIODS
        atoms = HeavyAtoms._make(
            np.append(one, other[is_old]) for one, other in zip(exact, clusters, strict=True)
        )
        cells = np.where(atoms.age < _MOST_PERIODS, (1 + np.sqrt(atoms.age)) / factor / 2, 1)
        width = cells * grid.step * np.abs(atoms.savings - grid.low + grid.unit)
        width[np.isin(atoms.savings, kinks)] = 0
        assets, states = atoms.savings - setting.limit[atoms.row], setting.staying.states[atoms.row]
        return Smeared(states, assets, width, share * atoms.mass * (atoms.savings > 0))


@dataclass(frozen=True, eq=False)
class AtRest:
    """Everyone in a state saves the same, as without risk. It needs no grid."""

    setting: Setting
    policy: Policy
    savings: Array
    size = 0

    def refined(self) -> "AtRest":
        return self

    def perturbed(self) -> "AtRest":
        return AtRest(self.setting, self.policy.perturbed(), self.setting.perturbed_reach.least)

    @cached_property
    def grid(self) -> ExactPoints:
        return ExactPoints(np.unique(self.savings))

    @property
    def mass(self) -> Array:
        shares = self.setting.shares
        return shares[:, None] / shares.sum() * (self.savings[:, None] == self.grid.nodes)

    @property
    def _flow(self) -> Flow:
        return Flow(self.setting.outcomes, self.policy, self.grid.nodes, are_atoms=True)

    def means(self, cut_share: float) -> Means:
        consumption = self._flow.consumption(self.mass).sum(axis=1) / self.mass.sum(axis=1)
        return self.setting.means(self.savings, consumption)

    def arrivals(self, cut_share: float) -> Arrivals:
        return Arrivals(0, self._flow, self.mass, float(self.setting.shares.sum()))

    def shape(self, cut_share: float, factor: int) -> Shape:
        setting, mass, states = self.setting, self.mass, self.setting.outcomes.states
        arrivals, shares = Arrivals(0, self._flow, mass), mass.sum(axis=1)
        return setting.shape(
            self._flow.mpc(mass).sum(axis=1) / shares,
            arrivals.constrained()[states, 0] / shares,
            [Atoms(states, self.grid.nodes, mass, setting.limit)],
            arrivals,
        )


def first_grid(setting: Setting, tol: float) -> Balanced | AtRest:
    """The coarsest grid, over the range that holds all but a negligible part of the assets."""
    reach, policy, income = setting.reach, setting.policy, setting.scale
    if not np.isfinite(reach.least).all():
        raise UnsettledError("even the unluckiest grow rich beyond a billion times income")
    if (reach.most - reach.least <= 1e-9 * (income + reach.least)).all():
        return AtRest(setting, policy, reach.least)
    # A tail needs the usual step whatever the tolerance, or its drift may come out wrong.
    lengthening = np.clip((tol / _USUAL_TOLERANCE) ** 0.25, 1, 4) if reach.is_bounded else 1

    def coarse(low: float, high: float) -> LogGrid:
        fewest = max(round(_FEWEST_CELLS / lengthening), 16)
        return LogGrid.between(low, high, income).with_step(_FIRST_STEP * lengthening, fewest)

    low, bound = float(reach.least.min()), float(reach.most.max())
    # The end cells are less accurate, which matters in a narrow range. But a margin must not
    # touch another resting place, which would slowly draw everyone in.
    if bound - low < _WIDE * (income + low) and not setting.depends_on_start:
        grid = coarse(low, bound)
        margin = math.expm1(_MARGIN * grid.step / lengthening)
        low, bound = max(low - margin * grid.unit, 0), bound + margin * (bound - low + grid.unit)
    for top in _TOPS:
        high = min(top * (income + low), bound, max(policy.top, 2 * low + income))
        found = Balanced(setting, policy, coarse(low, high), tol=tol if reach.is_bounded else 0)
        nodes, cells = found.grid.nodes, found.grid.cells
        first, last = occupied(nodes, found.mass, income)
        if high == bound or last < cells:
            grid = coarse(nodes[max(first - 1, 0)], nodes[min(last + 2, cells)])
            is_worthwhile = grid.nodes[-1] - grid.low < 0.5 * (high - low)
            grid = _resolving(grid if is_worthwhile else found.grid, reach, income)
            return found if grid == found.grid else replace(found, grid=grid)
        if (top >= _LEAST_OPEN and _is_regular(found)) or high < top * (income + low):
            break
    if not remainder(found.mass, int(CUTS[0] * found.grid.cells))[1] > 1e-9:
        raise UnsettledError(f"households do not thin out up to assets of {high:.0e}")
    opened = replace(found, is_open=True)
    vars(opened).update(mass=found.mass, _flow=found._flow)
    return opened


def _resolving(grid: LogGrid, reach: Reach, income: float) -> LogGrid:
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


def _sharpened(mass: Array, flow: Flow, grid: LogGrid) -> Array:
    mixing, transport = flow.outcomes.mixing, flow.transport(grid.lottery, grid.cells + 1)
    work = transport.nnz + mass.size * len(mass) / 10
    for _ in range(int(np.clip(_SHARPENING_WORK / work, 8, _MOST_PERIODS)) // 8):
        before = mass
        for _ in range(8):
            mass = (transport @ (mixing @ mass).ravel()).reshape(mass.shape)
        if np.abs(np.cumsum((mass - before).sum(axis=0))).max() < _SHARP:
            break
    return mass
