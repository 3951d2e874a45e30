"""`as_meant`: choose the processes, climb the ladder, and find what to advise."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..models import SavingsProblem
from ..models.discretisation import ContinuousProcess, processes_of, tie_of
from ..results.extras import attempted
from ..results.presentable import Result, add_continuous
from ..utilities import InputError
from ..utilities.errors import shown
from ..utilities.progress import task
from .advice import advice_for, effects_of
from .figures import Figures, Key, label_of
from .ladder import Question, climb, estimates, is_settled, without_jumps
from .result import Continuous


def as_meant(
    problems: SavingsProblem | Sequence[SavingsProblem],
    measure: Callable[..., Figures],
    stated: Figures | None = None,
    *,
    label: Callable[[Key], str | None] = label_of,
    floor: float = 0.0,
    keeps_states: bool = False,
    is_smooth: bool = False,
    advises: bool = True,
) -> Continuous:
    """The figures that `measure` would give if the chain and the shocks were continuous.

    Parameters
    ----------
    problems
        One, or several that are refined alike and measured together.
    measure
        From the problems to figures by their JSON key, each a `Figure` or the reason for its
        absence. Any key that `figures.py` does not list counts as a mean.
    stated
        What `measure` gives on the problems themselves, if that is known already.
    label
        A figure's row in the table, or None.
    floor
        A mean's error is relative to the larger of itself and this.
    keeps_states
        For figures by state: the stated chain's values stay the first states.
    is_smooth
        For figures that are smooth in the shocks, which then get Gauss-Hermite nodes.
    advises
        Whether to find each process's effect, and a discretisation that is within 1%.

    Examples
    --------
    >>> from asymlin import CRRA, SavingsProblem, Shock
    >>> from asymlin.results.figures import Figure
    >>> problem = SavingsProblem(CRRA(2), 0.9, 1, "y", shocks={"y": Shock.lognormal(3, 0.2)})
    >>> found = as_meant(problem, lambda p: {"square": Figure(p.weights @ p.Y[0, 0] ** 2)})
    >>> round(float(found.figures["square"].value), 4)  # exp(0.2²)
    1.0408
    """
    problems = [problems] if isinstance(problems, SavingsProblem) else list(problems)
    stated = measure(*problems) if stated is None else stated
    processes, ties = free_processes(problems)
    labels = {key: text for key in stated if (text := label(key))}
    blank = Continuous(stated, stated, labels, ties=ties, problems=problems)
    if not processes:
        return blank
    question = Question(problems, processes, measure, floor, keeps_states, is_smooth)
    with task("Making the processes continuous"):
        found = _climbed(question, blank)
        return _with_advice(question, found) if advises and found.rungs else found


def _climbed(question: Question, blank: Continuous) -> Continuous:
    """The `blank` with the figures as meant."""
    rungs, failure = climb(question)
    figures: Figures = dict.fromkeys(blank.stated, failure)
    if rungs:
        figures = without_jumps(question, estimates(rungs))
    return replace(
        blank,
        figures=figures,
        processes=tuple(question.processes),
        rungs=tuple(rungs),
        problems=question.problems_under(rungs[-1].rules) if rungs else (),
        tails=tuple(question.tails(frozenset(question.processes))),
        converged=bool(rungs) and is_settled(question, figures),
    )


def _with_advice(question: Question, found: Continuous) -> Continuous:
    effects = effects_of(question, found.stated, found.rungs[-1])
    if advice := advice_for(question, found.stated, found.figures, effects):
        for name, effect in effects.items():
            settings = advice.rules[name].settings if name in advice.rules else {}
            effects[name] = effect._replace(discretisation=settings)
    return replace(found, effects=effects, advice=advice)


def free_processes(
    problems: Sequence[SavingsProblem],
) -> tuple[dict[str, ContinuousProcess], dict[str, str]]:
    """Those that can be refined in all the problems, and why each of the others cannot."""
    owned = [(problem, each) for problem in problems for each in processes_of(problem).values()]
    chains = [each for _, each in owned if each.chains]
    processes, ties = {}, {}
    for problem, process in owned:
        tie = tie_of(problem, process)
        if process.chains:
            # The problems must keep the same states, so one rule serves all their chains.
            every = tuple(chain for each in chains for chain in each.chains)
            process = ContinuousProcess(chains[0].name, every)
            if len(chains) < len(problems):
                tie = "the other model lists its states"
        processes[process.name] = process
        if tie:
            ties[process.name] = tie
    return {name: each for name, each in processes.items() if name not in ties}, ties


def is_asked_for(continuous: object) -> bool:
    if not isinstance(continuous, bool | np.bool_):
        raise InputError(f"continuous must be True or False, got {shown(continuous)}")
    return bool(continuous)


def with_continuous(result: Result, find: Callable[[], Continuous | None]) -> Result:
    """The result, with what `find` gives as its `continuous`. A failure costs only a notice."""
    add_continuous(result, *attempted("the figures for continuous processes", find))
    return result
