"""Draw textbook models. Mean income is about 1, so that one grid of assets suits them all."""

import math
from typing import Any

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from ...models import SavingsProblem, rouwenhorst, tauchen
from ...models.theory import usual_income
from ...utilities import CRRA
from ..textbook import is_textbook
from .model_notes import note_on_failure
from .numbers import probabilities, steps, tidy

_MOST_PATIENCE = 0.985  # β R; closer to 1, assets spread too far
_LONGEST_LIFE = 30


@st.composite
def textbook_problem(
    draw: st.DrawFn, regime: str, counts: range, features: frozenset[str], without: frozenset[str]
) -> SavingsProblem:
    """`counts` are the numbers of states to choose from."""
    gammas = [2, 3, 1.5, 4, 5] + [1] * ("log_utility" not in without)
    R = draw(steps(1, 1.04, 0.005, 1.02))
    beta = min(draw(steps(0.92, 0.98, 0.01, 0.95)), math.floor(100 * _MOST_PATIENCE / R) / 100)
    P, income = draw(_income_chain(draw(st.sampled_from(counts))))
    arguments: dict[str, Any] = {"beta": beta, "R": R, "Y": income, "P": P}
    least_income = np.min(income)
    if regime == "finite_horizon":
        horizon = draw(st.integers(2, _LONGEST_LIFE))
        life = {"horizon": horizon, "Y": "income", "parameters": {"income": income}}
        arguments |= life | {"population": {"cash": "income"}}
        if "ages" in features:
            profile = st.lists(
                steps(0.75, 1.5, 0.25, 1), min_size=horizon - 1, max_size=horizon - 1
            )
            arguments |= {"Y": "income * profile", "ages": {"profile": [*draw(profile), 0.5]}}
            least_income *= 0.5
        affordable = least_income / R  # out of the last income
    else:
        affordable = min(least_income / (R - 1), 2) if R > 1 else 2
    if "debt" in features:
        arguments["borrowing_limit"] = round(draw(st.sampled_from([0.5, 0.25])) * affordable, 3)
    problem = SavingsProblem(CRRA(draw(st.sampled_from(gammas))), **arguments)
    assume(is_textbook(problem))
    note_on_failure(problem)
    return problem


@st.composite
def _income_chain(draw: st.DrawFn, count: int) -> tuple[Any, Any]:
    """The transition matrix, and income by state."""
    if count == 1:
        return None, 1
    method = draw(st.sampled_from([None, rouwenhorst, tauchen]))
    spread = draw(steps(0.3, 0.6, 0.1, 0.4))
    if method is None:
        # Half of each row stays put, since income that lasts is what makes households save.
        rows = np.array([draw(probabilities(count)) for _ in range(count)])
        P = [[tidy(chance) for chance in row] for row in (rows + np.eye(count)) / 2]
        logs = spread * np.linspace(-2, 2, count)
    else:
        # With few states, Tauchen's chain would almost never move if it reached further.
        width = {"width": min(3, count / 2)} if method is tauchen else {}
        rho = draw(st.sampled_from([0.9, 0.6, 0.8, 0.95]))
        logs, transition = method(count, rho, unconditional_sd=spread, **width)
        P = transition.tolist()
    mean = usual_income(SavingsProblem(CRRA(2), 0.9, 1, np.exp(logs), P))
    return P, [round(level / mean, 3) for level in np.exp(logs).tolist()]
