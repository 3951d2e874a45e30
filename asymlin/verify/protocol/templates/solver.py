"""The endogenous grid method for CRRA utility, as a solver for `asymlin test`.

    asymlin example --solver python > solver.py
    asymlin test -- python solver.py

It reads problem.json in the folder that is its last argument, and writes policy.csv there.
"""

import json
import sys
from pathlib import Path

import numpy as np


def policy(a: np.ndarray, cash: np.ndarray, cons: np.ndarray, limit: float) -> np.ndarray:
    """Consumption at wealth a, from the points (cash, cons) of one state."""
    slope = (cons[-1] - cons[-2]) / (cash[-1] - cash[-2])
    c = np.interp(a, cash, cons) + slope * np.maximum(a - cash[-1], 0)  # a line beyond the grid
    return np.minimum(c, a + limit)  # below the first point, the borrowing limit binds


def main(folder: Path) -> None:
    problem = json.loads((folder / "problem.json").read_text())
    gamma, horizon, wealth = problem["gamma"], problem["horizon"], np.array(problem["wealth"])
    if gamma is None:
        sys.exit(77)  # declines the case: this solver handles only plain CRRA utility
    n, nodes = problem["n_states"], problem["n_nodes"]

    def at(key: str, age: int, *shape: int) -> np.ndarray:
        """An array has a leading axis only if it varies with age."""
        values = np.reshape(problem[key], (-1, *shape))
        return values[min(age, len(values) - 1)]

    # Savings above the borrowing limit. The grid reaches far beyond the wealth that is asked for.
    grid = np.append(0, np.geomspace(1e-6, 1e4, 400)) * wealth[-1]
    # In the last period everything is consumed. For an infinite horizon that is the first guess.
    limit = at("borrowing_limit", horizon or 0, n)
    cons = np.tile(grid, (n, 1))
    cash = cons - limit[:, None]

    for step in range(1, (100_000 if horizon is None else horizon) + 1):
        age = 0 if horizon is None else horizon - step
        P, weights = at("P", age, n, n), at("weights", age, nodes)
        beta, R, Y = (at(key, age, n, n, nodes) for key in ("beta", "R", "Y"))
        next_limit, limit = limit, at("borrowing_limit", age, n)
        savings = grid - limit[:, None]
        expected = np.zeros_like(savings)
        for i, j, k in np.ndindex(n, n, nodes):  # today's state, the next state, the shock
            next_cash = R[i, j, k] * savings[i] + Y[i, j, k]
            next_cons = policy(next_cash, cash[j], cons[j], next_limit[j])
            marginal = np.maximum(next_cons, 1e-12) ** -gamma
            expected[i] += P[i, j] * weights[k] * beta[i, j, k] * R[i, j, k] * marginal
        previous, cons = cons, expected ** (-1 / gamma)  # the Euler equation
        cash = savings + cons  # the budget
        # A small step can hide a large error, so the test is much tighter than the 1% needed.
        if horizon is None and (np.abs(cons - previous) <= 1e-6 * cons).all():
            break

    # For a finite horizon this is age 0. A column `age` would have the other ages checked too.
    with (folder / "policy.csv").open("w") as file:
        print("state,wealth,consumption", file=file)
        for i in range(n):
            for a, c in zip(wealth, policy(wealth, cash[i], cons[i], limit[i]), strict=True):
                print(f"{i},{a},{c}", file=file)


if __name__ == "__main__":
    main(Path(sys.argv[-1]))
