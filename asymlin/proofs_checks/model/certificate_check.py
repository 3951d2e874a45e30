"""`check_certificate`: verify given ε(z) and A, with no search."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import arb

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import budget_features, explosive_states
from ...utilities.arrays import Array
from ...utilities.errors import InputError
from ...utilities.evaluation import precision
from ..arithmetic import DEFAULT_WORK_LIMIT, checked_work_limit, limited
from ..certificate import Certificate, as_certificate
from ..reports import UtilityReport
from ..utility import BITS, attempt
from ..verdict import Verdict, beside, fails, holds, unknown, weakest
from .assumptions import (
    checked_problem,
    least_income,
    least_return,
    premises,
    standing_assumptions,
    unmet_premise,
)
from .inequality import Inequality


def check_certificate(
    problem: SavingsProblem,
    certificate: Certificate | Mapping[str, Any],
    *,
    budget: float = DEFAULT_WORK_LIMIT,
) -> Verdict:
    """Whether the certificate proves c(a, z) ≥ ε(z) a for all a > A, and with it the limit MPCs.

    Parameters
    ----------
    problem : SavingsProblem
        A model with one utility that is the same at every age.
    certificate : Certificate or mapping
        A mapping is the "certificate" object of the JSON output.
    budget : float
        The work allowed, as for `check_utility`.

    Returns
    -------
    Verdict
        "fails" refutes the certificate, not the conclusion.
    """
    certificate, work_limit = as_certificate(certificate), checked_work_limit(budget)
    if not checked_problem(problem).has_one_utility:
        return unknown("A certificate needs a model with one utility and no motive.")
    if features := budget_features(problem):
        return unknown(f"A certificate needs the budget R s + Y, but this model has {features}.")
    assumptions = standing_assumptions(problem, work_limit)
    report, checks = assumptions.report, assumptions.checks
    if len(certificate.epsilon) not in (1, problem.n_states):
        raise InputError(
            f"certificate: epsilon has {len(certificate.epsilon)} entries, "
            f"but the problem has {problem.n_states} state(s)"
        )
    if reduction(problem).varies_with_age:
        return unknown("A certificate needs a model that is the same at every age.")
    if checks["inada"].status == "holds":
        with precision(BITS), limited(work_limit):
            verdict = verify_certificate(reduction(problem).step(), report, certificate)
        if verdict.status != "holds":
            return verdict
    return unmet_premise(checks) or holds(verdict.detail, weakest(*premises(checks)))


def verify_certificate(
    problem: SavingsProblem, report: UtilityReport, certificate: Certificate
) -> Verdict:
    """The certificate's own two conditions, given the standing assumptions."""
    epsilon, A = np.broadcast_to(certificate.epsilon, problem.n_states), certificate.A
    if failure := _out_of_range(problem, report, epsilon, A):
        return failure
    income = _check_income(problem, certificate, epsilon)
    if income.status == "fails":
        return income
    if problem.utility.marginal_expression is None:
        return unknown("A certificate can be checked only if u' is a formula.")

    def check_inequality() -> Verdict:
        found = Inequality(problem, report, epsilon > 0).violation(epsilon, A)
        if found is None:
            return income
        return fails(
            f"At a = {found.wealth} in state {problem.state_names[found.state]}, "
            f"E βR u'(ε R (1 - ε) a) / u'(ε a) = {beside(found.ratio)} exceeds 1."
        )

    return attempt(check_inequality, 1)


def _out_of_range(
    problem: SavingsProblem, report: UtilityReport, epsilon: Array, A: float
) -> Verdict | None:
    if A < 0:
        return fails(f"A = {A:g} is negative.")
    wrong = (epsilon <= 0) | (epsilon >= 1)
    if epsilon.any() and not epsilon.all() and report.gamma_expression is not None:
        # Zero is allowed in exactly the states that have a limit of zero.
        zero = explosive_states(problem, 1 - report.gamma_expression)
        if zero is not None and ((epsilon == 0) == zero).all():
            wrong &= ~zero
    if wrong.any():
        state = int(wrong.argmax())
        return fails(
            f"ε = {epsilon[state]:g} in state {problem.state_names[state]} is not in (0, 1)."
        )
    return None


def epsilon_text(epsilon: Array | tuple[float, ...]) -> str:
    low, high = min(value for value in epsilon if value), max(epsilon)
    return f"ε = {low:.6g}" if low == high else f"ε from {low:.6g} to {high:.6g}"


def _check_income(problem: SavingsProblem, certificate: Certificate, epsilon: Array) -> Verdict:
    """δ (1 - max ε) A + min Y ≥ A: wealth above A stays above A."""
    delta, income = least_return(problem, epsilon > 0), least_income(problem, epsilon > 0)
    A, needed = certificate.A, arb(0)
    if delta.candidates:
        needed = (A * (1 - delta.ball() * (1 - arb(epsilon.max())))).max(needed)
    need = f"income of at least {float(needed):.6g}"
    if needed > income.ball():
        return fails(f"The certificate needs {need}, but income can be {income.value:.6g}.")
    if certificate.min_income is not None and needed > certificate.min_income * (1 + 1e-9):
        return fails(f"The certificate needs {need}, not {certificate.min_income:.6g} as it says.")
    if not needed <= income.ball():
        return unknown(f"The certificate needs {need}, too close to the least income to call.")
    return holds(
        f"c(a, z) ≥ εa for all a > {A:.6g}, with {epsilon_text(certificate.epsilon)}. "
        f"That needs {need}, and Y ≥ {income.value:.6g}."
    )
