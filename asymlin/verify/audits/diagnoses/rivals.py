"""Find the other mistakes that give the same table as the one that was found.

Two problems share a solution only if it obeys the Euler equation of both. One step tests that, so
few rivals need to be solved. A long life is dear even to state, so its last years are tested first.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ....models import SavingsProblem
from ....solvers.egm import EulerEquation
from ....utilities.arrays import Array
from ..comparisons import Comparison, Reduced
from .mistakes import (
    INCOME_MISTAKES,
    MISTAKES,
    Family,
    MistakesOf,
    fitted,
    mistaken,
    rival_families,
)
from .suspects import (
    NO_SUCH_PROBLEM,
    Allowance,
    Suspect,
    keeps_the_points,
    reproducing_distance,
)

# Solutions that differ by this share of the tolerance are the same.
_SAME = 0.02
# The points at which the equations are compared: so many savings, at so many ages.
_SAVINGS, _AGES = 12, 3
# A life is long if it has more than this many times `_AGES`.
_LONG = 3
# A rival's equation may differ from the suspect's by this share of what the model's own does.
_LEFT_BY_A_RIVAL = 0.1
# A number is moved by this share, to see which way it takes the equation.
_NUDGE = 0.01


class _Equations:
    """The Euler equations of problems that start at age `start`, at the suspect's solution."""

    def __init__(self, own: Comparison, suspect: Suspect, start: int, allowance: Allowance) -> None:
        self._found, self._start, self._allowance = suspect.comparison, start, allowance
        self.problem = own.problem.at_age(start)
        last = min(own.problem.horizon or 1, self._found.problem.horizon or 1) - 1
        # A list that is off by one has no right entry for the first of the last years.
        self._ages = np.unique(np.linspace(start + bool(start), last, _AGES).astype(int)).tolist()
        top = max(curve.surplus[-1] for curve in own.sample)
        self._savings = np.geomspace(min(own.scale, top) / 100, top, _SAVINGS)
        self._wanted = self._implied(self._found.problem, 0)
        self._stated = self._implied(self.problem, start)
        self._allowed = max(
            _LEFT_BY_A_RIVAL * float(np.abs(self._stated - self._wanted).max()), _SAME**2 * own.tol
        )

    def _implied(self, problem: SavingsProblem, start: int) -> Array:
        """Log consumption above subsistence, at savings above the problem's own limit."""
        self._allowance.check()
        found = []
        for age in self._ages:
            following = self._found.reference.reduced(
                min(age + 1, self._found.problem.horizon or 0)
            )
            equation = EulerEquation.of(problem, min(age - start, problem.horizon or 0))
            found.append(equation.consumption(following, self._savings))
            self._allowance.work.add_steps(problem, _SAVINGS * problem.n_states)
        return np.nan_to_num(np.log(found), posinf=0, neginf=0).ravel()

    def _of_rival(self, problem: SavingsProblem) -> Array:
        self._allowance.work.add_problem(problem)
        return self._implied(problem, self._start)

    def agree_with(self, problem: SavingsProblem) -> bool:
        return bool(np.abs(self._of_rival(problem) - self._wanted).max() <= self._allowed)

    def can_be_matched(self, family: Family) -> bool:
        """Whether the number moves the equation in the direction of the suspect's."""
        with suppress(*NO_SUCH_PROBLEM):
            direction = self._of_rival(family.build(1 - _NUDGE)) - self._stated
            needed = self._wanted - self._stated
            step = direction @ needed / (direction @ direction or 1)
            return bool(np.abs(needed - step * direction).max() <= self._allowed)
        return False


def rivals_of(
    own: Comparison, suspect: Suspect, remaining: float, allowance: Allowance
) -> Iterator[tuple[Suspect, float]]:
    """Each with the most that it can be from the table, which the suspect misses by `remaining`.

    Mistakes that one piece of advice mends count as one.
    """
    found, horizon = suspect.comparison, own.problem.horizon or 0
    if found.problem is own.problem or own.problem.horizon == 0:
        return
    whole = _Equations(own, suspect, 0, allowance)
    start = horizon - _AGES - 1 if horizon > _LONG * _AGES else 0
    first = _Equations(own, suspect, start, allowance) if start else None
    gaps, advised = found.sampled_gaps(found.truth), {suspect.fault.advice}
    is_alone = math.isclose(remaining, found.error.value)

    def solution(other: Comparison) -> Reduced:
        allowance.check()
        return other.truth

    def candidates() -> Iterator[Suspect]:
        for of in (MISTAKES | INCOME_MISTAKES).values():
            yield from _mistakes(own, of, whole, first, advised)
        numbers = rival_families(first.problem) if first else ()
        unlike = {each.name for each in numbers if first and not first.can_be_matched(each)}
        for family in rival_families(own.problem):
            is_open = family.name not in unlike and family.advice not in advised
            if is_open and whole.can_be_matched(family):
                yield from fitted(own, family, solution, gaps)

    same = max(_SAME * own.tol, remaining * is_alone)
    for rival in candidates():
        other = rival.comparison
        with suppress(*NO_SUCH_PROBLEM):
            if not keeps_the_points(other, own):
                continue
            theirs = other.sampled_gaps(solution(other))
            apart = float(np.abs(theirs - gaps).max()) if theirs.shape == gaps.shape else math.inf
            if apart > same:
                continue
            left = other.error.value if is_alone else remaining + apart
            if left <= reproducing_distance(own, rival.is_fitted):
                advised.add(rival.fault.advice)
                yield rival, left


def _mistakes(
    own: Comparison, of: MistakesOf, whole: _Equations, first: _Equations | None, advised: set[str]
) -> Iterator[Suspect]:
    unlike = set()
    for fault, changes, extra in of(first.problem) if first else ():
        with suppress(*NO_SUCH_PROBLEM):
            if first and not first.agree_with(mistaken(first.problem, changes, extra)):
                unlike.add(fault.what)
    for fault, changes, extra in of(own.problem):
        if fault.what in unlike or fault.advice in advised:
            continue
        with suppress(*NO_SUCH_PROBLEM):
            if whole.agree_with(problem := mistaken(own.problem, changes, extra)):
                yield Suspect(fault, own.changed(problem=problem))
