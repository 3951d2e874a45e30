"""Say what is wrong with a value function, where its policy is not to blame."""

from collections.abc import Sequence

import numpy as np

from ...reports import Diagnosis
from ..comparisons import Comparison, ValueCheck, ValueCurve, best_constant


def other_scale(comparison: Comparison, check: ValueCheck) -> list[Diagnosis]:
    """Values that are a multiple of the true ones, as when u is scaled by 1 - β."""
    ratios = np.concatenate([np.diff(curve.theirs) / np.diff(curve.ours) for curve in check.curves])
    if not np.isfinite(ratios).any() or not (scale := float(np.nanmedian(ratios))):
        return []
    curves = [c._replace(theirs=c.theirs / scale, blur=c.blur / abs(scale)) for c in check.curves]
    if not _pass_together(curves, comparison.tol):
        return []
    detail = f"The values are {scale:.4g} times the true ones."
    advice = "Use the model's own u, without a factor such as 1 - β; for CRRA it is c^(1-γ)/(1-γ)."
    return [Diagnosis("value_scale", detail, advice)]


def value_faults(comparison: Comparison, check: ValueCheck) -> list[Diagnosis]:
    """For values that fail beside a policy that passes."""
    if scaled := other_scale(comparison, check):
        return scaled
    tol = comparison.tol
    failing = [curve for curve in check.curves if curve.errors(check.constant).max() > tol]
    curve = check.first_wrong(tol) or failing[0]
    errors = curve.errors(check.constant)
    wrong, point = errors > tol, errors.argmax()
    true = curve.ours[point] + check.constant * curve.annuity[point]
    last = " (the last period)" * (curve.age == comparison.problem.horizon)
    spreads = " Younger ages inherit the error." * any(each.age < curve.age for each in failing)
    seen = (
        f"from wealth {curve.wealth[wrong][0]:.4g} to "
        f"{comparison.place(curve.wealth[wrong][-1], curve.state, curve.age)}{last}. At wealth "
        f"{curve.wealth[point]:.4g} it is {curve.theirs[point]:.6g} in place of {true:.6g}."
    ) + spreads
    if curve.is_constrained[wrong].all() and not wrong.all():
        detail = f"The value is wrong where the borrowing limit binds: {seen}"
        advice = (
            "Where the limit binds, V(a) is u(c) plus the value of saving nothing. Work that out "
            "directly, and do not interpolate from the first unconstrained point."
        )
        return [Diagnosis("value_at_constraint", detail, advice)]
    if all(_pass_together([each], tol) for each in failing):
        detail = f"The value has the right slope but the wrong level, {seen}"
        advice = (
            "No one constant in u explains the gaps. Check the constants in each utility, the "
            "last period's value, whether the iteration has converged and, with log utility, the "
            "terms in the growth of permanent income."
        )
        return [Diagnosis("value_level", detail, advice)]
    advice = (
        "The policy is right, so check V(a) = u(c) + E β V(a') there, with survival and growth in "
        "β, and how V is interpolated."
    )
    return [Diagnosis("wrong_value", f"The value is wrong {seen}", advice)]


def _pass_together(curves: Sequence[ValueCurve], tol: float) -> bool:
    constant = best_constant(curves, tol)
    return all(curve.errors(constant).max() <= tol for curve in curves)
