"""Accuracy and speed of the wealth distribution, in CPU time.

python benchmarks/wealth.py            the known cases, and sequence-jacobian if installed
python benchmarks/wealth.py honesty    error estimates against true errors, on random models
python benchmarks/wealth.py picture    redraws docs/images/wealth.png
"""

import importlib.util
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import numpy as np

from asymlin.models import SavingsProblem, Shock, example, load
from asymlin.solvers.distribution import cohort
from asymlin.solvers.distribution.stationary import long_run, masses
from asymlin.utilities import CARA, CRRA, HARA
from asymlin.verify.wealth import Statistics, WealthDistribution, wealth_distribution

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests/cases/households"
KNOWN = json.loads((CASES / "expected.json").read_text())
MEANS = ("mean_assets", "mean_consumption")
RANDOM_MODELS = 150


def best_times(calls: list[Callable[[], object]], rounds: int = 9) -> list[float]:
    """Alternating, so that a busy moment hits all alike."""
    times = np.empty((rounds, len(calls)))
    for index in np.ndindex(times.shape):
        start = time.process_time()
        calls[index[1]]()
        times[index] = time.process_time() - start
    return times.min(axis=0).tolist()


def command(path: Path) -> tuple[dict, float]:
    """The JSON of `asymlin wealth`, and the CPU time of the whole process."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    code = "from asymlin.verify.cli import main; main()"
    words = [sys.executable, "-c", code, "wealth", str(path), "--json"]
    output = subprocess.run(words, capture_output=True, check=True).stdout
    return json.loads(output), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def known_cases() -> None:
    print("| case | means | other statistics | measured exponent | whole command | met |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, known in KNOWN.items():
        if not ("distribution" in known or "mean_assets_by_age" in known):
            continue
        found, seconds = command(CASES / f"{name}.toml")
        found |= {f"top_{key}": share for key, share in (found["top_shares"] or {}).items()}
        reference = known.get(
            "distribution", {"mean_assets_by_age": known.get("mean_assets_by_age")}
        )
        gaps = {key: np.abs(np.subtract(found[key], value)) for key, value in reference.items()}
        means = max(
            np.max(gaps.pop(key) / np.maximum(np.abs(value), 1))
            for key, value in reference.items()
            if key.startswith(MEANS)
        )
        others, exponent = max(gaps.values(), default=0), known.get("pareto_exponent")
        tail = abs(found["measured_pareto_exponent"] / exponent - 1) if exponent else 0
        is_met = means < 1e-4 and others < 1e-3 and tail < 0.01 and seconds < 3
        cells = [f"{gap:.0e}" if gap else "" for gap in (means, others, tail)]
        print(f"| `{name}` | {' | '.join(cells)} | {seconds:.1f} s | {'yes' if is_met else 'NO'} |")


def against_sequence_jacobian() -> None:
    from sequence_jacobian import grids
    from sequence_jacobian.hetblocks.hh_sim import hh

    problem, truth = load(CASES / "aiyagari.toml"), KNOWN["aiyagari"]["distribution"]["mean_assets"]
    inputs = {"y": problem.Y[0, :, 0].copy(), "Pi": problem.P.copy()}
    inputs |= {"r": 0.01, "beta": 0.98, "eis": 0.5}

    def theirs(points: int) -> float:
        return hh.steady_state(inputs | {"a_grid": grids.asset_grid(0, 200, points)})["A"]

    def ours(tol: float, in_full: bool = False) -> float:
        found = wealth_distribution(problem.replace(), tol=tol)  # a copy has nothing cached
        return found.to_dict()["mean_assets"] if in_full else found.mean_assets

    calls = {
        "sequence-jacobian's `steady_state`, 500 points": lambda: theirs(500),
        "asymlin, `tol=0.1`: means": lambda: ours(0.1),
        "asymlin, `tol=7e-4`: means": lambda: ours(7e-4),
        "sequence-jacobian, 5,000 points": lambda: theirs(5000),
        "asymlin, default: means": lambda: ours(1e-4),
        "asymlin, default: every statistic, by state too": lambda: ours(1e-4, in_full=True),
    }
    errors = [abs(call() / truth - 1) for call in calls.values()]
    times = best_times(list(calls.values()))
    print("\n| method | error in mean assets | time | speed |\n| --- | --- | --- | --- |")
    for name, error, seconds in zip(calls, errors, times, strict=True):
        print(f"| {name} | {error:.0e} | {1e3 * seconds:.0f} ms | {times[0] / seconds:.1f}× |")
    is_met = errors[1] <= errors[0] and times[0] >= 2 * times[1]
    print(
        "\nTarget, twice the speed of 500 points at no larger error:",
        "met" if is_met else "NOT met",
    )


def random_model(seed: int) -> SavingsProblem:
    """Few states and shock nodes, whose heavy atoms are the hardest case."""
    random = np.random.default_rng(seed)
    states, gamma = int(random.choice([1, 2, 2, 3, 5])), float(random.choice([0.7, 1, 2, 4]))
    staying, beta = random.choice([0, 0.6, 0.9]), random.uniform(0.88, 0.985)
    P = staying * np.eye(states) + (1 - staying) * random.dirichlet([0.7] * states, states)
    values = {"y": np.exp(random.normal(0, 0.5, states)), "r": random.uniform(0.95, 0.998) / beta}
    shocks, options, utility = dict[str, Shock](), {"R": "r", "Y": "y"}, CRRA(gamma)
    cycle, transitory, jobless, tail, kind, debt, finite = random.random(7)
    if cycle < 0.15:
        P = np.roll(np.eye(states), 1, axis=1)
    if states == 1 or transitory < 0.4:
        shocks["w"] = Shock.lognormal(int(random.choice([2, 3, 5])), random.uniform(0.05, 0.4))
        options["Y"] += " * w"
    if jobless < 0.12:
        shocks["job"] = Shock([0, 1], [0.02, 0.98])
        options["Y"] += " * job"
    if tail < 0.3:
        shocks["x"], options["R"] = Shock.lognormal(3, random.uniform(0.03, 0.25)), "r * x"
    elif tail < 0.55:
        values |= {"alive": random.uniform(0.95, 0.995), "extra": random.uniform(1, 1.06)}
        options |= {"survival": "alive", "R": "r * extra / alive"}
    if kind < 0.15:
        shocks["psi"] = Shock.lognormal(3, random.uniform(0.03, 0.12))
        options["growth"] = "log(1.015 * psi)"
    elif kind < 0.3:
        utility = HARA(gamma, 0.3) if kind < 0.25 else CARA(gamma)
    limits = {
        "borrowing_limit": random.uniform(0, 2) * (debt < 0.3),
        "horizon": int(random.integers(2, 25)) if finite < 0.15 else None,
    }
    return SavingsProblem(utility, beta, P=P, shocks=shocks, parameters=values, **options, **limits)


def much_finer(problem: SavingsProblem, age: int | None) -> WealthDistribution:
    """With a policy 30 times as accurate, on grids that share no nodes with the default ones."""
    changes = {
        long_run: {"_FINE_STEP": 3e-4, "_FINE_SIZES": (3e5, 2e6)},
        masses: {"_FIRST_STEP": 0.047, "_MOST_PERIODS": 256, "_SHARPENING_WORK": 5e8},
        cohort: {"_FIRST_WORK": 2e5, "_MOST_FIRST_CELLS": 750, "_FIRST_SHAPE_WORK": 2e6},
    }
    with ExitStack() as stack:
        for module, constants in changes.items():
            stack.enter_context(mock.patch.multiple(module, **constants))
        found = wealth_distribution(problem, tol=3e-6, age=age)
        _ = found.mean_mpc
    return found


def figures(group: Statistics) -> dict[str, list[tuple[float, float]]]:
    """Pairs of a value and its error, by kind."""
    errors, shares, levels = group.error_estimates, [0.1, 0.5, 0.9, 0.99], [0.1, 0.5, 2, 5, 20]
    kinds = {"means": MEANS, "MPC and share at the limit": ("mean_mpc", "constrained_share")}
    found = {
        kind: [(getattr(group, key), errors[key]) for key in keys if key in errors]
        for kind, keys in kinds.items()
    }
    if top := group.top_shares:
        pairs = zip(top.values(), group.top_share_errors, strict=True)
        found["Gini and top shares"] = [(group.gini, errors["gini"]), *pairs]
    found["quantiles"] = list(
        zip(group.quantile(shares), group.quantile_error(shares), strict=True)
    )
    found["CDF"] = list(zip(group.cdf(levels), group.cdf_error(levels), strict=True))
    return found


def honesty() -> None:
    ratios, statuses = dict[str, list[float]](), list[str]()
    for seed in range(RANDOM_MODELS):
        problem = random_model(seed)
        age = problem.horizon and 2 * problem.horizon // 3
        found = wealth_distribution(problem, age=age)
        statuses.append(found.status)
        if found.status == "unknown":
            print(seed, found.conclusion, flush=True)
        if not found.by_state:
            continue
        exact = figures(much_finer(problem, age)._statistics())
        for kind, pairs in figures(found._statistics()).items():
            for (value, error), (truth, _) in zip(pairs, exact.get(kind, ()), strict=False):
                ratios.setdefault(kind, []).append(abs(value - truth) / (error + 1e-14))
        if found.measured_pareto_exponent and found.pareto_exponent:
            gap = abs(found.measured_pareto_exponent - found.pareto_exponent)
            error = found.error_estimates["measured_pareto_exponent"]
            ratios.setdefault("measured exponent", []).append(gap / error)
    print({status: statuses.count(status) for status in set(statuses)})
    print("| figures | count | within their estimate | largest error / estimate |")
    print("| --- | --- | --- | --- |")
    for kind, values in ratios.items():
        within = np.mean(np.array(values) <= 1)
        print(f"| {kind} | {len(values)} | {within:.1%} | {max(values):.2g} |")


def picture() -> None:
    figure = wealth_distribution(example("perpetual_youth")).plot()
    figure.set_size_inches(12, 3.4)
    figure.savefig(ROOT / "docs/images/wealth.png", dpi=100)


def main() -> None:
    if len(sys.argv) > 1:
        return {"honesty": honesty, "picture": picture}[sys.argv[1]]()
    known_cases()
    if importlib.util.find_spec("sequence_jacobian"):
        against_sequence_jacobian()
    return None


if __name__ == "__main__":
    main()
