"""The limit MPCs and the Pareto exponent under continuous processes. They need no solution."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..models import SavingsProblem, asymptotic_mpc, wealth_tail
from ..rendering.document import spread
from ..results.figures import Figure
from .figures import Figures, Key, figure_of
from .finding import as_meant, free_processes
from .ladder import Question, Rung, estimates
from .result import Continuous
from .rules import rule_for

_ROUNDING = 1e-10
# The joint nodes of the finer quadrature, and each shock's at most.
_JOINT_NODES, _MOST_NODES = 400, 40
_FLOOR = 1e-4  # a smaller limit MPC has the error of one this large
_COARSER = 0.7
_MOST_STATES_LISTED = 7


def rich_as_meant(
    problem: SavingsProblem, *, quickly: bool = False, advises: bool = True
) -> Continuous | None:
    """`quickly` leaves the chain alone, takes two quadratures, and gives None without shocks."""
    measure = partial(_rich, states=problem.n_states)
    processes, ties = free_processes([problem])
    shocks = {name: each for name, each in processes.items() if each.shocks}
    if quickly and not shocks:
        return None
    stated = measure(problem)
    if not quickly:
        found = as_meant(
            problem,
            measure,
            stated,
            floor=_FLOOR,
            keeps_states=True,
            is_smooth=True,
            advises=advises,
        )
        return replace(found, labels=_labels(problem, found.figures))
    question = Question([problem], shocks, measure, is_smooth=True)
    finest = max(min(_JOINT_NODES ** (1 / len(shocks)), _MOST_NODES), 4)
    rungs = []
    if any(np.ptp(each, axis=2).any() for each in _arrays_of_the_rich(problem)):
        for nodes in (_COARSER * finest, finest):
            rules = {name: rule_for(each, nodes - 1, True) for name, each in shocks.items()}
            rungs.append(Rung(rules, question.answer(rules)))
    figures = estimates(rungs) if rungs else stated
    if rungs:
        ties |= dict.fromkeys(processes.keys() - shocks, "only verify --continuous refines a chain")
    return Continuous(
        stated,
        figures,
        labels=_labels(problem, figures),
        processes=tuple(shocks),
        ties=ties,
        tails=tuple(question.tails(frozenset(shocks))),
        is_brief=True,
    )


def _arrays_of_the_rich(problem: SavingsProblem) -> list[np.ndarray]:
    steps = map(problem.at_age, range(min(problem.horizon or 1, 200)))
    return [array for step in steps for array in (step.beta, step.R, step.survival)]


def _rich(problem: SavingsProblem, states: int) -> Figures:
    limits = asymptotic_mpc(problem)
    exponent, reason = wealth_tail(problem, limits)
    figures: dict[Key, Figure | str] = {
        ("asymptotic_mpc", z): figure_of(limit, _ROUNDING, "the theory gives none")
        for z, limit in enumerate(limits[:states])
    }
    return figures | {"pareto_exponent": figure_of(exponent, _ROUNDING * (exponent or 0), reason)}


def _labels(problem: SavingsProblem, figures: Figures) -> dict[Key, str]:
    limits = [figures.get(("asymptotic_mpc", z)) for z in range(problem.n_states)]
    values = [each.value or 0 for each in limits if isinstance(each, Figure)]
    labels: dict[Key, str] = {("asymptotic_mpc", 0): "limit MPC"}
    if values and np.ptp(values) > _ROUNDING:
        for z in spread(problem.n_states, _MOST_STATES_LISTED):
            labels["asymptotic_mpc", z] = f"limit MPC in state {problem.state_names[z]}"
    return labels | {"pareto_exponent": "Pareto exponent"}
