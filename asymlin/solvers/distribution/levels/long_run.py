"""The stationary joint masses of savings and permanent income p, within one class of states.

On a grid that is even in log p, growth by G is a convolution. So a Fourier transform in log p
leaves one linear system in savings for each frequency ω:

    (I - Σ f_G(ω) T_G) m(ω) = b(ω),

where T_G holds the survivors' outcomes with the growth G, f_G is about G^(-iω), and b are the
births. The solutions change slowly with ω. A few are found exactly, and the rest within their span:
the reduced basis method (Quarteroni, Manzoni and Negri 2016).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ....utilities.arrays import Array, Indices
from ..cdf import Cdf
from ..census import Holdings, Means, Smeared, UnsettledError
from ..flow import Flow, Sparse
from ..grid import ExactPoints, LogGrid, subdivided
from ..outcomes import OutcomeList
from ..policy import Policy
from ..stationary import AtRest, Balanced, Setting, heavy_atoms
from .joint import Joint, KnownTail

Complex: TypeAlias = NDArray[np.complex128]

_NEGLIGIBLE = 1e-8  # the share of households that the grids leave out
_POWERS = np.geomspace(0.01, 300, 60)  # of p, whose means bound its range
_WIDEST = 500  # in log p
# The first grids have these steps in log savings and in log p, within these numbers of cells.
_FIRST_STEP, _FEWEST_CELLS = 0.28, 16
_FIRST_INCOME_STEP, _INCOME_CELLS = 0.2, (64, 512)
_CORNERS_PER_CELL = 8
_RESIDUAL = 1e-7  # of the births, in the CDF
_LARGEST_BASIS = 40
_MOST_UNKNOWNS = 2400  # of one system, if that leaves the grid of savings a few cells


@dataclass(frozen=True, eq=False)
class ClassInLevels:
    """A class on grids of `savings` and of permanent `incomes`, with the masses `constrained`.

    `by_income` is the same class counted by permanent income, if that has a mean.
    """

    setting: Setting
    by_income: Setting | None
    policy: Policy
    savings: LogGrid | ExactPoints
    incomes: LogGrid
    constrained: Array

    def refined(self) -> "ClassInLevels":
        savings = self.savings.refined(2) if isinstance(self.savings, LogGrid) else self.savings
        incomes = replace(self.incomes, cells=2 * self.incomes.cells + 1)
        return replace(self, savings=savings, incomes=incomes)

    @property
    def smeared(self) -> Smeared:
        setting, grid = self.setting, self.savings
        atoms = heavy_atoms(setting, None)
        assets, income = atoms.savings - setting.limit[atoms.row], np.exp(atoms.log_income)
        width = self.incomes.step * np.abs(assets)
        if isinstance(grid, LogGrid):
            width += grid.step * np.abs(atoms.savings - grid.low + grid.unit) * (atoms.savings > 0)
        states, mass = setting.staying.states[atoms.row], setting.shares.sum() * atoms.mass
        return Smeared(states, assets * income, width * income, mass)

    @cached_property
    def debts(self) -> Array:
        """By state, the mean of max(-x, 0)."""
        limit, grid, weighted = self.setting.limit, self.savings, self.by_income
        if weighted is None or not (limit > 0).any():
            return np.where(limit > 0, np.nan, 0)
        if isinstance(grid, ExactPoints):
            return (
                np.maximum(limit - self.setting.reach.least, 0)
                * weighted.shares
                / self.setting.shares
            )
        mass = subdivided(Balanced(weighted, self.policy, grid).mass, 4)
        owed = np.vecdot(mass, np.maximum(limit[:, None] - grid.refined(4).nodes, 0))
        return owed * weighted.shares.sum() / self.setting.shares

    @cached_property
    def joint(self) -> Joint:
        from scipy import sparse

        setting, grid, size = self.setting, self.savings, self.incomes.cells + 1
        assert setting.born is not None
        states, nodes = setting.staying.states, len(grid.nodes)
        growths, blocks = self._by_growth(setting.staying, grid.nodes)
        mixing = sparse.kron(setting.staying.mixing, sparse.eye_array(nodes), "csr")
        kernels = self._lotteries(self.incomes.nodes[size // 2] * np.exp(growths))
        logs, born = self._by_growth(setting.born, np.zeros(1))
        births = born.toarray().reshape(len(logs), -1).T @ np.fft.rfft(
            self._lotteries(np.exp(logs))
        )
        factors = np.fft.rfft(np.roll(kernels, -(size // 2), axis=1))
        # Elimination goes from the richest down, as for the masses in ratios.
        order = np.arange(len(states) * nodes).reshape(-1, nodes).T[::-1].ravel()
        mass = np.fft.irfft(_solved(blocks, mixing, factors, births, order), size)
        mass = mass.reshape(len(states), nodes, size) / mass.sum()
        corners = _CORNERS_PER_CELL * max(size, nodes)
        return Joint(states, grid, self.incomes, mass, self.constrained, setting.limit, corners)

    def _by_growth(self, outcomes: OutcomeList, points: Array) -> tuple[Array, Sparse]:
        growths, grid = np.unique(outcomes.growth), self.savings
        flow = Flow(outcomes, self.policy, points)
        return growths, flow.transport(grid.cubic_lottery, len(grid.nodes), growths).tocsr()

    def _lotteries(self, incomes: Array) -> Array:
        count = len(incomes)
        return self.incomes.gathered(incomes[:, None], np.ones(count), np.arange(count), count)


@dataclass(frozen=True, eq=False)
class LongRunInLevels:
    """All classes. `exponent` is that of the tail in levels, or NaN."""

    classes: Sequence[ClassInLevels]
    exponent: float

    def refined(self) -> "LongRunInLevels":
        return replace(self, classes=[each.refined() for each in self.classes])

    def perturbed(self) -> "LongRunInLevels":
        classes = [replace(each, policy=each.policy.perturbed()) for each in self.classes]
        return replace(self, classes=classes)

    @property
    def may_be_refined(self) -> bool:
        sizes = (len(each.savings.nodes) * len(each.setting.shares) for each in self.classes)
        return 2 * max(sizes) <= _MOST_UNKNOWNS

    def holdings(self, means: Means, cut: float) -> list[tuple[float, Holdings]]:
        """With tails that are closed beyond the share `cut`, so as to have these `means`."""
        return [
            (float(each.setting.shares.sum()), _Closed(each, means, self.exponent, cut))
            for each in self.classes
        ]


@dataclass(frozen=True, eq=False)
class _Closed:
    part: ClassInLevels
    means: Means
    exponent: float
    cut: float

    def cdfs(self, state: int | None) -> Iterator[tuple[float, Cdf]]:
        part, states = self.part, self.part.setting.staying.states
        rows = np.arange(len(states)) if state is None else np.flatnonzero(states == state)
        if rows.size:
            shares = part.setting.shares[rows]
            mean, debt = np.array([self.means.assets[states], part.debts])[:, rows] @ shares
            known = np.array([mean + debt, debt]) / shares.sum()
            credit, debt = np.where(np.isfinite(known), known, np.nan)
            yield from part.joint.cdfs(state, KnownTail(credit, debt, self.exponent, self.cut))


def _solved(
    blocks: Sparse,
    mixing: Sparse,
    factors: Complex,
    births: Complex,
    order: Indices,
) -> Complex:
    """The masses [node, frequency]. `blocks @ mixing` holds each T_G, one below the other."""
    exact, (size, count) = _exact_solver(blocks @ mixing, order), births.shape
    mass, basis = np.empty_like(births), np.empty((size, 0))
    # A frequency's error counts in the CDF in inverse proportion to it.
    allowed = _RESIDUAL * np.abs(births[:, 0]).sum() * np.arange(1, count + 1)
    left, worst = np.arange(count), 0
    while left.size and basis.shape[1] < _LARGEST_BASIS:
        solved = exact(factors[:, worst], births[:, worst])
        basis = np.linalg.qr(np.column_stack([basis, solved.real, solved.imag]))[0]
        moved = (blocks @ (mixing @ basis)).reshape(len(factors), size, -1)
        small = np.eye(basis.shape[1]) - np.tensordot(factors[:, left].T, basis.T @ moved, 1)
        weights = np.linalg.solve(small, (births[:, left].T @ basis)[:, :, None])[:, :, 0].T
        mass[:, left] = basis @ weights
        later = np.hstack(moved) @ (factors[:, None, left] * weights).reshape(-1, left.size)
        misses = np.abs(births[:, left] - mass[:, left] + later).sum(axis=0) / allowed[left]
        left, worst = left[~(misses <= 1)], left[misses.argmax()]
    # Without risk in permanent income, the solutions may have little in common.
    for frequency in left:
        mass[:, frequency] = exact(factors[:, frequency], births[:, frequency])
    return mass


def _exact_solver(blocks: Sparse, order: Indices) -> Callable[[Complex, Complex], Complex]:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    entries, size, place = blocks.tocoo(), len(order), np.argsort(order)
    block, row = np.divmod(entries.row, size)
    places = np.append(place[row], place), np.append(place[entries.col], place)

    def solved(factors: Complex, births: Complex) -> Complex:
        values = np.append(-factors[block] * entries.data, np.ones(size))
        matrix = sparse.csc_array((values, places), (size, size))
        return splu(matrix, "NATURAL", 0.0).solve(births[order])[place]

    return solved


def first_grids(found: Balanced | AtRest) -> tuple[LogGrid | ExactPoints, LogGrid]:
    """Of savings and of permanent income, for a class whose masses in ratios were `found`."""
    grid, setting = found.grid, found.setting
    if not setting.staying.chance.size:
        raise UnsettledError("nobody survives a period")
    if isinstance(grid, LogGrid):
        above = np.abs(found.mass).sum(axis=0)[::-1].cumsum()
        last = min(grid.cells + 3 - int(above.searchsorted(_NEGLIGIBLE)), grid.cells)
        grid = replace(grid, span=last * grid.step).with_step(_FIRST_STEP, _FEWEST_CELLS)
        affordable = max(_MOST_UNKNOWNS // (4 * len(setting.shares)), _FEWEST_CELLS)
        grid = replace(grid, cells=min(grid.cells, affordable))
    low, high = -_log_bound(setting, -1), _log_bound(setting, 1)
    if not high - low < _WIDEST:
        raise UnsettledError("permanent income spreads over too wide a range")
    margin = 1.2 * np.abs(setting.staying.growth).max(initial=0) + 0.05 * (high - low)
    low, high = low - margin, high + margin
    size = int(np.clip((high - low) / _FIRST_INCOME_STEP, *_INCOME_CELLS))
    return grid, LogGrid(math.exp(low), math.exp(low), high - low, size - 1)


@np.errstate(all="ignore")
def _log_bound(setting: Setting, sign: int) -> float:
    """Chernoff's bound: a negligible share has sign · log p above this."""
    assert setting.born is not None
    staying, born, size = setting.staying, setting.born, len(setting.shares)
    first = float((sign * born.growth).max())

    def log_total(power: float) -> float:
        matrix = staying.scaled(np.exp(sign * power * staying.growth)).transition
        if not np.isfinite(matrix).all() or np.abs(np.linalg.eigvals(matrix)).max() >= 1:
            return math.inf
        lifetimes = np.linalg.solve(np.eye(size) - matrix, np.ones(size))
        entering = born.chance * np.exp(power * (sign * born.growth - first))
        return float(np.log(entering @ lifetimes[born.target]))

    logs = np.array([log_total(power) for power in _POWERS]) - log_total(0)
    return first + float(np.nanmin((logs - math.log(_NEGLIGIBLE)) / _POWERS))
