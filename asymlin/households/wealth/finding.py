"""`wealth_distribution`: check the arguments and the theory, solve, and count the population."""

from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ...continuous import is_asked_for, with_continuous
from ...models import SavingsProblem
from ...models.files import Model, as_problem
from ...models.numbers import whole_number
from ...models.problem import checked_age
from ...models.theory import newborns, oldest_age, population_classes
from ...proofs_checks import ProblemReport, check_problem
from ...proofs_checks.reports import obstacle_to_solving
from ...proofs_checks.verdict import fails, unknown
from ...solvers import NoSolutionError, Solution, solve
from ...solvers.arguments import above_limit
from ...solvers.distribution import (
    Census,
    Cohort,
    LocalError,
    LongRun,
    Policy,
    UnsettledError,
    accurate_census,
    policy_tolerance,
    settings,
)
from ...solvers.mesh import checked_number, checked_tolerance
from ...utilities.errors import InputError, located, shown
from ...utilities.progress import task
from .grid_top import MEAN_ERROR, checked_request
from .meant import TOLERANCE, wealth_as_meant
from .prospects import prospects
from .result import WealthDistribution, census_of
from .windfall import checked_windfall

Start: TypeAlias = "float | Solution | WealthDistribution | None"

_WORST_POLICY = 0.02  # a policy with a larger error says nothing about the long run
_LOOSEST = 0.1


class _DivergenceError(ArithmeticError):
    """Wealth grows without end. The message is a sentence that says why."""


def wealth_distribution(
    problem: Model,
    *,
    start: Start = None,
    tol: float = 1e-4,
    age: int | None = None,
    grid_top: float | None = None,
    mean_error: float = MEAN_ERROR,
    windfall: float | None = None,
    refine: bool = True,
    continuous: bool = False,
) -> WealthDistribution:
    """The stationary distribution of assets, or with a finite horizon a cohort's at each age.

    Parameters
    ----------
    problem
        A problem, or the path of a model file. Its `population` says who is born.
    start
        A number is the cash on hand at the start, in place of the population's `cash`. The
        solution or distribution of a similar problem only saves time.
    tol
        The error of means, relative to the larger of themselves and mean income. Shares, the Gini
        and the MPC get ten times that, and twenty times in levels.
    age
        The age that the main figures describe, with a finite horizon or a maximum age.
    grid_top, mean_error
        Add `beyond(grid_top, mean_error)` to the report.
    windfall
        Add `windfall(amount)` for this amount to the report.
    refine
        If False, keep the grids of `start`, and measure errors only when they are read. That is
        several times faster, and smooth in the parameters. A start whose grids do not fit is used
        as with True.
    continuous
        Also find the figures with the chain and the shocks continuous, as `continuous`.

    Returns
    -------
    WealthDistribution
        If there is no distribution, its figures are None and its `conclusion` says why.

    Examples
    --------
    >>> import asymlin
    >>> found = asymlin.wealth_distribution(asymlin.example("aiyagari"))
    >>> round(found.mean_assets, 3), round(found.gini, 2)
    (10.723, 0.58)
    """
    problem, tol = as_problem(problem), min(checked_tolerance(tol), _LOOSEST)
    similar = census_of(start) if isinstance(start, WealthDistribution) else None
    cash, warm = _checked_start(problem, start)
    blank = WealthDistribution(
        problem=problem,
        tol=tol,
        age=None if age is None else _checked_age(problem, age),
        _cash=cash,
        _request=None if grid_top is None else checked_request(grid_top, mean_error),
        _payment=None if windfall is None else checked_windfall(problem, windfall),
    )
    if not isinstance(refine, bool | np.bool_):
        raise InputError(f"refine must be True or False, got {shown(refine)}")
    if oldest_age(problem) is None and problem.population:
        population_classes(problem)  # refuses cohorts that shrink too fast
    found = None if refine or warm is None else _on_kept_grids(blank, warm, similar)
    found = found or _from_scratch(blank, cash, warm, similar)
    if found.age and found.by_age and found.age >= len(found.by_age):
        raise InputError(f"age = {found.age}: nobody lives beyond {len(found.by_age) - 1}")
    if is_asked_for(continuous):
        find = partial(wealth_distribution, start=cash, tol=TOLERANCE, age=age)
        with_continuous(found, lambda: wealth_as_meant(found, find))
    return found


def _from_scratch(
    blank: WealthDistribution, cash: float | None, warm: Solution | None, similar: Census | None
) -> WealthDistribution:
    problem, solution = blank.problem, None
    with task("Checking the assumptions"):
        theory = check_problem(problem)
    result = partial(replace, blank, _theory=theory)
    if obstacle := obstacle_to_solving(theory):
        return result(_refusal=fails(f"There is no distribution: {obstacle}."))
    policy_tol = policy_tolerance(problem, blank.tol, similar)
    try:
        with task("Solving"):
            solution = solve(problem, policy_tol, start=warm)
        count = partial(_counted, theory, cash, blank.tol)
        census = accurate_census(count, solution, policy_tol)
    except NoSolutionError as error:
        refusal = unknown(f"Not solved, on numerical evidence only: {error}.")
    except _DivergenceError as error:
        refusal = fails(str(error), "numerical")
    except UnsettledError as error:
        refusal = unknown(f"The cohort could not be followed: {error}.")
        if oldest_age(problem) is None:
            refusal = unknown(f"Undecided whether wealth has a stationary distribution: {error}.")
    else:
        return result(solution=census.solution, _computed=census)
    return result(solution=solution, _refusal=refusal)


def _counted(theory: ProblemReport, cash: float | None, tol: float, solution: Solution) -> Census:
    """The population under this policy, on its first grid."""
    if not solution.error_estimate < _WORST_POLICY:
        raise UnsettledError(f"no policy was found. {solution.reason.rstrip('.')}")
    if oldest_age(theory.problem) is not None:
        return Cohort(Policy(solution), cash, tol)
    classes = settings(solution, cash)
    found = prospects(theory, classes)
    for each in found:
        if cause := each.divergence:
            raise _DivergenceError(f"Wealth has no stationary distribution{each.place}: {cause}.")
    return LongRun(classes, tol, [each.means_exist for each in found])


def _on_kept_grids(
    blank: WealthDistribution, warm: Solution, similar: Census | None
) -> WealthDistribution | None:
    """None if the grids do not fit, or if anything goes wrong that the usual way would explain."""
    problem, tol = blank.problem, blank.tol
    if not isinstance(similar, LongRun if oldest_age(problem) is None else Cohort):
        return None
    policy_tol = min(policy_tolerance(problem, tol), similar.policy_tol or 1)
    try:
        solution = solve(problem, policy_tol, start=warm, refine=False)
        census = similar.reused(Policy(solution, local_error=LocalError(solution, policy_tol)), tol)
    except (NoSolutionError, UnsettledError):
        return None
    if census is None:
        return None
    census.policy_tol = policy_tol
    return replace(blank, solution=solution, _computed=census)


def _checked_start(problem: SavingsProblem, start: Start) -> tuple[float | None, Solution | None]:
    """The cash at the start, or the solution to start from."""
    if start is None or isinstance(start, Solution | WealthDistribution):
        return None, start.solution if isinstance(start, WealthDistribution) else start
    try:
        cash = checked_number("start", start)
    except InputError:
        raise InputError(
            "start must be a finite amount of cash, a Solution or a WealthDistribution, "
            f"got {shown(start)}"
        ) from None
    with located("start"):
        for state in np.unique(newborns(problem).state).tolist():
            above_limit(problem, np.array([cash]), state, 0)
    return cash, None


def _checked_age(problem: SavingsProblem, age: object) -> int | None:
    oldest = oldest_age(problem)
    if problem.horizon is None and oldest is not None:
        if (number := whole_number(age, "age", 0, 10**9)) > oldest:
            raise InputError(f"age = {number} is past the population's max_age, {oldest}")
        return number
    checked = checked_age(problem, age)
    return None if oldest is None else checked
