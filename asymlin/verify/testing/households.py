"""Give a drawn problem debt, growth, mortality, ages or subsistence, and keep its regime."""

import math
from contextlib import suppress
from typing import Any

from hypothesis import strategies as st

from ...models import SavingsProblem, Shock
from ...models.problem import arguments_of
from ...utilities import HARA, InputError
from .numbers import steps, tidy

HOUSEHOLDS = ("debt", "growth", "survival", "ages", "subsistence")
# In incomes of 1, which is the middle of those that are drawn.
_LARGEST_DEBT = 2


@st.composite
def with_features(
    draw: st.DrawFn, problem: SavingsProblem, features: frozenset[str], may_be_natural: bool
) -> SavingsProblem:
    arguments = arguments_of(problem)
    changes: dict[str, Any] = {}
    if {"growth", "subsistence"} <= features:
        features -= {draw(st.sampled_from(["subsistence", "growth"]))}
    if "survival" in features:
        # Any lower, and E β R^(1-γ) could fall below 1 in the zero regime.
        changes["survival"] = draw(steps(0.97, 0.995, 0.005, 0.99))
    if "growth" in features:
        # Growth Γ leaves K(1-γ) as it is, and E Γ^-γ < 1 for these numbers and γ up to 6.
        trend, risk = draw(steps(1.01, 1.03, 0.01, 1.01)), draw(st.sampled_from([0, 0.05]))
        changes["growth"] = f"log({trend}{' * psi' * bool(risk)})"
        if risk:
            psi = Shock([tidy(1 - risk), tidy(1 + risk)], [0.5, 0.5])
            changes["shocks"] = arguments["shocks"] | {"psi": psi}
    if "ages" in features and (horizon := problem.horizon):
        profile = st.lists(steps(0.75, 1.5, 0.25, 1), min_size=horizon, max_size=horizon)
        changes["ages"] = {"profile": draw(profile)}
        income = arguments["Y"]
        if not isinstance(income, str):
            changes["parameters"], income = arguments["parameters"] | {"income": income}, "income"
        changes["Y"] = f"{income} * profile"
    least_income, subsistence = 0.75 * float(problem.Y.min()), 0.0
    if "subsistence" in features:
        subsistence = min(draw(steps(0.05, 0.15, 0.05, 0.1)), round(0.8 * least_income, 2))
        changes["utility"] = HARA(tidy(problem.utility.crra_gamma or 0), -subsistence)
    changed = problem.replace(**changes)
    if "debt" not in features:
        return changed
    interest = float(changed.R.max()) - 1
    # Only CRRA is sure to have a solution when nothing is left in the worst case.
    is_crra = problem.utility.crra_gamma is not None
    if may_be_natural and is_crra and interest > 0.005 and draw(st.booleans()):
        # The natural limit is infinite if the returns above 1 cannot go on for ever.
        with suppress(InputError):
            return changed.replace(borrowing_limit="natural")
    spare = least_income - subsistence
    affordable = min(spare / interest, _LARGEST_DEBT) if interest > 0 else _LARGEST_DEBT
    share = draw(st.sampled_from([0.5, 0.25, 0.9]))
    limit = tidy(math.floor(100 * share * affordable) / 100)
    return changed.replace(borrowing_limit=limit or round(share * affordable, 4))
