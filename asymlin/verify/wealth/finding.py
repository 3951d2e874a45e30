"""`wealth_distribution`: solve as accurately as the distribution needs, and then find it."""

from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ...models import SavingsProblem
from ...models.problem import checked_age
from ...proofs_checks import ProblemReport, Verdict, check_problem
from ...proofs_checks.verdict import fails, unknown
from ...solvers import NoSolutionError, Solution, solve
from ...solvers.arguments import above_limit
from ...solvers.distribution import (
    Cohort,
    LongRun,
    UnsettledError,
    settings,
    starting_cash,
    state_shares,
)
from ...solvers.mesh import checked_number, checked_tolerance
from ...utilities.errors import InputError, located, shown
from ...utilities.progress import task
from ..reports import existence_notices, obstacle_to_solving, units_notices
from ..verification import Model, as_problem
from .grid_top import MEAN_ERROR, GridTop, checked_request
from .prospects import prospects
from .result import WealthDistribution
from .tail_check import TailCheck

Start: TypeAlias = "float | Solution | WealthDistribution | None"

# Relative to the tolerance for means: the policy's at first, and the tightest that is tried.
_FIRST_POLICY_TOLERANCE = 0.1
_FIRST_COHORT_TOLERANCE = 0.02
_TIGHTEST = 1e-4
_POLICY_TOLERANCES = (1e-9, 1e-2)
# The policy may take this share of the allowed error; a new solve aims at the second.
_POLICY_SHARE, _POLICY_AIM = 0.7, 0.45
_WORST_POLICY = 0.02  # a policy with a larger error says nothing about the long run
_LOOSEST = 0.1
_QUICK_TOLERANCE = 0.01


def wealth_distribution(
    problem: Model,
    *,
    start: Start = None,
    tol: float = 1e-4,
    age: int | None = None,
    grid_top: float | None = None,
    mean_error: float = MEAN_ERROR,
) -> WealthDistribution:
    """The stationary distribution of assets, or with a finite horizon a cohort's at each age.

    `tol` is the error of means, relative to the larger of themselves and mean income; shares, the
    Gini and the MPC get ten times that. A number as `start` is the cash on hand at the start. The
    solution or distribution of a similar problem only saves time. `age` picks the age of a cohort
    that the main figures describe. `grid_top` and `mean_error` add `beyond(...)` to the report.
    """
    problem, tol = as_problem(problem), min(checked_tolerance(tol), _LOOSEST)
    cash, warm = _checked_start(problem, start)
    age = None if age is None else checked_age(problem, age)
    request = None if grid_top is None else checked_request(grid_top, mean_error)
    with task("Checking the assumptions"):
        theory = check_problem(problem)
    blank = _blank(theory, cash, tol, age=age, _request=request)
    if obstacle := obstacle_to_solving(theory):
        return replace(blank, _refusal=fails(f"There is no distribution: {obstacle}."))
    first = _FIRST_POLICY_TOLERANCE if problem.horizon is None else _FIRST_COHORT_TOLERANCE
    policy_tol = first * tol
    if isinstance(start, WealthDistribution) and start._computed:
        policy_tol = min(policy_tol, _needed_tolerance(start._computed))
    least = max(_TIGHTEST * tol, _POLICY_TOLERANCES[0])
    found: WealthDistribution | None = None
    while True:
        policy_tol = float(np.clip(policy_tol, least, _POLICY_TOLERANCES[1]))
        try:
            with task("Solving"):
                warm = solve(problem, policy_tol, start=warm)
        except NoSolutionError as error:
            refusal = unknown(f"Not solved, on numerical evidence only: {error}.")
            return replace(blank, _refusal=refusal)
        if found and found.solution and found.solution.error_estimate <= warm.error_estimate:
            return _refined(found)
        is_first, found = found is None, _given(warm, theory, blank)
        # A solve that has stalled often gets further on the other mesh of a tighter tolerance.
        if not (found._computed and (warm.converged or is_first) and policy_tol > least):
            return _refined(found)
        if found._computed.policy_miss <= _POLICY_SHARE:
            return _refined(found)
        policy_tol = min(_needed_tolerance(found._computed), 0.7 * policy_tol)
        if not warm.converged:
            warm, policy_tol = None, policy_tol / 3


def grid_top_effect(
    solution: Solution, top: float, mean_error: float = MEAN_ERROR
) -> GridTop | None:
    """What lies above the savings `top`, to two digits and without solving again.

    None if there is no distribution, or none was found.
    """
    problem, request = solution.problem, checked_request(top, mean_error)
    theory = check_problem(problem)
    blank = _blank(theory, _checked_start(problem, None)[0], _QUICK_TOLERANCE)
    found = _refined(_given(solution, theory, blank))
    return found.beyond(*request) if found._computed else None


def _checked_start(problem: SavingsProblem, start: Start) -> tuple[float | None, Solution | None]:
    if start is None or isinstance(start, Solution | WealthDistribution):
        warm = start.solution if isinstance(start, WealthDistribution) else start
        return None if problem.horizon is None else starting_cash(problem), warm
    try:
        cash = checked_number("start", start)
    except InputError:
        raise InputError(
            "start must be a finite amount of cash, a Solution or a WealthDistribution, "
            f"got {shown(start)}"
        ) from None
    with located("start"):
        for state in np.flatnonzero(state_shares(problem.P)).tolist():
            above_limit(problem, np.array([cash]), state, 0)
    return cash, None


def _blank(
    theory: ProblemReport,
    cash: float | None,
    tol: float,
    age: int | None = None,
    _request: tuple[float, float] | None = None,
) -> WealthDistribution:
    problem = theory.problem
    notices = problem.notices + units_notices(problem) + existence_notices(theory)
    age = None if problem.horizon is None else age
    return WealthDistribution(
        problem=problem, start=cash, tol=tol, age=age, _notices=notices, _request=_request
    )


def _given(
    solution: Solution, theory: ProblemReport, blank: WealthDistribution
) -> WealthDistribution:
    """For this policy. The distribution is left on its first grid."""
    result, problem = partial(replace, blank, solution=solution), blank.problem
    if not solution.error_estimate < _WORST_POLICY:
        return result(_refusal=unknown(f"Undecided: no policy was found. {solution.reason}"))
    try:
        if problem.horizon is not None and blank.start is not None:
            return result(_computed=Cohort(solution, blank.start, blank.tol))
        classes = settings(solution, blank.start)
        found = prospects(theory, classes)
        for each in found:
            if cause := each.divergence:
                sentence = f"Wealth has no stationary distribution{each.place}: {cause}."
                return result(_refusal=fails(sentence, "numerical"))
        return result(
            _computed=LongRun(solution, classes, blank.tol, [each.means_exist for each in found]),
            _tail=TailCheck(found),
        )
    except UnsettledError as error:
        return result(_refusal=_undecided(problem, error))


def _refined(found: WealthDistribution) -> WealthDistribution:
    if found._computed:
        try:
            found._computed.refine()
        except UnsettledError as error:
            refusal = _undecided(found.problem, error)
            return replace(found, _computed=None, _tail=None, _refusal=refusal)
    if found.by_age and (found.age or 0) >= len(found.by_age):
        raise InputError(f"age = {found.age}: nobody lives beyond {len(found.by_age) - 1}")
    return found


def _undecided(problem: SavingsProblem, error: UnsettledError) -> Verdict:
    if problem.horizon is None:
        return unknown(f"Undecided whether wealth has a stationary distribution: {error}.")
    return unknown(f"The cohort could not be followed: {error}.")


def _needed_tolerance(computed: LongRun | Cohort) -> float:
    return computed.solution.error_estimate * _POLICY_AIM / max(computed.policy_miss, 1e-9)
