"""Aiyagari's equilibrium against sequence-jacobian, in CPU time. Needs the `peers` extra.

Each call builds its problem anew. The target is r to 5e-6, five times as fast.
"""

import json
from functools import partial

import numpy as np
from scipy.optimize import brentq
from sequence_jacobian import grids
from sequence_jacobian.hetblocks.hh_sim import hh
from wealth import ROOT, best_times

from asymlin import equilibrium, tauchen

CASES = ROOT / "tests/cases/economies"
LARGEST_ERROR, TARGET = 5e-6, 5


def theirs() -> float:
    logs, P = tauchen(7, 0.6, unconditional_sd=0.4)
    labour = np.exp(logs) / (np.linalg.matrix_power(P, 4096)[0] @ np.exp(logs))
    fixed = {"Pi": np.array(P), "beta": 0.96, "eis": 1 / 3, "a_grid": grids.asset_grid(0, 200, 500)}

    def excess(r: float) -> float:
        capital = (0.36 / (r + 0.08)) ** (1 / 0.64)
        prices = {"r": r, "y": 0.64 * capital**0.36 * labour}
        return hh.steady_state(fixed | prices)["A"] - capital

    return brentq(excess, 0, 0.04, xtol=LARGEST_ERROR)


def ours(tol: float) -> float:
    return equilibrium(CASES / "aiyagari.toml", tol=tol).unknowns["r"]


def main() -> None:
    truth = json.loads((CASES / "expected.json").read_text())["aiyagari"]["as_stated"]["r"]
    calls = {
        "sequence-jacobian's `hh_sim`, 500 points, in `brentq`": theirs,
        "asymlin, `tol=0.01`": partial(ours, 0.01),
        "asymlin, default": partial(ours, 1e-4),
    }
    errors = [abs(call() - truth) for call in calls.values()]
    times = best_times(list(calls.values()))
    print("| Aiyagari's equilibrium | error in r | time | speed | target met |")
    print("| --- | --- | --- | --- | --- |")
    for name, error, seconds in zip(calls, errors, times, strict=True):
        speed = times[0] / seconds
        is_met = error <= LARGEST_ERROR and speed >= TARGET
        verdict = "" if calls[name] is theirs else "yes" if is_met else "NO"
        print(f"| {name} | {error:.0e} | {1e3 * seconds:.0f} ms | {speed:.1f} | {verdict} |")


if __name__ == "__main__":
    main()
