"""The check on someone else's value function.

An error in V is divided by S = E Σ βᵗ c u'(c), the gain from consuming more by one share in every
period, and so becomes a share of consumption. A constant k in u adds k D to V, where D = E Σ βᵗ.
So the error at a point is |V_theirs - V - k D| / S, with one k for the whole table.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....proofs_checks.verdict import Verdict, fails, holds, unknown
from ....results.figures import percent
from ....tables.policies import last_digit
from ....utilities.arrays import Array, Mask
from .comparison import Comparison

# The value function costs more to evaluate than the policy, and a longer curve shows no more.
_MOST_POINTS = 2000
# What floating point does to a sum of discounted utilities.
_ROUNDING = 1e-13
# A point says nothing if rounding or our own error amounts to this share of the tolerance.
_TOO_BLURRED = 0.5
# Another constant is taken only if it leaves fewer than this share of the points that fail without.
_WORTH_A_CONSTANT = 0.5
_HALVINGS = 20


class ValueCurve(NamedTuple):
    """One state and age. `blur` is what rounding and our own error can do to `theirs - ours`."""

    age: int
    state: int
    wealth: Array
    theirs: Array
    ours: Array
    blur: Array
    sensitivity: Array
    annuity: Array
    is_constrained: Mask

    def errors(self, constant: float) -> Array:
        gaps = np.abs(self.theirs - self.ours - constant * self.annuity)
        return np.nan_to_num(np.maximum(gaps - self.blur, 0) / self.sensitivity, nan=np.inf)


class ValueCheck(NamedTuple):
    """`constant` is the one in u with which the curves were judged."""

    verdict: Verdict
    curves: Sequence[ValueCurve] = ()
    constant: float = 0.0

    def first_wrong(self, tol: float) -> ValueCurve | None:
        """Backward induction carries an error to all younger ages, so the oldest is its source."""
        sizes = [(curve.errors(self.constant).max(), curve) for curve in self.curves]
        failing = [(curve.age, size, curve) for size, curve in sizes if size > tol]
        return max(failing, key=lambda each: each[:2])[2] if failing else None


def blur_of(values: Array) -> Array:
    """How far rounding can have moved each value."""
    finite = np.where(np.isfinite(values), values, 0)
    return last_digit(np.abs(finite), values) / 2 + _ROUNDING * np.abs(finite)


@np.errstate(all="ignore")
def value_function(comparison: Comparison) -> ValueCheck:
    tol, curves = comparison.tol, _beside_ours(comparison)
    if not curves:
        return ValueCheck(unknown("The true value is not finite at any of the table's points."))
    constant = best_constant(curves, tol)
    worst = max(curves, key=lambda curve: curve.errors(constant).max())
    point = worst.errors(constant).argmax()
    error = worst.errors(constant)[point]
    place = comparison.place(worst.wealth[point], worst.state, worst.age)
    allowed = f", once {constant:.4g} is added to u" if constant else ""
    if error > tol:
        true = worst.ours[point] + constant * worst.annuity[point]
        size = f": an error worth {percent(error)} of consumption" if error < 1e6 else ""
        detail = (
            f"V = {worst.theirs[point]:.6g} at {place}, where it should be {true:.6g}{allowed}"
            f"{size} (tolerance {percent(tol)})."
        )
        return ValueCheck(fails(detail, "numerical"), curves, constant)
    is_sharp = np.concatenate([c.blur <= _TOO_BLURRED * tol * c.sensitivity for c in curves])
    if not is_sharp.any():
        detail = "The values have too few digits, or our own are too rough, to be judged."
        return ValueCheck(unknown(detail), curves, constant)
    others = f" The other {(~is_sharp).sum():,} have too few digits to tell."
    truth = comparison.true_value
    own = np.concatenate([truth.relative_error(c.wealth, c.state, c.age) for c in curves])
    error = max(error, own[is_sharp].max())
    detail = (
        f"The error in V is worth at most {percent(error)} of consumption at "
        f"{is_sharp.sum():,} points{allowed}.{'' if is_sharp.all() else others}"
    )
    return ValueCheck(holds(detail, "numerical"), curves, constant)


def _beside_ours(comparison: Comparison) -> list[ValueCurve]:
    truth, curves = comparison.true_value, []
    for whole in comparison.value_curves:
        curve = whole.thinned(_MOST_POINTS)
        place = (curve.wealth, curve.state, curve.age)
        ours, sensitivity = truth(*place), truth.sensitivity(*place)
        blur = blur_of(curve.consumption) + truth.relative_error(*place) * np.abs(ours)
        annuity = np.full(len(ours), truth.annuity(curve.state, curve.age))
        chosen = comparison.truth(curve.surplus, curve.state, curve.age)
        choice = comparison.choice(curve.age)
        binds = choice.allocation(curve.surplus, chosen, curve.state).savings == 0
        columns = (curve.wealth, curve.consumption, ours, blur, sensitivity, annuity)
        if (known := np.isfinite(ours) & (sensitivity > 0)).any():
            kept: list[Any] = [each[known] for each in (*columns, binds)]
            curves.append(ValueCurve(curve.age, curve.state, *kept))
    return curves


def best_constant(curves: Sequence[ValueCurve], tol: float) -> float:
    """The constant in u that brings the most points within the tolerance; 0 if that will do."""
    theirs, ours, blur, sensitivity, annuity = (
        np.concatenate([getattr(curve, name) for curve in curves])
        for name in ("theirs", "ours", "blur", "sensitivity", "annuity")
    )
    gaps = theirs - ours
    failing = int((~(np.abs(gaps) <= blur + tol * sensitivity)).sum())
    if not failing or not np.isfinite(gaps / annuity).all():
        return 0.0

    def intervals(error: float) -> tuple[Array, Array]:
        """For each point, the constants that leave at most this error."""
        reach = blur + error * sensitivity
        return (gaps - reach) / annuity, (gaps + reach) / annuity

    # Find the constant that lies in the most intervals, then narrow those while they overlap.
    lows, highs = map(np.sort, intervals(tol))
    covered = np.arange(1, len(lows) + 1) - np.searchsorted(highs, lows)
    if len(lows) - covered.max() >= _WORTH_A_CONSTANT * failing:
        return 0.0
    start = lows[covered.argmax()]
    lows, highs = intervals(tol)
    kept = (lows <= start) & (start <= highs)
    for halvings in range(1, _HALVINGS):
        narrower = intervals(tol / 2**halvings)
        if narrower[0][kept].max() > narrower[1][kept].min():
            break
        lows, highs = narrower
    return float(lows[kept].max() + highs[kept].min()) / 2
