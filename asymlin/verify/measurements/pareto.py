"""The Pareto exponent of wealth: the formula, and whether anyone becomes rich enough for it."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from ... import solvers
from ...models import SavingsProblem, wealth_tail
from ...models.theory import ClassTail, class_tails, common_tail, no_long_run
from ...proofs_checks import ProblemReport
from ...proofs_checks.reports import obstacle_to_formula
from ...solvers.distribution import Setting, settings
from ...utilities import InputError
from ...utilities.rounding import rounded_up

Solver: TypeAlias = Callable[[float], solvers.Solution]

# Enough for a bound of three digits, at a fraction of the cost of measuring the slopes.
_TOLERANCE = 1e-4


def pareto_tail(theory: ProblemReport, solve: bool | Solver) -> tuple[float | None, str]:
    """The exponent or None, and why. Without `solve`, the reason states what is assumed.

    `solve` may be the function that solves the problem to a given tolerance.
    """
    problem = theory.problem
    if obstacle := obstacle_to_formula(theory):
        return None, obstacle
    solver = solve if callable(solve) else partial(solvers.solve, problem)
    reached = _reached_tails(theory, solver) if solve and not no_long_run(problem) else None
    exponent, reason = (
        common_tail(problem, reached) if reached else wealth_tail(problem, theory.asymptotic_mpc)
    )
    has_max_age = problem.population and problem.population.max_age is not None
    is_bounded = reached and not any(tail.compounds for tail in reached)
    if theory.checks["asymptotic_linearity"].status != "holds" and not (is_bounded or has_max_age):
        reason += ", provided that c(a)/a tends to the formula's MPCs"
    return exponent, reason


def _reached_tails(theory: ProblemReport, solver: Solver) -> list[ClassTail] | None:
    """Each class's tail, or the bound that hides it. None if the policy cannot tell."""
    problem = theory.problem
    tails = class_tails(problem, theory.asymptotic_mpc)
    if not any(tail.compounds for tail in tails):
        return None
    try:
        solution = solver(_TOLERANCE)
    except InputError:
        return None
    if not solution.error_estimate < 100 * _TOLERANCE:
        return None
    return [
        _reached(problem, setting, tail) if tail.compounds else tail
        for setting, tail in zip(settings(solution), tails, strict=True)
    ]


def _reached(problem: SavingsProblem, setting: Setting, tail: ClassTail) -> ClassTail:
    paths, reach, states = setting.paths, setting.reach, tail.states
    if not reach.is_bounded:
        return tail
    wealth = setting.convert.user_wealth(paths.most_wealth(reach), states).max()
    assets = setting.convert.user_savings(reach.most, states).max()
    wealth, assets = (rounded_up(bound, 3, trusted_digits=9) for bound in (wealth, assets))
    start = "zero savings" if problem.population is None else "birth"
    reason = (
        f"wealth is bounded: from {start} it never settles above {wealth:g}, "
        f"of which {assets:g} is saved"
    )
    return ClassTail(states, None, reason)
