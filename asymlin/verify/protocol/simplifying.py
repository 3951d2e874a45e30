"""Ways to make a model simpler, the boldest first.

hypothesis shrinks in hundreds of small steps, which is too slow for a solver that takes seconds to
start, and it cannot shrink a user's own model. These steps remove a whole part of a model at once.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...models.inputs import unused_in
from ...models.numbers import constant
from ...models.problem import arguments_of
from ...utilities import CRRA, InputError

_PLAINEST = {"beta": 0.9, "R": 1.02, "Y": 1}
_ABSENT = {
    "population": None,
    "labour": None,
    "tax": 0,
    "R_debt": None,
    "bequest": None,
    "wealth_utility": None,
    "taste": 1,
    "borrowing_limit": 0,
    "growth": 0,
    "survival": 1,
}
_DIGITS = 6


def simpler(problem: SavingsProblem, skipped: set[str]) -> Iterator[tuple[str, SavingsProblem]]:
    """Valid models that lack one part of this one, each with a name for the step."""
    for step, changes in _steps(problem):
        if step not in skipped:
            try:
                yield step, _tidied(problem.replace(**changes))
            except InputError:
                continue


def without_shocks(problem: SavingsProblem, names: set[str]) -> SavingsProblem:
    return _tidied(problem.replace(**_shocks_at_their_means(problem, names)))


def _steps(problem: SavingsProblem) -> Iterator[tuple[str, dict[str, Any]]]:
    arguments, states = arguments_of(problem), range(problem.n_states)
    for key, absent in _ABSENT.items():
        if arguments.get(key, absent) != absent:
            yield f"no {key}", {key: absent}
    ages, horizon = arguments["ages"], problem.horizon or 0
    for steps in sorted({1, 2, horizon // 2} & {*range(1, horizon)}):
        lists = {name: entries[-steps:] for name, entries in ages.items()}
        yield f"horizon {steps}", {"horizon": steps, "ages": lists}
    if ages:
        first = {name: entries[0] for name, entries in ages.items()}
        yield "no ages", {"ages": {}, "parameters": arguments["parameters"] | first}
    if len(states) > 1:
        yield "one state", _only_states(problem, [0])
    if len(states) > 2:
        yield "the first and last states", _only_states(problem, [0, states[-1]])
        yield "the first two states", _only_states(problem, [0, 1])
        yield "the last two states", _only_states(problem, list(states[-2:]))
    if not problem.has_one_utility or problem.utility.crra_gamma is None:
        yield "CRRA", {"utility": CRRA(2)}
    for key, plainest in _PLAINEST.items():
        if not isinstance(arguments[key], int | float):
            yield f"constant {key}", {key: plainest}
    for name in arguments["shocks"]:
        with suppress(InputError):
            yield f"no {name}", _shocks_at_their_means(problem, {name})
    for name, value in arguments["parameters"].items():
        if isinstance(value, tuple):
            yield f"constant {name}", {"parameters": arguments["parameters"] | {name: value[-1]}}


def _shocks_at_their_means(problem: SavingsProblem, names: set[str]) -> dict[str, Any]:
    arguments = arguments_of(problem)
    shocks, means = dict(arguments["shocks"]), {}
    for name in sorted(names & shocks.keys()):
        shock = shocks.pop(name)
        if shock.definition.get("distribution") == "lognormal":
            means[name] = 1.0  # its values may vary with age
            continue
        values, weights = (
            [constant(entry, name) for entry in entries]
            for entries in (shock.values, shock.probabilities)
        )
        means[name] = _short(np.average(values, weights=weights))
    return {"shocks": shocks, "parameters": arguments["parameters"] | means}


def _only_states(problem: SavingsProblem, kept: list[int]) -> dict[str, Any]:
    """The chance of moving to a state that is dropped becomes a chance to stay."""

    def cut(value: Any, axes: int = 1) -> Any:
        if not (axes and isinstance(value, tuple) and len(value) == problem.n_states):
            return value
        entries = [cut(value[state], axes - 1) for state in kept]
        return (
            entries[0] if len(kept) == 1 and not isinstance(entries[0], tuple | list) else entries
        )

    arguments = arguments_of(problem)
    P = problem.P[np.ix_(kept, kept)].round(_DIGITS)
    P += np.diag(1 - P.sum(axis=1))
    by_state = ("utility", "taste", "beta", "R", "Y", "growth", "survival", "borrowing_limit")
    changes = {key: cut(arguments[key], axes=2) for key in by_state if key in arguments}
    for key in ("bequest", "wealth_utility"):
        if motive := arguments.get(key):
            changes[key] = replace(motive, utility=cut(motive.utility), weight=cut(motive.weight))
    return changes | {
        "P": _short(P) if len(kept) > 1 else None,
        "state_names": None,
        "parameters": {name: cut(value) for name, value in arguments["parameters"].items()},
        "ages": {name: list(map(cut, entries)) for name, entries in arguments["ages"].items()},
    }


def _tidied(problem: SavingsProblem) -> SavingsProblem:
    """With numbers for formulas that have become constant, and without what nothing uses."""
    arguments = arguments_of(problem)
    bare = problem.replace(**{key: absent for key, absent in _ABSENT.items() if key in arguments})
    changes = {}
    for key in _PLAINEST:
        if isinstance(arguments[key], str):
            values = [getattr(bare.at_age(age), key) for age in range(problem.horizon or 1)]
            by_state = values[0][0, :, 0]
            if all((each == by_state[:, None]).all() for each in values):
                changes[key] = _short(by_state if np.ptp(by_state) else by_state[0])
    problem = _without_unused_names(problem.replace(**changes))
    for name in arguments["shocks"]:
        # A shock that is still used cannot be taken out.
        with suppress(InputError):
            others = arguments_of(problem)["shocks"].items()
            problem = problem.replace(shocks={key: each for key, each in others if key != name})
    return _without_unused_names(problem)


def _without_unused_names(problem: SavingsProblem) -> SavingsProblem:
    arguments, unused = arguments_of(problem), unused_in(problem.definition)
    changes = {
        table: {name: value for name, value in arguments[table].items() if name not in unused}
        for table in ("parameters", "ages")
    }
    return problem.replace(**changes) if unused else problem


def _short(values: Any) -> Any:
    """Numbers or nested lists, with few digits."""
    if np.ndim(values):
        return [_short(value) for value in values]
    rounded = round(float(values), _DIGITS)
    return int(rounded) if rounded.is_integer() else rounded
