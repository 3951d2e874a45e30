"""A model's numbers as tables and sentences: its MPCs, limits, radii and wealth tail."""

from typing import TYPE_CHECKING

import numpy as np

from ...models import SavingsProblem
from ...models.theory import state_label
from ...proofs_checks import ProblemReport
from ...proofs_checks.reports import limit_label
from ...proofs_checks.verdict import beside
from ...rendering.document import Table, spread
from ...utilities.arrays import Array

if TYPE_CHECKING:
    from ..enclosing import Enclosure

# More rows than these would push the checks off the screen.
_MOST_AGES = 7
_MOST_STATES_ABREAST = 4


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
    sentence = f"Bounds on consumption are proved, {enclosure.accuracy}"
    if is_as_narrow_as_asked(enclosure):
        return sentence
    return f"{sentence} ±{enclosure.tol:g} was not reached: {enclosure.obstacle}."


def is_as_narrow_as_asked(enclosure: "Enclosure") -> bool:
    return enclosure.width is not None and enclosure.width <= enclosure.tol


def enclosure_keys(enclosure: "Enclosure") -> dict[str, float | None]:
    return {
        "enclosure_width": enclosure.width,
        "enclosure_range": enclosure.range,
        "enclosure_floor": enclosure.floor,
    }


def pareto_remarks(exponent: float | None, reason: str) -> list[str]:
    if exponent is not None:
        return [f"Pareto exponent of wealth: {exponent:.8g}, {reason}."]
    return [f"No Pareto exponent: {reason}."] if reason else []
