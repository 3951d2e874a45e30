"""Kept only until the audit has moved to `EulerEquation`."""

from typing import Any

from .egm import EulerEquation
from .egm.marginal import MarginalUtility


def implied_consumption(utility: Any, outcomes: Any, following: Any, savings: Any) -> Any:
    equation = object.__new__(EulerEquation)
    equation.outcomes, equation.motives, equation.spends_all = (
        outcomes,
        [],
        outcomes.mean_payoff == 0,
    )
    equation.marginal = equation._next_marginal = MarginalUtility([utility] * outcomes.n_states)
    return equation.consumption(following, savings)
