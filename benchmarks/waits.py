"""The jobs that people wait for, against their targets, in CPU time. Needs the `peers` extra.

    python benchmarks/waits.py [calls] [commands] [large]

Each call builds its problem anew. Commands are compared with release 0.3.0, which is taken from
the git history; `large` takes that release minutes. The exit status is 1 if a target is missed.
"""

import json
import os
import subprocess
import sys
import tempfile
from typing import Any

# It comes first, since it limits NumPy to one thread.
from solver_speed import ROOT, Cost, Row, process_cost, race, show  # isort: skip

import numpy as np
from scipy.optimize import brentq

from asymlin import CRRA, SavingsProblem, equilibrium, rouwenhorst, tauchen, wealth_distribution

RELEASE = "5a0225b"
CASES, ECONOMIES = ROOT / "tests/cases/faults_0_3", ROOT / "tests/cases/economies"
LARGEST_ERROR_IN_R = 5e-6


def their_mean_assets(**inputs: Any) -> float:
    from sequence_jacobian import grids  # only now, so that children inherit little memory
    from sequence_jacobian.hetblocks.hh_sim import hh

    return hh.steady_state(inputs | {"a_grid": grids.asset_grid(0, 200, 500)})["A"]


def their_interest_rate() -> float:
    logs, P = tauchen(7, 0.6, unconditional_sd=0.4)
    labour = np.exp(logs) / (np.linalg.matrix_power(P, 4096)[0] @ np.exp(logs))

    def excess(r: float) -> float:
        capital = (0.36 / (r + 0.08)) ** (1 / 0.64)
        income = 0.64 * capital**0.36 * labour
        return their_mean_assets(Pi=np.array(P), beta=0.96, eis=1 / 3, r=r, y=income) - capital

    return brentq(excess, 0, 0.04, xtol=LARGEST_ERROR_IN_R)


def aiyagari(tol: float) -> Row:
    truth = json.loads((ECONOMIES / "expected.json").read_text())["aiyagari"]["as_stated"]["r"]
    return contest(
        f"Aiyagari's equilibrium, `tol={tol:g}`; `hh_sim` in `brentq`",
        lambda: equilibrium(ECONOMIES / "aiyagari.toml", tol=tol).unknowns["r"] - truth,
        lambda: their_interest_rate() - truth,
        LARGEST_ERROR_IN_R,
        5,
    )


def many_states() -> Row:
    def ours(tol: float) -> float:
        logs, P = rouwenhorst(49, 0.95, unconditional_sd=0.5)
        problem = SavingsProblem(CRRA(2), 0.98, 1.01, np.exp(logs), P)
        return wealth_distribution(problem, tol=tol).mean_assets

    def theirs() -> float:
        logs, P = rouwenhorst(49, 0.95, unconditional_sd=0.5)
        return their_mean_assets(Pi=np.array(P), beta=0.98, eis=0.5, r=0.01, y=np.exp(logs))

    label, truth = "mean assets with 49 states, `tol=1e-3`; `hh_sim`", ours(1e-5)
    return contest(label, lambda: ours(1e-3) / truth - 1, lambda: theirs() / truth - 1, 1e-3, 3)


def contest(label: str, ours: Any, theirs: Any, allowed: float, target: int) -> Row:
    """Each call returns its error."""
    errors, times = [abs(call()) for call in (ours, theirs)], race(ours, theirs, rounds=7)
    pairs = zip(times, errors, strict=True)
    costs = [f"{1e3 * seconds:.0f} ms, error {error:.0e}" for seconds, error in pairs]
    ratio = times[1] / times[0]
    return Row(
        (label, *costs, f"{ratio:.2g}"), str(target), errors[0] <= allowed and ratio >= target
    )


def best_costs(commands: list[tuple[list[str], str]], rounds: int) -> list[Cost]:
    """Of Python's arguments, each in its folder, in turns. Bytecode is kept, as when installed."""
    settings = {key: os.environ[key] for key in os.environ.keys() - {"PYTHONDONTWRITEBYTECODE"}}
    costs = [
        [process_cost([sys.executable, *words], cwd=cwd, env=settings) for words, cwd in commands]
        for _ in range(rounds)
    ]
    return [min(column) for column in zip(*costs, strict=True)]


def command(arguments: list[str], release: str | None = None) -> tuple[list[str], str]:
    module = "asymlin.verify.cli" if release else "asymlin.cli"
    return ["-c", f"from {module} import main; main()", *arguments], release or str(ROOT)


def against_release(name: str, release: str, target: int, rounds: int) -> Row:
    """The status is 0 only if the tolerance is met."""
    arguments = ["wealth", str(CASES / name) if name.endswith(".toml") else name]
    now, then = costs = best_costs([command(arguments), command(arguments, release)], rounds)
    cells = [
        f"{seconds:.1f} s, {peak / 1e9:.1f} GB" + ", tolerance not met" * bool(status)
        for seconds, peak, status in costs
    ]
    ratio = then.seconds / now.seconds
    is_met = ratio >= target and now.bytes < 1e9 and not now.status
    label = f"`asymlin wealth {name}`; release 0.3.0"
    return Row((label, *cells, f"{ratio:.2g}"), f"{target}, in 1 GB", is_met)


def start_up() -> Row:
    imports = ["-c", "import numpy, scipy.linalg"], str(ROOT)
    ours, least = (
        each.seconds for each in best_costs([command(["solve", "aiyagari"]), imports], 7)
    )
    label = "`asymlin solve aiyagari`; importing NumPy and `scipy.linalg`"
    cells = (label, f"{ours:.2f} s", f"{least:.2f} s", f"1/{ours / least:.1f}")
    return Row(cells, "1/3", ours <= 3 * least)


def main() -> int:
    parts, rows = sys.argv[1:] or ["calls", "commands", "large"], []
    with tempfile.TemporaryDirectory() as release:
        files = subprocess.check_output(["git", "archive", RELEASE, "asymlin"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", release], input=files, check=True)
        if "commands" in parts:
            rows += [start_up(), against_release("life_cycle", release, 2, 3)]
            rows += [against_release("ages_400.toml", release, 1, 2)]
            rows += [against_release("levels_30_states.toml", release, 1, 2)]
        if "large" in parts:
            rows += [against_release("many_states.toml", release, 5, 1)]
    if "calls" in parts:
        rows = [aiyagari(0.01), aiyagari(1e-4), many_states(), *rows]
    show(("work; yardstick", "ours", "yardstick", "times faster"), rows)
    return int(any(row.is_missed for row in rows))


if __name__ == "__main__":
    sys.exit(main())
