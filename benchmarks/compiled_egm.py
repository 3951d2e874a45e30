"""The fastest thing that a user would write: a plain EGM loop for CRRA, compiled with Numba.

It shares no code with the solvers, so on a very fine grid it is also an independent reference.
"""

import numba
import numpy as np

from asymlin.models import SavingsProblem


@numba.njit(fastmath=True)
def _iterate(savings, weight, R, Y, gamma, consumption, step, only_squares):
    """`weight` is βR times probability, [today, next, shock]; R and Y are [next, shock]."""
    states, _, shocks = weight.shape
    points = savings.size
    weight = weight.reshape(states, states * shocks)
    marginal = np.empty((states * shocks, points))
    for _ in range(1_000_000):
        for z in range(states):
            c = consumption[z]
            for shock in range(shocks):
                cell, row = 0, marginal[z * shocks + shock]
                for point in range(points):
                    a = R[z, shock] * savings[point] + Y[z, shock]
                    while cell < points - 2 and a > savings[cell + 1] + c[cell + 1]:
                        cell += 1
                    rise, above = c[cell + 1] - c[cell], a - savings[cell] - c[cell]
                    slope = rise / (savings[cell + 1] - savings[cell] + rise)
                    row[point] = min(a, c[cell] + slope * above) if above > 0 else a
        if only_squares:
            updated = 1 / np.sqrt(weight @ (1 / (marginal * marginal)))
        else:
            updated = (weight @ marginal**-gamma) ** (-1 / gamma)
        change = np.abs(updated / consumption - 1).max()
        consumption = updated
        if change < step:
            break
    return consumption


def compiled_egm(
    problem: SavingsProblem,
    savings: np.ndarray,
    step: float,
    first_slope: float = 0.05,
    only_squares: bool = False,
):
    """The call to time, which returns a policy. R and Y may not depend on today's state.

    Iteration starts from mean income plus `first_slope` times savings, and stops at a relative
    `step`. `only_squares` is a loop written for γ = 2 alone, which needs no power function.
    """
    weight = np.ascontiguousarray(
        problem.P[:, :, None] * problem.beta * problem.R * problem.weights
    )
    R, Y = np.ascontiguousarray(problem.R[0]), np.ascontiguousarray(problem.Y[0])
    guess = np.tile(Y.mean() + first_slope * savings, (problem.n_states, 1))
    gamma = float(problem.utility.crra_gamma)

    def run():
        c = _iterate(savings, weight, R, Y, gamma, guess, step, only_squares)
        return lambda a, z: np.minimum(a, np.interp(a, savings + c[z], c[z]))

    return run
