"""The check `existence`: whether the marginal values of the finite horizons stay finite.

They do if the household is impatient enough, and spells without income are short enough.
docs/background/proofs.md proves this under "Existence", for one utility or several.
"""

import math
from collections.abc import Mapping

import numpy as np
import sympy

from ...models import SavingsProblem
from ...models.curves import SAMPLED_SAVINGS
from ...models.problem import work_of
from ...models.reduction import reduction
from ...models.theory import (
    Curvatures,
    Outcomes,
    Sources,
    budget_features,
    can_reach,
    crra_existence,
    in_states,
    links_of,
    no_solution_reason,
    power_form,
    reaching_states,
    tax_convexities,
    utilities_felt,
)
from ...utilities import Utility
from ...utilities.arrays import Mask
from ...utilities.formulas import sign_of
from ..utility import check_utility, is_finite_at_zero
from ..verdict import Verdict, fails, holds, sentence, unknown, weakest
from .several_utilities import proved_curvatures

_UNDECIDED = "That disproves nothing."


def check_existence(
    problem: SavingsProblem, checks: Mapping[str, Verdict], work_limit: float
) -> Verdict:
    """The solution is the limit of the finite-horizon solutions."""
    convexities = tax_convexities(problem) if problem.curve else set()
    if "not convex" in convexities:
        return unknown("Every route needs a tax that is convex in savings, and this one is not.")
    verdict = _with_a_concave_budget(problem, checks, work_limit)
    if "unproved" not in convexities or verdict.status == "unknown":
        return verdict
    sampled = (
        "That needs a tax that is convex in savings, which could not be proved from its formula. "
        f"It is convex at samples from the borrowing limit up to {SAMPLED_SAVINGS[-1]:.0e}."
    )
    return Verdict(verdict.status, "numerical", f"{verdict.detail} {sampled}")


def _with_a_concave_budget(
    problem: SavingsProblem, checks: Mapping[str, Verdict], work_limit: float
) -> Verdict:
    inada, spectral, income = checks["inada"], checks["spectral"], checks["income_moments"]
    if inada.status != "holds":
        return unknown("Every route needs u' positive and strictly decreasing to zero.")
    if problem.horizon is not None:
        return holds("With a finite horizon, backward induction gives it.", weakest(inada))
    is_the_papers = problem.has_one_utility and not budget_features(problem)
    if is_the_papers and spectral.status == income.status == "holds":
        return holds("The paper's assumptions hold.", weakest(inada, spectral, income))
    # Under CRRA a single γ decides, so the verdict can quote the radii.
    finding = crra_existence(problem)
    if finding is not None and finding.exists is not None:
        decided = holds if finding.exists else fails
        return decided(sentence(finding.reason), weakest(inada))
    verdict = _for_any_utilities(problem, checks, work_limit)
    if finding is not None and verdict.status == "unknown":
        return unknown(f"{sentence(finding.reason)} {_UNDECIDED}")
    return verdict


def has_finite_marginal_at_zero(utility: Utility) -> bool | None:
    if utility.marginal_expression is None:
        return math.isfinite(utility.in_logs.log_marginal_at_zero)
    return utility.crra_gamma is None and is_finite_at_zero(utility.marginal_expression)


def _for_any_utilities(
    problem: SavingsProblem, checks: Mapping[str, Verdict], work_limit: float
) -> Verdict:
    inada, exponent = checks["inada"], checks["asymptotic_exponent"]
    step, curvatures = reduction(problem).step(), None
    if checks["spectral"].status == "holds":
        cause, evidence = "The long-run means of β and βR are below 1", weakest(inada)
        is_impatient = np.ones(step.n_states, dtype=bool)
    elif exponent.status == "holds" and (curvatures := proved_curvatures(problem, work_limit)):
        whose = "curvature γ" if problem.has_one_utility else "least curvature within its reach"
        cause = f"The household is impatient enough for the {whose}"
        evidence = weakest(inada, exponent)
        is_impatient = _impatient_states(step, curvatures)
    else:
        is_impatient = np.zeros(step.n_states, dtype=bool)
    is_safe = _safe_without_income(step, work_limit)
    if (is_impatient & is_safe).all():
        if links_of(step, "without income").any():
            cause += ", and marginal value stays finite over spells without income"
        return holds(f"{cause}.", evidence)
    # A failure stops the model from being solved, so a sampled curvature must not cause one.
    if reason := no_solution_reason(problem, curvatures if exponent.evidence == "proved" else None):
        return fails(sentence(reason), weakest(inada))
    unmet, states = "impatience", ~is_impatient
    if is_impatient.all():
        unmet, states = "spells without income", ~is_safe
    where = in_states(step, states)
    return unknown(f"The condition on {unmet} is not met{where}. {_UNDECIDED}")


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
    felt, work = utilities_felt(step, "without income"), work_of(step)[0]
    if work and work.utility:
        # Near zero, workers give up leisure along with consumption, so they feel the stated γ.
        works = np.broadcast_to(work.wage.floats.ravel() > 0, step.n_states)
        felt = [*felt, (work.utility, works)]
    for utility, states in felt:
        if (entered & states).any() and not has_finite_marginal_at_zero(utility):
            power = _steepest_power(utility, work_limit)
            exposed[power] = exposed.get(power, np.zeros_like(entered)) | entered & states
    is_safe = np.ones(step.n_states, dtype=bool)
    for power, states in exposed.items():
        if power is not None and budget_features(step) and sign_of(power - 1) == -1:
            continue  # utility is bounded below, however high the return on small savings
        is_short = power is not None and _below_one(step, 1 - power, "without income")
        is_safe &= ~can_reach(links, states) | is_short
    return is_safe


def _steepest_power(utility: Utility, work_limit: float) -> sympy.Expr | None:
    """A Γ with u'(c) = O(c^-Γ) near zero, if one is proved."""
    if utility.pieces:
        utility = Utility.from_marginal(utility.pieces[0].marginal)
    if form := power_form(utility):
        return form[0]
    bounds = check_utility(utility, budget=work_limit).risk_aversion_bounds
    return None if bounds is None else sympy.Rational(bounds[1])
