"""The theory's numbers as tables and sentences."""

from collections.abc import Sequence

import numpy as np
import sympy

from ...models import SavingsProblem
from ...rendering.document import Table
from ...utilities.arrays import Array
from ..verdict import beside
from .theory import ProblemTheory, UtilityTheory

# More rows than these would push the checks off the screen.
_MOST_STATES = 9
_MOST_LISTED = 6


def mpc_tables(
    theory: ProblemTheory, measured: Array | None = None, uncertainty: Array | None = None
) -> list[Table]:
    """Theory against measurement for each state; no table if there is neither."""
    formula = theory.asymptotic_mpc
    if theory.regime == "no solution" or (formula is None and measured is None):
        return []
    columns = {"state": list(theory.problem.state_names)}
    if formula is not None:
        columns[limit_label(theory)] = [f"{value:.7g}" for value in formula]
    if measured is not None:
        doubts = np.zeros(len(measured)) if uncertainty is None else uncertainty
        columns["measured"] = list(map(_measurement, measured, doubts))
        if uncertainty is not None:
            columns["uncertainty"] = [f"±{d:.1e}" if d < np.inf else "unknown" for d in doubts]
        if formula is not None and formula.any():
            columns["relative gap"] = [
                f"{value / limit - 1:+.1e}" if limit else "-"
                for value, limit in zip(measured, formula, strict=True)
            ]
    return [Table([list(columns), *zip(*columns.values(), strict=True)], most_rows=_MOST_STATES)]


def elasticity_tables(
    theory: ProblemTheory, measured: Array | None = None, uncertainty: Array | None = None
) -> list[Table]:
    """No table where every limit MPC is positive, since each elasticity is then 1."""
    formula, mpc = theory.asymptotic_elasticity, theory.asymptotic_mpc
    if formula is None or mpc is None or mpc.all():
        return []
    columns = {
        "state": list(theory.problem.state_names),
        "elasticity": [f"{value:.7g}" for value in formula],
    }
    if measured is not None and uncertainty is not None:
        columns["measured"] = [f"{value:.7g}" for value in measured]
        columns["uncertainty"] = [f"±{d:.1e}" if d < np.inf else "unknown" for d in uncertainty]
    caption = "The rich consume about wealth to the power of the elasticity:"
    return [Table([list(columns), *zip(*columns.values(), strict=True)], caption, _MOST_STATES)]


def utility_tables(theory: ProblemTheory) -> list[Table]:
    """No table for a single utility, whose verdicts are among the checks."""
    if len(theory.utility_reports) < 2:
        return []
    names = ("inada", "regular_variation")
    rows = [["utility of", "function", "curvature γ", *names]]
    for use, report in theory.utility_reports.items():
        gamma = "none" if report.gamma is None else f"{report.gamma:.13g}"
        rows.append([use, str(report.utility), gamma, *(report.checks[n].label for n in names)])
    return [Table(rows, most_rows=_MOST_STATES)]


def _measurement(value: float, uncertainty: float) -> str:
    """A value that is mostly uncertainty, as on the way to a limit of zero, gets two digits."""
    return f"{value:.2g}" if value / 10 < uncertainty < np.inf else f"{value:.7g}"


def exponent_remarks(theory: UtilityTheory) -> list[str]:
    """A γ that has cases, which is too long for the conclusion."""
    if not isinstance(theory.gamma_expression, sympy.Piecewise):
        return []
    cases = [
        f"{value} otherwise" if condition is sympy.true else f"{value} if {condition}"
        for value, condition in theory.gamma_expression.args
    ]
    return [f"γ = {'; '.join(cases)}."]


def limit_label(theory: ProblemTheory) -> str:
    is_limit = theory.checks["asymptotic_linearity"].status == "holds"
    return "limit MPC" if is_limit else "MPC formula"


def theory_remarks(theory: ProblemTheory) -> list[str]:
    """γ, the spectral radii where they matter, and the certificate if there is one."""
    gamma, periods = theory.gamma, theory.problem.horizon
    remarks = (
        [] if gamma is None else [f"The relative risk aversion of the rich is γ = {gamma:.7g}."]
    )
    remarks += _on_the_budget(theory.problem)
    radii = zip(("β", "βR", "βR^(1-γ)"), theory.spectral_radii.values(), strict=True)
    means = [f"{beside(radius)} for {name}" for name, radius in radii if radius is not None]
    if periods is not None:
        remarks.append(
            f"There {'is 1 period' if periods == 1 else f'are {periods:,} periods'} to go."
        )
    elif means:
        remarks.append(f"The long-run means (spectral radii) are {', '.join(means)}.")
    if certificate := theory.certificate:
        remarks.append(
            f"Certificate: above wealth A = {certificate.A:.4g}, at least the share "
            f"ε = {_listed(certificate.epsilon)} of it is consumed. That needs income of at least "
            f"{certificate.min_income:.4g}."
        )
    return remarks


def _on_the_budget(problem: SavingsProblem) -> list[str]:
    """Which γ and which R are meant, where they are not those that were typed."""
    remarks = []
    if problem.labour and problem.labour.consumption_share is not None:
        remarks.append(
            "The rich do not work, so their utility is u(c^α), where α is consumption_share. "
            "The checks are about that, and its curvature is 1 - α(1 - gamma)."
        )
    elif problem.labour:
        remarks.append("The rich hardly work, so the curvature that counts is that of u.")
    if problem.curve:
        low, high = (f"{R:.6g}" for R in (problem.R.min(), problem.R.max()))
        size = low if low == high else f"from {low} to {high}"
        remarks.append(
            "R here is the marginal return after any tax, in the limit as savings grow"
            + ("." if problem.horizon is not None else f": {size}.")
        )
    return remarks


def _listed(values: Sequence[float]) -> str:
    shown = ", ".join(f"{value:.4g}" for value in values[:_MOST_LISTED])
    return f"{shown}, ..." if len(values) > _MOST_LISTED else shown
