"""A textbook model in the three files of a case, with numbers in place of most arrays."""

from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...models.theory import usual_income
from ..textbook import MOST_ASSETS, textbook_terms

_POINTS = 200


def textbook_keys(problem: SavingsProblem) -> dict[str, Any]:
    """`wealth` is a grid of assets for a solver that has none of its own."""
    terms = textbook_terms(problem)
    span = MOST_ASSETS * usual_income(problem) + terms.borrowing_limit
    wealth = span * np.linspace(0, 1, _POINTS) ** 2 - terms.borrowing_limit
    return {
        "textbook": True,
        "horizon": problem.horizon,
        "n_states": problem.n_states,
        **{key: value for key, value in terms._asdict().items() if value is not None},
        "wealth": wealth,
        "timing": "before",
        "states": list(problem.state_names),
    }


def textbook_rows(keys: dict[str, Any]) -> list[list[float]]:
    """The lines of problem.txt."""
    sizes = [keys["format"], keys["n_states"], -1 if keys["horizon"] is None else keys["horizon"]]
    rows = [sizes, [keys[name] for name in ("gamma", "beta", "R", "borrowing_limit")]]
    for name in ("P", "Y", "newborns"):
        if name in keys:
            rows += np.atleast_2d(keys[name]).tolist()
    return rows
