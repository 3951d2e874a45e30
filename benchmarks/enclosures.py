"""Time the proved bounds, and use them to test the solver's `error_estimate`.

python benchmarks/enclosures.py                  the shipped models and the test cases
python benchmarks/enclosures.py --generated 1000 random models; --first resumes or picks one
python benchmarks/enclosures.py --generated 200 --motives   with motives or utility by state
python benchmarks/enclosures.py --generated 200 --pieces    with kinks and jumps in u'
"""

import argparse
import time
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asymlin.models import Motive, SavingsProblem, Shock, example, load
from asymlin.models.reduction import reduction
from asymlin.proofs_checks import check_problem
from asymlin.proofs_checks.enclosures import FLOOR_SHARE, judge, typical_income, utilities_of
from asymlin.solvers import Solution, solve
from asymlin.utilities import CARA, CRRA, HARA, CRRAMixture, InputError, LogPeriodic, Utility
from asymlin.verify import Enclosure, enclose

ROOT = Path(__file__).parents[1]
# By whether utility is CRRA. The solver's tolerance is ten times this, so that its error shows.
WIDTHS = {True: 1e-5, False: 1e-3}
DEFAULT_WIDTHS = {True: 1e-4, False: 1e-3}


class Outcome(NamedTuple):
    """`least` and `most` bound the solver's error at the points tried, over its estimate."""

    seconds: float
    is_reached: bool
    is_proved: bool
    least: float = np.nan
    most: float = np.nan


def timed(problem: SavingsProblem, tol: float | None) -> tuple[Enclosure, float]:
    start = time.process_time()
    enclosure = enclose(problem, tol)
    return enclosure, time.process_time() - start


def shipped(names: list[str]) -> None:
    paths = {path.stem: path for path in (ROOT / "tests/cases").glob("[fhm]*/*.toml")}
    paths |= {path.stem: path for path in (ROOT / "asymlin/models/examples").glob("*.toml")}
    runs: list[tuple[str, SavingsProblem, float | None]] = [
        ("business_cycle at 1e-6", example("business_cycle"), 1e-6),
        *((name, load(path), None) for name, path in sorted(paths.items()) if name != "cases"),
    ]
    enclose(example("perpetual_youth"))  # imports
    print("| model | width | up to wealth | most nodes | seconds | of which to check |")
    for name, problem, tol in runs:
        if names and name.split()[0] not in names:
            continue
        enclosure, seconds = timed(problem, tol)
        if enclosure.bounds is None or enclosure.width is None:
            print(f"| {name} | {enclosure.verdict} | | | {seconds:.1f} | |", flush=True)
            continue
        start = time.process_time()
        judge(problem, enclosure.bounds)
        nodes = max(b.savings.size for stage in enclosure.bounds.stages for b in stage.values())
        reach = f"{enclosure.range:g}" if enclosure.range else "all"
        times = f"{seconds:.2f} | {time.process_time() - start:.2f}"
        print(f"| {name} | {enclosure.width:.1e} | {reach} | {nodes:,} | {times} |", flush=True)


def drawn_utility(rng: np.random.Generator, scale: float) -> Utility:
    gamma = float(rng.choice([0.3, 0.5, 1, 1.5, 2, 3, 5, 10, 20]))
    others = [
        lambda: HARA(gamma, scale * float(rng.choice([0.1, 1, 10]))),
        lambda: HARA(gamma, -0.01 * scale),
        lambda: CARA(gamma / scale),
        lambda: CRRAMixture([gamma, gamma + 2]),
        lambda: LogPeriodic(gamma, gamma / 4),
        lambda: Utility.from_marginal(f"c**-{gamma} / log(e + c)"),
    ]
    return CRRA(gamma) if rng.random() < 0.7 else others[rng.integers(len(others))]()


def drawn_problem(rng: np.random.Generator) -> SavingsProblem:
    def between(low: float, high: float, size: int | None = None) -> Any:
        return np.round(rng.uniform(low, high, size), 3).tolist()

    def sometimes(chance: float, value: Any, otherwise: Any) -> Any:
        return value if rng.random() < chance else otherwise

    states, scale = int(rng.integers(1, 4)), float(rng.choice([0.01, 1, 1, 50_000]))
    utility, horizon = drawn_utility(rng, scale), sometimes(0.25, int(rng.integers(1, 25)), None)
    P = rng.dirichlet(np.ones(states), states) * (rng.random((states, states)) < 0.8)
    P += np.eye(states) * between(0.01, 3)
    chance = between(0.002, 0.1)
    shocks = {"zeta": Shock.normal(3), "rare": Shock([0, 1], [chance, round(1 - chance, 3)])}
    R = "mean" + sometimes(0.5, " * exp(risk * zeta)", "") + sometimes(0.08, " * rare", "")
    Y = "wage" + sometimes(0.2, " * rare", "") + " * profile" * bool(horizon)
    growth = sometimes(0.2 * bool(utility.crra_gamma), "0.01 + 0.05 * zeta", 0)
    return SavingsProblem(
        utility,
        sometimes(0.2, "prev(patience)", between(0.85, 0.98)),
        R,
        Y,
        P / P.sum(axis=1, keepdims=True),
        shocks={name: shock for name, shock in shocks.items() if name in f"{R} {Y} {growth}"},
        parameters={
            "mean": sometimes(0.3, between(0.95, 1.08, states), between(0.98, 1.06)),
            "risk": between(0.02, 0.25),
            "wage": [scale * wage for wage in between(0.1, 2, states)],
            "patience": between(0.8, 1.08, states),
        },
        growth=growth,
        survival=sometimes(0.15, 0.98, 1),
        borrowing_limit=sometimes(0.3, sometimes(0.5, "natural", scale * between(0.1, 3)), 0),
        ages={"profile": between(0.5, 1.5, horizon)} if horizon else None,
        horizon=horizon,
    )


def with_motives(problem: SavingsProblem, rng: np.random.Generator) -> SavingsProblem:
    def utility() -> Utility:
        gamma, shift = float(rng.choice([0.5, 1, 2, 3, 5])), float(problem.Y.mean())
        same = problem.utility.crra_gamma or gamma
        choices = [CRRA(gamma), CRRA(same), HARA(gamma, shift), HARA(same, shift), CARA(1 / shift)]
        return rng.choice(choices, p=[0.25, 0.2, 0.25, 0.2, 0.1])

    kind = rng.choice(["bequest", "wealth_utility", "utility"], p=[0.45, 0.3, 0.25])
    if kind == "utility":
        return problem.replace(utility=[utility() for _ in range(problem.n_states)])
    v, of = utility(), str(rng.choice(["savings", "estate", "cash"]))
    # The weight sets v' against u' at mean income, whatever its units.
    income = float(problem.Y.mean())
    weight = 10 ** rng.uniform(-2, 1) * problem.utility.marginal(income) / v.marginal(income)
    motive = {kind: Motive(v, float(f"{weight:.3g}"), of)}
    return problem.replace(**motive, survival=0.97, taste=rng.uniform(1, 1.3, problem.n_states))


def with_pieces(problem: SavingsProblem, rng: np.random.Generator) -> SavingsProblem:
    """Two or three powers, joined near mean income by a kink or a jump."""
    income = float(problem.Y.mean())
    shift = income * float(rng.choice([0, 0, 0, 3]))
    levels = np.sort(income * rng.uniform(0.4, 2, rng.integers(1, 3)))
    weight, arguments = "1", []
    for level in [*(f"{level:.4g}" for level in levels), None]:
        power = f"((c + {shift:.4g}) / {income:.4g})^-{rng.choice([0.5, 1, 1.5, 2, 4])}"
        if arguments:
            before, start = arguments[-2], arguments[-1].removeprefix("c < ")
            weight = f"({before}) / {power} / {rng.choice([1, 1.1, 2, 4])}".replace("c", start)
        arguments += [f"{weight} * {power}", f"c < {level}"]
    marginal = f"piecewise({', '.join(arguments[:-1])})"
    return problem.replace(utility=Utility.from_marginal(marginal))


VARIANTS = {"motives": with_motives, "pieces": with_pieces}


def generated(seed: int, variant: str | None) -> SavingsProblem:
    """The first model of this seed that is valid and proved to have a solution."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            problem = drawn_problem(rng)
            problem = VARIANTS[variant](problem, rng) if variant else problem
        except InputError:
            continue
        if check_problem(problem).checks["existence"].status == "holds":
            return problem


def error_bounds(solution: Solution, enclosure: Enclosure) -> tuple[float, float]:
    """The solver's largest error, measured as `error_estimate` is, lies between these."""
    problem, least, most = solution.problem, 0.0, 0.0
    reduced = reduction(problem)
    for age in range(problem.horizon or 1):
        rule, income = solution.reduced(age), typical_income(reduced.step(age))
        surplus = income * np.geomspace(1e-4, 1e6, 2000)
        for z, shift in enumerate(reduced.shift(age)):
            low, high, own = (
                f(surplus - shift, z, age) - reduced.subsistence_by_state[z]
                for f in (enclosure.lower, enclosure.upper, solution)
            )
            corner = rule.wealth[z, rule.consumption[z] == 0].max(initial=0)
            floor = FLOOR_SHARE * (income + corner) * (corner > 0 or low[0] <= 0)
            least = max(least, (np.maximum(low - own, own - high) / np.maximum(high, floor)).max())
            most = max(most, (np.maximum(own - low, high - own) / np.maximum(low, floor)).max())
    return least, most


def trial(seed: int, variant: str | None) -> tuple[str, Outcome]:
    problem = generated(seed, variant)
    is_crra = all(utility.crra_gamma is not None for utility in utilities_of(problem))
    kind = ("CRRA" if is_crra else "other") + (", finite" if problem.horizon else ", infinite")
    width = (DEFAULT_WIDTHS if variant else WIDTHS)[is_crra]
    enclosure, seconds = timed(problem, width)
    is_reached = enclosure.width is not None and enclosure.width <= width
    if not is_reached or seconds > 30:
        print(f"model {seed} ({kind}, {seconds:.1f} s): {enclosure.verdict}", flush=True)
    if not is_reached:
        return kind, Outcome(seconds, False, enclosure.width is not None)
    solution = solve(problem, 10 * width)
    least, most = np.array(error_bounds(solution, enclosure)) / solution.error_estimate
    if least > 2:
        print(f"model {seed} ({kind}): the error is at least {least:.1f} estimates", flush=True)
    return kind, Outcome(seconds, True, True, least, most)


def summary(kind: str, outcomes: list[Outcome]) -> str:
    seconds, reached, proved, least, most = np.array(outcomes, dtype=float).T
    cells = [
        *(f"{int(count):,}" for count in (seconds.size, proved.sum(), reached.sum())),
        f"{np.median(seconds):.1f}, {seconds.max():.0f}",
        f"{np.nanmedian(least):.2f} to {np.nanmedian(most):.2f}",
        *(str(mask.sum()) for mask in (most <= 2, least > 1, least > 2)),
        f"{np.nanmax(least):.2f}",
    ]
    return f"| {kind} | {' | '.join(cells)} |"


def survey(seeds: range, variant: str | None) -> None:
    by_kind = defaultdict(list)
    for seed in seeds:
        kind, outcome = trial(seed, variant)
        by_kind[kind].append(outcome)
        by_kind["all"].append(outcome)
        if len(by_kind["all"]) % 100 == 0:
            print(summary("so far", by_kind["all"]), flush=True)
    print(
        "| models | count | proved | width reached | seconds: median, most | median error/estimate "
        "| proved ≤ 2 | proved > 1 | proved > 2 | largest proved |"
    )
    for kind in sorted(by_kind, key=lambda kind: (kind == "all", kind)):
        print(summary(kind, by_kind[kind]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="only these of the shipped models")
    parser.add_argument("--generated", type=int, metavar="COUNT")
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    for name in VARIANTS:
        parser.add_argument(f"--{name}", action="store_const", const=name, dest="variant")
    options = parser.parse_args()
    if options.generated:
        survey(range(options.first, options.first + options.generated), options.variant)
    else:
        shipped(options.names)
