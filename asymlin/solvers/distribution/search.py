"""Solve again, more tightly, until the policy's error leaves room for the means' tolerance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ...models import SavingsProblem
from ...models.theory import oldest_age
from ...utilities.arrays import Array
from ...utilities.progress import task
from ..methods import solve
from ..solution import Solution
from .census import Census, Group, UnsettledError
from .cohort import Cohort
from .policy import Policy
from .stationary import LongRun, settings

Counted = TypeVar("Counted", bound=Census)

# Relative to the tolerance for means: the policy's at first, and the tightest that is tried.
_FIRST_SHARE, _LEAST_SHARE = 0.1, 1e-4
# A cohort's errors add up over its life: the first share is this over its length, within bounds.
_COHORT_SHARE_IN_ALL, _COHORT_SHARES = 9, (0.01, 0.03)
_TIGHTEST, _LOOSEST = 1e-9, 1e-2
# The policy may take this share of the allowed error; a new solve aims at the second.
_POLICY_SHARE, _POLICY_AIM = 0.7, 0.45
_LEAST_TIGHTENING = 0.7
# A solve that has stalled often gets further from a cold start at this share of the tolerance.
_AFTER_A_STALL = 1 / 3
_THREE_DIGITS = 1e-3


def policy_tolerance(problem: SavingsProblem, tol: float, similar: Census | None = None) -> float:
    """The first to try, for means to `tol`. The census of a `similar` problem may know better."""
    first = tol * _FIRST_SHARE
    if oldest := oldest_age(problem):
        first = tol * float(np.clip(_COHORT_SHARE_IN_ALL / oldest, *_COHORT_SHARES))
    return _within_range(min(first, _needed(similar)) if similar else first, tol)


def _needed(census: Census) -> float:
    return census.solution.error_estimate * _POLICY_AIM / max(census.policy_miss, 1e-9)


def _within_range(policy_tol: float, tol: float) -> float:
    return float(np.clip(policy_tol, max(_LEAST_SHARE * tol, _TIGHTEST), _LOOSEST))


@dataclass(frozen=True)
class _Attempt(Generic[Counted]):
    """A census on its first grid, under a policy that was solved to `policy_tol`."""

    census: Counted
    policy_tol: float
    may_improve: bool = True

    @property
    def is_final(self) -> bool:
        is_tightest = self.policy_tol <= _within_range(0, self.census.tol)
        return not self.may_improve or is_tightest or self.census.policy_miss <= _POLICY_SHARE

    def tightened(self, count: Callable[[Solution], Counted]) -> "_Attempt[Counted]":
        old = self.census.solution
        wanted = min(_needed(self.census), _LEAST_TIGHTENING * self.policy_tol)
        policy_tol = _within_range(
            wanted * (1 if old.converged else _AFTER_A_STALL), self.census.tol
        )
        with task("Solving"):
            new = solve(old.problem, policy_tol, start=old if old.converged else None)
        if not new.error_estimate < old.error_estimate:
            return _Attempt(self.census, policy_tol, may_improve=False)
        return _Attempt(count(new), policy_tol, may_improve=new.converged)


def accurate_census(
    count: Callable[[Solution], Counted], solution: Solution, policy_tol: float
) -> Counted:
    """`count(solution)`, refined, for this solution to `policy_tol` or for a tighter one."""
    attempt = _Attempt(count(solution), policy_tol)
    while not attempt.is_final:
        attempt = attempt.tightened(count)
    attempt.census.policy_tol = attempt.policy_tol
    attempt.census.refine()
    return attempt.census


def mean_assets_under(
    solution: Solution, substitute: Callable[[Array, int, int], Array]
) -> tuple[float, float]:
    """Mean assets of the whole population under another policy, and under the solution.

    `substitute(wealth, state, age)` is consumption in the reduced model. Both means have three
    digits. It raises `UnsettledError` if either does not exist.
    """
    means = []
    for policy in (Policy(solution, substitute=substitute), Policy(solution)):
        is_cohort = oldest_age(solution.problem) is not None
        census = (
            Cohort(policy, None, _THREE_DIGITS)
            if is_cohort
            else LongRun(settings(policy), _THREE_DIGITS)
        )
        census.refine()
        means.append(float(Group(census).best_means(None)[0]))
        if np.isnan(means[-1]):
            raise UnsettledError("the tail of wealth is so heavy that there is no mean")
    return means[0], means[1]
