"""Faults that the table shows by itself, with nothing to solve."""

from dataclasses import replace

import numpy as np

from ....models.reduction import conversion
from ....results.figures import percent
from ....tables.policies import MIN_POINTS, PolicyTable
from ...reports import Diagnosis
from ..comparisons import (
    Comparison,
    bounds_on_consumption,
    feasibility,
    residual,
    rounding_of,
)
from .grid_advice import grid_advice
from .suspects import Allowance

# A slope below this share of the true one is flat.
_FLAT = 0.02
# Shares of wealth that agree to this are those of one straight line from the origin.
_ONE_RAY = 1e-4
# That line is a fault of its own only if its error is this many times the usual one elsewhere.
_STANDS_OUT = 3

NOT_A_NUMBER = Diagnosis(
    "not_a_number",
    "The policy is not a finite number everywhere.",
    "Look for overflow, or a power or logarithm of a negative number.",
)
FALLING_VALUES = Diagnosis(
    "not_a_number",
    "The values do not rise with wealth everywhere, so no consumption goes with their slope.",
    "Check the sign of u, and look for entries that are not finite.",
)


def at_the_constraint(comparison: Comparison) -> list[Diagnosis]:
    if feasibility(comparison).status != "fails":
        return [] if comparison.problem.labour else _missed_kink(comparison)
    convert, clipped = conversion(comparison.problem), []
    for curve in comparison.curves:
        most = comparison.choice(curve.age).consumption_for(curve.surplus, curve.state)
        feasible = np.clip(comparison.above_subsistence(curve), 0, most)
        clipped.append(curve._replace(consumption=convert.user_consumption(feasible, curve.state)))
    left = comparison.distance(comparison.truth, clipped)
    broken = Diagnosis(
        "constraint",
        f"Consumption breaks {bounds_on_consumption(comparison)}.",
        "Set c to the bound wherever the Euler equation asks for more, or for less. Doing so in "
        f"this table leaves an error of {percent(left)}.",
    )
    return [broken] if left <= comparison.tol else [broken, unexplained(comparison)]


def rounding(comparison: Comparison, digits: float = 1) -> list[Diagnosis]:
    """A table that is wrong by no more than so many units of its last digit."""
    if comparison.error.value <= comparison.tol:
        return []
    for curve, errors in zip(comparison.curves, comparison.errors, strict=True):
        wrong = curve.at(np.abs(errors) > comparison.tol)
        gaps = np.abs(wrong.consumption - comparison.values(comparison.truth, wrong))
        # Wealth and consumption that are rounded in opposite directions differ by a whole digit.
        if (gaps > 1.001 * digits * rounding_of(comparison, wrong)).any():
            return []
    detail = "Wherever the table misses the tolerance, it is right to its last digit."
    return [Diagnosis("rounding", detail, "Save it with more digits.")]


def flat_starts(comparison: Comparison) -> dict[tuple[int, int], float]:
    """By age and state, the wealth beyond which consumption stays put although it should rise."""
    found = {}
    for curve in comparison.curves:
        ours = comparison.values(comparison.truth, curve)
        is_flat = np.abs(np.diff(curve.consumption)) < _FLAT * np.diff(ours)
        start = len(ours) - 1 - int(np.logical_and.accumulate(is_flat[::-1]).sum())
        rise = ours[-1] - ours[start]
        if (
            rise > comparison.tol * ours[start] + 2 * rounding_of(comparison, curve.at([-1]))[0]
            and start >= MIN_POINTS
        ):
            found[curve.age, curve.state] = float(curve.wealth[start])
    return found


def flat_tail(
    comparison: Comparison, starts: dict[tuple[int, int], float], allowance: Allowance
) -> Diagnosis:
    (age, state), start = next(iter(starts.items()))
    curve = next(each for each in comparison.curves if (each.age, each.state) == (age, state))
    detail = (
        f"The tail is flat: beyond {comparison.place(start, state, age)} consumption stays at "
        f"{curve.consumption[-1]:.4g}, where it should reach "
        f"{comparison.values(comparison.truth, curve.at([-1]))[0]:.4g}."
    )
    advice = "Extrapolate linearly past the last grid point (np.interp holds the last value). "
    end = start - conversion(comparison.problem, curve.age).least_wealth[curve.state]
    return Diagnosis("flat_tail", detail, advice + grid_advice(comparison, end, False, allowance))


def before_flat(comparison: Comparison, starts: dict[tuple[int, int], float]) -> Comparison:
    def cut(part: PolicyTable) -> PolicyTable:
        kept = [a < starts.get((part.age, z), np.inf) for z, a in enumerate(part.wealth)]
        wealth, consumption = (
            tuple(values[keep] for values, keep in zip(column, kept, strict=True))
            for column in (part.wealth, part.consumption)
        )
        return replace(part, wealth=wealth, consumption=consumption)

    return comparison.changed(stated=comparison.table.each_age(cut), timing="after")


def _missed_kink(comparison: Comparison) -> list[Diagnosis]:
    """A line from the origin to the first node saves where the limit should bind."""
    for curve, errors in zip(comparison.curves, comparison.errors, strict=True):
        bound = curve.at(comparison.truth(curve.surplus, curve.state, curve.age) == curve.surplus)
        shares = comparison.above_subsistence(curve) / curve.surplus
        is_on_ray = np.abs(shares - shares[0]) < _ONE_RAY
        if len(bound.wealth) < 2 or not is_on_ray[: len(bound.wealth)].all() or is_on_ray.all():
            continue
        if 1 - shares[0] > max(comparison.tol, _STANDS_OUT * np.median(np.abs(errors[~is_on_ray]))):
            place = comparison.place(bound.wealth[-1], curve.state, curve.age)
            detail = f"The policy saves up to {place}, where the borrowing constraint should bind."
            advice = "Put zero savings on the grid, and set c = a below the wealth that it gives."
            return [Diagnosis("missed_kink", detail, advice)]
    return []


def unexplained(comparison: Comparison) -> Diagnosis:
    """What can be said when no fault reproduces the table."""
    if comparison.error.value <= comparison.tol:
        return Diagnosis(
            "unexplained",
            "The table is close to the solution but breaks a rule that the solution obeys.",
            "Look at the interpolation near the place that the failed check names.",
        )
    errors, worst = np.concatenate(comparison.errors), residual(comparison)
    sides = [
        f"too {word} at {count:,}"
        for word, sign in (("high", 1), ("low", -1))
        if (count := int((sign * errors > comparison.tol).sum()))
    ]
    return Diagnosis(
        "unexplained",
        f"No fault that was tried reproduces the table. Consumption is {' and '.join(sides)} of "
        f"{len(errors):,} points.",
        f"Work out the Euler equation with your code at {comparison.place_of(worst)}, where the "
        f"table misses the model's equation by {percent(worst.value)}. If your own equation holds "
        "there, compare the two term by term; if not, look at the stopping rule and the grid.",
    )
