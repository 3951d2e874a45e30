"""The verdicts on a model whose utility differs by state, or that has a motive.

The paper's theorems assume one utility, so none of its routes is used here.
docs/background/proofs.md proves these under "Several utilities".
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import sympy

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import (
    Curvatures,
    Outcomes,
    Sources,
    can_reach,
    curvatures_of,
    estimated_log_ratio,
    in_states,
    links_of,
    no_solution_reason,
    power_form,
    reaching_states,
    utilities_felt,
)
from ...utilities import InputError, Utility
from ...utilities.arrays import Mask
from ...utilities.evaluation import precision
from ...utilities.formulas import as_float, sign_of
from ..arithmetic import Case, Undecided, WorkLimitReached, limited
from ..asymptotics import ending
from ..reports import UTILITY_CHECKS, UtilityReport
from ..utility import BITS, Subject, check_utility, is_finite_at_zero
from ..verdict import Verdict, fails, holds, sentence, unknown, weakest

_MOST_QUOTED = 3  # utilities in one verdict


def joint_checks(reports: Mapping[str, UtilityReport]) -> dict[str, Verdict]:
    """Each check on a utility, as a statement about all of them: it takes the worst status."""
    joint = {}
    for name in UTILITY_CHECKS:
        verdicts = {use: report.checks[name] for use, report in reports.items()}
        statuses = {verdict.status for verdict in verdicts.values()}
        status = next(each for each in ("fails", "unknown", "holds") if each in statuses)
        worst = {use: verdict for use, verdict in verdicts.items() if verdict.status == status}
        parts = [f"For {use}: {verdict.detail}" for use, verdict in worst.items()]
        if len(parts) > _MOST_QUOTED:
            parts[1:] = [f"The verdict is the same for {len(parts) - 1} more utilities."]
        evidence = None if status == "unknown" else weakest(*worst.values())
        joint[name] = Verdict(status, evidence, " ".join(parts))
    return joint


def proved_curvatures(problem: SavingsProblem, work_limit: float) -> Curvatures | None:
    """None if a utility has no index γ, or if two indices cannot be ordered."""

    def curvature(utility: Utility) -> sympy.Expr:
        report = check_utility(utility, budget=work_limit)
        if report.gamma is None or report.gamma_expression is None:
            raise InputError(f"{utility} has no index")
        return report.gamma_expression

    try:
        return curvatures_of(problem, curvature, partial(_log_ratio, work_limit=work_limit))
    except InputError:
        return None


def _log_ratio(utility: Utility, other: Utility, work_limit: float) -> float:
    """The limit of log(u'/other'), or NaN unless it is shown to be finite."""
    if utility.marginal_expression is None or other.marginal_expression is None:
        return estimated_log_ratio(utility, other)
    with precision(BITS), limited(work_limit):
        try:
            first, second = (Subject(u.marginal_expression, None, Case()) for u in (utility, other))
            limit = ending(first.infinity, first.log_marginal - second.log_marginal).limit
        except (Undecided, WorkLimitReached):
            return math.nan
    return math.nan if limit is None else as_float(limit)


def has_finite_marginal_at_zero(utility: Utility) -> bool | None:
    if utility.marginal_expression is None:
        return math.isfinite(utility.in_logs.log_marginal_at_zero)
    return utility.crra_gamma is None and is_finite_at_zero(utility.marginal_expression)


def joint_existence(
    problem: SavingsProblem,
    checks: Mapping[str, Verdict],
    work_limit: float,
) -> Verdict:
    """For an infinite horizon, given `inada`."""
    step, inada = reduction(problem).step(), checks["inada"]
    if checks["spectral"].status == "holds":
        cause, evidence = "The long-run means of β and βR are below 1", weakest(inada)
        is_impatient = np.ones(step.n_states, dtype=bool)
    elif checks["asymptotic_exponent"].status == "holds" and (
        curvatures := proved_curvatures(problem, work_limit)
    ):
        cause = "The household is impatient enough for the least curvature within its reach"
        evidence = weakest(inada, checks["asymptotic_exponent"])
        is_impatient = _impatient_states(step, curvatures)
    else:
        is_impatient = np.zeros(step.n_states, dtype=bool)
    is_safe = _safe_without_income(step, work_limit)
    if (is_impatient & is_safe).all():
        if links_of(step, "without income").any():
            cause += ", and marginal value stays finite over spells without income"
        return holds(f"{cause}.", evidence)
    if reason := no_solution_reason(problem):
        return fails(sentence(reason), weakest(inada))
    unmet, states = "impatience", ~is_impatient
    if is_impatient.all():
        unmet, states = "spells without income", ~is_safe
    where = in_states(step, states)
    return unknown(f"The condition on {unmet} is not met{where}. That disproves nothing.")


def _below_one(step: SavingsProblem, theta: sympy.Expr | int, outcomes: Outcomes) -> Mask:
    explosive, doubtful = reaching_states(step, theta, outcomes)
    return ~(explosive | doubtful)


def _impatient_states(step: SavingsProblem, curvatures: Curvatures) -> Mask:
    """r(K(0)) < 1 or r(K(1-γ)) < 1 at the least γ within reach; both, unless that γ is above 1."""
    ranks = Sources(step, curvatures).least_within_reach()
    discount, found = _below_one(step, 0, "all"), np.zeros(step.n_states, dtype=bool)
    for rank in set(ranks.tolist()):
        gamma = curvatures.levels[rank]
        returns = _below_one(step, 1 - gamma, "with a return")
        is_enough = returns | discount if sign_of(gamma - 1) == 1 else returns & discount
        found |= (ranks == rank) & is_enough
    return found


def _safe_without_income(step: SavingsProblem, work_limit: float) -> Mask:
    """r(Z) < 1 at the steepest power that u' or v' can have where wealth can be near zero."""
    links = links_of(step, "without income")
    entered = links.any(axis=0)
    exposed: dict[sympy.Expr | None, Mask] = {}
    for utility, states in utilities_felt(step, "without income"):
        if (entered & states).any() and not has_finite_marginal_at_zero(utility):
            power = _steepest_power(utility, work_limit)
            exposed[power] = exposed.get(power, np.zeros_like(entered)) | entered & states
    is_safe = np.ones(step.n_states, dtype=bool)
    for power, states in exposed.items():
        is_short = power is not None and _below_one(step, 1 - power, "without income")
        is_safe &= ~can_reach(links, states) | is_short
    return is_safe


def _steepest_power(utility: Utility, work_limit: float) -> sympy.Expr | None:
    """A Γ with u'(c) ≤ u'(1) c^-Γ below 1, if one is proved."""
    if form := power_form(utility):
        return form[0]
    bounds = check_utility(utility, budget=work_limit).risk_aversion_bounds
    return None if bounds is None else sympy.Rational(bounds[1])
