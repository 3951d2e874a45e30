"""Words for a model's states and utilities."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ...utilities import Utility
from ...utilities.arrays import Mask
from ..problem import SavingsProblem
from ..reduction import reduction
from .curvatures import all_steps

_USES = {"bequest": "bequest", "wealth_utility": "wealth"}


def state_label(problem: SavingsProblem, state: int) -> str:
    name = problem.state_names[state]
    return name if any(map(str.isalpha, name)) else f"state {name}"


def named_states(problem: SavingsProblem, states: Mask) -> str:
    """Such as "states a, b", or "every state but state c" where that is much shorter."""
    if states.all():
        return "every state"
    if states.sum() > 4 * (~states).sum():
        return f"every state but {named_states(problem, ~states)}"
    names = [problem.state_names[z] for z in np.flatnonzero(states)]
    noun = "states" if len(names) > 1 else "state"
    return f"{noun} {', '.join(names)}"


def in_states(problem: SavingsProblem, states: Mask) -> str:
    """Such as " in state a", to follow a word; nothing in a model with one state."""
    return f" in {named_states(problem, states)}" if problem.n_states > 1 else ""


def _runs_of_ages(problem: SavingsProblem) -> Iterator[tuple[str, tuple[Utility, ...]]]:
    """The utilities by state, with words such as " at ages 0 to 3" if they vary with age."""
    if problem.labour and problem.labour.consumption_share is not None:
        yield "", reduction(problem).utilities()  # of those who do not work, as the rich do not
        return
    if not problem.utility_varies_with_age:
        yield "", problem.utilities
        return
    for utilities, run in groupby(range((problem.horizon or 0) + 1), problem.utilities_at):
        first, *later = run
        yield f" at ages {first} to {later[-1]}" if later else f" at age {first}", utilities


def named_utilities(problem: SavingsProblem) -> dict[str, Utility]:
    """Each utility as typed, by its use: "consumption in state 1", "bequest" or "wealth".

    A motive without any weight is left out. A formula that debt may take below zero is also
    given as the reduced model has it, since a check on a utility covers only positive arguments.
    """
    if problem.has_one_utility and not problem.labour:
        return {"consumption": problem.utility}
    terms = [term for step in all_steps(problem) for term in step.motive_terms]
    uses = {f"consumption{ages}": each for ages, each in _runs_of_ages(problem)}
    for key, use in _USES.items():
        if any(term.name == key for term in terms):
            given = getattr(problem, key).utility
            uses[use] = (given,) * problem.n_states if isinstance(given, Utility) else given
    named = {}
    for use, utilities in uses.items():
        for utility in utilities:
            states = np.array([each is utility for each in utilities])
            named[use if states.all() else f"{use} in {named_states(problem, states)}"] = utility
    if any(problem.limit_in_force(age).any() for age in reduction(problem).changes):
        for term in terms:
            if term.utility.crra_gamma is None and term.utility not in named.values():
                use = f"{_USES[term.name]} plus debt"
                named[f"{use} ({len(named)})" if use in named else use] = term.utility
    return named
