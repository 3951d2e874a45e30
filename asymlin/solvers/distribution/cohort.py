"""A cohort followed from birth, on grids that are refined until they meet a tolerance."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...models.reduction import reduction
from ...models.theory import newborns, oldest_age
from ...utilities.progress import task
from .census import Census, Estimate, Misses, Tally, Trials, income_scale
from .life import Life, follow
from .outcomes import births, survivors
from .policy import Policy

# The first grid has as many cells as this many pairs of an outcome and a node allow, over all
# ages: for the means, and for the shapes.
_FIRST_WORK, _FIRST_SHAPE_WORK = 3e4, 3e5
_OVERHEAD = 3  # of counting the households at an age, in outcomes
_MOST_WORK = 1.32e7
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
        per_age = max(len(each.R) for each in outcomes.values()) + problem.n_states + _OVERHEAD
        self._work = per_age * min(oldest + 1, _MOST_AGES_COUNTED)
        fewest = _FEWEST_CELLS * np.clip((_USUAL_TOLERANCE / tol) ** 0.25, 0.5, 1)
        cells = int(np.clip(_FIRST_WORK / self._work, fewest, _MOST_FIRST_CELLS))
        limits = {age: problem.limit_in_force(min(age, problem.horizon or 0)) for age in outcomes}
        first = Life(policy, outcomes, oldest, limits, income_scale(problem), cells)
        self.ladder = [first]
        if kept:
            grids = kept.ladder[-1].grids
            self.ladder = [replace(first, cells=e.cells, suggested=grids) for e in kept.ladder[-3:]]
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
        return self.missed(self._profile(self.ladder[:1])).policy

    @property
    def profile(self) -> Estimate:
        """Mean assets and consumption, as [age, 2]."""
        return self._profile(self.ladder)

    @property
    def mean_miss(self) -> Misses:
        return self.missed(self.profile)

    def refine(self) -> None:
        while len(self.ladder) < 3 or (
            self.mean_miss.needs_finer_grid and self._may_refine(self.finest)
        ):
            self.ladder.append(self.finest.refined())
        self.runs = self._trials(self.ladder)

    @cached_property
    def sharpest(self) -> tuple[Trials[Tally], Misses]:
        ladder = list(self.ladder)
        first = min(_FIRST_SHAPE_WORK / self._work, _MOST_FIRST_SHAPE_CELLS)
        while 2 * ladder[-3].cells <= first and self._may_refine(ladder[-1]):
            ladder.append(ladder[-1].refined())
        with task("Finding the shares and quantiles"):
            while True:
                runs = self._trials(ladder)
                follow([*runs.by_policy, *runs.by_grid], with_shapes=True)
                misses = self.judged(runs)
                if not (misses.needs_finer_grid and self._may_refine(ladder[-1])):
                    return runs, misses
                ladder.append(ladder[-1].refined())
                if misses.grid > _FAR_OFF and self._may_refine(ladder[-1]):
                    ladder.append(ladder[-1].refined())

    def judged(self, runs: Trials[Tally], census: Census | None = None) -> Misses:
        """The shapes' errors at most ages, or those of all ages together if they are larger."""
        firsts = list({each: age for age, each in enumerate(self.finest.stages)}.values())
        ages, judge = firsts[:: math.ceil(len(firsts) / _MOST_AGES_JUDGED)], census or self
        by_age = sorted((judge.shape_misses(runs, age) for age in ages), key=sum)
        return max(by_age[int(_AGES_MET * len(ages))], judge.shape_misses(runs, None), key=sum)

    def _may_refine(self, life: Life) -> bool:
        return 2 * life.cells <= min(_MOST_CELLS, _MOST_WORK / self._work)

    def _trials(self, ladder: list[Life]) -> Trials[Life]:
        return Trials([ladder[0], ladder[0], *ladder][:-4:-1], [ladder[0], self._perturbed])

    def _profile(self, ladder: list[Life]) -> Estimate:
        runs = self._trials(ladder)
        follow([*runs.by_policy, *runs.by_grid])
        return runs.estimate(lambda life: life.profile, is_smooth=True)
