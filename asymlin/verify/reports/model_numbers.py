"""A model's numbers as tables and sentences: its MPCs, limits, radii and wealth tail."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import TYPE_CHECKING

import numpy as np
import sympy

from ...models import SavingsProblem
from ...proofs_checks import ProblemReport, UtilityReport
from ...proofs_checks.verdict import beside
from ...utilities.arrays import Array
from .document import Table, spread

if TYPE_CHECKING:
    from ..enclosing import Enclosure

# More rows than these would push the checks off the screen.
_MOST_STATES = 9
_MOST_AGES = 7
_MOST_STATES_ABREAST = 4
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


def state_label(problem: SavingsProblem, state: int) -> str:
    name = problem.state_names[state]
    return name if any(map(str.isalpha, name)) else f"state {name}"


def round_income(problem: SavingsProblem) -> float:
    """The power of ten nearest to typical income: the unit of the wealth levels that are shown."""
    from ...solvers.solution import typical_income

    return 10.0 ** round(np.log10(typical_income(problem)))


def exponent_remarks(theory: UtilityReport) -> list[str]:
    """A γ that has cases, which is too long for the conclusion."""
    if not isinstance(theory.gamma_expression, sympy.Piecewise):
        return []
    cases = [
        f"{value} otherwise" if condition is sympy.true else f"{value} if {condition}"
        for value, condition in theory.gamma_expression.args
    ]
    return [f"γ = {'; '.join(cases)}."]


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


def age_tables(problem: SavingsProblem, theory: ProblemReport, limits: Array | None) -> list[Table]:
    """The limit MPCs [age][state] of a finite horizon, with the borrowing limit in force."""
    if limits is None or len(limits) < 2:
        return []
    ages, names = range(len(limits)), problem.state_names
    states = spread(problem.n_states, _MOST_STATES_ABREAST)
    columns = [["age", *map(str, ages)]]
    for z in states:
        title = limit_label(theory) if len(names) == 1 else state_label(problem, z)
        columns.append([title, *(f"{value:.7g}" for value in limits[:, z])])
    debts = np.array([problem.limit_in_force(age) for age in ages])
    if debts.any():
        columns.append(["borrowing limit", *map(_range, debts)])
    caption = "By age:" if len(names) == 1 else f"The {limit_label(theory)} by age and state:"
    return [Table(list(zip(*columns, strict=True)), caption, _MOST_AGES)]


def _range(values: Array) -> str:
    low, high = f"{values.min():.7g}", f"{values.max():.7g}"
    return low if low == high else f"{low} to {high}"


def limit_remarks(problem: SavingsProblem, age: int) -> list[str]:
    limits = problem.limit_in_force(age)
    if not limits.any():
        return []
    when = "" if problem.horizon is None else f" at age {age}"
    by_state = ", by state" if " " in (text := _range(limits)) else ""
    return [f"Borrowing limit in force{when}: {text}{by_state}."]


def buffer_stock_tables(theory: ProblemReport) -> list[Table]:
    if theory.buffer_stock is None:
        return []
    rows = [("name", "factor", "value", "< 1?", "if so, it gives")]
    for name, (factor, holds, formula, gives) in theory.buffer_stock.items():
        value = beside(factor) if round(factor, 6) == 1 else f"{factor:.6f}"
        rows.append((name, formula, value, "yes" if holds else "no", gives))
    return [Table(rows, "Carroll's conditions, with Þ = (βR)^(1/γ) and p the chance of no income:")]


def enclosure_sentence(enclosure: "Enclosure") -> str:
    if enclosure.verdict.status == "fails":
        return "These bounds are no proof for this model."
    if enclosure.width is None:
        return "No bounds on consumption were proved."
    width = f"±{rounded(enclosure.width, 2, ROUND_CEILING)}"
    reach = enclosure.range
    where = "at every wealth" if reach is None else f"up to wealth {rounded(reach, 2, ROUND_FLOOR)}"
    sentence = f"Bounds on consumption are proved, within a relative {width} {where}."
    if is_as_narrow_as_asked(enclosure):
        return sentence
    return f"{sentence} ±{enclosure.tol:g} was not reached: {enclosure.obstacle}."


def is_as_narrow_as_asked(enclosure: "Enclosure") -> bool:
    return enclosure.width is not None and enclosure.width <= enclosure.tol


def enclosure_keys(enclosure: "Enclosure") -> dict[str, float | None]:
    return {"enclosure_width": enclosure.width, "enclosure_range": enclosure.range}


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
