"""The error of a count, from trials on several grids, and the loop that refines those grids.

A ladder is a list of counts from the coarsest grid to the finest, each with half the step of the
one before. A figure's error is its change over the last three, plus its change under a policy that
is as wrong as it may be.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...utilities.arrays import Array

GRIDS_COMPARED = 3
# Halving the step cuts an error in a mean at least fourfold. Atoms make the others fall more
# slowly and erratically. These weigh the last change between grids, and the one before it.
_CAUTION_FOR_MEANS = (1, 0.25)
_CAUTION_FOR_SHAPE = (2, 0.75)
_MOST_CAUTION = 4
_ROUNDING = 1e-10


class Refinable(Protocol):
    def refined(self) -> Self:
        """The same count on a grid with half the step."""


Count = TypeVar("Count", covariant=True)
Other = TypeVar("Other")
Rung = TypeVar("Rung", bound=Refinable)


class Estimate(NamedTuple):
    value: Array
    grid_error: Array
    policy_error: Array

    @property
    def error(self) -> Array:
        return self.grid_error + self.policy_error

    @property
    def is_positive(self) -> bool:
        """Whether the first value clearly is."""
        return bool(self.value.flat[0] > 3 * self.error.flat[0])


@dataclass(frozen=True, eq=False)
class Trials(Generic[Count]):
    """One count on three grids, the finest first, and on one grid for two policies.

    The second of those consumes more everywhere, by as much as the first may be wrong.
    """

    by_grid: Sequence[Count]
    by_policy: Sequence[Count]

    @staticmethod
    def of_ladder(ladder: Sequence[Other], perturbed: Other) -> "Trials[Other]":
        """`perturbed` is on the coarsest grid, which also stands in for grids that are missing."""
        by_grid = list(reversed(ladder[-GRIDS_COMPARED:]))
        by_grid += [ladder[0]] * (GRIDS_COMPARED - len(by_grid))
        return Trials(by_grid, [ladder[0], perturbed])

    @property
    def best(self) -> Count:
        return self.by_grid[0]

    def map(self, function: Callable[[Count], Other]) -> "Trials[Other]":
        distinct = {id(count): count for count in (*self.by_grid, *self.by_policy)}
        values = {key: function(count) for key, count in distinct.items()}
        by_grid = [values[id(count)] for count in self.by_grid]
        return Trials(by_grid, [values[id(count)] for count in self.by_policy])

    @np.errstate(all="ignore")
    def estimate(
        self, statistic: Callable[[Count], ArrayLike], is_smooth: bool = False
    ) -> Estimate:
        """A statistic and its errors. It `is_smooth` if it is the mean of a continuous function."""
        values = self.map(lambda count: np.asarray(statistic(count), dtype=float))
        (fine, middle, coarse), (plain, perturbed) = values.by_grid, values.by_policy
        # Two grids may agree by chance, so the step before counts too.
        last, earlier = _CAUTION_FOR_MEANS if is_smooth else _CAUTION_FOR_SHAPE
        change, change_before = np.abs(fine - middle), np.abs(middle - coarse)
        # Changes that do not shrink mean that more is to come.
        last = np.fmax(last, np.minimum(3 * change / change_before, _MOST_CAUTION))
        gap = np.maximum(last * change, earlier * change_before)
        errors = (gap + _ROUNDING * np.abs(fine), np.abs(perturbed - plain))
        return Estimate(fine, *(np.where(np.isnan(error), np.inf, error) for error in errors))


class Misses(NamedTuple):
    """Errors as multiples of what is allowed."""

    grid: float
    policy: float

    @staticmethod
    @np.errstate(all="ignore")
    def of(found: Estimate, allowed: Array) -> "Misses":
        """The worst among all figures."""
        errors = np.stack([found.grid_error, found.policy_error])
        ratios = np.nan_to_num(errors / allowed, nan=np.inf, posinf=np.inf)
        return Misses(*ratios.reshape(2, -1).max(axis=1, initial=0).tolist())

    @property
    def needs_finer_grid(self) -> bool:
        """A finer grid cannot make up for the policy, so it is not tried for ever."""
        return self.grid > max(1 - self.policy, 0.3)


def refine_until_met(
    ladder: list[Rung],
    finer: Callable[[Rung], Rung | None],
    trials_of: Callable[[list[Rung]], Trials[Other]],
    judge: Callable[[Trials[Other]], Misses],
    most_grids: float = math.inf,
    far_off: float = math.inf,
) -> tuple[Trials[Other], Misses]:
    """Lengthen the `ladder` until `judge` finds its trials accurate, or no more can be afforded.

    `finer` gives the next rung, or None. After a miss above `far_off`, two rungs are added at once.
    """
    while len(ladder) < GRIDS_COMPARED:
        ladder.append(ladder[-1].refined())
    while True:
        trials = trials_of(ladder)
        misses = judge(trials)
        may_go_on = misses.needs_finer_grid and len(ladder) < most_grids
        if not (may_go_on and (rung := finer(ladder[-1]))):
            return trials, misses
        ladder.append(rung)
        if misses.grid > far_off and (rung := finer(rung)):
            ladder.append(rung)
