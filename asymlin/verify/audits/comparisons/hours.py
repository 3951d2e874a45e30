"""The check on someone else's hours.

The rich hardly work, so an error in n is measured against the true n, but against no less than
half of what those work who have nothing else to spend.
"""

import numpy as np

from ....models.reduction import conversion, reduction
from ....proofs_checks.verdict import Verdict, fails, holds, unknown
from ....results.figures import percent
from ....tables import wage_of
from ....tables.policies import last_digit
from ....utilities.arrays import Array
from .comparison import Comparison, TableCurve, worst_of


def hours_curves(comparison: Comparison) -> list[TableCurve]:
    """Like the comparison's `curves` and in their range, with hours in the place of consumption."""
    found = []
    for curve in comparison.curves:
        if given := comparison.table.by_age[curve.age].hours:
            wealth, hours = given[curve.state]
            surplus = conversion(comparison.problem, curve.age).reduced_wealth(wealth, curve.state)
            whole = TableCurve(curve.age, curve.state, wealth, surplus, hours)
            found.append(whole.at((wealth >= curve.wealth[0]) & (wealth <= curve.wealth[-1])))
    return [curve for curve in found if len(curve.wealth)]


def true_hours(comparison: Comparison, curve: TableCurve, factor: float = 1) -> Array:
    """Or those that go with `factor` times the true consumption."""
    consumption = comparison.truth(curve.surplus, curve.state, curve.age)
    return comparison.choice(curve.age).hours(factor * consumption, curve.state)


@np.errstate(all="ignore")
def hours_errors(comparison: Comparison, curves: list[TableCurve]) -> list[Array]:
    floor, errors = _usual_hours(comparison) / 2, []
    for curve in curves:
        ours = true_hours(comparison, curve)
        errors.append(
            np.nan_to_num((curve.consumption - ours) / np.maximum(ours, floor), nan=np.inf)
        )
    return errors


def _usual_hours(comparison: Comparison) -> float:
    """The most that anyone works who has no wealth above the limit; 1 if all are retired."""
    most = 0.0
    for age in reduction(comparison.problem).changes:
        convert = conversion(comparison.problem, age)
        for state, wealth in enumerate(convert.least_without_work):
            most = max(most, float(comparison.reference.hours(wealth, state, age)))
    return most or 1.0


def hours_worked(comparison: Comparison) -> Verdict:
    curves, tol = hours_curves(comparison), comparison.tol
    if not curves:
        return fails("No hours lie in the policy's range of wealth.", "numerical")
    worst = worst_of(hours_errors(comparison, curves), curves)
    blurred = [
        c._replace(consumption=true_hours(comparison, c, 1 + comparison.doubt)) for c in curves
    ]
    doubt = worst_of(hours_errors(comparison, blurred), blurred).value
    if np.isinf(worst.value):
        return fails(f"n is not a finite number at {comparison.place_of(worst)}.", "numerical")
    detail = (
        f"n is up to {percent(worst.value)} from our solution, at {comparison.place_of(worst)} "
        f"(tolerance {percent(tol)})."
    )
    if worst.value > tol + doubt:
        return fails(detail, "numerical")
    if worst.value <= tol - doubt:
        return holds(detail, "numerical")
    return unknown(f"Our own hours are only good to {percent(doubt)}. {detail}")


def most_consumption(comparison: Comparison, curve: TableCurve) -> Array:
    """Above subsistence: what wealth and earnings allow, with any hours that the table has."""
    problem, most = comparison.problem, curve.surplus
    # Without a limit on hours, any consumption can be earned.
    if (unlimited := comparison.choice(curve.age).may_be_negative) is not None:
        most = np.where(unlimited[curve.state], np.inf, most)
    if not (given := comparison.table.by_age[curve.age].hours):
        return most
    wealth, hours = given[curve.state]
    hours = np.nan_to_num(hours)
    worked = np.interp(curve.wealth, wealth, hours + last_digit(np.abs(hours), hours))
    own = curve.wealth - conversion(problem, curve.age).least_without_work[curve.state]
    means = own + wage_of(problem, curve.age, curve.state) * worked
    return np.where(np.isin(curve.wealth, wealth), np.minimum(means, most), most)
