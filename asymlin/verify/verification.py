"""`verify`: check the assumptions, solve without the theory, and compare the two."""

import numpy as np
from numpy.typing import ArrayLike

from ..continuous import Continuous, is_asked_for, rich_as_meant, with_continuous
from ..models.files import Model, as_problem
from ..proofs_checks.reports import combined_status, needed_checks
from ..results.notices import existence_notices
from ..utilities.arrays import Array
from ..utilities.errors import InputError
from ..utilities.progress import task
from .measurements import measure_slopes, pareto_tail, target_wealth
from .reports import (
    VerifyReport,
    enclosure_sentence,
    model_report,
)

_ENDINGS = {
    "holds": "The numerical solution agrees with {}.",
    "fails": "The numerical solution does not agree with {}.",
    "unknown": "The numerical solution does not settle the matter.",
}


def verify(
    problem: Model,
    *,
    claimed_mpc: ArrayLike | None = None,
    age: int = 0,
    prove: bool = False,
    continuous: bool = False,
) -> VerifyReport:
    """Check a model, solve it without the theory, and compare what the rich consume in the two.

    Parameters
    ----------
    problem : SavingsProblem or path
        The model, or its file.
    claimed_mpc : float or array, optional
        Limit MPCs of your own, by state, to test in place of the theory's.
    age : int
        With a finite horizon, the age that the report is about.
    prove : bool
        Whether to add proved bounds on consumption, as `enclosure`.
    continuous : bool
        Whether the report's `continuous` refines the chain too, and says what to do. Without it,
        only the i.i.d. shocks are continuous there.

    Returns
    -------
    VerifyReport
        It has `passed` if the theory's conclusion holds and the solution agrees with it.

    Examples
    --------
    >>> from asymlin import CRRA, SavingsProblem
    >>> report = verify(SavingsProblem(CRRA(2), beta=0.81, R=1, Y=1))
    >>> report.passed, report.measured_mpc.round(5)
    (True, array([0.1]))
    """
    problem, is_refined = as_problem(problem), is_asked_for(continuous)
    claim = None if claimed_mpc is None else _claim(claimed_mpc, problem.n_states)
    with task("Checking the assumptions"):
        checked = model_report(problem, age)
    theory, enclosure = checked.theory, None
    with task("Measuring the limit MPCs"):
        slopes = measure_slopes(theory, claim)
    tail, slope = slopes.tail, slopes.verdict
    sentences, found = [checked.conclusion], {"slope_agreement": slope}
    if tail is not None and (claim is not None or theory.asymptotic_mpc is not None):
        rival = "the formula" if claim is None else "the claimed MPCs"
        sentences.append(_ENDINGS[slope.status].format(rival))
    if prove:
        from .enclosing import enclose  # few runs need it, and start-up stays fast

        enclosure = enclose(problem)
        found["enclosure"] = enclosure.verdict
        sentences.append(enclosure_sentence(enclosure))
    has_target = tail is not None and theory.buffer_stock is not None
    target, target_reason = target_wealth(problem) if has_target else (None, "")
    exponent, reason = pareto_tail(theory, solve=True)
    report = VerifyReport(
        theory=theory,
        whole_problem=problem,
        age=checked.age,
        conclusion=" ".join(sentences),
        status=combined_status([*needed_checks(theory).values(), *found.values()]),
        checks={**checked.checks, **found},
        measured_mpc=slopes.measured,
        measured_mpc_uncertainty=slopes.uncertainty,
        measured_elasticity=slopes.elasticities and slopes.elasticities.value,
        measured_elasticity_uncertainty=slopes.elasticities and slopes.elasticities.uncertainty,
        pareto_exponent=exponent,
        pareto_reason=reason,
        notices=checked.notices + (existence_notices(theory) if tail else ()),
        target_wealth=target,
        target_reason=target_reason,
        enclosure=enclosure,
        tail=tail,
    )
    return with_continuous(report, lambda: _as_meant(report, checked.continuous, is_refined))


def _as_meant(
    report: VerifyReport, quick: Continuous | None, is_refined: bool
) -> Continuous | None:
    assert report.problem is not None
    if is_refined and report.asymptotic_mpc is None:
        raise InputError("the theory gives no limit MPCs for this model")
    found = rich_as_meant(report.problem) if is_refined else quick
    if found is None or report.pareto_exponent is not None or not found.processes:
        return found
    # The formula's exponent is not the stated model's, if nobody there becomes rich.
    key = "pareto_exponent"
    return found.with_figure(key, report.pareto_reason, found.figures[key])


def _claim(claimed_mpc: ArrayLike, states: int) -> Array:
    from ..tables.policies import real_array  # few runs need the readers, and start-up stays fast

    claim = real_array(claimed_mpc, "claimed_mpc")
    if claim.shape not in ((), (states,)) or not ((claim >= 0) & (claim <= 1)).all():
        raise InputError(f"claimed_mpc must hold a number in [0, 1] for each of {states} states")
    return np.broadcast_to(claim, states)
