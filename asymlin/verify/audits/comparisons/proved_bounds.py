"""Bounds on a table's largest error, from proved bounds on the consumption function."""

from typing import NamedTuple

import numpy as np

from ....proofs_checks import Verdict
from ....proofs_checks.verdict import fails, holds
from ....results.figures import percent
from ....utilities.arrays import Array
from ....utilities.rounding import rounded_down, rounded_up
from ...enclosing import Enclosure, enclose
from .comparison import Comparison, TableCurve

# Several times the rounding of the few operations between a file's digits and a relative error.
_ROUNDING = 16 * np.finfo(float).eps
# An enclosure this many times narrower than the gap to the tolerance decides the verdict.
_MARGIN = 4
# Narrower bounds take minutes.
_NARROWEST = 1e-6


class Proof(NamedTuple):
    """`bounds` are the least and the most that the largest relative error can be."""

    enclosure: Enclosure
    bounds: tuple[float, float] | None = None

    def decides(self, tol: float) -> bool:
        return self.bounds is not None and not self.bounds[0] <= tol < self.bounds[1]


def prove_error(comparison: Comparison) -> Proof:
    """With the default enclosure, and with a narrower one if that leaves the verdict open."""
    proof = _proof(comparison, None)
    width = proof.enclosure.width
    if proof.bounds is None or proof.decides(comparison.tol) or not width:
        return proof
    needed = max(abs(comparison.error.value - comparison.tol) / _MARGIN, _NARROWEST)
    if needed >= width:
        return proof
    narrower = _proof(comparison, needed)
    return narrower if narrower.bounds and np.ptp(narrower.bounds) < np.ptp(proof.bounds) else proof


def _proof(comparison: Comparison, width: float | None) -> Proof:
    enclosure = enclose(comparison.problem, width)
    if enclosure.verdict.status != "holds":
        return Proof(enclosure)
    bounds = [
        _bounds(comparison, enclosure, part) for c in comparison.curves for part in c.batches()
    ]
    least, most = np.max(bounds, axis=0)
    return Proof(enclosure, (float(least * (1 - _ROUNDING)), float(most * (1 + _ROUNDING))))


def _bounds(comparison: Comparison, enclosure: Enclosure, curve: TableCurve) -> tuple[float, float]:
    """The error |x - c| / max(c, floor) is monotone in c between x, the floor and c's bounds."""
    x, floor = curve.consumption, comparison.floor(curve)
    if not np.isfinite(x).all():
        return np.inf, np.inf
    # Cash on hand may have been worked out as R k + Y, and consumption from that. c rises with it.
    income = comparison.problem.at_age(max(curve.age - 1, 0)).Y.max() * (
        comparison.timing == "before"
    )
    slack = _ROUNDING * (np.abs(curve.wealth) + income)
    lower = enclosure.lower(curve.wealth - slack, curve.state, curve.age)
    upper = enclosure.upper(curve.wealth + slack, curve.state, curve.age)
    candidates = np.array([lower, upper, np.clip(x, lower, upper), np.clip(floor, lower, upper)])
    gaps, sizes = np.abs(x - candidates), np.maximum(candidates, floor)
    blur: Array = _ROUNDING * np.abs(x) + slack * comparison.table.is_from_savings
    with np.errstate(all="ignore"):
        least = np.nan_to_num(np.maximum(gaps - blur, 0) / sizes, nan=0, posinf=0).min(axis=0)
        most = np.nan_to_num((gaps + blur) / sizes, nan=np.inf, posinf=np.inf).max(axis=0)
    return float(least.max()), float(most.max())


def proved_verdict(comparison: Comparison, proof: Proof, numerical: Verdict) -> Verdict:
    """The numerical verdict stands, as numerical, unless the bounds decide."""
    if proof.bounds is None or not proof.decides(comparison.tol):
        return numerical
    least = percent(rounded_down(proof.bounds[0], 3), 3)
    most = percent(rounded_up(proof.bounds[1], 3), 3)
    tolerance = f"(tolerance {percent(comparison.tol)})"
    if proof.bounds[1] <= comparison.tol:
        return holds(f"c is within {most} of the true policy at {comparison.covered} {tolerance}.")
    if np.isinf(proof.bounds[0]):
        return fails(numerical.detail)
    place = comparison.place_of(comparison.error)
    return fails(
        f"c is at least {least} from the true policy {tolerance}; it is furthest from our "
        f"solution at {place}."
    )


def why_undecided(comparison: Comparison, proof: Proof) -> tuple[str, ...]:
    if proof.bounds is None:
        return (f"nothing was proved: {proof.enclosure.verdict.detail.rstrip('.')}",)
    if not proof.decides(comparison.tol):
        return ("the proved bounds lie either side of the tolerance, so the verdict is numerical",)
    return ()
