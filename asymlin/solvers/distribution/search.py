"""Solve again, more tightly, until the policy's error leaves room for the means' tolerance."""

from collections.abc import Callable
from typing import TypeVar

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


def accurate_census(
    count: Callable[[Solution], Counted], solution: Solution, policy_tol: float
) -> Counted:
    """`count(solution)`, refined, for this solution to `policy_tol` or for a tighter one."""
    census = count(solution)
    tightest = _within_range(0, census.tol)
    while policy_tol > tightest and census.policy_miss > _POLICY_SHARE:
        old = census.solution
        wanted = min(_needed(census), _LEAST_TIGHTENING * policy_tol)
        if not old.converged:
            wanted *= _AFTER_A_STALL
        policy_tol = _within_range(wanted, census.tol)
        with task("Solving"):
            new = solve(old.problem, policy_tol, start=old if old.converged else None)
        if not new.error_estimate < old.error_estimate:
            break
        census = count(new)
        if not new.converged:
            break
    census.policy_tol = policy_tol
    census.refine()
    return census


def mean_assets_under(
    solution: Solution, substitute: Callable[[Array, int, int], Array]
) -> tuple[float, float]:
    """Mean assets of the whole population under another policy, and under the solution.

    `substitute(wealth, state, age)` is consumption in the reduced model. Both means have three
    digits. It raises `UnsettledError` if either does not exist.
    """
    means = []
    for policy in (Policy(solution, substitute=substitute), Policy(solution)):
        census: Census
        if oldest_age(solution.problem) is None:
            census = LongRun(settings(policy), _THREE_DIGITS)
        else:
            census = Cohort(policy, None, _THREE_DIGITS)
        census.refine()
        means.append(float(Group(census).best_means(None)[0]))
        if np.isnan(means[-1]):
            raise UnsettledError("the tail of wealth is so heavy that there is no mean")
    return means[0], means[1]
