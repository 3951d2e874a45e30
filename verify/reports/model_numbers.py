"""A model's numbers as tables and sentences: its MPCs, its radii and its wealth tail."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from ...proofs_checks import ProblemReport
from ...proofs_checks.verdict import beside
from ...utilities.arrays import Array
from .document import Table

# More rows than these would push the checks off the screen.
MOST_ROWS = 9
_MOST_LISTED = 6


def mpc_tables(
    theory: ProblemReport, measured: Array | None, uncertainty: Array | None
) -> list[Table]:
    """Theory against measurement for each state; no table if there is neither."""
    formula = theory.asymptotic_mpc
    if theory.regime == "no solution" or (formula is None and measured is None):
        return []
    columns = {"state": list(theory.problem.state_names)}
    if formula is not None:
        columns[limit_label(theory)] = [f"{value:.7g}" for value in formula]
    if measured is not None:
        columns["measured"] = [f"{value:.7g}" for value in measured]
        if uncertainty is not None:
            columns["uncertainty"] = [f"±{value:.1e}" for value in uncertainty]
        if formula is not None and formula.any():
            columns["relative gap"] = [
                f"{value / limit - 1:+.1e}" if limit else "-"
                for value, limit in zip(measured, formula, strict=True)
            ]
    return [Table([list(columns), *zip(*columns.values(), strict=True)], most_rows=MOST_ROWS)]


def limit_label(theory: ProblemReport) -> str:
    is_limit = theory.checks["asymptotic_linearity"].status == "holds"
    return "limit MPC" if is_limit else "MPC formula"


def theory_remarks(theory: ProblemReport) -> list[str]:
    """γ, the spectral radii where they matter, and the certificate if there is one."""
    numbers = [] if theory.gamma is None else [f"γ = {theory.gamma:.7g}"]
    if theory.problem.horizon is None:
        numbers += [
            f"r({name.replace('gamma', 'γ')}) = {beside(radius)}"
            for name, radius in theory.spectral_radii.items()
            if radius is not None
        ]
    else:
        periods = theory.problem.horizon
        numbers.append(f"{periods:,} period{'s' * (periods != 1)} to go")
    remarks = [f"{', '.join(numbers)}."] if numbers else []
    if certificate := theory.certificate:
        remarks.append(
            f"Certificate: ε = {_listed(certificate.epsilon)}, A = {certificate.A:.4g}; it needs "
            f"income of at least {certificate.min_income:.4g}."
        )
    return remarks


def _listed(values: Sequence[float]) -> str:
    shown = ", ".join(f"{value:.4g}" for value in values[:_MOST_LISTED])
    return shown + ", ..." * (len(values) > _MOST_LISTED)


def pareto_remarks(exponent: float | None, reason: str) -> list[str]:
    if exponent is not None:
        return [f"Pareto exponent of wealth: {exponent:.8g}, {reason}."]
    return [f"No Pareto exponent: {reason}."] if reason else []


def error_bounds_remark(least: float, most: float) -> str:
    least_text, most_text = rounded(least, 3, ROUND_FLOOR), rounded(most, 3, ROUND_CEILING)
    return f"Proved: the table's largest relative error is from {least_text} to {most_text}."


def rounded(value: float, digits: int, rounding: str) -> str:
    """A short decimal that is rounded one way, so that a proved bound stays true in print."""
    return f"{float(Context(digits, rounding).create_decimal(float(value))):.{digits}g}"
