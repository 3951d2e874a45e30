"""A population's assets in levels, from its census in ratios to permanent income p.

The mean of a p needs no second grid: it is the mean of a when each outcome is weighted by its
growth (Harmenberg 2021). The Gini, top shares and quantiles need the joint masses of a and p.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from ....utilities.progress import task
from ...solution import Solution
from ..census import Census, Means, Shape, Smeared, Tally
from ..cohort import Cohort
from ..flow import Arrivals
from ..policy import Policy
from ..search import accurate_census, policy_tolerance
from ..stationary import LongRun
from ..trials import Misses, Trials, refine_until_met
from .by_age import LifeInLevels
from .incomes import IncomeTotals
from .long_run import ClassInLevels, LongRunInLevels, first_grids

# The joint masses are trusted until these shares are left: on the finest grid, and on the others.
_FINEST_CUT, _CUT = 1e-5, 1e-4
_FIRST_INCOME_CELLS, _USUAL_LIFE = 24, 100  # a longer life needs more
_MOST_GRIDS = 5

JointMasses: TypeAlias = LifeInLevels | LongRunInLevels


@dataclass(frozen=True, eq=False)
class _MeansOnly:
    """From a run that counts permanent income, if that has a mean."""

    incomes: IncomeTotals
    weighted: Tally | None

    @np.errstate(invalid="ignore", divide="ignore")
    def means(self, age: int | None) -> Means:
        heads, permanent, _ = self.incomes.at(age)
        if self.weighted is None:
            return Means(heads / heads.sum(), np.nan * heads, np.nan * heads)
        ratios, level = self.weighted.means(age), np.where(heads > 0, permanent / heads, 0)
        return Means(heads / heads.sum(), level * ratios.assets, level * ratios.consumption)

    def shape(self, age: int | None) -> Shape:
        raise NotImplementedError

    def arrivals(self, age: int | None) -> Sequence[Arrivals]:
        return self.weighted.arrivals(age) if self.weighted else ()


@dataclass(frozen=True, eq=False)
class WithShape:
    """The MPC and the share at the limit are those in ratios, so they are left at zero."""

    run: Tally
    joint: JointMasses
    cut: float = _CUT
    _shapes: dict[int | None, Shape] = field(default_factory=dict)

    def means(self, age: int | None) -> Means:
        return self.run.means(age)

    def arrivals(self, age: int | None) -> Sequence[Arrivals]:
        return self.run.arrivals(age)

    def shape(self, age: int | None) -> Shape:
        if age not in self._shapes:
            means = self.means(age)
            if isinstance(self.joint, LifeInLevels):
                holdings = self.joint.holdings(age)
            else:
                holdings = self.joint.holdings(means, self.cut)
            self._shapes[age] = Shape(means.shares, 0 * means.shares, 0 * means.shares, holdings)
        return self._shapes[age]


class InLevels(Census):
    """`exponent` is that of the Pareto tail in levels, if one is known.

    If nobody dies, mean permanent income counts as 1, and only the means are defined.
    """

    leniency = 2

    def __init__(self, ratios: Census, incomes: IncomeTotals, exponent: float | None) -> None:
        super().__init__(ratios.policy, ratios.tol)
        self.ratios, self.incomes, self._exponent = ratios, incomes, exponent or math.nan
        self.is_smooth = isinstance(ratios, Cohort)  # its lotteries keep more moments
        self.weighted: Census | None = None
        if incomes.are_finite and not self._exponent <= 1:
            policy_tol = policy_tolerance(self.solution.problem, self.tol)
            count = partial(_by_income, ratios, incomes)
            if isinstance(ratios, Cohort) and ratios.is_reused:
                self.weighted = count(self.solution)
            else:
                self.weighted = accurate_census(count, self.solution, policy_tol)
            self.exist = self.weighted.exist
            self.runs = self.weighted.runs.map(partial(_MeansOnly, incomes))
        else:
            self.exist[:] = False
            self.runs = ratios.runs.map(lambda _: _MeansOnly(incomes, None))

    @property
    def policy_miss(self) -> float:
        return self.mean_miss.policy

    @property
    def mean_miss(self) -> Misses:
        return self.weighted.mean_miss if self.weighted else Misses(0, 0)

    def refine(self) -> None:
        """The means were refined as they were found."""

    @cached_property
    def sharpest(self) -> tuple[Trials[Tally], Misses]:
        return self.refined_for(self._judge_shapes, self._ladder)

    def refined_for(
        self, judge: Callable[[Trials[Tally]], Misses], ladder: list[JointMasses] | None = None
    ) -> tuple[Trials[Tally], Misses]:
        """Runs that `judge` finds accurate. By default they go on from a copy of the sharpest."""
        trials_of = partial(self._trials, perturbed=self._perturbed)
        with task("Finding the distribution in levels"):
            ladder = ladder or list(self._ladder)
            return refine_until_met(ladder, _finer, trials_of, judge, _MOST_GRIDS)

    @cached_property
    def _ladder(self) -> list[JointMasses]:
        return [self._first_joint()]

    @cached_property
    def _perturbed(self) -> JointMasses:
        return self._ladder[0].perturbed()

    @cached_property
    def smeared(self) -> list[Smeared]:
        best = self.sharpest[0].best
        assert isinstance(best, WithShape)
        if isinstance(best.joint, LifeInLevels):
            return []
        return [each.smeared for each in best.joint.classes]

    def _judge_shapes(self, runs: Trials[Tally]) -> Misses:
        if isinstance(self.ratios, Cohort):
            return self.ratios.misses_by_age(runs, self)
        return self.shape_misses(runs, None)

    def _trials(self, ladder: list[JointMasses], perturbed: JointMasses) -> Trials[Tally]:
        """Each trial of the means, with the same trial of the joint masses."""
        joints = Trials.of_ladder(ladder, perturbed)
        by_grid = list(map(WithShape, self.runs.by_grid, joints.by_grid))
        by_grid[0] = WithShape(self.runs.best, joints.best, _FINEST_CUT)
        return Trials(by_grid, list(map(WithShape, self.runs.by_policy, joints.by_policy)))

    def _first_joint(self) -> JointMasses:
        if isinstance(self.ratios, Cohort):
            life = self.ratios.ladder[0]
            more = max(len(life.stages) / _USUAL_LIFE, 1) ** 0.25
            return LifeInLevels(life, round(_FIRST_INCOME_CELLS * more))
        assert isinstance(self.ratios, LongRun)
        shape, parts = self.ratios.sharpest[0].best.shape(None), []
        for index, found in enumerate(self.ratios.ladder[-1].grids):
            setting, weighted = found.setting, self.weighted
            at_limit = (shape.shares * shape.constrained)[setting.staying.states]
            parts.append(
                ClassInLevels(
                    setting,
                    weighted.classes[index] if isinstance(weighted, LongRun) else None,
                    setting.policy,
                    *first_grids(found),
                    at_limit / setting.shares.sum(),
                    shape.arrivals[index].resting.among(
                        setting.staying.states, setting.shares.sum()
                    ),
                )
            )
        return LongRunInLevels(parts, self._exponent)


def _finer(joint: JointMasses) -> JointMasses | None:
    return joint.refined() if joint.may_be_refined else None


def _by_income(ratios: Census, incomes: IncomeTotals, solution: Solution) -> Census:
    """The same population under this solution, on its first grid, counting permanent income."""
    policy = ratios.policy if solution is ratios.solution else Policy(solution)
    if isinstance(ratios, Cohort):
        kept = ratios if ratios.is_reused else None
        return Cohort(policy, ratios.cash, ratios.tol, by_income=True, kept=kept)
    assert isinstance(ratios, LongRun)
    classes = [
        (each if solution is ratios.solution else replace(each, policy=policy)).by_income(
            incomes.permanent[0, each.staying.states], incomes.growth or 1
        )
        for each in ratios.classes
    ]
    return LongRun(classes, ratios.tol)
