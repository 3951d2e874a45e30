"""How long verdicts take, and how many are right, decided and proved.

python benchmarks/verdicts.py
"""

import platform
import statistics
import time
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from asymlin.models import SavingsProblem, Shock, example, example_names, rouwenhorst
from asymlin.proofs_checks import check_problem, check_utility
from asymlin.utilities import (
    CARA,
    CRRA,
    HARA,
    CRRAMixture,
    ExpoPower,
    LogPeriodic,
    SineIntegral,
    Utility,
)

TESTS = Path(__file__).parent.parent / "tests"
NAMES = ("inada", "acrra", "regular_variation", "asymptotic_exponent", "brra")
Labelled = tuple[Utility, dict[str, str]]


def timed(function: Callable[[Any], Any], argument: Any) -> tuple[Any, float]:
    start = time.process_time()
    return function(argument), time.process_time() - start


def reference_cases() -> Iterator[Labelled]:
    for case in tomllib.loads((TESTS / "cases" / "utilities.toml").read_text("utf-8"))["case"]:
        answers = {name: status for status in ("holds", "fails") for name in case.get(status, ())}
        yield Utility.from_marginal(case["marginal"]), answers


def further_cases() -> Iterator[Labelled]:
    statuses = {"+": "holds", "-": "fails"}
    for line in (
        (TESTS / "proofs_checks" / "utility" / "more_utilities.txt").read_text("utf-8").splitlines()
    ):
        if line and not line.startswith("#"):
            marks, _, text = line.split(None, 2)
            level = text.removeprefix("u = ")
            utility = Utility.from_marginal(text) if level == text else Utility.from_formula(level)
            yield utility, {n: statuses[m] for n, m in zip(NAMES, marks, strict=True) if m != "."}


def score(title: str, cases: Iterable[Labelled]) -> None:
    counts: Counter[str] = Counter()
    seconds = []
    for utility, answers in cases:
        report, elapsed = timed(check_utility, utility)
        seconds.append(elapsed)
        for name, verdict in report.checks.items():
            is_wrong = verdict.evidence and answers.get(name, verdict.status) != verdict.status
            counts["wrong" if is_wrong else verdict.evidence or "unknown"] += 1
    shares = ", ".join(f"{counts[k]} {k}" for k in ("proved", "numerical", "unknown", "wrong"))
    print(
        f"{title}: {len(seconds)} utilities, {counts.total()} verdicts: {shares}; "
        f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s"
    )


def families() -> None:
    for utility in (
        SineIntegral(2.5, 1),
        LogPeriodic(2.5, 1),
        HARA(2.5, 1),
        CARA(0.5),
        ExpoPower(0.5, 1),
        CRRAMixture([2.5, 6], [1, 1]),
        CRRA(2.5),
    ):
        print(f"{utility}: {timed(check_utility, utility)[1]:.4f} s")


def problems() -> None:
    for name in example_names():
        report, elapsed = timed(check_problem, example(name).replace(equilibrium=None))
        label = report.checks["asymptotic_linearity"].label
        print(f"{name}: {label}, route {report.route}, {elapsed:.3f} s", report.certificate or "")
    cycle, risky = example("business_cycle"), example("needs_certificate")
    sweeps = {
        "business_cycle over γ": [cycle.replace(utility=CRRA(1 + k / 53)) for k in range(1000)],
        "needs_certificate over β": [risky.replace(beta=0.85 + k / 2000) for k in range(100)],
    }
    for title, points in sweeps.items():
        typical = statistics.median(timed(check_problem, point)[1] for point in points)
        print(f"{title}: {1000 * typical:.2f} ms a problem")
    chain = rouwenhorst(100, 0.9, unconditional_sd=0.2)
    for utility in (CRRA(2), risky.utility):
        problem = SavingsProblem(
            utility,
            beta=0.9,
            R="exp(0.1 * zeta + 0.2 * mean)",
            Y=1000,
            P=chain.transition,
            shocks={"zeta": Shock.normal(7)},
            parameters={"mean": list(chain.values)},
        )
        report, elapsed = timed(check_problem, problem)
        print(f"100 states, 7 nodes, route {report.route}: {elapsed:.3f} s")


if __name__ == "__main__":
    print(f"Python {platform.python_version()} on {platform.machine()}")
    families()
    score("reference", reference_cases())
    score("further", further_cases())
    problems()
