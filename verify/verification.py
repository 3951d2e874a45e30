"""The main job: check the assumptions, solve without the theory, and compare the two."""

import dataclasses
import os
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..models import SavingsProblem, load, wealth_tail
from ..proofs_checks import ProblemReport, Verdict, check_problem
from ..proofs_checks.verdict import unknown
from ..solvers import TailMeasurement, measure_tail
from ..utilities.arrays import Array
from ..utilities.errors import InputError, shown
from .reports import Report, combined_status, needed_checks, obstacle_to_solving, theory_report
from .slopes import judge_slopes
from .tables import real_array

Model: TypeAlias = SavingsProblem | str | os.PathLike[str]
_ENDINGS = {
    "holds": "The numerical solution agrees with the formula.",
    "fails": "The numerical solution does not agree with the formula.",
    "unknown": "The numerical solution does not settle the matter.",
}


def as_problem(model: Model) -> SavingsProblem:
    if isinstance(model, str | os.PathLike):
        return load(model)
    if not isinstance(model, SavingsProblem):
        raise InputError(
            f"expected a SavingsProblem or the path of a model file, got {shown(model)}"
        )
    return model


def verify(problem: Model, *, claimed_mpc: ArrayLike | None = None) -> Report:
    """Check a model, solve it, and compare c(a)/a far out with the theoretical MPCs.

    With `claimed_mpc`, one value for each state, the comparison is with those instead.
    """
    problem = as_problem(problem)
    claim = None if claimed_mpc is None else _claim(claimed_mpc, problem.n_states)
    theory = check_problem(problem)
    base = theory_report(theory)
    tail, slope = measure_and_judge(theory, claim)
    conclusion = base.conclusion
    if tail is not None and (claim is not None or theory.asymptotic_mpc is not None):
        conclusion += " " + _ENDINGS[slope.status].replace(
            "formula", "formula" if claim is None else "claimed MPCs"
        )
    exponent, reason = pareto_tail(theory)
    return dataclasses.replace(
        base,
        conclusion=conclusion,
        status=combined_status([*needed_checks(theory).values(), slope]),
        checks={**base.checks, "slope_agreement": slope},
        measured_mpc=measured_limits(tail),
        pareto_exponent=exponent,
        pareto_reason=reason,
        _command="verify",
        _tail=tail,
    )


def _claim(claimed_mpc: ArrayLike, states: int) -> Array:
    claim = real_array(claimed_mpc, "claimed_mpc")
    if claim.shape not in ((), (states,)) or not ((claim >= 0) & (claim <= 1)).all():
        raise InputError(f"claimed_mpc must hold a number in [0, 1] for each of {states} states")
    return np.broadcast_to(claim, states)


def measure_and_judge(
    theory: ProblemReport, claim: Array | None = None
) -> tuple[TailMeasurement | None, Verdict]:
    if obstacle := obstacle_to_solving(theory):
        return None, unknown(f"Not solved: {obstacle}.")
    try:
        tail = measure_tail(theory.problem)
    except InputError as error:
        return None, unknown(f"Not solved: {error}.")
    limits = theory.asymptotic_mpc if claim is None else claim
    if limits is None:
        return tail, unknown("Without an asymptotic exponent there is no limit to compare with.")
    is_regular = theory.checks["regular_variation"].status == "holds"
    return tail, judge_slopes(
        theory.problem, tail, limits, theory.gamma, varies_regularly=is_regular
    )


def measured_limits(tail: TailMeasurement | None) -> Array | None:
    return None if tail is None or not tail.error_estimate < 1e-3 else tail.ratio[:, -1].copy()


def pareto_tail(theory: ProblemReport) -> tuple[float | None, str]:
    if obstacle := obstacle_to_solving(theory):
        return None, obstacle
    if theory.asymptotic_mpc is None or theory.checks["regular_variation"].status != "holds":
        return None, "without regular variation the MPCs are not known to have limits"
    exponent, reason = wealth_tail(theory.problem, theory.asymptotic_mpc)
    if theory.checks["asymptotic_linearity"].status != "holds":
        reason += ", if c(a)/a does reach the formula"
    return exponent, reason
