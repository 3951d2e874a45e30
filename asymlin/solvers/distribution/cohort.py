"""A cohort followed from birth, on grids that are refined until they meet a tolerance."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...models.reduction import reduction
from ...models.theory import newborns, oldest_age
from ...utilities.progress import task
from .census import Census, Tally, income_scale
from .life import Life, follow
from .outcomes import births, survivors
from .policy import Policy
from .trials import GRIDS_COMPARED, Estimate, Misses, Trials, refine_until_met

# The first grid has as many cells as this many pairs of an outcome and a node allow, over all
# ages: for the means, and for the shapes.
_FIRST_WORK, _FIRST_SHAPE_WORK = 3e4, 3e5
_OVERHEAD = 3  # of counting the households at an age, in outcomes
_MOST_WORK = 1.75e7
# The fewest cells at the usual tolerance. For a looser one they fall as its fourth root, to half.
_FEWEST_CELLS, _USUAL_TOLERANCE = 44, 1e-4
_MOST_FIRST_CELLS, _MOST_FIRST_SHAPE_CELLS = 256, 2048
_FAR_OFF = 4  # times the tolerance: one halving of the step will not do
_MOST_CELLS = 16_384
_MOST_AGES_COUNTED = 2000  # for the work: a longer life settles
# The tolerance on shares is judged at so many ages, and must be met at this part of them:
# at some age an atom is bound to lie on the edge of the constraint.
_MOST_AGES_JUDGED, _AGES_MET = 61, 0.9


class Cohort(Census):
    """`ladder` holds its lives, from the coarsest grid to the finest.

    `cash` overrides that of the newborn. With `by_income` it counts permanent income in place of
    heads. Given the cohort of a similar problem as `kept`, it keeps those grids where they fit.
    """

    def __init__(
        self,
        policy: Policy,
        cash: float | None,
        tol: float,
        *,
        by_income: bool = False,
        kept: "Cohort | None" = None,
    ) -> None:
        super().__init__(policy, tol)
        problem, self.cash = policy.solution.problem, cash
        oldest = oldest_age(problem) or 0
        outcomes = {age + 1: survivors(problem, age) for age in reduction(problem).changes}
        outcomes[0] = births(newborns(problem, cash), np.arange(problem.n_states))
        if by_income:
            outcomes = {age: each.by_income() for age, each in outcomes.items()}
        per_age = max(each.n_outcomes for each in outcomes.values()) + problem.n_states + _OVERHEAD
        self._work = per_age * min(oldest + 1, _MOST_AGES_COUNTED)
        fewest = _FEWEST_CELLS * np.clip((_USUAL_TOLERANCE / tol) ** 0.25, 0.5, 1)
        cells = int(np.clip(_FIRST_WORK / self._work, fewest, _MOST_FIRST_CELLS))
        limits = {age: problem.limit_in_force(min(age, problem.horizon or 0)) for age in outcomes}
        first = Life(policy, outcomes, oldest, limits, income_scale(problem), cells)
        self.ladder = [first]
        if kept:
            first = replace(first, suggested=kept.finest.grids)
            self.ladder = [replace(first, cells=old.cells) for old in kept.ladder[-GRIDS_COMPARED:]]
        self._perturbed, self.is_reused = self.ladder[0].perturbed(), kept is not None
        self.runs = self._trials(self.ladder)

    @property
    def finest(self) -> Life:
        return self.ladder[-1]

    def reused(self, policy: Policy, tol: float) -> "Cohort | None":
        """A similar problem's cohort on these grids. None if its life has another length."""
        if oldest_age(policy.solution.problem) != self.finest.oldest:
            return None
        cohort = Cohort(policy, None, tol, kept=self)
        return cohort if np.isfinite(cohort.finest.profile).all() else None

    def is_settled(self, age: int) -> bool:
        """Whether this age is like the one before it, as it comes to be in a long life."""
        if self.finest.stages[age] is not self.finest.stages[age - 1]:
            return False
        return all(life.stages[age] is life.stages[age - 1] for life in self.ladder)

    @cached_property
    def policy_miss(self) -> float:
        return self._judge_means(self._trials(self.ladder[:1])).policy

    @property
    def profile(self) -> Estimate:
        """Mean assets and consumption, as [age, 2]."""
        return _profile(self._trials(self.ladder))

    @property
    def mean_miss(self) -> Misses:
        return self.missed(self.profile)

    def _judge_means(self, runs: Trials[Life]) -> Misses:
        return self.missed(_profile(runs))

    def refine(self) -> None:
        self.runs, _ = refine_until_met(self.ladder, self._finer, self._trials, self._judge_means)

    @cached_property
    def sharpest(self) -> tuple[Trials[Tally], Misses]:
        def judge(runs: Trials[Life]) -> Misses:
            follow([*runs.by_policy, *runs.by_grid], with_shapes=True)
            return self.misses_by_age(runs, self)

        ladder = list(self.ladder)
        fewest = min(_FIRST_SHAPE_WORK / self._work, _MOST_FIRST_SHAPE_CELLS)
        while 2 * ladder[-GRIDS_COMPARED].cells <= fewest and (life := self._finer(ladder[-1])):
            ladder.append(life)
        with task("Finding the shares and quantiles"):
            return refine_until_met(ladder, self._finer, self._trials, judge, far_off=_FAR_OFF)

    def misses_by_age(self, runs: Trials[Tally], census: Census) -> Misses:
        """The errors of its shapes at most ages, or if those will do, of all ages together.

        The `census` is this one, or the same cohort in levels.
        """
        last_ages = {stage: age for age, stage in enumerate(self.finest.stages)}
        ages = list(last_ages.values())
        ages = ages[:: math.ceil(len(ages) / _MOST_AGES_JUDGED)]
        by_age = sorted((census.shape_misses(runs, age) for age in ages), key=sum)
        usual = by_age[int(_AGES_MET * len(ages))]
        if sum(usual) > 1 and usual.needs_finer_grid:  # all ages together could not mend that
            return usual
        return max(usual, census.shape_misses(runs, None), key=sum)

    def _finer(self, life: Life) -> Life | None:
        is_affordable = 2 * life.cells <= min(_MOST_CELLS, _MOST_WORK / self._work)
        return life.refined() if is_affordable else None

    def _trials(self, ladder: list[Life]) -> Trials[Life]:
        return Trials.of_ladder(ladder, self._perturbed)


def _profile(runs: Trials[Life]) -> Estimate:
    follow([*runs.by_policy, *runs.by_grid])
    return runs.estimate(lambda life: life.profile, is_smooth=True)
