"""What the searches for a fault have in common: a clock, a standard of fit, and their results."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ...utilities import InputError
from ..comparisons import Comparison, percent
from ..reports import Diagnosis

# A fault reproduces the table if it leaves at most this share of the error, and no more than the
# tolerance. A number that was fitted to the table has to do better.
_LEFT_BY_A_FAULT, _LEFT_BY_A_FITTED_FAULT = 0.2, 0.1
# A fit that leaves this share of the error is no accident, and ends the search.
_LEFT_BY_A_SURE_FAULT = 0.02
# Even a sure fit must draw the table about as well as a sound solver would.
_LOOSEST_FIT = 0.01
# A closer fit is not worth a figure.
_AS_GOOD_AS_EXACT = 1e-5
# What a mistaken problem raises if it is invalid or has no solution.
NO_SUCH_PROBLEM = (InputError, OverflowError)


class OutOfTimeError(Exception):
    """The search has used up its time."""


@dataclass(frozen=True)
class Clock:
    """Counts this thread's own seconds, so that a busy machine changes no diagnosis."""

    deadline: float

    @staticmethod
    def allowing(seconds: float) -> "Clock":
        return Clock(time.thread_time() + seconds)

    def extended(self, seconds: float) -> "Clock":
        return Clock(self.deadline + seconds)

    @property
    def left(self) -> float:
        return self.deadline - time.thread_time()

    def check(self, needed: float = 0.0) -> None:
        if self.left <= needed:
            raise OutOfTimeError


class Fault(NamedTuple):
    """`what` completes "the table fits ...", and `name` is that of the diagnosis."""

    name: str
    what: str
    advice: str

    def diagnosis(self, remaining: float) -> Diagnosis:
        closeness = f", to within {percent(remaining)}" * (remaining > _AS_GOOD_AS_EXACT)
        return Diagnosis(self.name, f"The table fits {self.what}{closeness}.", self.advice)


class Suspect(NamedTuple):
    """A fault in the model or in the reading, and the comparison that would be right under it."""

    fault: Fault
    comparison: Comparison
    is_fitted: bool = False


class Fit(NamedTuple):
    """The distance at which some faults reproduce the table.

    `faults` is called only for the fit that is reported, since advice takes time to test.
    """

    remaining: float
    faults: Callable[[Clock], list[Fault]]
    is_fitted: bool = False


def reproducing_distance(comparison: Comparison, is_fitted: bool = False) -> float:
    error = comparison.error.value
    share = _LEFT_BY_A_FITTED_FAULT if is_fitted else _LEFT_BY_A_FAULT
    return min(share * error, max(comparison.tol, min(_LEFT_BY_A_SURE_FAULT * error, _LOOSEST_FIT)))


def sure_distance(comparison: Comparison) -> float:
    return min(_LEFT_BY_A_SURE_FAULT * comparison.error.value, comparison.tol / 2)
