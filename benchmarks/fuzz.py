"""Fuzz the parser and the prover. Each seed gives one formula, and any fault is printed.

python benchmarks/fuzz.py [FIRST_SEED [COUNT]]

- Nothing raises but InputError, and nothing runs long.
- A verdict for all parameters, and each case that it lists, agrees with special values.
- A disguised constant may lose a verdict, but never flips it.
- Values and verdicts agree with mpmath on the formula's own tree.
"""

import itertools
import math
import re
import resource
import signal
import sys
import time
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from random import Random

import sympy
from fuzz_formulas import PARAMETERS, Grammar, Tree, disguised, leaves, mangled, text, with_values
from fuzz_oracle import BITS, MIDDLE, Oracle, is_real_throughout, mp

from asymlin.proofs_checks import UtilityReport, check_utility
from asymlin.utilities import InputError, Utility

BUDGET = 0.4
MOST_SECONDS = 30  # of CPU time for one seed
MOST_BYTES = 2 * 2**30
SPECIAL_VALUES = ("1", "2", "3", "0.5")


class Trial:
    def __init__(self, seed: int, counts: Counter[str]) -> None:
        self.random, self.counts = Random(seed), counts
        grammar = Grammar(self.random, PARAMETERS[: seed % 3])
        draw = self.random.choice((grammar.level, grammar.marginal, *[grammar.nearly_ordinary] * 2))
        self.tree, self.is_level = draw(), draw == grammar.level
        self.names = sorted(set(leaves(self.tree)) & set(PARAMETERS))
        self.latest = ""

    def check(self, source: str, values: dict[str, str] | None = None) -> UtilityReport | None:
        self.latest = f"{'u' if self.is_level else 'marginal'} = {source}  {values or ''}"
        build = Utility.from_formula if self.is_level else Utility.from_marginal
        try:
            utility = build(source, values)
        except InputError:
            self.counts["refused"] += 1
            return None
        report = check_utility(utility, budget=BUDGET)
        repr(report), report.to_dict(), utility._repr_latex_()
        self.counts["checked"] += 1
        self.counts.update(verdict.status for verdict in report.checks.values())
        return report

    def faults(self) -> Iterator[str]:
        source = text(self.tree)
        self.check(mangled(source, self.random))
        if (general := self.check(source)) is None:
            return
        choices = list(itertools.product(SPECIAL_VALUES, repeat=len(self.names)))
        equal = [(value,) * len(self.names) for value in SPECIAL_VALUES[:2]]
        for numbers in dict.fromkeys([*equal, *self.random.choices(choices, k=2)]):
            values = dict(zip(self.names, numbers, strict=True))
            if (special := self.check(source, values)) is not None:
                yield from disagreements(general, special, values)
                yield from against_oracle(with_values(self.tree, values), self.is_level, special)
        for _ in range(2):
            if (masked := self.check(text(disguised(self.tree, self.random)))) is not None:
                yield from disagreements(general, masked, {})


def claimed(report: UtilityReport, name: str, values: dict[str, str]) -> str:
    """The verdict, or that of the listed case which holds these values."""
    verdict = report.checks[name]
    if values and "..." not in verdict.detail:
        exact = {key: sympy.Rational(number) for key, number in values.items()} | {"e": sympy.E}
        for status, regions in re.findall(r"(holds|fails) if (.*?)(?:;|\.$)", verdict.detail):
            for region in regions.split(" or "):
                with suppress(TypeError):
                    if all(is_true(part, exact) for part in region.split(" and ")):
                        return status
    return verdict.status


def is_true(comparison: str, values: dict[str, sympy.Expr]) -> bool:
    left, relation, right = re.split(r" ([<>!]?=|[<>]) ", comparison)
    gap = float(sympy.sympify(f"({left}) - ({right})", values).evalf(30))
    return ("=" if abs(gap) < 1e-9 else "<" if gap < 0 else ">") in relation.replace("!=", "<>")


def disagreements(
    general: UtilityReport, special: UtilityReport, values: dict[str, str]
) -> Iterator[str]:
    for name, verdict in special.checks.items():
        if {claimed(general, name, values), verdict.status} == {"holds", "fails"}:
            yield f"{name} {verdict}  BUT at first: {general.checks[name]}"
        if "conflict" in verdict.detail:
            yield f"{name} {verdict}"
    if general.gamma_expression is not None and special.gamma is not None:
        symbols = general.gamma_expression.free_symbols
        if all(symbol.name in values for symbol in symbols):
            index = general.gamma_expression.subs(
                {s: sympy.Rational(values[s.name]) for s in symbols}
            )
            if not math.isclose(float(index), special.gamma, rel_tol=1e-9):
                yield f"the index is {special.gamma}, but at first {general.gamma_expression}"


def against_oracle(tree: Tree, is_level: bool, report: UtilityReport) -> Iterator[str]:
    oracle = Oracle(tree, is_level)
    for c in MIDDLE[12:21:4]:
        if (exact := oracle.marginal(c)) is not None and exact > 0 and abs(mp.log(exact)) < 1e300:
            computed, expected = report.utility.log_marginal(float(c)), float(mp.log(exact))
            local = oracle.risk_aversion(c)
            is_tame = local is not None and abs(local) < 1e3
            with mp.workprec(BITS[0]):
                is_tame = is_tame and is_real_throughout(tree, c)
            if is_tame and not math.isclose(computed, expected, rel_tol=1e-7, abs_tol=1e-7):
                yield f"log u'({float(c)}) = {computed}, not {expected}"
    yield from oracle.objections(report)


def faults_of(seed: int, counts: Counter[str]) -> list[str]:
    trial = Trial(seed, counts)
    found = []
    try:
        for fault in trial.faults():
            found.append(f"seed {seed}: {trial.latest}\n    {fault}")
    except Exception:
        found.append(f"seed {seed}: {trial.latest}\n{traceback.format_exc(-8)}")
    return found


def main(first: int = 0, count: int = 1000) -> int:
    def too_long(*_: object) -> None:
        raise RuntimeError(f"no answer in {MOST_SECONDS} s")

    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGVTALRM, too_long)
    counts: Counter[str] = Counter()
    for seed in range(first, first + count):
        signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
        for fault in faults_of(seed, counts):
            counts["faults"] += 1
            print(fault, flush=True)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    totals = (
        f"{counts[key]} {key}"
        for key in ("checked", "refused", "holds", "fails", "unknown", "faults")
    )
    print(f"{count} seeds in {time.process_time():.0f} CPU s: {', '.join(totals)}")
    return int(counts["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
