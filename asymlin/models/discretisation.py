"""The continuous processes behind a problem's chain and shocks, and other discretisations of them.

Everything goes through the problem's own arguments, whatever they are.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import is_dataclass
from typing import Any, NamedTuple

from ..utilities import Utility
from ..utilities.formulas import plain_name
from .chains import Autoregression, Chain
from .hark import with_lognormal_shocks
from .inputs import PROCESSES, entries_by_age
from .numbers import Scope, depth_of, origin_of, plain, shape_of
from .problem import ReducedStep, SavingsProblem, arguments_of, kept_with_problem, schedule_of
from .shocks import Shock, names_in_shock, with_values

_NOT_BY_STATE = ("P", "shocks", "state_names", "ages")


class ContinuousProcess(NamedTuple):
    """An AR(1) with its `chains`, or a distribution with its `shocks`: by age, or one for all."""

    name: str
    chains: tuple[Autoregression, ...] = ()
    shocks: tuple[Shock, ...] = ()

    @property
    def nodes(self) -> int:
        if self.chains:
            return self.chains[0].states
        return max(len(shock.values) for shock in self.shocks)


@kept_with_problem
def _arguments(problem: SavingsProblem) -> dict[str, Any]:
    return with_lognormal_shocks(arguments_of(problem))


@kept_with_problem
def processes_of(problem: SavingsProblem) -> dict[str, ContinuousProcess]:
    """By the name of the chain's variable, or of the shock. Those that do not vary are left out."""
    if isinstance(problem, ReducedStep):
        return {}
    arguments, found = _arguments(problem), []
    transitions = _transitions(arguments)
    chains = tuple(map(origin_of, transitions))
    if all(isinstance(each, Autoregression) for each in chains) and any(each.sd for each in chains):
        lists = {**arguments["parameters"], **{k: v[0] for k, v in arguments["ages"].items()}}
        named = (k for k, v in lists.items() if origin_of(v) == chains[0] and depth_of(v) == 1)
        found.append(ContinuousProcess(next(named, "chain"), chains=chains))
    for name, shock in arguments["shocks"].items():
        if "distribution" in shock.definition:
            by_age = _by_age(shock, problem)
            if any(each.definition.get("sigma", 1) for each in by_age):
                found.append(ContinuousProcess(name, shocks=by_age))
    return {process.name: process for process in found}


def _transitions(arguments: Mapping[str, Any]) -> tuple[Any, ...]:
    P = arguments["P"]
    return tuple(arguments["ages"][plain_name(P)]) if isinstance(P, str) else (P,)


def _by_age(shock: Shock, problem: SavingsProblem) -> tuple[Shock, ...]:
    if not names_in_shock(shock):
        return (shock,)
    arguments, shape = _arguments(problem), (problem.n_states, problem.n_states, 1)
    names = {name: arguments[name] for name in PROCESSES} | arguments["parameters"]
    ages = entries_by_age(schedule_of(problem).ages | arguments["ages"]) or [{}]
    return tuple(with_values(shock, Scope(shape, names | entries), entries) for entries in ages)


def tie_of(problem: SavingsProblem, process: ContinuousProcess) -> str | None:
    """Why the problem cannot have other nodes for this process, if it cannot."""
    arguments = _arguments(problem)
    if process.chains and isinstance((arguments["population"] or {}).get("states"), str):
        return "population.states names one of its states"
    for place, value in _lists(arguments, set(process.chains)):
        shape = shape_of(value, place)
        if process.chains and max(shape[:2]) > 1:
            return f"{place} is given state by state"
        if process.shocks and len(shape) == 3 and shape[2] > 1:
            return f"{place} is given node by node"
    return None


def _lists(arguments: Mapping[str, Any], own: set[Autoregression]) -> Iterator[tuple[str, Any]]:
    """Every list by state or node with its place, except those that are the chain's `own`."""

    def within(value: Any, place: str, own: set[Autoregression]) -> Iterator[tuple[str, Any]]:
        if isinstance(value, tuple):
            if origin_of(value) not in own:
                yield place, value
        elif isinstance(value, Mapping):
            for key, entry in value.items():
                yield from within(entry, f"{place}.{key}".removeprefix("parameters."), own)
        elif is_dataclass(value) and not isinstance(value, Utility):
            yield from within(vars(value), place, set())

    for name, value in arguments.items():
        if name not in _NOT_BY_STATE:
            yield from within(value, name, own)
    of_shocks = {name for shock in arguments["shocks"].values() for name in names_in_shock(shock)}
    for name, entries in arguments["ages"].items():
        for entry in () if name in of_shocks else entries:
            yield from within(entry, name, own)


def rediscretised(
    problem: SavingsProblem,
    chain: Callable[[Autoregression], Chain] | None,
    shocks: Mapping[str, Callable[[Shock], Shock]],
) -> SavingsProblem:
    """With a new `chain` for the AR(1), and new `shocks` in place of the old. None may be tied."""
    arguments = dict(_arguments(problem))
    if chain is not None:
        made = {}
        for process in set(map(origin_of, _transitions(arguments))):
            made[process] = [plain(array, "chain") for array in chain(process)]
        arguments = _with_chains(arguments, made) | {"state_names": None}
    new = {name: remake(arguments["shocks"][name]) for name, remake in shocks.items()}
    return problem.replace(**arguments | {"shocks": arguments["shocks"] | new})


def _with_chains(value: Any, made: Mapping[Autoregression, list[Any]]) -> Any:
    if isinstance(value, dict):
        return {key: _with_chains(entry, made) for key, entry in value.items()}
    if origin_of(value) in made:
        values, transition = made[origin_of(value)]
        return values if depth_of(value) == 1 else transition
    if type(value) is tuple and isinstance(value[0], tuple):  # it may be a list by age
        return tuple(_with_chains(entry, made) for entry in value)
    return value
