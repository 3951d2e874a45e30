"""The stationary distribution of a whole economy, refined until it meets a tolerance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ...models.reduction import reduction
from ...models.theory import closed_classes
from ...utilities.arrays import Array, Mask
from ...utilities.progress import task
from ..solution import Solution, typical_income
from .balance import UnsettledError
from .census import Count, Means, Misses, Shape, Trials, mean_misses, shape_misses
from .chain import state_shares, usual_income
from .marginal import Marginal
from .moves import Policy, stationary_moves
from .reach import Paths
from .stationary import CUTS, AtRest, Balanced, Setting, first_grid

Level: TypeAlias = Sequence[Balanced | AtRest]  # one for each closed class

# If wealth creeps up by a fixed amount, a policy that errs by a fixed share stops it somewhere.
# That shows as an error in the mean of at least this share, however good the policy.
_POLICY_DECIDES = 0.25
_MOST_HALVINGS = 8
_MOST_CELLS = 20_000
_LARGEST_SIZE = 4e6  # of a coarse grid beyond the third, or of a fine grid
# The fine grid has this step in log savings, within these sizes. Few moves make heavy atoms,
# which need a shorter step, and also make it cheap.
_FINE_STEP = 0.002
_FINE_SIZES = (4e4, 8e5)
_MOST_SUBDIVISION = 256
_MOST_SHAPE_HALVINGS = 2


def settings(solution: Solution, cash: float | None = None) -> list[Setting]:
    """Each closed class, for households who start with this cash, or with no savings."""
    problem, policy = solution.problem, Policy.of(solution)
    reduced, shares = reduction(problem), state_shares(problem.P)
    scale, found = min(usual_income(problem), typical_income(problem)), []
    for states in closed_classes(problem.P):
        paths = Paths(stationary_moves(problem, states), policy, scale)
        limit = reduced.limit()[states]
        start = np.maximum(limit, 0)
        if cash is not None:
            wealth = np.maximum(cash + reduced.shift()[states], 0)
            start = wealth - policy.consume_each(wealth, states)
        found.append(Setting(paths, paths.reach(start), shares[states], limit, reduced.subsistence))
    return found


class LongRun:
    """For each class, `exist` says if mean assets and consumption do, as far as is yet known."""

    def __init__(
        self,
        solution: Solution,
        classes: Sequence[Setting],
        tol: float,
        exist: Sequence[tuple[bool, bool]],
    ) -> None:
        self.solution, self.classes, self._tol = solution, classes, tol
        self._income = usual_income(solution.problem)
        self._levels: list[Level] = [[first_grid(setting, tol) for setting in classes]]
        self._shaken = [each.shaken() for each in self._levels[0]]
        self._exist = np.ones((solution.problem.n_states, 2), dtype=bool)
        for setting, found, known in zip(classes, self._levels[0], exist, strict=True):
            self._exist[setting.moves.states] = np.isfinite(found.means(CUTS[0]).of(None)) & known

    def exists_in(self, state: int | None) -> Mask:
        """Whether mean assets and mean consumption do."""
        return np.asarray(self._exist.all(axis=0)) if state is None else self._exist[state]

    @cached_property
    def policy_miss(self) -> float:
        """Known before any grid is refined."""
        plain, shaken = (self._means(level, CUTS[0]) for level in (self._levels[0], self._shaken))
        return self._mean_misses(Trials([plain] * 3, [plain, shaken])).policy

    def refine(self) -> None:
        """Sets `means`. It is a step of its own, since a better policy may be needed first."""
        if self.policy_miss * self._tol > _POLICY_DECIDES:
            raise UnsettledError(
                "savings may grow for ever, held back only by the error in the policy"
            )
        with task("Finding the distribution"):
            while len(self._levels) < 3:
                self._levels.append([each.refined() for each in self._levels[-1]])
            self.means = self._trials(self._means)
            while self._mean_misses(self.means).needs_finer_grid and self._deepen(1):
                self.means = self._trials(self._means)

    @property
    def shape(self) -> Trials[Shape]:
        return self._sharp[0]

    @cached_property
    def _sharp(self) -> tuple[Trials[Shape], Misses]:
        assets = self.means.estimate(lambda means: means.of(None)[0])
        known = assets if self.exists_in(None)[0] else None
        factor = min(map(_subdivision, self._levels[-1]))
        made: dict[int, Shape] = {}

        def shape_at(level: Level, cut: float) -> Shape:
            if id(level) not in made:
                made[id(level)] = self._joined([each.shape(cut, factor) for each in level])
            return made[id(level)]

        with task("Finding the shares and quantiles"):
            for halvings in range(_MOST_SHAPE_HALVINGS + 1):
                trials = self._trials(shape_at)
                misses = shape_misses(trials, self._tol, self._income, known)
                is_last = halvings == _MOST_SHAPE_HALVINGS
                if is_last or not (misses.needs_finer_grid and self._deepen(factor)):
                    break
        return trials, misses

    @property
    def misses(self) -> tuple[Misses, Misses]:
        """Of the means, and of the rest."""
        return self._mean_misses(self.means), self._sharp[1]

    def _mean_misses(self, trials: Trials[Means]) -> Misses:
        return mean_misses(trials, self._tol, self._income, self.exists_in(None))

    def _deepen(self, factor: int) -> bool:
        """Add a level, if it and a grid `factor` times as fine can be afforded and solved."""
        level = [each.refined() for each in self._levels[-1]]
        grids = [each.grid for each in level if isinstance(each, Balanced)]
        size = factor * sum(each.size for each in level)
        is_large = size > _LARGEST_SIZE or any(grid.cells > _MOST_CELLS for grid in grids)
        if not grids or is_large or len(self._levels) > _MOST_HALVINGS:
            return False
        try:
            self._means(level, CUTS[0])
        except UnsettledError:
            return False
        self._levels.append(level)
        return True

    def _trials(self, count: Callable[[Level, float], Count]) -> Trials[Count]:
        coarse, middle, fine = self._levels[-3:]
        by_grid = [count(fine, CUTS[0]), count(middle, CUTS[1]), count(coarse, CUTS[1])]
        return Trials(by_grid, [count(self._levels[0], CUTS[1]), count(self._shaken, CUTS[1])])

    def _means(self, level: Level, cut: float) -> Means:
        parts = [each.means(cut) for each in level]
        return Means(
            self._shares,
            self._by_state([part.assets for part in parts]),
            self._by_state([part.consumption for part in parts]),
        )

    def _joined(self, parts: Sequence[Shape]) -> Shape:
        places = {
            state: (part, place)
            for setting, part in zip(self.classes, parts, strict=True)
            for place, state in enumerate(setting.moves.states.tolist())
        }
        return Shape(
            self._shares,
            self._by_state([part.mpc for part in parts]),
            self._by_state([part.constrained for part in parts]),
            _InItsClass(places),
        )

    @cached_property
    def _shares(self) -> Array:
        return np.nan_to_num(self._by_state([setting.shares for setting in self.classes]))

    def _by_state(self, parts: Sequence[Array]) -> Array:
        values = np.full(self.solution.problem.n_states, np.nan)
        for setting, part in zip(self.classes, parts, strict=True):
            values[setting.moves.states] = part
        return values


@dataclass(frozen=True, eq=False)
class _InItsClass:
    places: dict[int, tuple[Shape, int]]

    def __call__(self, state: int) -> Marginal:
        shape, place = self.places[state]
        return shape.marginal_in(place)


def _subdivision(found: Balanced | AtRest) -> int:
    if isinstance(found, AtRest):
        return _MOST_SUBDIVISION
    least, most = (size / found.size for size in _FINE_SIZES)
    wanted = np.clip(max(found.grid.step / _FINE_STEP, 8), least, most)
    return int(np.clip(wanted, 1, _MOST_SUBDIVISION))
