"""The same figures at ever finer resolutions, and their errors from how much they still move.

A mean converges fast. A share converges in jumps, as nodes cross the edge of the borrowing limit,
so two resolutions may agree on it by chance, and its error draws on the last four. More nodes
for a chain cost too much, so its grid is shifted in even steps instead, and the jumps average out.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..models import SavingsProblem
from ..models.discretisation import ContinuousProcess
from ..results.figures import Figure
from ..utilities import InputError
from ..utilities.progress import task
from .far_tails import FarTails, far_tails
from .figures import Figures, Key, is_jumpy, is_mean, is_share
from .rules import Rule, Rules, chain_rule, rule_for, under

MEAN_ERROR, SHARE_ERROR = 1e-3, 3e-3
RESOLUTIONS = (4.2, 6, 8.5, 12, 17, 24, 34, 48, 68, 96, 170, 300, 530, 940, 1660)
_SHIFTS = 8
_FEWEST_RUNGS = 3
# What the distances to the rungs before count for, from the nearest.
_WEIGHTS_OF_MEANS, _WEIGHTS_OF_OTHERS = (1.5, 0.4), (1.5, 1.25, 1)
# In the units of `Question.work`. A rung of this size takes about three seconds.
_MOST_WORK = 6000


@dataclass(frozen=True)
class Question:
    """What to `measure` on the `problems`, as their `processes` become continuous."""

    problems: Sequence[SavingsProblem]
    processes: Mapping[str, ContinuousProcess]
    measure: Callable[..., Figures]
    floor: float = 0.0
    keeps_states: bool = False
    is_smooth: bool = False
    _tails: dict[frozenset[str], list[FarTails]] = field(default_factory=dict)

    def rules(self, resolution: float) -> dict[str, Rule]:
        processes = self.processes.items()
        return {name: rule_for(each, resolution, self.is_smooth) for name, each in processes}

    def tails(self, names: frozenset[str]) -> list[FarTails]:
        """Of each problem, when these processes are continuous."""
        if names not in self._tails:
            rules = {name: rule_for(self.processes[name], RESOLUTIONS[1], True) for name in names}
            self._tails[names] = [far_tails(problem, rules) for problem in self.problems]
        return self._tails[names]

    def problems_under(
        self, rules: Rules, continuous: frozenset[str] | None = None
    ) -> list[SavingsProblem]:
        """With the borrowing limit that goes with the `continuous` processes."""
        problems = []
        all_tails = self.tails(frozenset(rules) if continuous is None else continuous)
        for problem, tails in zip(self.problems, all_tails, strict=True):
            if tails.obstacle:
                raise InputError(tails.obstacle)
            problems.append(tails.imposed_on(under(problem, rules, self.keeps_states)))
        return problems

    def answer(self, rules: Rules, continuous: frozenset[str] | None = None) -> Figures:
        sizes = " and ".join(f"{rule.nodes} nodes for {name}" for name, rule in rules.items())
        with task(f"Solving with {sizes}"):
            return self.measure(*self.problems_under(rules, continuous))

    def work(self, rules: Rules) -> float:
        """A rough count, fitted to the time that a distribution of wealth takes."""
        first, chain = self.problems[0], chain_rule(rules)
        states, nodes = chain.nodes if chain else first.n_states, float(len(first.weights))
        for name, rule in rules.items():
            if rule is not chain:
                nodes *= rule.nodes / self.processes[name].nodes
        ages = 1 + min(first.horizon or 0, 200) / 10
        return states * (states * (nodes + 3) / 4 + 1.5 * nodes) * ages * len(self.problems)

    def scale(self, figure: Figure) -> float:
        """What a mean's error is relative to."""
        return max(abs(figure.value or 0), self.floor) or math.ulp(0)


class Rung(NamedTuple):
    rules: Rules
    figures: Figures


def climb(question: Question) -> tuple[list[Rung], str]:
    """The rungs, and why there are too few for an estimate, if that is so."""
    is_large = question.work(question.rules(RESOLUTIONS[3])) > 2 * _MOST_WORK
    rungs: list[Rung] = []
    for resolution in RESOLUTIONS[0 if is_large else 1 :]:
        rules = question.rules(resolution)
        if len(rungs) >= _FEWEST_RUNGS and question.work(rules) > _MOST_WORK:
            break
        try:
            rungs.append(Rung(rules, question.answer(rules)))
        except InputError as error:
            if len(rungs) >= _FEWEST_RUNGS - 1 and "the limit" in str(error):
                break  # the model has grown too large
            return [], f"with a fine discretisation, {error}"
        if len(rungs) >= _FEWEST_RUNGS + (not _can_shift(rules)):
            figures = estimates(rungs)
            left = [key for key in figures if not (_can_shift(rules) and is_jumpy(key))]
            if is_settled(question, {key: figures[key] for key in left}):
                break
    return rungs, ""


def _can_shift(rules: Rules) -> bool:
    return len(rules) == 1 and chain_rule(rules) is not None


def without_jumps(question: Question, figures: Figures) -> Figures:
    """With a chain alone, the jumpy figures as averages over shifted grids, if they need it."""
    jumpy = {key: each for key, each in figures.items() if is_jumpy(key)}
    if is_settled(question, jumpy) or not _can_shift(rules := question.rules(RESOLUTIONS[2])):
        return figures
    if _SHIFTS * question.work(rules) > _MOST_WORK:
        rules = question.rules(RESOLUTIONS[1])
    ((name, rule),) = rules.items()
    shifts = (np.arange(_SHIFTS) + 0.5) / _SHIFTS - 0.5
    answers = [question.answer({name: rule._replace(shift=shift)}) for shift in shifts]
    averages: dict[Key, Figure | str] = {}
    for key in jumpy:
        found = [each for answer in answers if isinstance(each := answer.get(key), Figure)]
        if len(found) == _SHIFTS:
            values, errors = np.array([each[:2] for each in found]).T
            # Twice the most that the midpoint rule can miss of one tooth of a saw.
            error = np.ptp(values) / _SHIFTS + errors.max()
            averages[key] = Figure(float(values.mean()), float(error))
    return {**figures, **averages}


def estimates(rungs: Sequence[Rung]) -> dict[Key, Figure | str]:
    return {key: _estimate(key, rungs) for key in rungs[-1].figures}


def _estimate(key: Key, rungs: Sequence[Rung]) -> Figure | str:
    last, *before = (rung.figures.get(key, "") for rung in reversed(rungs))
    if isinstance(last, str):
        return last
    weights = _WEIGHTS_OF_MEANS if is_mean(key) else _WEIGHTS_OF_OTHERS
    if isinstance(before[0], str):
        return "it comes and goes as the discretisation is refined"
    moves = [
        weight * abs((last.value or 0) - (earlier.value or 0))
        for weight, earlier in zip(weights, before, strict=False)
        if isinstance(earlier, Figure)
    ]
    return last._replace(error=last.error + max(moves))


def is_settled(question: Question, figures: Figures) -> bool:
    def is_met(key: Key, figure: Figure) -> bool:
        if is_mean(key):
            return figure.error <= MEAN_ERROR * question.scale(figure)
        return figure.error <= SHARE_ERROR or not is_share(key)

    return all(is_met(key, each) for key, each in figures.items() if isinstance(each, Figure))
