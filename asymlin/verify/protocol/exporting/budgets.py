"""The keys that format 2 adds, for a model with a tax, a rate on debt or a choice of hours:

c + s = a + wage · n,    a' = (R if s >= 0 else R_debt) s + Y - tax(s).
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ....models import SavingsProblem
from ....models.curves import BudgetCurve
from ....models.motion import LawOfMotion
from ....models.reduction import reduction
from ....utilities.arrays import Array
from ....utilities.formulas import Formula

_EVERY_OUTCOME = np.s_[...]
_PREMIUM = 1  # the row of a curve's coefficients that holds R_debt - R
# Each operation's text before, between and after its operands. The others are written as calls.
_OPERATORS = {
    "sum": ("(", " + ", ")"),
    "product": ("(", " * ", ")"),
    "power": ("(", "^", ")"),
    "negative": ("(-", "", ")"),
    "reciprocal": ("(1 / ", "", ")"),
}


def is_plain(problem: SavingsProblem) -> bool:
    """Whether the budget is R s + Y, with no choice of hours."""
    return problem.labour is None and problem.curve is None


def before_tax(law: LawOfMotion, no_savings: Array | float = 0.0) -> tuple[Array, Array]:
    """R and Y. `no_savings` is the level, in the law's terms, of one who has saved nothing."""
    if law.curve is None:
        return law.R, law.next_wealth(no_savings, _EVERY_OUTCOME)
    savings = np.asarray(no_savings)
    income = law.next_wealth(savings, _EVERY_OUTCOME) + law.tax_paid(savings, _EVERY_OUTCOME)
    return law.R + law.curve.final_rate[law.tariff.astype(np.intp)], income


def return_on_debt(step: SavingsProblem) -> Array:
    R, _ = before_tax(step)
    if step.curve is None:
        return R
    return R + step.curve.coefficients[_PREMIUM, step.tariff.astype(np.intp)]


def tax_formulas(steps: Sequence[SavingsProblem]) -> tuple[list[str], list[Array]]:
    """The distinct taxes as text, and for each step which of them each outcome pays."""
    numbers: dict[str, int] = {}
    by_step = []
    for step in steps:
        texts = _texts(step.curve) if step.curve else ["0"]
        own = np.array([numbers.setdefault(text, len(numbers)) for text in texts])
        by_step.append(own[step.tariff.astype(np.intp)])
    return list(numbers), by_step


def _texts(curve: BudgetCurve) -> list[str]:
    return [_text(curve.formula.operands[0], numbers) for numbers in curve.coefficients.T]


def _text(formula: Formula, coefficients: Array) -> str:
    """With numbers for all but `savings`, and with min and max of two, as every language has."""
    if formula.operation == "savings":
        return "savings"
    if formula.operation == "coefficient":
        number = float(coefficients[formula.value])
        return f"({number!r})" if number < 0 else repr(abs(number))
    before, between, after = _OPERATORS.get(formula.operation, (f"{formula.operation}(", ", ", ")"))
    text, *others = (_text(operand, coefficients) for operand in formula.operands)
    for other in others:
        text = before + text + between + other + after
    return text if others else before + text + after


def labour_table(problem: SavingsProblem, by_age: Callable[[list[Array]], Array]) -> dict[str, Any]:
    """Empty without a choice of hours. The weight is per unit of taste, which is in beta."""
    ages = range((problem.horizon or 0) + 1)
    works = [work for age in ages if (work := reduction(problem).work(age))]
    if not works:
        return {}

    def of_states(name: str) -> Array:
        numbers = (getattr(work, name).floats.ravel() for work in works)
        return by_age([np.broadcast_to(each, problem.n_states) for each in numbers])

    if (share := works[0].consumption_share) is not None:
        return {"wage": of_states("wage"), "consumption_share": float(share)}
    names = ["wage", "frisch", "weight"] + ["max_hours"] * (works[0].max_hours is not None)
    return {name: of_states(name) for name in names}
