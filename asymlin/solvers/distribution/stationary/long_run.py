"""The stationary distribution of a whole economy, refined until it meets a tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ....utilities.progress import task
from ..census import Census, Means, Misses, Shape, Smeared, Tally, Trials, UnsettledError
from ..policy import Policy
from .masses import CUTS, AtRest, Balanced, first_grid
from .setting import Setting, settings

Grids: TypeAlias = Sequence[Balanced | AtRest]  # one for each class

# If wealth creeps up by a fixed amount, a policy that errs by a fixed share stops it somewhere.
# That shows as an error in the mean of at least this share, however good the policy.
_POLICY_DECIDES = 0.25
_MOST_HALVINGS = 8
_MOST_CELLS = 20_000
_LARGEST_SIZE = 4e6  # of a coarse grid beyond the third, or of a fine grid
# The fine grid has this step in log savings, within these sizes. Few outcomes make heavy atoms,
# which need a shorter step, and also make it cheap.
_FINE_STEP = 0.002
_FINE_SIZES = (4e4, 8e5)
_MOST_SUBDIVISION = 256
_MOST_SHAPE_HALVINGS = 2


@dataclass(frozen=True, eq=False)
class _Economy:
    """All classes, with open grids cut at the share `cut`, and shapes `factor` times as fine."""

    grids: Grids
    cut: float
    factor: int = 1

    def means(self, age: int | None) -> Means:
        return self._means

    def shape(self, age: int | None) -> Shape:
        return self._shape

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
        ladder: list[Grids] | None = None,
    ) -> None:
        super().__init__(classes[0].policy, tol)
        self.classes = classes
        self.ladder = ladder or [[first_grid(setting, tol) for setting in classes]]
        self._perturbed = [each.perturbed() for each in self.ladder[0]]
        self.runs = self._trials(self.ladder)
        means = self.runs.best.means(None)
        self.exist = np.isfinite([means.assets, means.consumption]).T
        for setting, known in zip(classes, exist or (), strict=False):
            self.exist[setting.staying.states] &= known
        self.exist[means.shares == 0] = True

    def reused(self, policy: Policy, tol: float) -> "LongRun | None":
        """A similar problem on these grids. None if they do not fit it."""
        classes = settings(policy)
        states = [[each.staying.states.tolist() for each in own] for own in (classes, self.classes)]
        kept = [
            [each for each in grids if isinstance(each, Balanced)] for grids in self.ladder[-3:]
        ]
        if states[0] != states[1] or len(kept[0]) < len(classes):
            return None
        ladder = [
            [old.reused(new) for old, new in zip(grids, classes, strict=True)] for grids in kept
        ]
        if not all(each.fits(tol) for each in ladder[-1]):
            return None
        found = LongRun(classes, tol, ladder=list(ladder))
        return found if np.array_equal(found.exist, self.exist) else None

    @cached_property
    def policy_miss(self) -> float:
        return self.mean_misses(self._trials(self.ladder[:1]), None).policy

    def refine(self) -> None:
        if self.policy_miss * self.tol > _POLICY_DECIDES:
            raise UnsettledError(
                "savings may grow for ever, held back only by the error in the policy"
            )
        with task("Finding the distribution"):
            while len(self.ladder) < 3:
                self.ladder.append([each.refined() for each in self.ladder[-1]])
            self.runs = self._trials(self.ladder)
            while self.mean_miss.needs_finer_grid and (finer := _finer(self.ladder, 1)):
                self.ladder.append(finer)
                self.runs = self._trials(self.ladder)

    @cached_property
    def sharpest(self) -> tuple[Trials[Tally], Misses]:
        ladder, factor = list(self.ladder), min(map(_subdivision, self.ladder[-1]))
        runs = [_Economy(grids, CUTS[1], factor) for grids in (self._perturbed, *ladder[:-1])]
        runs.append(_Economy(ladder[-1], CUTS[0], factor))
        with task("Finding the shares and quantiles"):
            while True:
                trials = Trials[Tally](runs[:-4:-1], runs[1::-1])
                misses = self.shape_misses(trials, None)
                may_go_on = len(ladder) < len(self.ladder) + _MOST_SHAPE_HALVINGS
                if not (
                    misses.needs_finer_grid and may_go_on and (finer := _finer(ladder, factor))
                ):
                    return trials, misses
                ladder.append(finer)
                runs.append(_Economy(finer, CUTS[0], factor))

    @cached_property
    def smeared(self) -> list[Smeared]:
        best = self.sharpest[0].best
        assert isinstance(best, _Economy)
        at_limit = best.shape(None).constrained * best.shape(None).shares
        on_grids = [each for each in best.grids if isinstance(each, Balanced)]
        return [
            each.smeared(at_limit[each.setting.staying.states], best.factor) for each in on_grids
        ]

    def _trials(self, ladder: Sequence[Grids]) -> Trials[Tally]:
        """The finest grid is cut at another place, so that the cut's error shows too."""
        coarse, middle, fine = [ladder[0], ladder[0], *ladder][-3:]
        by_grid = [_Economy(fine, CUTS[0]), _Economy(middle, CUTS[1]), _Economy(coarse, CUTS[1])]
        return Trials(by_grid, [_Economy(each, CUTS[1]) for each in (ladder[0], self._perturbed)])


def _finer(ladder: Sequence[Grids], factor: int) -> Grids | None:
    """The next grids, if they and ones `factor` times as fine can be afforded and solved."""
    finer = [each.refined() for each in ladder[-1]]
    cells = [each.grid.cells for each in finer if isinstance(each, Balanced)]
    is_large = factor * sum(each.size for each in finer) > _LARGEST_SIZE
    if not cells or is_large or max(cells) > _MOST_CELLS or len(ladder) > _MOST_HALVINGS:
        return None
    try:
        _Economy(finer, CUTS[0]).means(None)
    except UnsettledError:
        return None
    return finer


def _subdivision(found: Balanced | AtRest) -> int:
    if isinstance(found, AtRest):
        return _MOST_SUBDIVISION
    least, most = (size / found.size for size in _FINE_SIZES)
    wanted = np.clip(max(found.grid.step / _FINE_STEP, 8), least, most)
    return int(np.clip(wanted, 1, _MOST_SUBDIVISION))
