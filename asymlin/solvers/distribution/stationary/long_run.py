"""The stationary distribution of a whole economy, refined until it meets a tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ....utilities.progress import task
from ..census import Census, Means, Shape, Smeared, Tally, UnsettledError
from ..flow import Arrivals
from ..policy import Policy
from ..trials import GRIDS_COMPARED, Misses, Trials, refine_until_met
from .masses import CUTS, AtRest, Balanced, first_grid
from .setting import Setting, settings

# If wealth creeps up by a fixed amount, a policy that errs by a fixed share stops it somewhere.
# That shows as an error in the mean of at least this share, however good the policy.
_POLICY_DECIDES = 0.25
_MOST_GRIDS = 9
_MOST_CELLS = 20_000
_LARGEST_SIZE = 4e6  # of a coarse grid beyond the third, or of a fine grid
# The fine grid has this step in log savings, within these sizes. Few outcomes make heavy atoms,
# which need a shorter step, and also make it cheap.
_FINE_STEP = 0.002
_FINE_SIZES = (4e4, 8e5)
_MOST_SUBDIVISION = 256
_MOST_SHAPE_HALVINGS = 3


@dataclass(frozen=True, eq=False)
class _Economy:
    """A grid for each class. Open ones are cut at the share `cut`.

    The shapes are found on grids `factor` times as fine.
    """

    grids: Sequence[Balanced | AtRest]
    cut: float = CUTS[1]
    factor: int = 1

    def refined(self) -> "_Economy":
        return replace(self, grids=[each.refined() for each in self.grids])

    def means(self, age: int | None) -> Means:
        return self._means

    def shape(self, age: int | None) -> Shape:
        return self._shape

    def arrivals(self, age: int | None) -> Sequence[Arrivals]:
        if self.factor > 1:
            return self._shape.arrivals
        return [each.arrivals(self.cut) for each in self.grids]

    @cached_property
    def _means(self) -> Means:
        return Means.pooled([each.means(self.cut) for each in self.grids])

    @cached_property
    def _shape(self) -> Shape:
        return Shape.pooled([each.shape(self.cut, self.factor) for each in self.grids])


class LongRun(Census):
    """`ladder` holds the grids, from the coarsest to the finest.

    For each class, `exist` says if mean assets and consumption do, as far as is yet known.
    """

    def __init__(
        self,
        classes: Sequence[Setting],
        tol: float,
        exist: Sequence[tuple[bool, bool]] | None = None,
        ladder: list[_Economy] | None = None,
    ) -> None:
        super().__init__(classes[0].policy, tol)
        self.classes = classes
        self.ladder = ladder or [_Economy([first_grid(setting, tol) for setting in classes])]
        self._perturbed = _Economy([each.perturbed() for each in self.ladder[0].grids])
        self.runs = self._trials(self.ladder)
        means = self.runs.best.means(None)
        self.exist = np.isfinite([means.assets, means.consumption]).T
        for setting, known in zip(classes, exist or (), strict=False):
            self.exist[setting.staying.states] &= known
        self.exist[means.shares == 0] = True

    def reused(self, policy: Policy, tol: float) -> "LongRun | None":
        """A similar problem on these grids. None if they do not fit it."""
        classes = settings(policy)
        olds = self.ladder[-GRIDS_COMPARED:]
        kept = [[each for each in old.grids if isinstance(each, Balanced)] for old in olds]
        if _states(classes) != _states(self.classes) or len(kept[0]) < len(classes):
            return None
        ladder = [
            [old.reused(new) for old, new in zip(grids, classes, strict=True)] for grids in kept
        ]
        if not all(each.fits(tol) for each in ladder[-1]):
            return None
        found = LongRun(classes, tol, ladder=[_Economy(grids) for grids in ladder])
        return found if np.array_equal(found.exist, self.exist) else None

    @cached_property
    def policy_miss(self) -> float:
        return self._judge_means(self._trials(self.ladder[:1])).policy

    @property
    def mean_miss(self) -> Misses:
        return self._judge_means(self.runs)

    def _judge_means(self, runs: Trials[Tally]) -> Misses:
        exist = self.exists_in(None)
        means = runs.estimate(lambda run: run.means(None).of(None)[exist], is_smooth=True)
        return self.missed(means)

    def refine(self) -> None:
        if self.policy_miss * self.tol > _POLICY_DECIDES:
            raise UnsettledError(
                "savings may grow for ever, held back only by the error in the policy"
            )
        with task("Finding the distribution"):
            self.runs, _ = refine_until_met(
                self.ladder, _finer, self._trials, self._judge_means, _MOST_GRIDS
            )

    @cached_property
    def sharpest(self) -> tuple[Trials[Tally], Misses]:
        factor = min(map(_subdivision, self.ladder[-1].grids))
        with task("Finding the shares and quantiles"):
            return refine_until_met(
                _cut(self.ladder, factor),
                _finer,
                partial(Trials.of_ladder, perturbed=replace(self._perturbed, factor=factor)),
                partial(self.shape_misses, age=None),
                min(len(self.ladder) + _MOST_SHAPE_HALVINGS, _MOST_GRIDS),
            )

    @cached_property
    def smeared(self) -> list[Smeared]:
        best = self.sharpest[0].best
        assert isinstance(best, _Economy)
        at_limit = best.shape(None).constrained * best.shape(None).shares
        on_grids = [each for each in best.grids if isinstance(each, Balanced)]
        return [
            each.smeared(at_limit[each.setting.staying.states], best.factor) for each in on_grids
        ]

    def _trials(self, ladder: list[_Economy]) -> Trials[Tally]:
        if len(ladder) == 1:
            # The policies must be compared at one cut, so the only grid is used at both.
            ladder = 2 * ladder
        return Trials.of_ladder(_cut(ladder), self._perturbed)


def _states(classes: Sequence[Setting]) -> list[list[int]]:
    return [each.staying.states.tolist() for each in classes]


def _cut(ladder: list[_Economy], factor: int = 1) -> list[_Economy]:
    """The finest grid is cut at another place, so that the cut's error shows too."""
    coarser = [_Economy(each.grids, CUTS[1], factor) for each in ladder[:-1]]
    return [*coarser, _Economy(ladder[-1].grids, CUTS[0], factor)]


def _finer(economy: _Economy) -> _Economy | None:
    """On the next grids, if they and those for its shapes can be afforded and solved."""
    finer = replace(economy.refined(), cut=CUTS[0])
    cells = [each.grid.cells for each in finer.grids if isinstance(each, Balanced)]
    is_large = finer.factor * sum(each.size for each in finer.grids) > _LARGEST_SIZE
    if not cells or is_large or max(cells) > _MOST_CELLS:
        return None
    try:
        finer.means(None)
    except UnsettledError:
        return None
    return finer


def _subdivision(found: Balanced | AtRest) -> int:
    if isinstance(found, AtRest):
        return _MOST_SUBDIVISION
    least, most = (size / found.size for size in _FINE_SIZES)
    wanted = np.clip(max(found.grid.step / _FINE_STEP, 8), least, most)
    return int(np.clip(wanted, 1, _MOST_SUBDIVISION))
