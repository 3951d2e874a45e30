"""The endogenous grid method and a histogram, as a solver for `asymlin test --textbook`.

    asymlin example --solver python --textbook > solver.py
    asymlin test --textbook -- python solver.py

The budget is c + k' = R k + Y[state], with k' >= -borrowing_limit.
"""

import json
import sys
from pathlib import Path

import numpy as np


def main(folder: Path) -> None:
    problem = json.loads((folder / "problem.json").read_text())
    if problem["horizon"] is not None:
        sys.exit(77)  # declines the case: this solver has no ages
    gamma, beta, R = problem["gamma"], problem["beta"], problem["R"]
    P, Y = np.array(problem["P"]), np.array(problem["Y"])
    grid = 60 * np.linspace(0, 1, 1000) ** 3 - problem["borrowing_limit"]
    cash = R * grid + Y[:, None]  # [state, point]

    cons, change = cash - grid[0], 1.0
    while change > 1e-9:
        chosen = (beta * R * P @ cons**-gamma) ** (-1 / gamma)  # at each k', by the Euler equation
        savings = np.array(
            [np.interp(a, c + grid, grid) for a, c in zip(cash, chosen, strict=True)]
        )
        change, cons = np.abs(cash - savings - cons).max(), cash - savings

    # Savings between two points go to both, in shares that keep their mean.
    below = np.minimum(np.searchsorted(grid, savings, "right") - 1, len(grid) - 2)
    up = (savings - grid[below]) / np.diff(grid)[below]
    state = np.indices(cash.shape)[0]
    mass, change = np.full(cash.shape, 1 / cash.size), 1.0
    while change > 1e-11:
        moved = np.zeros_like(mass)
        np.add.at(moved, (state, below), (1 - up) * mass)
        np.add.at(moved, (state, below + 1), up * mass)
        change, mass = np.abs(P.T @ moved - mass).max(), P.T @ moved

    for name, column, values in ("policy", "consumption", cons), ("distribution", "mass", mass):
        rows = np.column_stack([state.ravel(), np.tile(grid, len(Y)), values.ravel()])
        header = f"state,assets,{column}"
        np.savetxt(folder / f"{name}.csv", rows, "%.15g", ",", header=header, comments="")


if __name__ == "__main__":
    main(Path(sys.argv[-1]))
