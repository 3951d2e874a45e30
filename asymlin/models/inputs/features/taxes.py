"""A tax on savings and a higher rate on debt, as the budget f(s) = R s + Y + g(s).

R is the marginal return at infinity and Y is f(0), both exact, so that the theory of the rich and
the risk of zero wealth read as they do without a tax. Only solvers need the curve g.
"""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from ....utilities.errors import InputError, located, shown
from ....utilities.evaluation import precision
from ....utilities.formulas import Formula, parse
from ...curves import FUNCTIONS_OF_SAVINGS, SAMPLED_SAVINGS, BudgetCurve
from ...numbers import (
    ExactArray,
    Numbers,
    Plain,
    difference,
    exact,
    first_entry,
    slope_at_infinity,
)
from ..evaluation import Process
from ..names import reached

SAVINGS = "savings"
_ROUNDING = 1e-9
_SAMPLED_DEBTS = np.linspace(-1, 0, 101)[:-1]
_TARIFFS_AT_ONCE = 200


class Budget(NamedTuple):
    """`R_debt` is the mean return on a debt b, so that f(-b) = Y - R_debt · b."""

    R: Numbers
    Y: Numbers
    R_debt: Numbers
    curve: BudgetCurve | None = None


def taxed(plain: Budget, tax: Process, stated_limit: Numbers | None) -> Budget:
    """`plain` is the budget before tax. `stated_limit` is [1, state, 1], or None if natural."""
    states = tax.states
    with precision(exact.BITS):
        premium = difference(plain.R_debt.exact - plain.R.exact, "R_debt - R", True)
        if (is_lower := premium.floats < 0).any():
            gap, where = first_entry(premium.floats, is_lower, states)
            raise InputError(
                f"R_debt is {-gap:.6g} below R{where}; debt must cost at least what savings earn"
            )
        with located(f"tax = {shown(tax.value)}"):
            formula, coefficients = _deduction(tax, premium.exact)
            debt = exact.scalar(fmpq(1)) if stated_limit is None else stated_limit.swapped.exact
            budget = _exact_parts(plain, formula, coefficients, debt)
            if (wrong := budget.R.floats < 0).any():
                R, where = first_entry(budget.R.floats, wrong, states)
                raise InputError(
                    f"its marginal rate takes more than everything{where}: of one more unit "
                    f"saved, the rich would keep {R:.6g}"
                )
            if (wrong := budget.Y.floats < 0).any():
                Y, where = first_entry(budget.Y.floats, wrong, states)
                raise InputError(f"it leaves {Y:.6g}{where} to one who saves nothing")
            _require_concave(budget, 0 if stated_limit is None else stated_limit.floats.max())
    return budget


def require_straight_debts(budget: Budget, limit: Numbers) -> None:
    """The limit in force was found as if every debt had the return `R_debt`."""
    if budget.curve is None or not limit.floats.any():
        return
    debt = limit.floats[:, None, None]
    owed = budget.R.floats * debt - budget.curve(-debt, budget.curve.tariffs).value
    if not np.allclose(owed, budget.R_debt.floats * debt, rtol=_ROUNDING, atol=0):
        raise InputError(
            "borrowing_limit: the tax is not linear in debt, so the largest debt that can be "
            "repaid is not worked out; state a limit that is sure to be repaid at every age, or "
            "write max(savings, 0) in the tax"
        )
    with located("tax"):  # a natural limit was not known when the curve was first sampled
        _require_concave(budget, debt.max())


def _deduction(tax: Process, premium: ExactArray) -> tuple[Formula, list[ExactArray]]:
    """The tax plus the extra interest, with every part that savings do not move worked out."""
    scope, meanings = tax.scope(), dict(tax.parameters)
    coefficients = [exact.scalar(fmpq(0)), premium]

    def coefficient(values: ExactArray) -> Formula:
        coefficients.append(difference(values, "a part of it").compacted.exact)
        return Formula("coefficient", value=len(coefficients) - 1)

    def split(formula: Formula) -> Formula:
        if SAVINGS not in reached(formula.names(), meanings):
            return coefficient(scope.evaluate(formula))
        if formula == Formula("name", value=SAVINGS):
            return Formula(SAVINGS)
        if formula.operation == "name":
            return split(_as_formula(formula.value, meanings[formula.value]))
        if formula.operation not in FUNCTIONS_OF_SAVINGS:
            raise InputError(f"{formula.operation}() cannot be applied to savings")
        operands = tuple(map(split, formula.operands))
        if formula.operation == "power" and operands[1].operation != "coefficient":
            raise InputError("savings cannot stand in an exponent")
        return Formula(formula.operation, operands)

    tax.values()  # refuses circular names
    if SAVINGS in reached([tax.name], meanings | {tax.name: tax.value}):
        paid = split(_as_formula(tax.name, tax.value))
    else:
        paid = coefficient(tax.values())
    zero, extra = (Formula("coefficient", value=place) for place in (0, 1))
    debt = Formula("max", (Formula("negative", (Formula(SAVINGS),)), zero))
    return Formula("sum", (paid, Formula("product", (extra, debt)))), coefficients


def _as_formula(name: str, value: Plain) -> Formula:
    if not isinstance(value, str):
        raise InputError(
            f"{name} is a list that uses savings; write one formula in savings, with its rates "
            "and thresholds as lists in [parameters]"
        )
    return parse(value)


def _exact_parts(
    plain: Budget, formula: Formula, coefficients: list[ExactArray], debt: ExactArray
) -> Budget:
    def deducted(savings: ExactArray) -> ExactArray:
        leaves = {SAVINGS: lambda _: savings, "coefficient": coefficients.__getitem__}
        return formula.evaluate(exact.OPERATIONS | leaves)

    rate = difference(slope_at_infinity(formula, coefficients), "its rate at infinity", True)
    at_zero = deducted(exact.scalar(fmpq(0)))
    R = difference(plain.R.exact - rate.exact, "the return after it", True).compacted
    Y = difference(plain.Y.exact - at_zero, "its value without savings", True).compacted
    has_debt = np.array(debt, dtype=float) > 0
    per_unit = (deducted(-debt) - at_zero) / np.where(has_debt, debt, fmpq(1))
    R_debt = difference(plain.R.exact + per_unit, "its value at the borrowing limit", True)
    curve = BudgetCurve.of(formula, coefficients, np.zeros((1, 1, 1)), rate.floats)
    return Budget(R, Y, R_debt.compacted, curve)


def _require_concave(budget: Budget, debt: float) -> None:
    """By samples. Whether the formula is convex for all savings is for `check` to prove."""
    curve = budget.curve
    assert curve is not None
    savings = np.append(debt * _SAMPLED_DEBTS[: 100 * (debt > 0)], SAMPLED_SAVINGS)
    for first in range(0, curve.origin.size, _TARIFFS_AT_ONCE):
        tariffs = np.arange(curve.origin.size, dtype=float)[first : first + _TARIFFS_AT_ONCE]
        value, slope = curve(savings, tariffs[:, None])
        if not (is_finite := np.isfinite(value + slope).all(axis=0)).all():
            raise InputError(f"it has no finite slope at savings of {savings[~is_finite][0]:.6g}")
        falls = (np.diff(slope, append=0) > _ROUNDING).any(axis=0)
        if falls.any():
            raise InputError(
                "it must be convex in savings, but its marginal rate falls beyond savings of "
                f"about {savings[falls][0]:.2g}"
            )
    is_all_taken = (budget.R.floats == 0) & (curve(savings[0], curve.tariffs).slope > _ROUNDING)
    if is_all_taken.any():
        raise InputError("its marginal rate comes to take everything; the rich must keep something")
