"""The response to a small windfall, against the first column of sequence-jacobian's Jacobian."""

import time

import numpy as np
from sequence_jacobian.hetblocks.hh_sim import hh

import asymlin

PERIODS = 12


def income(earnings, transfer):
    y = earnings + transfer
    return y


def first_column(problem, points):
    block = hh.add_hetinputs([income])
    steady = block.steady_state(
        {
            "beta": problem.beta.flat[0],
            "r": problem.R.flat[0] - 1,
            "eis": 1 / problem.utility.gamma,
            "Pi": np.array(problem.P),
            "earnings": np.array(problem.Y[0, :, 0]),
            "transfer": 0.0,
            "a_grid": 0.25 * np.expm1(np.linspace(0, 8, points)),
        }
    )
    return block.jacobian(steady, ["transfer"], ["C"], T=PERIODS)["C"]["transfer"][:, 0]


if __name__ == "__main__":
    aiyagari = asymlin.example("aiyagari")
    distribution, start = asymlin.wealth_distribution(aiyagari), time.process_time()
    ours = distribution.windfall(0, PERIODS)
    print(f"{time.process_time() - start:.2f} s, error {ours.error_estimates['spent']:.0e}")
    for points in (500, 8000):
        column = first_column(aiyagari, points)
        print(f"{points} points: differs by {np.abs(column - ours.spent).max():.0e}")
    print(column.round(5).tolist())
