"""A group of households, as it is counted by cash on hand, consumption or income."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ....utilities.arrays import Array
from ..cdf import Cdf
from ..census import SHAPE_LENIENCY, Group, Holdings, Shape, Smeared, Tally
from ..cohort import Cohort
from ..levels import InLevels, LifeInLevels, WithShape
from ..trials import Estimate, Misses, Trials
from .averages import means_by_state
from .formulas import HouseholdFormula
from .income import INCOME, income_atoms
from .levels import AtAge, ByAge, InClass
from .ratios import OfArrivals, atoms_of
from .variables import RISING_WITH_WEALTH

QUANTITIES = (*RISING_WITH_WEALTH, INCOME)


@dataclass(frozen=True, eq=False, kw_only=True)
class QuantityGroup(Group):
    """Its `shapes` hold the `quantity` in the place of assets. Its means are still of assets."""

    quantity: str

    @cached_property
    def shapes(self) -> Trials[Shape]:
        if self.quantity == INCOME:
            exact = self._shape([(1, _Incomes(self))])
            return Trials.of_ladder([exact], exact)
        return self.census.sharpest[0].map(self._of_run)

    def _of_run(self, run: Tally) -> Shape:
        arrivals = run.shape(self.age).arrivals
        return self._shape([(1, OfArrivals(self.quantity, each)) for each in arrivals], run)

    def _shape(self, holdings: Sequence[tuple[float, Holdings]], run: Tally | None = None) -> Shape:
        none = 0 * self.best.shares
        blank = Shape(self.best.shares, none, none, holdings)
        return replace(blank, arrivals=run.shape(self.age).arrivals) if run else blank

    def inequality(self, state: int | None) -> Estimate:
        return self.shapes.estimate(lambda shape: shape.inequality(state))

    def atom_doubt(self, points: Array, state: int | None) -> Array:
        doubts = sum((each.doubt(points, state) for each in self._smeared), 0 * points)
        return doubts / (1 if state is None else self.best.shares[state])

    @cached_property
    def _smeared(self) -> list[Smeared]:
        return [
            OfArrivals(self.quantity, arrivals).smeared(atoms)
            for arrivals in self.shapes.best.arrivals
            for atoms in self.census.smeared
        ]


@dataclass(frozen=True, eq=False)
class _Incomes:
    group: Group

    def cdfs(self, state: int | None) -> Iterator[tuple[float, Cdf]]:
        return atoms_of(*income_atoms(self.group, state))


@dataclass(frozen=True, eq=False, kw_only=True)
class QuantityInLevels(QuantityGroup):
    """The same times permanent income. The ages of a cohort share their `lives`."""

    census: InLevels
    lives: dict[tuple[str, LifeInLevels], ByAge] = field(default_factory=dict)

    @cached_property
    def shapes(self) -> Trials[Shape]:
        """The grids that suit assets may be too coarse, as when nobody holds any."""
        census, runs = self.census, self.census.sharpest[0]
        if census.weighted and not isinstance(census.ratios, Cohort):
            runs, _ = census.refined_for(self._judge)
        return runs.map(self._of_run)

    def _judge(self, runs: Trials[Tally]) -> Misses:
        found = runs.map(self._of_run).estimate(Shape.inequality)
        allowed = self.census.leniency * SHAPE_LENIENCY * self.census.tol
        return Misses.of(found, allowed * np.maximum(np.abs(found.value), 1))

    def _of_run(self, run: Tally) -> Shape:
        assert isinstance(run, WithShape)
        joint, ratios, quantity = run.joint, self.census.ratios, self.quantity
        if isinstance(joint, LifeInLevels):
            assert isinstance(ratios, Cohort)
            life = self.lives.setdefault((quantity, joint), ByAge(quantity, joint, ratios.cash))
            return self._shape([(share, AtAge(life, t)) for t, share in joint.ages(self.age)])
        closure = self._sides(run), joint.exponent, run.cut
        return self._shape(
            [
                (each.setting.shares.sum(), InClass(quantity, each, *closure))
                for each in joint.classes
            ]
        )

    @np.errstate(invalid="ignore")
    def _sides(self, run: Tally) -> Array:
        """By state, the means of the positive and of the negative part, or NaN."""
        heads, permanent, income = self.census.incomes.at(None)
        if not (arrivals := run.arrivals(None)):
            return np.full((2, len(heads)), np.nan)
        if self.quantity == INCOME:
            return np.array([income, 0 * income]) / heads
        texts = (f"max({sign}{self.quantity}, 0)" for sign in "+-")
        formulas = (HouseholdFormula(self.census.solution.problem, text) for text in texts)
        return (
            np.array([means_by_state(arrivals, each)[0] for each in formulas]) * permanent / heads
        )

    def atom_doubt(self, points: Array, state: int | None) -> Array:
        """Half of the heaviest atom, or of all that is close enough to be a smeared one."""
        heaviest = max((each.mass.max(initial=0) for each in self.census.smeared), default=0)
        best = self.census.sharpest[0].best
        assert isinstance(best, WithShape)
        if isinstance(best.joint, LifeInLevels):
            return 0 * points
        factor = np.exp(max(each.incomes.step for each in best.joint.classes))
        cdf = self.shapes.best.cdf(state)
        nearby = np.abs(cdf.share_above(points / factor) - cdf.share_above(points * factor))
        return np.minimum(heaviest / (1 if state is None else self.best.shares[state]), nearby) / 2
