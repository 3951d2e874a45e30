"""Accuracy and speed of the wealth distribution, in CPU time.

python benchmarks/wealth.py            the known cases and populations
python benchmarks/wealth.py loops      repeated work, and sequence-jacobian if it is installed
python benchmarks/wealth.py scaling    ten times the ages, the states and the shock nodes
python benchmarks/wealth.py large      the whole command on two large life cycles
python benchmarks/wealth.py honesty N  error estimates against true errors, on every Nth model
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
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from solver_speed import Row, show

from asymlin.households.wealth import Statistics, WealthDistribution, wealth_distribution
from asymlin.models import SavingsProblem, Shock, example, load, rouwenhorst
from asymlin.solvers import solve
from asymlin.solvers.distribution import cohort
from asymlin.solvers.distribution.levels import in_levels
from asymlin.solvers.distribution.levels import long_run as long_run_in_levels
from asymlin.solvers.distribution.stationary import long_run, masses
from asymlin.utilities import CARA, CRRA, HARA

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests/cases/households"
KNOWN = json.loads((CASES / "expected.json").read_text())
MEANS = ("mean_assets", "mean_consumption")
RANDOM_MODELS, GROWING_MODELS = 100, 16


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
    code = "from asymlin.cli import main; main()"
    words = [sys.executable, "-c", code, "wealth", str(path), "--json"]
    output = subprocess.run(words, capture_output=True, check=False).stdout
    return json.loads(output), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def known_cases() -> None:
    print("| case | means | other statistics | measured exponent | whole command | met, in 3 s |")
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


def populations() -> None:
    print("\n| population | means | other statistics | in levels | whole command | in 5 s |")
    print("| --- | --- | --- | --- | --- | --- |")
    folder = ROOT / "tests/cases/populations"
    for name, known in json.loads((folder / "expected.json").read_text()).items():
        if "relative" not in known:
            continue
        found, seconds = command(folder / f"{name}.toml")
        everyone, means, others = found["all_ages"] or found, [], {"levels": ""}
        for kind, reference in known.items():
            ours = everyone.get(kind, everyone)
            means.append(abs(ours["mean_assets"] / reference["mean_assets"] - 1))
            gaps = [ours["top_shares"][key] - reference[f"top_{key}"] for key in ("0.1", "0.01")]
            others[kind] = f"{np.abs([*gaps, ours['gini'] - reference['gini']]).max():.0e}"
        cells = f"{max(means):.0e} | {others['relative']} | {others['levels']}"
        print(f"| `{name}` | {cells} | {seconds:.1f} s | {'yes' if seconds < 5 else 'NO'} |")


def compared(calls: dict[str, Callable[[], Any]], truth: Any, targets: dict[int, float]) -> None:
    """The first call is the yardstick, and `targets` are the most by row. None has no error."""
    results = [call() for call in calls.values()]
    times, rows = best_times(list(calls.values())), []
    for row, (name, result, seconds) in enumerate(zip(calls, results, times, strict=True)):
        error = (
            "" if result is None else f"{np.max(abs(result - truth) / np.maximum(truth, 1)):.0e}"
        )
        ratio, target = seconds / times[0], targets.get(row, 0)
        cells = (name, error, f"{1e3 * seconds:.0f} ms", f"{ratio:.2f}")
        rows.append(Row(cells, str(target or ""), ratio <= target))
    show(("method", "error", "time", "over the first"), rows)


def means_of(problem: SavingsProblem, beta: float, tol: float, is_kept: bool) -> Callable[[], Any]:
    """From scratch, or on the grids of a start whose β is 0.1% away."""
    start = wealth_distribution(problem.replace(beta=0.999 * beta), tol=tol) if is_kept else None

    def means() -> Any:
        changed = problem.replace(beta=beta)  # a copy has nothing cached
        found = wealth_distribution(changed, tol=tol, start=start, refine=not is_kept)
        return found.mean_assets if problem.horizon is None else found.mean_assets_by_age

    return means


def loops() -> None:
    life = load(CASES / "life_cycle.toml")
    calls = {
        "`solve` alone": lambda: solve(life.replace(beta=0.97)) and None,
        "mean assets by age": means_of(life, 0.97, 1e-4, False),
        "the same with `tol=1e-3`": means_of(life, 0.97, 1e-3, False),
        "from a start, `refine=False`": means_of(life, 0.97, 1e-4, True),
    }
    compared(calls, means_of(life, 0.97, 3e-6, False)(), {1: 2})
    if not importlib.util.find_spec("sequence_jacobian"):
        return
    from sequence_jacobian import grids
    from sequence_jacobian.hetblocks.hh_sim import hh

    problem = load(CASES / "aiyagari.toml")
    inputs = {"y": problem.Y[0, :, 0].copy(), "Pi": problem.P.copy()}
    inputs |= {"r": 0.01, "beta": 0.98, "eis": 0.5}

    def theirs(points: int) -> float:
        return hh.steady_state(inputs | {"a_grid": grids.asset_grid(0, 200, points)})["A"]

    calls = {
        "sequence-jacobian's `steady_state`, 500 points": lambda: theirs(500),
        "asymlin, `tol=0.01`, from a start, `refine=False`": means_of(problem, 0.98, 0.01, True),
        "asymlin, `tol=0.03`": means_of(problem, 0.98, 0.03, False),
        "sequence-jacobian, 5,000 points": lambda: theirs(5000),
        "asymlin, `tol=7e-4`, from a start, `refine=False`": means_of(problem, 0.98, 7e-4, True),
        "asymlin, default": means_of(problem, 0.98, 1e-4, False),
    }
    compared(calls, KNOWN["aiyagari"]["distribution"]["mean_assets"], {1: 0.2, 2: 0.5})


def life_of(ages: int, states: int, nodes: int) -> SavingsProblem:
    """Forty years, in so many periods."""
    years = 40 / ages
    logs, P = rouwenhorst(states, 0.9**years, unconditional_sd=0.4)
    return SavingsProblem(
        CRRA(2),
        0.96**years,
        1.03**years,
        "hump * y * w",
        P,
        shocks={"w": Shock.lognormal(nodes, 0.2)},
        parameters={"y": np.exp(logs).tolist()},
        ages={"hump": (1 + 0.5 * np.sin(np.linspace(0, 3.5, ages))).tolist()},
        horizon=ages,
    )


def scaling() -> None:
    sizes = [(40, 5, 5), (400, 5, 5), (40, 50, 5), (40, 5, 50)]
    calls = [partial(wealth_distribution, life_of(*size), tol=1e-3) for size in sizes]
    times = best_times(calls, rounds=2)
    print("| ages, states, nodes | means | over the first |\n| --- | --- | --- |")
    for size, seconds in zip(sizes, times, strict=True):
        print(f"| {', '.join(map(str, size))} | {seconds:.2f} s | {seconds / times[0]:.1f} |")


def large() -> None:
    rows = []
    for name in ("monthly_life", "many_states_and_ages"):
        found, seconds = command(ROOT / f"tests/cases/new_faults/{name}.toml")
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9
        cells = (name, found["status"], f"{seconds:.0f} s", f"{peak:.2f} GB")
        rows.append(Row(cells, "20 s, 1 GB", seconds < 20 and peak < 1))
    show(("model", "status", "time", "peak so far"), rows)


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


def growing_model(seed: int) -> SavingsProblem:
    """With permanent shocks and deaths, so that wealth has a distribution in levels."""
    random = np.random.default_rng(seed)
    sizes, spreads = random.choice([2, 3, 5], 2), random.uniform([0.03, 0.05], [0.15, 0.3])
    return SavingsProblem(
        CRRA(float(random.choice([1, 2, 4]))),
        random.uniform(0.95, 0.99),
        random.uniform(1.02, 1.08),
        "y * w",
        [[0.9, 0.1], [0.3, 0.7]],
        shocks={
            n: Shock.lognormal(int(k), s)
            for n, k, s in zip(("psi", "w"), sizes, spreads, strict=True)
        },
        parameters={
            "y": [1, random.uniform(0.3, 1)],
            "trend": random.uniform(0.99, 1.02, 2).tolist(),
        },
        growth="log(trend * psi)",
        survival=random.uniform(0.95, 0.98),
        borrowing_limit=random.choice([0, 0, 0.3]),
        horizon=int(random.integers(3, 25)) if random.random() < 0.3 else None,
    )


def much_finer(problem: SavingsProblem, age: int | None) -> WealthDistribution:
    """With a policy 30 times as accurate, on grids that share no nodes with the default ones."""
    changes = {
        long_run: {"_FINE_STEP": 3e-4, "_FINE_SIZES": (3e5, 2e6)},
        masses: {"_FIRST_STEP": 0.047, "_MOST_PERIODS": 256, "_SHARPENING_WORK": 5e8},
        in_levels: {"_FIRST_INCOME_CELLS": 55},
        long_run_in_levels: {"_FIRST_STEP": 0.1, "_FIRST_INCOME_STEP": 0.07},
        cohort: {"_FIRST_WORK": 2e5, "_MOST_FIRST_CELLS": 750, "_FIRST_SHAPE_WORK": 2e6},
    }
    with ExitStack() as stack:
        for module, constants in changes.items():
            stack.enter_context(mock.patch.multiple(module, **constants))
        found = wealth_distribution(problem, tol=3e-6, age=age)
        _ = found.mean_mpc, found.levels and found.levels.reason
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


def honesty(every: str = "1") -> None:
    ratios, statuses = dict[str, list[float]](), list[str]()
    problems = [
        *map(growing_model, range(GROWING_MODELS)),
        *map(random_model, range(RANDOM_MODELS)),
    ]
    for seed, problem in list(enumerate(problems))[:: int(every)]:
        age = problem.horizon and 2 * problem.horizon // 3
        found = wealth_distribution(problem, age=age)
        statuses.append(found.status)
        if found.status == "unknown":
            print(seed, found.conclusion, flush=True)
        if not found.by_state:
            continue
        groups = {"": (found._statistics(), much_finer(problem, age)._statistics())}
        if found.levels and found.levels.mean_assets is not None:
            groups[", in levels"] = tuple(each.levels for each in groups[""])
        for unit, (ours, exact) in ((unit, map(figures, pair)) for unit, pair in groups.items()):
            for kind, pairs in ours.items():
                for (value, error), (truth, _) in zip(pairs, exact.get(kind, ()), strict=False):
                    ratios.setdefault(kind + unit, []).append(abs(value - truth) / (error + 1e-14))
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
        studies = (loops, scaling, large, honesty, picture)
        return {each.__name__: each for each in studies}[sys.argv[1]](*sys.argv[2:])
    known_cases()
    return populations()


if __name__ == "__main__":
    main()
