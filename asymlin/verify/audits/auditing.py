"""Judge someone else's calculation: its policy, its distribution and the numbers it reports."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ...continuous import is_asked_for
from ...households.equilibrium import Equilibrium, equilibrium, stated_problem_of
from ...households.wealth import wealth_distribution
from ...models import SavingsProblem
from ...models.files import Model, as_problem
from ...proofs_checks import Verdict, check_problem
from ...results.extras import attempted
from ...results.notices import model_notices
from ...solvers.mesh import checked_tolerance
from ...tables.distributions import as_distribution, beside_the_policy, steady_state_arrays
from ...tables.policies import TIMINGS, PolicyTable
from ...utilities import InputError, errors, progress
from .comparisons import DEFAULT_TOLERANCE, compared, is_large
from .consequences import followed
from .distributions import check_distribution, households_tolerance
from .error_budget import ErrorBudget, error_budget, with_continuous_shocks, with_unknowns_moved
from .policy_audit import audit_policy, check_where
from .report import AuditReport
from .reported import check_reported, typed_numbers


def audit(
    problem: Model | Equilibrium,
    policy: Any = None,
    *,
    value: Any = None,
    hours: Any = None,
    wealth: ArrayLike | None = None,
    tol: float = DEFAULT_TOLERANCE,
    timing: str = "after",
    age: int | None = None,
    prove: bool = False,
    where: str = "everywhere",
    distribution: Any = None,
    reported: Mapping[str, float | str] | None = None,
    continuous: bool = False,
) -> AuditReport:
    """Compare a policy, a distribution or reported numbers with ours, and say what is wrong.

    Parameters
    ----------
    problem : SavingsProblem, str, path or Equilibrium
        The model, or the name of its file or example. One with unknowns is taken at its
        equilibrium.
    policy : function, arrays, table, path or HARK agent
        A function ``c(a, z)`` or ``c(a, z, age)``; a pair of arrays ``(wealth, consumption)``;
        named columns; the path of a table; or a solved HARK agent. A column ``value``, or the
        agent's ``vFunc``, is checked too.
    value : function, array or table, optional
        The value function: ``V(a, z)`` or ``V(a, z, age)``, an array that goes with the policy's
        wealth, or a pair ``(wealth, value)``. Without a policy, consumption is worked out from its
        slope. False leaves out the values that a table or an agent brings along.
    hours : function or array, optional
        With labour: ``n(a, z)`` or ``n(a, z, age)``, an array that goes with the policy's wealth,
        or a pair ``(wealth, hours)``. False leaves out a table's column ``hours``.
    wealth : array, optional
        Where to sample a function or an agent. By default a function is sampled from a tenth of
        typical income to a million times it, above the borrowing limit.
    tol : float
        The relative error allowed in consumption, and in the distribution.
    timing : {"after", "before"}
        Whether the policy's wealth is measured after or before income and interest. With "before",
        a distribution's assets are those brought into the period.
    age : int, optional
        Picks one of the policy's ages, or gives the age of a policy that has none (otherwise 0).
    prove : bool
        Also prove bounds on the largest error at the policy's points, as ``error_bounds``.
    where : {"everywhere", "reached"}
        Judge all the policy's points, or only those at wealth that households reach.
    distribution : table, path, arrays, steady state or HARK agent, optional
        A histogram with ``assets`` and ``mass``, or a sample of ``assets``, with any ``state``
        and ``age``. False leaves out a column ``mass`` in the policy's table.
    reported : mapping, optional
        A paper's numbers by the name of a statistic or an unknown, as in ``{"r": "2.78%"}``. Text
        keeps the digits that were printed.
    continuous : bool
        Also find how much of the error in mean assets comes from discretising the shocks.

    Returns
    -------
    AuditReport
        With ``passed``, the largest ``error``, ``diagnoses`` that name its likely causes, and its
        ``consequences`` for welfare and mean assets.

    Examples
    --------
    >>> import asymlin
    >>> problem = asymlin.SavingsProblem(asymlin.CRRA(2), beta=0.9, R=1.03, Y=1)
    >>> report = asymlin.audit(problem, asymlin.solve(problem.replace(beta=0.8)))
    >>> report.passed, report.diagnoses[0].name
    (False, 'other_parameters')
    """
    economy = problem if isinstance(problem, Equilibrium) else None
    stated = stated_problem_of(problem) if isinstance(problem, Equilibrium) else as_problem(problem)
    tol = checked_tolerance(tol)
    check_where(where)
    is_continuous = is_asked_for(continuous)
    numbers = {} if reported is None else typed_numbers(stated, reported)
    if stated.equilibrium and not economy:
        economy = equilibrium(stated)
    if economy and economy.problem is None:
        raise InputError(f"there is nothing to audit against: {economy.conclusion}")
    problem = (economy and economy.problem) or stated
    if timing not in TIMINGS:
        raise errors.unknown("timing", str(timing), TIMINGS)
    if arrays := steady_state_arrays(policy):
        distribution = arrays if distribution is None else distribution
        policy, timing = (
            {name: arrays[name] for name in ("a_grid", "c", "n") if name in arrays},
            "before",
        )
    comparison, table, households, own_policy = None, None, None, None
    if distribution is not None and distribution is not False:
        table = as_distribution(problem, distribution, age)
    if policy is not None or not (value is None or value is False):
        comparison = compared(problem, policy, wealth, tol, timing, age, value, hours)
        if distribution is None:
            table = beside_the_policy(problem, comparison.stated, timing)
    elif not (hours is None or hours is False):
        raise InputError("hours: they need a policy to go with")
    if not (comparison or table or numbers):
        raise InputError(
            "there is nothing to audit: give a policy, a value function, a distribution or "
            "reported numbers"
        )
    if table or is_continuous:
        with progress.task("Finding where households are"):
            households = wealth_distribution(problem, tol=households_tolerance(tol))
    if comparison:
        source = value if policy is None else policy
        has_top = isinstance(source, PolicyTable) or not callable(source)
        comparison = replace(comparison, households=households) if households else comparison
        with_households = bool(households) or not is_large(problem)
        report, comparison = audit_policy(comparison, prove, where, has_top, with_households)
        report = replace(report, timing=timing)  # values alone are judged over cash on hand
        if report.error and report.error.value < math.inf:
            own_policy = followed(comparison, has_top)
    else:
        report = _blank(problem, tol, timing, prove)
    found = None
    if table and households:
        found = check_distribution(table, households, timing, tol, own_policy)
        report = replace(
            _with_check(report, "distribution", found.verdict, found.conclusion),
            diagnoses=report.diagnoses + found.diagnoses,
            notices=(*report.notices, *found.notices)
            if comparison
            else found.notices + report.notices,
            _distribution=found,
        )
    if numbers:
        with progress.task("Finding the reported numbers"):
            own = check_reported(problem, numbers, tol, age, economy)
        report = _with_check(report, "reported", own.verdict, own.conclusion)
        report = replace(report, notices=report.notices + own.notices, _reported=own)
    households = comparison.households if comparison else households
    budget = error_budget(households, found, report.consequences)
    return _with_budget(report, budget, is_continuous, problem, economy)


def _with_budget(
    report: AuditReport,
    budget: ErrorBudget | None,
    is_continuous: bool,
    problem: SavingsProblem,
    economy: Equilibrium | None,
) -> AuditReport:
    if budget is None:
        return report
    notices = report.notices
    if is_continuous:
        find = partial(with_continuous_shocks, budget, problem)
        meant, failure = attempted("mean assets with continuous shocks", find)
        budget, notices = meant or budget, notices + failure
    if economy:
        find = partial(with_unknowns_moved, budget, economy)
        moved, failure = attempted("the changes in the unknowns", find)
        budget, notices = moved or budget, notices + failure
    return replace(report, error_budget=budget, notices=notices)


def _blank(problem: SavingsProblem, tol: float, timing: str, prove: bool) -> AuditReport:
    """The report on no policy, to which the other checks are added."""
    if prove:
        raise InputError("prove needs a policy")
    with progress.task("Checking the assumptions"):
        theory = check_problem(problem)
    return AuditReport(
        conclusion="",
        status="holds",
        checks=theory.checks,
        theory=theory,
        notices=model_notices(problem),
        table=None,
        tolerance=tol,
        timing=timing,
    )


def _with_check(report: AuditReport, name: str, verdict: Verdict, conclusion: str) -> AuditReport:
    """What fails is said first."""
    status = min(report.status, verdict.status, key=("fails", "unknown", "holds").index)
    sentences = [report.conclusion, conclusion]
    if status != report.status:
        sentences.reverse()
    checks = {**report.checks, name: verdict}
    return replace(report, conclusion=" ".join(sentences).strip(), status=status, checks=checks)
