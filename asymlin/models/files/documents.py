"""From the tables of a model file to the arguments of a problem."""

from collections.abc import Callable, Iterator, Mapping, Sized
from contextlib import suppress
from typing import Any

import numpy as np

from ...utilities import InputError
from ...utilities.arrays import Array
from ...utilities.errors import located, shown, unknown
from ...utilities.formulas import plain_name
from ..chains import Chain, rouwenhorst, tauchen, trapezoid
from ..inputs import AGE, by_name, checked_ages, checked_horizon, entries_by_age, with_age
from ..labour import Labour
from ..motives import MOTIVES
from ..numbers import Constants, Scope, origin_of, plain, remembered
from ..shocks import Shock
from . import schema
from .preferences import read_motive, read_utility_argument
from .schema import checked

_CHAINS: dict[str, Any] = {
    "rouwenhorst": (schema.Rouwenhorst, rouwenhorst),
    "tauchen": (schema.Tauchen, tauchen),
    "trapezoid": (schema.Trapezoid, trapezoid),
}
_DISTRIBUTIONS: dict[str, Any] = {
    "normal": (schema.NormalShock, Shock.normal),
    "lognormal": (schema.LognormalShock, Shock.lognormal),
}


def read_arguments(document: Mapping[str, Any]) -> dict[str, Any]:
    if (version := document.get("format", schema.FORMAT)) not in (
        schema.FORMAT,
        str(schema.FORMAT),
    ):
        raise InputError(
            f"format = {shown(version)}, but this version reads format {schema.FORMAT}"
        )
    file = checked(schema.ModelFile, document)
    hidden = {plain_name(name) for name in (*file.parameters, *file.shocks)}
    by_age = {plain_name(name) for name in file.ages} | ({AGE} - hidden)
    constants = Constants(file.parameters, by_age)
    arguments: dict[str, Any] = {"shocks": {}, "population": file.population}
    arguments["equilibrium"] = document.get("equilibrium")
    with located("[problem]"):
        problem = checked(schema.Problem, {plain_name(k): v for k, v in file.problem.items()})
        arguments |= dict(problem) | {"parameters": file.parameters, "ages": file.ages}
        if problem.horizon not in ("inf", "infinite"):
            arguments |= constants.filled({"horizon": problem.horizon})
        # A constant trend is written out, and the problem evaluates any other.
        with suppress(InputError):
            arguments |= constants.filled({"growth": problem.growth})
    with located("[states]"):
        arguments |= _states(file.states, arguments, constants)
    for name, table in file.shocks.items():
        with located(f"[shocks.{name}]"):
            arguments["shocks"][name] = _shock(table, constants)
    count = _state_count(arguments)
    if variable := file.states.get("chain") and file.states.get("variable", "x"):
        constants = Constants(arguments["parameters"], by_age | {variable} & {*arguments["ages"]})
    with located("[utility]"):
        arguments["utility"] = read_utility_argument(file.utility, constants, count)
    if file.labour is not None:
        with located("[labour]"):
            arguments["labour"] = Labour(**dict(checked(schema.Labour, file.labour)))
    for name in MOTIVES:
        if (table := getattr(file, name)) is not None:
            with located(f"[{name}]"):
                arguments[name] = read_motive(table, constants, count)
    return arguments


def _state_count(arguments: Mapping[str, Any]) -> int:
    transition = arguments.get("P")
    if isinstance(transition, str):
        entries = arguments["ages"].get(transition)
        transition = entries[0] if isinstance(entries, list | tuple) and entries else None
    return len(transition) if isinstance(transition, Sized) else 1


def _states(
    table: Mapping[str, Any], arguments: Mapping[str, Any], constants: Constants
) -> dict[str, Any]:
    if not table:
        return {}
    if "chain" not in table:
        listed = checked(schema.ListedStates, table)
        transition = constants.filled({"transition": listed.transition})["transition"]
        found = {"P": transition, "state_names": listed.names}
        if listed.made_from is not None:
            with located("made_from"):
                found |= _remembering(listed.made_from, transition, arguments)
        return found
    discretise, settings, variable, names = _named_chain(table)
    for other in ("parameters", "ages"):
        if variable in arguments[other]:
            raise InputError(f"variable = {variable!r} is also in [{other}]; rename one of them")
    settings = constants.filled(settings)
    if not constants.varies_with_age(list(settings.values())):
        chain = discretise(**settings)
        parameters = {**arguments["parameters"], variable: plain(chain.values, variable)}
        return {"P": chain.transition, "state_names": names, "parameters": parameters}
    if settings.get("width", 0) is None and constants.varies_with_age(settings["rho"]):
        raise InputError("rho varies with age, so give a width, such as 5, that serves all ages")
    values, transitions = zip(*_chains(discretise, settings, arguments, constants), strict=True)
    ages = {**arguments["ages"], variable: values, f"_{variable}_transition": transitions}
    return {"P": f"_{variable}_transition", "state_names": names, "ages": ages}


def _named_chain(table: Mapping[str, Any]) -> tuple[Any, dict[str, Any], str, Any]:
    """The function and its settings, then the variable and the states' names."""
    kind, discretise = _choice("chain", table, _CHAINS)
    settings = dict(checked(kind, {plain_name(key): value for key, value in table.items()}))
    _, variable, names = (settings.pop(key) for key in ("chain", "variable", "names"))
    return discretise, settings, variable, names


def _remembering(
    table: Mapping[str, Any], transition: Any, arguments: Mapping[str, Any]
) -> dict[str, Any]:
    """The listed numbers, which remember the process that they were made from unless edited."""
    made_from, chains = checked(schema.MadeFrom, table), []
    for each in made_from.chains:
        discretise, settings, _, _ = _named_chain({"chain": "", **each})
        chains.append(discretise(**settings))
    values = {name: [chain.values for chain in chains] for name in made_from.variables}
    transitions = [chain.transition for chain in chains]
    if isinstance(transition, str):
        ages = dict(arguments["ages"])
        for name, arrays in (values | {transition: transitions}).items():
            if isinstance(ages.get(name), list | tuple) and len(ages[name]) == len(arrays):
                ages[name] = list(map(_if_unchanged, ages[name], arrays))
        return {"ages": ages}
    if len(chains) != 1:
        return {}
    parameters = dict(arguments["parameters"])
    for name in values.keys() & parameters.keys():
        parameters[name] = _if_unchanged(parameters[name], chains[0].values)
    return {"P": _if_unchanged(transition, chains[0].transition), "parameters": parameters}


def _if_unchanged(listed: Any, made: Array) -> Any:
    """The list, with the origin of the array if they agree to rounding."""
    with suppress(TypeError, ValueError):  # it may hold formulas
        numbers = np.array(listed, dtype=float)
        if numbers.shape == made.shape and np.allclose(numbers, made, rtol=1e-12, atol=1e-15):
            return remembered(listed, origin_of(made))
    return listed


def _chains(
    discretise: Callable[..., Chain],
    settings: Mapping[str, Any],
    arguments: Mapping[str, Any],
    constants: Constants,
) -> Iterator[Chain]:
    """One for each age."""
    horizon = checked_horizon(arguments["horizon"])
    ages = with_age(checked_ages(by_name(arguments["ages"], "ages"), horizon), horizon)
    parameters = {name: plain(value, name) for name, value in constants.parameters.items()}
    for age, entries in enumerate(entries_by_age(ages)):
        scope = Scope(parameters=entries | parameters)
        with located(f"at age {age}"):
            given = {key: value for key, value in settings.items() if value is not None}
            chain = discretise(**{key: scope.number(value, key) for key, value in given.items()})
        yield chain


def _shock(table: Mapping[str, Any], constants: Constants) -> Shock:
    if "distribution" not in table:
        return Shock(**constants.filled(dict(checked(schema.ListedShock, table))))
    kind, discretise = _choice("distribution", table, _DISTRIBUTIONS)
    arguments = dict(checked(kind, {plain_name(key): value for key, value in table.items()}))
    _, method = arguments.pop("distribution"), arguments.pop("method")
    return discretise(**constants.filled(arguments), method=method)


def _choice(key: str, table: Mapping[str, Any], choices: Mapping[str, Any]) -> Any:
    name = str(table[key]).strip().lower()
    if name not in choices:
        raise unknown(key, str(table[key]), choices)
    return choices[name]
