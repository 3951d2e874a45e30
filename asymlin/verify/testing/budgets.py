"""Give a drawn problem a choice of hours, a tax or a higher rate on debt, and keep its regime."""

from typing import Any

import numpy as np
from hypothesis import strategies as st

from ...models import Labour, SavingsProblem
from ...models.problem import arguments_of
from .numbers import tidy

BUDGETS = ("labour", "tax", "debt_rate")
# Leisure in u needs one CRRA utility, and moves its curvature past that of a motive.
_WITHOUT_LEISURE = {"subsistence", "utility_by_state", "bequest", "wealth_utility"}


def allows_leisure(features: frozenset[str], regime: str) -> bool:
    """It brings the curvature of the rich nearer to 1, which could make a zero limit positive."""
    return regime in ("positive", "finite_horizon") and not features & _WITHOUT_LEISURE


@st.composite
def with_budgets(
    draw: st.DrawFn, problem: SavingsProblem, features: frozenset[str], regime: str
) -> SavingsProblem:
    arguments = arguments_of(problem)
    changes: dict[str, Any] = {}
    rate = premium = 0.0
    if "tax" in features:
        rate, threshold = draw(st.sampled_from([0.02, 0.01])), draw(st.sampled_from([2, 0.5, 10]))
        # R rises by as much, so that the rich keep the return that sets the regime.
        changes["R"] = _plus(arguments["R"], rate)
        changes["tax"] = f"{rate} * max(savings - {threshold}, 0)"
    if "debt_rate" in features:
        premium = draw(st.sampled_from([0.05, 0.02]))
        changes["R_debt"] = _plus(arguments["R"], rate + premium)
    limit = arguments["borrowing_limit"]
    if limit not in (0, "natural"):
        # The interest on the largest debt stays affordable.
        interest = max(float(problem.R.max()) - 1, 0.01)
        changes["borrowing_limit"] = round(limit * interest / (interest + rate + premium), 4)
    if "labour" in features:
        wage = draw(st.sampled_from([1, 0.5, 2]))
        if allows_leisure(features, regime) and ("growth" in features or draw(st.booleans())):
            changes["labour"] = Labour(wage, consumption_share=draw(st.sampled_from([0.4, 0.7])))
        else:
            most = 1 if limit == "natural" else draw(st.sampled_from([None, 1]))
            changes["labour"] = Labour(wage, draw(st.sampled_from([0.5, 1])), max_hours=most)
    return problem.replace(**changes)


def _plus(R: Any, extra: float) -> Any:
    if isinstance(R, str):
        return f"{R} + {tidy(extra)}"
    return np.round(np.add(R, extra), 6).tolist()
