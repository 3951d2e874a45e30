"""Time the default solver against the paper's method and the peers, all in one run.

    pip install ".[peers]"
    python benchmarks/solver_speed.py [TABLE ...] [--plot docs/images/error-against-time.png]

Prints the tables of docs/background/solver-method.md, or only those named: paper, life, peers,
growth, other. The exit status is 1 if an entry in a column `target` is missed.
"""

import argparse
import itertools
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

# One thread for everyone; this has to precede the import of NumPy.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import calibrations  # noqa: E402
import numpy as np  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from peers import Policy, Rival, hark, sequence_jacobian  # noqa: E402

from asymlin.models import SavingsProblem, example, from_hark  # noqa: E402
from asymlin.models.files import from_document  # noqa: E402
from asymlin.solvers import Solution, exponential_grid, solve  # noqa: E402
from asymlin.utilities import CRRA, Utility  # noqa: E402

ROOT = Path(__file__).parents[1]
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6)
TURN = 0.1  # seconds
Curve = list[tuple[float, float]]


class Row(NamedTuple):
    cells: tuple[str, ...]
    target: str = ""
    is_met: bool = True

    @property
    def is_missed(self) -> bool:
        return bool(self.target) and not self.is_met


def race(*calls: Callable[[], Any], rounds: int = 5) -> list[float]:
    """Best CPU times. The calls take turns, so that a busy spell hits all of them alike.

    A short call is repeated within its turn, as in a loop. Once only, it would be timed with the
    processor's caches cold, which a long call hardly feels.
    """
    best = [np.inf] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            turn_ends = time.process_time() + TURN
            while (start := time.process_time()) < turn_ends:
                call()
                best[index] = min(best[index], time.process_time() - start)
    return best


def solve_anew(problem: SavingsProblem, *arguments: Any, **options: Any) -> Callable[[], Solution]:
    """As in a loop over parameters: each call first makes the problem, with β set anew."""
    beta = problem.definition["problem"]["beta"]
    betas = itertools.repeat(beta)
    if isinstance(beta, float):  # never the same twice, so that no cache can help
        betas = itertools.count(beta, -1e-14)
    return lambda: solve(problem.replace(beta=next(betas)), *arguments, **options)


def error_measure(problem: SavingsProblem, highest_wealth: float) -> Callable[[Policy], float]:
    """The largest relative error on 20,000 points, against a solve to 1e-7."""
    reference, wealth = solve(problem, 1e-7), np.geomspace(0.05, highest_wealth, 20_000)
    exact = [reference(wealth, state) for state in range(problem.n_states)]
    return lambda policy: max(
        np.nanmax(np.abs(policy(wealth, state) / c - 1)) for state, c in enumerate(exact)
    )


def against_the_paper() -> list[Row]:
    at_rate = {
        rate: example("business_cycle").replace(beta=float(np.exp(-rate / 1200)))
        for rate in (4, 4.1, 5.2)
    }
    problem, nearby, further = at_rate[4], solve(at_rate[4.1]), solve(at_rate[5.2])
    models = {
        "12 seasons in a fixed cycle": (calibrations.seasons(), 1),
        "daily, with a payday every 14 days": (calibrations.payday(), 0.5),
        "weekly, 5 Rouwenhorst states, σ = 0.45": (calibrations.persistent(5, 0.9, 0.45, 52), 1),
        "the same, σ = 0.5": (calibrations.persistent(5, 0.9, 0.5, 52), 1),
        "101 Rouwenhorst states": (calibrations.persistent(101, 0.99, 0.9), 0.2),
        "a safe return of 0.55": (calibrations.losing(), 1),
        "`life_cycle`": (example("life_cycle"), 2),
    }
    # With the ratio of the paper's time to its own that is aimed for, if any.
    work = {
        "the paper's method on `business_cycle`": (solve_anew(problem, method="paper"), 0),
        "`business_cycle`": (solve_anew(problem), 25),
        "the same, `tol=1e-6`": (solve_anew(problem, 1e-6), 30),
        "the same, `tol=1e-8`": (solve_anew(problem, 1e-8), 5),
        "the same, from the solution at a discount rate of 4.1%, not 4%": (
            solve_anew(problem, start=nearby),
            80,
        ),
        "the same, with `refine=False`": (solve_anew(problem, start=nearby, refine=False), 100),
        "the same, from 5.2%, a β that is 0.1% away": (
            solve_anew(problem, start=further, refine=False),
            40,
        ),
        **{name: (solve_anew(model), target) for name, (model, target) in models.items()},
    }
    rows, times = [], race(*(call for call, _ in work.values()), rounds=9)
    for (name, (call, target)), seconds in zip(work.items(), times, strict=True):
        solution, ratio = call(), times[0] / seconds
        size, error = "{} × {:,}".format(*solution.wealth.shape), f"{solution.error_estimate:.1e}"
        cells = (name, size, error, f"{1e3 * seconds:.1f}", rounded(ratio))
        rows.append(Row(cells, str(target or ""), solution.converged and ratio >= target))
    return rows


def rounded(ratio: float) -> str:
    return f"{ratio:.0f}" if ratio >= 10 else f"{ratio:.2g}"


def contest(
    label: str, theirs: Callable, ours: Callable, error: Callable, target: float = 0
) -> Row:
    their_error, our_error = error(theirs()), error(ours())
    their_time, our_time = race(theirs, ours, rounds=9)
    cells = (
        label,
        f"{1e3 * their_time:.0f} ms at {their_error:.1e}",
        f"{1e3 * our_time:.0f} ms at {our_error:.1e}",
        rounded(their_time / our_time),
    )
    return Row(cells, str(target or ""), their_time >= target * our_time)


def life_cycle_against_hark() -> list[Row]:
    """HARK's `init_lifecycle`. Errors are the largest at any age, for wealth up to 100."""
    from HARK.ConsumptionSaving.ConsIndShockModel import IndShockConsumerType, init_lifecycle

    agent = IndShockConsumerType(**init_lifecycle | {"aXtraCount": 200, "aXtraMax": 100})
    problem, wealth = from_hark(agent), np.geomspace(0.05, 100, 5000)
    reference = solve(problem, 1e-7)
    exact = [reference(wealth, 0, age) for age in range(problem.horizon)]

    def error(policy: Callable[[np.ndarray, int, int], np.ndarray]) -> float:
        return max(np.abs(policy(wealth, 0, age) / c - 1).max() for age, c in enumerate(exact))

    def theirs() -> Callable[[np.ndarray, int, int], np.ndarray]:
        agent.solve()
        return lambda a, _, age: agent.solution[age].cFunc(a)

    start = solve(problem.replace(beta=0.999 * agent.DiscFac), 1e-3)
    work = {
        "`tol=1e-3`, with `from_hark` in each call": (lambda: solve(from_hark(agent), 1e-3), 1.5),
        "`tol=1e-3`": (solve_anew(problem, 1e-3), 1.5),
        "`tol=1e-3`, `refine=False`, from a β 0.1% away": (
            solve_anew(problem, 1e-3, start=start, refine=False),
            3,
        ),
        "`tol=2e-4`": (solve_anew(problem, 2e-4), 1),
        "`tol=1e-5`": (solve_anew(problem), 0),
    }
    unit, *times = race(theirs, *(call for call, _ in work.values()), rounds=15)
    rows = [Row(("HARK, 200 points up to 100", f"{1e3 * unit:.0f}", f"{error(theirs()):.1e}", "1"))]
    for (name, (call, target)), seconds in zip(work.items(), times, strict=True):
        missed, ratio = error(call()), unit / seconds
        cells = (name, f"{1e3 * seconds:.0f}", f"{missed:.1e}", f"{ratio:.1f}")
        rows.append(Row(cells, str(target or ""), missed <= 2e-4 and ratio >= target))
    return rows


def growth() -> list[Row]:
    """Ten times as much of one thing should take about ten times as long."""
    sizes = {"ages": 60, "states": 7, "nodes": 5}
    larger = [calibrations.life(**sizes | {name: 10 * size}) for name, size in sizes.items()]
    unit, *times = race(*map(solve_anew, [calibrations.life(**sizes), *larger]), rounds=3)
    return [
        Row(
            (
                f"{10 * size} {name} for {size}",
                f"{seconds:.2f} for {unit:.2f}",
                f"{seconds / unit:.1f}",
            ),
            "20",
            seconds < 20 * unit,
        )
        for (name, size), seconds in zip(sizes.items(), times, strict=True)
    ]


def paper_method() -> Rival:
    problem = example("business_cycle")
    return Rival(
        "the paper's method",
        "business_cycle",
        problem,
        1e6,
        lambda points: solve_anew(problem, method="paper", points=points),
        1000,
        (100, 3000),
    )


def against_peer(rival: Rival, target: float) -> Row:
    """With the peer's usual grid, against a tolerance that is more accurate than that."""
    label = f"{rival.name}, {rival.model}, {rival.points:,} points"
    error = error_measure(rival.problem, rival.highest_wealth)
    ours = solve_anew(rival.problem, 1e-3)
    return contest(label, rival.prepare(rival.points), ours, error, target)


def curves(rival: Rival) -> tuple[Rival, Curve, Curve]:
    error = error_measure(rival.problem, rival.highest_wealth)
    ours = [solve_anew(rival.problem, tol) for tol in TOLERANCES]
    calls = [*ours, *map(rival.prepare, (rival.points, *rival.other_points))]
    points = list(zip(race(*calls), (error(call()) for call in calls), strict=True))
    return rival, points[: len(ours)], points[len(ours) :]


def against_numba(allowed: float, target: float) -> list[Row]:
    """Both sides get the cheapest settings that keep the true error within `allowed`."""
    from compiled_egm import compiled_egm

    problem, highest = calibrations.quarterly(7), 200
    error, candidates = error_measure(problem, highest), []
    for median, slope in itertools.product((0.7, 1.5, 3), (0.02, 0.05)):
        for points in (np.geomspace(4, 20, 18) / np.sqrt(allowed)).astype(int):
            loop = partial(compiled_egm, problem, exponential_grid(0, highest, points, median))
            if error(loop(1e-3 * allowed, slope, True)()) <= allowed:
                steps = np.geomspace(0.1, 1e-3, 9) * allowed
                step = next(s for s in steps if error(loop(s, slope, True)()) <= allowed)
                candidates.append(partial(loop, step, slope))
                break
    times = race(*(loop(True) for loop in candidates), rounds=3)
    best = candidates[int(np.argmin(times))]
    calls = (solve_anew(problem, tol) for tol in np.geomspace(10, 0.5, 14) * allowed)
    ours = next(call for call in calls if error(call()) <= allowed)
    return [
        contest("a Numba loop, Rouwenhorst, 7 states, tuned", best(False), ours, error, target),
        contest("the same, written for γ = 2 alone", best(True), ours, error),
    ]


def against_peers() -> list[Row]:
    peers = [(sequence_jacobian(7), 3), (sequence_jacobian(25), 3), (hark(), 10)]
    rows = [against_peer(*peer) for peer in peers]
    return [*rows, *against_numba(5e-4, 6), *against_numba(1e-5, 50)]


def costs() -> list[Row]:
    rows, problem = [], example("business_cycle")
    for name, marginal in (
        ("slow_convergence", "c**-2 / log(e + c)"),
        ("stochastic_returns", "c**-2 + c**-4"),
    ):
        pair = [
            example(name).replace(utility=u) for u in (Utility.from_marginal(marginal), CRRA(2))
        ]
        searched, closed = race(*(solve_anew(variant) for variant in pair), rounds=9)
        label = f"no closed-form inverse: `{marginal}` against CRRA, on `{name}`"
        ratio = searched / closed
        rows.append(Row((label, f"{ratio:.1f}× the time"), "4×", ratio <= 4))
    for method in ("auto", "paper"):
        calls = [solve_anew(problem, method=method, points=n) for n in (1000, 10_000)]
        few, many = race(*calls, rounds=5 if method == "auto" else 2)
        label = f"10,000 points against 1,000, method `{method}`"
        rows.append(Row((label, f"{many / few:.1f}× the time"), "15×", many <= 15 * few))
    one, by_age = race(load_and_solve_life("g"), load_and_solve_life("g - age / 60"), rounds=9)
    label = "loading and solving 60 ages and 5 states: a γ for each age, against one γ"
    cost = f"{by_age / one:.1f}× the time, {1000 * by_age:.0f} ms"
    return [*rows, Row((label, cost), "2×", by_age <= 2 * one)]


def load_and_solve_life(gamma: str) -> Callable[[], object]:
    """Each call has a new g, so that no utility is remembered from the last."""
    calls = itertools.count()
    tables = {
        "utility": {"family": "crra", "gamma": gamma},
        "states": {"chain": "rouwenhorst", "count": 5, "rho": 0.95, "innovation_sd": 0.15},
        "problem": {"beta": 0.96, "R": 1.03, "Y": "exp(x) * (1 + age / 100)", "horizon": 60},
    }
    return lambda: solve(
        from_document(tables | {"parameters": {"g": f"5/2 + {next(calls)}/10007"}})
    )


class Cost(NamedTuple):
    seconds: float
    bytes: int
    status: int


def process_cost(words: list[str], **options: Any) -> Cost:
    """A child's peak memory is at least this process's, so measure it before anything large."""
    child = subprocess.Popen(words, stdout=subprocess.DEVNULL, **options)
    _, status, usage = os.wait4(child.pid, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(usage.ru_utime + usage.ru_stime, peak, os.waitstatus_to_exitcode(status))


def whole_processes() -> list[Row]:
    """Each command has the CPU seconds that it may take. None may take a gigabyte."""
    command, rows = str(Path(sys.executable).with_name("asymlin")), []
    for arguments, label, limit in (
        ("--help", "", 0.4),
        ("verify business_cycle", "", 3),
        ("verify absorbing_loss.toml", ": a return of 0.5 for ever", 3),
        ("solve long_horizon.toml", ": 100,000 periods", 10),
        ("solve many_nodes.toml", ": 10 states, 10,000 shock nodes", np.inf),
    ):
        folder = ROOT / "tests" / "cases" / "faults"
        seconds, peak, status = process_cost([command, *arguments.split()], cwd=folder)
        # A child's peak is at least this process's, which would hide that of --help.
        memory = f", {peak / 1e6:.0f} MB" if label else ""
        cells = (f"`asymlin {arguments}`{label}", f"{seconds:.2g} s{memory}")
        target = f"{limit} s, 1 GB" if limit < np.inf else "1 GB"
        rows.append(Row(cells, target, status == 0 and seconds < limit and peak < 1e9))
    return rows


def draw(results: list[tuple[Rival, Curve, Curve]], path: Path) -> None:
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True).ravel()
    for axes, (rival, ours, theirs) in zip(panels, results, strict=False):
        axes.loglog(*np.transpose(ours), "o-", label="asymlin")
        axes.loglog(*np.transpose(sorted(theirs)), "s-", label=rival.name)
        for points, place in zip((rival.points, *rival.other_points), theirs, strict=True):
            axes.annotate(f"{points:,}", place, (4, 5), textcoords="offset points", fontsize=8)
        axes.set_title(rival.model)
        axes.margins(0.13)
        axes.grid(alpha=0.3)
        axes.legend(loc="best")
    figure.supxlabel("seconds (squares are labelled with their grid points)")
    figure.supylabel("largest relative error in consumption")
    figure.savefig(path, dpi=110)


def show(header: tuple[str, ...], rows: list[Row]) -> None:
    lines = [row.cells for row in rows]
    if any(row.target for row in rows):
        header = (*header, "target")
        lines = [(*row.cells, row.target + ", missed" * row.is_missed) for row in rows]
    print()
    for cells in (header, ["---"] * len(header), *lines):
        print(f"| {' | '.join(cells)} |")


def main() -> int:
    parser = argparse.ArgumentParser(description="Time the solvers.")
    parser.add_argument("tables", nargs="*", default=["paper", "life", "peers", "growth", "other"])
    parser.add_argument("--plot", type=Path, help="draw error against time into this file")
    options = parser.parse_args()
    # Children inherit their parent's peak memory, so they go first.
    processes = whole_processes() if "other" in options.tables else []
    # Freeing one large block stops glibc from returning memory between iterations, which would
    # slow every plain iteration down.
    np.ones(3_000_000).sum()

    tables: dict[tuple[str, ...], list[Row]] = {}
    if "paper" in options.tables:
        tables["work", "nodes", "error estimate", "ms", "times faster"] = against_the_paper()
    try:
        if "life" in options.tables:
            tables["solver", "ms", "true error", "times faster"] = life_cycle_against_hark()
        if "peers" in options.tables:
            tables["rival", "its time and error", "ours", "times faster"] = against_peers()
        if options.plot:
            rivals = (paper_method(), sequence_jacobian(7), sequence_jacobian(25), hark())
            draw(list(map(curves, rivals)), options.plot)
    except ImportError as error:
        print(f"Skipping the peers ({error}); install the `peers` extra.", file=sys.stderr)
    if "growth" in options.tables:
        tables["size", "seconds", "times as long"] = growth()
    if "other" in options.tables:
        tables["other work", "cost"] = costs() + processes

    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.machine()}")
    for header, rows in tables.items():
        show(header, rows)
    return int(any(row.is_missed for rows in tables.values() for row in rows))


if __name__ == "__main__":
    sys.exit(main())
