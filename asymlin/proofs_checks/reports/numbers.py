"""The theory's numbers as tables and sentences."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import sympy

from ...rendering.document import Table
from ...utilities.arrays import Array
from ..verdict import beside

if TYPE_CHECKING:
    from .results import ProblemReport, UtilityReport

# More rows than these would push the checks off the screen.
_MOST_STATES = 9
_MOST_LISTED = 6


def mpc_tables(
    theory: "ProblemReport", measured: Array | None = None, uncertainty: Array | None = None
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


def _measurement(value: float, uncertainty: float) -> str:
    """A value that is mostly uncertainty, as on the way to a limit of zero, gets two digits."""
    return f"{value:.2g}" if value / 10 < uncertainty < np.inf else f"{value:.7g}"


def exponent_remarks(theory: "UtilityReport") -> list[str]:
    """A γ that has cases, which is too long for the conclusion."""
    if not isinstance(theory.gamma_expression, sympy.Piecewise):
        return []
    cases = [
        f"{value} otherwise" if condition is sympy.true else f"{value} if {condition}"
        for value, condition in theory.gamma_expression.args
    ]
    return [f"γ = {'; '.join(cases)}."]


def limit_label(theory: "ProblemReport") -> str:
    is_limit = theory.checks["asymptotic_linearity"].status == "holds"
    return "limit MPC" if is_limit else "MPC formula"


def theory_remarks(theory: "ProblemReport") -> list[str]:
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
