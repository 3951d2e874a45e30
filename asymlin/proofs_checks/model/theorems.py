"""`check_problem`: from the standing assumptions to asymptotic linearity, as one chain."""

from dataclasses import dataclass

import numpy as np

from ...models import SavingsProblem, asymptotic_mpc
from ...models.reduction import reduction
from ...models.theory import RichLimits, budget_features, rich_limits, stationary_mpc
from ...utilities.arrays import Array, Mask
from ..arithmetic import DEFAULT_WORK_LIMIT, checked_work_limit
from ..certificate import Certificate
from ..reports import Checks, ProblemReport, Regime, UtilityReport
from ..verdict import Evidence, Step, Verdict, fails, holds, unknown, weakest
from .assumptions import Assumptions, premises, radius_text, standing_assumptions, unmet_premise
from .certificate_check import epsilon_text
from .several_utilities import proved_curvatures
from .sufficient import SufficientConditions

_FORMULAS = {
    "inada": r"u' > 0, \quad u'\ \mathrm{strictly\ decreasing}, \quad u'(\infty) = 0",
    "spectral": r"r(K(0)) < 1, \quad r(K(1)) < 1",
    "income_moments": (
        r"\mathrm{E}\,Y, \ \mathrm{E}\,u'(Y), \ \mathrm{E}\,\beta R\,u'(Y) < \infty"
    ),
    "existence": r"M_n = S^n u' \uparrow M < \infty, \quad c_n \downarrow c",
    "regular_variation": r"u'(\lambda c) / u'(c) \to \lambda^{-\gamma}",
    "returns_bounded_below": r"R \in \{0\} \cup [\delta, \infty), \quad \delta > 0",
}
_FINITE_MATRICES = r"K(0), \ K(1) < \infty"
_FINITE_LIMIT = r"c_n(a, z) / a \to x_n(z)^{-1/\gamma}, \quad x_n = F x_{n-1}, \quad x_0 = 1"
_RADIUS = r"r(K(1 - \gamma)) < 1"
_UPPER_BOUND = r"\limsup_{a \to \infty}\, c(a, z) / a \leq x^*(z)^{-1/\gamma}"
_LOWER_BOUND = r"\liminf_{a \to \infty}\, c(a, z) / a > 0"
_LIMIT = r"c(a, z) / a \to x^*(z)^{-1/\gamma}"
_EXTENDED_LIMIT = r"c(a, z) / a \to (k(z) / x(z))^{1/\gamma(z)} \ \mathrm{or}\ 0"
_OUT_OF_REACH = "r(K(1-γ)) is below 1, but by too little for the limit to be computed."


@dataclass(frozen=True)
class _Conclusion:
    verdict: Verdict
    steps: tuple[Step, ...] = ()
    route: str | None = None
    certificate: Certificate | None = None


def check_problem(problem: SavingsProblem, *, budget: float = DEFAULT_WORK_LIMIT) -> ProblemReport:
    """Check a model's assumptions, and whether c(a, z)/a tends to the formula's limit MPCs.

    Nothing is solved. The conclusion, `asymptotic_linearity`, never fails: a theorem that does not
    apply disproves nothing.

    Parameters
    ----------
    problem : SavingsProblem
    budget : float
        The work allowed, as for `check_utility`. A search for a certificate gets as much again,
        and no verdict depends on its result.

    Returns
    -------
    ProblemReport

    Examples
    --------
    >>> from asymlin import CRRA, SavingsProblem
    >>> report = check_problem(SavingsProblem(CRRA(2), beta=0.81, R=1, Y=1))
    >>> report.checks["asymptotic_linearity"].label, report.asymptotic_mpc.round(6)
    ('holds (proved)', array([0.1]))
    """
    work_limit = checked_work_limit(budget)
    assumptions = standing_assumptions(problem, work_limit)
    checks, is_finite = assumptions.checks, problem.horizon is not None
    limits = None
    if problem.has_one_utility:
        conclusion, mpc, zero = _with_one_utility(problem, assumptions, work_limit)
        limit = _FINITE_LIMIT if is_finite else _LIMIT
    else:
        curvatures = proved_curvatures(problem, work_limit)
        limits = None if curvatures is None else rich_limits(problem, curvatures)
        conclusion, mpc, zero = _with_several_utilities(problem, checks, limits)
        limit = _EXTENDED_LIMIT
    formulas = _FORMULAS | ({"spectral": _FINITE_MATRICES} if is_finite else {})
    steps = (
        *(Step(name, checks[name], formula) for name, formula in formulas.items()),
        *conclusion.steps,
        Step("asymptotic_linearity", conclusion.verdict, limit),
    )
    return ProblemReport(
        problem=problem,
        utility_report=assumptions.report,
        checks=Checks(checks | {"asymptotic_linearity": conclusion.verdict}),
        gamma=assumptions.gamma,
        spectral_radii=assumptions.radii,
        asymptotic_mpc=mpc,
        certificate=conclusion.certificate,
        route=conclusion.route,
        steps=steps,
        regime=_regime(problem, checks, zero),
        utility_reports=assumptions.reports,
        has_zero_limit=zero,
        rich_limits=limits,
    )


def _with_one_utility(
    problem: SavingsProblem, assumptions: Assumptions, work_limit: float
) -> tuple[_Conclusion, Array | None, Mask | None]:
    """The conclusion, the limit MPCs, and the states where they are exactly 0."""
    report, checks, is_finite = assumptions.report, assumptions.checks, problem.horizon is not None
    mpc = zero = None
    if report.gamma is not None and report.gamma_expression is not None:
        if is_finite:
            mpc, zero = asymptotic_mpc(problem, report.gamma), np.zeros(problem.n_states, bool)
        else:
            mpc, zero = stationary_mpc(problem, report.gamma_expression)
        if np.isnan(mpc).any():
            return _Conclusion(unmet_premise(checks) or unknown(_OUT_OF_REACH)), None, zero
        mpc.flags.writeable = False
    if obstacle := unmet_premise(checks):
        conclusion = _Conclusion(obstacle)
    elif mpc is None:
        conclusion = _Conclusion(unknown("The index γ is outside the range of floats."))
    elif is_finite:
        detail = f"With {problem.horizon} periods to go, c(a, z)/a tends to x_n(z)^(-1/γ)."
        conclusion = _Conclusion(holds(detail, weakest(*premises(checks))), route="finite horizon")
    else:
        is_below_one = zero is not None and not zero.any()
        radius = radius_text("K(1-γ)", assumptions.radii["K(1-gamma)"], is_below_one)
        step = reduction(problem).step()
        conclusion = _infinite_horizon(step, report, checks, radius, zero, mpc, work_limit)
    return conclusion, mpc, zero


def _with_several_utilities(
    problem: SavingsProblem, checks: dict[str, Verdict], limits: RichLimits | None
) -> tuple[_Conclusion, Array | None, Mask | None]:
    """Once a solution exists, the limits need no further condition."""
    obstacle = unmet_premise(checks)
    if limits is None:
        unordered = unknown("The curvatures of the utilities could not be put in order.")
        return _Conclusion(obstacle or unordered), None, None
    mpc = limits.mpc[0]
    if np.isnan(mpc).any() and not np.isnan(limits.curvatures.log_scales).any():
        return _Conclusion(obstacle or unknown(_OUT_OF_REACH)), None, None
    if np.isnan(mpc).any():
        incomparable = unknown(
            "Two utilities have the same curvature, but their marginal utilities are not known "
            "to tend to a fixed ratio."
        )
        return _Conclusion(obstacle or incomparable), None, None
    if limits.is_doubtful.any():
        doubt = unknown("The limit hinges on a radius r(K(1-γ)) that is 1, or too close to call.")
        return _Conclusion(obstacle or doubt), mpc, None
    zero = limits.has_zero_limit
    route = "least curvature" if problem.horizon is None else "finite horizon"
    limit = "(k/x)^(1/γ) where today's curvature γ is the least within reach"
    detail = f"c(a, z)/a tends to {limit}, and x is finite."
    if zero.any():
        detail += f" That leaves a limit of 0 in {_count(zero)}."
    verdict = holds(detail, weakest(*premises(checks)))
    return _Conclusion(obstacle) if obstacle else _Conclusion(verdict, route=route), mpc, zero


def _regime(problem: SavingsProblem, checks: dict[str, Verdict], zero: Mask | None) -> Regime:
    if problem.horizon is not None:
        return "finite horizon"
    if checks["existence"].status == "fails":
        return "no solution"
    if zero is None or "holds" not in (checks["existence"].status, checks["spectral"].status):
        return "unknown"
    if zero.all():
        return "zero"
    return "mixed" if zero.any() else "positive"


def _infinite_horizon(
    problem: SavingsProblem,
    report: UtilityReport,
    checks: dict[str, Verdict],
    radius: str,
    zero: Mask | None,
    mpc: Array,
    work_limit: float,
) -> _Conclusion:
    evidence = weakest(*premises(checks))
    bound = Step(
        "upper bound",
        holds(f"For large a, c(a, z)/a is at most x*(z)^(-1/γ): {_mpc_text(mpc)}.", evidence),
        _UPPER_BOUND,
    )
    placed = _placed(radius, zero, weakest(checks["regular_variation"]))
    steps = (Step("limit radius", placed, _RADIUS), bound)
    only_bound = f"Only the upper bound on c(a, z)/a is known: {_mpc_text(mpc)}."
    if zero is None:
        return _Conclusion(unknown(f"r(K(1-γ)) cannot be told from 1. {only_bound}"), steps)
    if zero.all():
        detail = f"c(a, z)/a tends to 0 in every state, since {radius} is not below 1."
        return _Conclusion(holds(detail, evidence), steps, "zero limit")
    is_impatient = checks["spectral"].status == "holds"
    conditions = SufficientConditions(problem, report, ~zero, mpc, is_impatient, work_limit)
    # The paper's sufficient conditions are about its own budget.
    tried = [] if budget_features(problem) else list(conditions.steps())
    if not tried or tried[-1].verdict.status != "holds":
        reason = "A solution exists and u' is regularly varying, so c(a, z)/a stays away from 0"
        where = " where x* is finite" if zero.any() else ""
        tried.append(Step("no extra condition", holds(f"{reason}{where}.", evidence), _LOWER_BOUND))
    last = tried[-1]
    limit = "x*(z)^(-1/γ)" + (f", which is 0 in {_count(zero)}" if zero.any() else "")
    route = last.name
    if (found := conditions.certificate) is not None:
        route += (
            f" ({epsilon_text(found.epsilon)}, A = {found.A:.6g}, income ≥ {found.min_income:.6g})"
        )
    verdict = holds(f"c(a, z)/a tends to {limit}. Route: {route}.", evidence)
    return _Conclusion(verdict, (*steps, *tried), last.name, found)


def _placed(radius: str, zero: Mask | None, evidence: Evidence) -> Verdict:
    if zero is None:
        return unknown("r(K(1-γ)) cannot be told from 1 at the precision of the inputs.")
    if not zero.any():
        return holds(f"{radius} is below 1, so x* is finite.", evidence)
    rest = "" if zero.all() else " The other states form a closed problem with a radius below 1."
    return fails(f"{radius} is not below 1, so the limit is 0 in {_count(zero)}.{rest}", evidence)


def _count(zero: Mask) -> str:
    return "every state" if zero.all() else f"{zero.sum()} of {len(zero)} states"


def _mpc_text(mpc: Array) -> str:
    low, high = f"{mpc.min():.6g}", f"{mpc.max():.6g}"
    return low if low == high else f"from {low} to {high} by state"
