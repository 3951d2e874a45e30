"""Limits and their witnesses in words."""

from collections.abc import Callable

import sympy

from ...utilities.formulas import CONSUMPTION, ONE, is_positive, power
from ..arithmetic import Case, substitute
from ..asymptotics import Behaviour, LimitPoint
from ..verdict import formula_text


def short(value: sympy.Expr) -> str:
    """A constant to six digits, or a formula in the parameters."""
    text = formula_text(value)
    try:
        return f"{float(text):.6g}" if 1e-300 < abs(float(text)) < 1e300 else text
    except ValueError:
        return text


def _along(point: LimitPoint) -> str:
    return f" along {point.sequence}" if point.sequence else ""


def approach(name: str, point: LimitPoint, growth: sympy.Expr | None, at_zero: bool = False) -> str:
    """Such as 'γ(c)/c → 2 along c = 2πn'."""
    if growth is not None:
        growth = substitute(growth, {CONSUMPTION: 1 / CONSUMPTION}) if at_zero else growth
        return f"{name} ~ {_product(point.value, growth)}{_along(point) or _as_c(at_zero)}"
    return f"{name} → {short(point.value)}{_along(point) or _as_c(at_zero)}"


def _as_c(at_zero: bool) -> str:
    return " as c → 0" if at_zero else " as c → ∞"


def _product(value: sympy.Expr, growth: sympy.Expr) -> str:
    factor = f"({short(value)})" if value.is_Add and value.free_symbols else short(value)
    return {"1": "", "-1": "-"}.get(factor, f"{factor}*") + formula_text(growth, 40)


def divergence(
    name: str,
    found: Behaviour,
    case: Case,
    *,
    at_zero: bool = False,
    shown: Callable[[sympy.Expr], sympy.Expr] = lambda value: value,
) -> str:
    """Why there is no finite limit: a growing term, or two sequences with different limits."""
    if found.growth is not None:
        point = found.high if case.sign(found.high.value) else found.low
        return f"{approach(name, point, found.growth, at_zero)}, which is unbounded"
    low, high = shown(found.low.value), shown(found.high.value)
    texts = next(
        (pair for form in (short, formula_text) if (pair := (form(low), form(high)))[0] != pair[1]),
        (short(low), f"a limit higher by {short(high - low)}"),
    )
    return f"{name} → {texts[0]}{_along(found.low)}, but → {texts[1]}{_along(found.high)}"


def subsistence_advice(marginal: sympy.Expr) -> str | None:
    """For u' = k(c - s)^-γ with s > 0 and an even γ, which is positive below s too."""
    base, exponent = marginal.as_independent(CONSUMPTION, as_Add=False)[1].as_base_exp()
    offset, varying = base.as_independent(CONSUMPTION, as_Add=True)
    slope, rest = varying.as_independent(CONSUMPTION, as_Add=False)
    if rest != CONSUMPTION or exponent.has(CONSUMPTION):
        return None
    if not all(map(is_positive, (slope, -offset, -exponent))):
        return None
    gamma, shift = map(formula_text, (-exponent, offset * power(slope, -ONE)))
    return (
        'For a subsistence level, give u itself as the formula, or use family = "hara" with '
        f"gamma = {gamma} and shift = {shift}."
    )
