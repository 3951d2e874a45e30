"""What the searches for a fault share: an allowance of work, a standard of fit, and results."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....models.reduction import reduction
from ....results.figures import percent
from ....tables.policies import joined_ages
from ....utilities import InputError
from ...reports import Diagnosis
from ..comparisons import Comparison, Work

# A fault reproduces the table if it leaves at most this share of the error, and no more than the
# tolerance. With a number that was fitted to the table, it has to do twice as well.
_LEFT_BY_A_FAULT, _STRICTER_IF_FITTED = 0.2, 0.5
# The solver's lesser errors may add up to more than the tolerance: up to this share of the error,
# and this much in all.
_LEFT_BY_LESSER_ERRORS, _LOOSEST_FIT = 0.1, 0.02
# A fit that leaves this share of the error is no accident, and ends the search.
_LEFT_BY_A_SURE_FAULT = 0.02
# Of two fits, one with a fitted number must be this many times closer. Below this share of the
# tolerance they differ by our own solver's error.
_FITTED_PENALTY, _NOISE = 4, 0.01
# A closer fit is not worth a figure.
_AS_GOOD_AS_EXACT = 1e-5
# A suspect may not fit by putting more than this share of the points out of bounds.
_MOST_POINTS_LOST = 0.2
# The last years of a life are searched first if they are at most this share of it, and show this
# share of the error. That search takes some fifty solves, so the years must be few.
_LAST_YEARS, _TELLING_ERROR = 0.25, 0.1
_YEARS_OF_A_MOTIVE = 2
# What a mistaken problem raises if it is invalid or has no solution.
NO_SUCH_PROBLEM = (InputError, OverflowError)


class AllowanceSpentError(Exception):
    """The search has done all the work that it may."""


@dataclass(frozen=True)
class Allowance:
    """The total that `work` may reach, in its nominal seconds."""

    work: Work
    limit: float

    def less(self, reserve: float) -> "Allowance":
        return Allowance(self.work, self.limit - reserve)

    def at_most(self, more: float) -> "Allowance":
        return Allowance(self.work, min(self.limit, self.work.done + more))

    @property
    def left(self) -> float:
        return self.limit - self.work.done

    def check(self, needed: float = 0.0) -> None:
        if self.left <= needed:
            raise AllowanceSpentError


class Fault(NamedTuple):
    """`what` completes "the table fits ...", and `name` is that of the diagnosis."""

    name: str
    what: str
    advice: str

    def diagnosis(self, remaining: float, subject: str = "table") -> Diagnosis:
        closeness = f", to within {percent(remaining)}" * (remaining > _AS_GOOD_AS_EXACT)
        return Diagnosis(self.name, f"The {subject} fits {self.what}{closeness}.", self.advice)

    def as_a_rival(self) -> "Fault":
        return self._replace(what=f"just as well {self.what}")


class Suspect(NamedTuple):
    """A fault in the model or in the reading, and the comparison that would be right under it."""

    fault: Fault
    comparison: Comparison
    is_fitted: bool = False


class Fit(NamedTuple):
    """The distance at which some faults reproduce the table.

    `faults` is called only for the fit that is reported, since advice takes work to test.
    `in_short` is what can be said if the allowance runs out. `suspect` is the one among them that
    is not numerical.
    """

    remaining: float
    faults: Callable[[Allowance], list[Fault]]
    in_short: list[Fault]
    is_fitted: bool = False
    suspect: Suspect | None = None


def reproducing_distance(comparison: Comparison, is_fitted: bool = False) -> float:
    return closest_needed(comparison.error.value, comparison.tol, is_fitted)


def closest_needed(error: float, tol: float, is_fitted: bool) -> float:
    """How close a fault must come to a table with this error."""
    share = error * (_STRICTER_IF_FITTED if is_fitted else 1)
    loosest = max(tol, min(_LEFT_BY_LESSER_ERRORS * share, _LOOSEST_FIT))
    return min(_LEFT_BY_A_FAULT * share, loosest)


def rank(comparison: Comparison, remaining: float, is_fitted: bool) -> float:
    """The lower, the better an explanation."""
    return (remaining + _NOISE * comparison.tol) * (_FITTED_PENALTY if is_fitted else 1)


def sure_distance(comparison: Comparison) -> float:
    return min(_LEFT_BY_A_SURE_FAULT * comparison.error.value, comparison.tol / 2)


def keeps_the_points(other: Comparison, own: Comparison) -> bool:
    sizes = [len(curve.wealth) for curve in other.curves]
    lost = sum(len(curve.wealth) for curve in own.curves) - sum(sizes)
    # Moving the ages by one pushes one of them off the end.
    allowed = _MOST_POINTS_LOST + (len(other.curves) < len(own.curves)) / len(own.table.by_age)
    return min(sizes, default=0) > 1 and lost <= allowed * (lost + sum(sizes))


def last_years(comparison: Comparison) -> Comparison | None:
    """The life that is left at the last age at which the table is clearly wrong, if it is short."""
    least = max(comparison.tol, _TELLING_ERROR * comparison.error.value)
    pairs = zip(comparison.curves, comparison.errors, strict=True)
    age = max(curve.age for curve, errors in pairs if np.abs(errors).max() >= least)
    horizon = comparison.problem.horizon or 0
    if not reduction(comparison.problem).ends_with_nothing:
        # The last period alone cannot tell one mistake in a bequest from another.
        age = min(age, horizon - _YEARS_OF_A_MOTIVE)
    if age not in comparison.table.by_age or not 0 < horizon - age <= _LAST_YEARS * horizon:
        return None
    parts = {each - age: part for each, part in comparison.table.by_age.items() if each >= age}
    left = comparison.problem.at_age(age)
    return Comparison(left, joined_ages(parts), comparison.tol, work=comparison.work)
