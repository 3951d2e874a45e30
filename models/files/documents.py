"""Build a problem from the tables of a model file."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy

from ...utilities import InputError, Utility
from ...utilities.errors import located, shown, unknown
from ...utilities.families import from_definition
from ...utilities.formulas import constant_of, expression_of, parse, plain_name, plain_number
from ..chains import rouwenhorst, tauchen
from ..problem import SavingsProblem, rebuilt
from ..shocks import Shock
from . import schema
from .schema import checked

_CHAINS: dict[str, Any] = {
    "rouwenhorst": (schema.Rouwenhorst, rouwenhorst),
    "tauchen": (schema.Tauchen, tauchen),
}
_DISTRIBUTIONS: dict[str, Any] = {
    "normal": (schema.NormalShock, Shock.normal),
    "lognormal": (schema.LognormalShock, Shock.lognormal),
}


def from_document(document: Mapping[str, Any]) -> SavingsProblem:
    """The problem keeps the document, which must not be changed afterwards."""
    if (version := document.get("format", schema.FORMAT)) not in (
        schema.FORMAT,
        str(schema.FORMAT),
    ):
        raise InputError(
            f"format = {shown(version)}, but this version reads format {schema.FORMAT}"
        )
    file = checked(schema.ModelFile, document)
    constants = _Constants(file.parameters)
    with located("[utility]"):
        inputs: dict[str, Any] = {"utility": _utility(file.utility, constants), "shocks": {}}
    with located("[states]"):
        inputs |= _states(file.states, file.parameters, constants)
    for name, table in file.shocks.items():
        with located(f"[shocks.{name}]"):
            inputs["shocks"][name] = _shock(table, constants)
    with located("[problem]"):
        problem = checked(schema.Problem, {plain_name(k): v for k, v in file.problem.items()})
        inputs |= dict(problem) | constants.filled({"growth": problem.growth})
        if problem.horizon not in ("inf", "infinite"):
            inputs |= constants.filled({"horizon": problem.horizon})
    return rebuilt(inputs, dict(document))


class _Constants:
    """The single numbers in [parameters], for use in the other tables."""

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self.parameters = {plain_name(name): value for name, value in parameters.items()}
        self._known: dict[str, sympy.Expr] = {}

    def _of_formula(self, text: str, pending: tuple[str, ...]) -> sympy.Expr:
        for name in sorted(parse(text).names() - self._known.keys()):
            if name not in self.parameters:
                raise unknown("name", name, self.parameters)
            if name in pending or len(pending) > 20:
                raise InputError(f"{' -> '.join([*pending, name])} is circular or too deep")
            with located(name):
                value = plain_number(self.parameters[name])
                is_text = isinstance(value, str)
                self._known[name] = (
                    self._of_formula(str(value), (*pending, name))
                    if is_text
                    else constant_of(value)
                )
        return expression_of(text, self._known)

    def _resolved(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [self._resolved(entry) for entry in value]
        if isinstance(value, str) and parse(value).names():
            return plain_number(self._of_formula(value, ()))
        return value

    def filled(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """The table with parameters' values in place of their names."""
        result = {}
        for key, value in table.items():
            with located(key):
                result[key] = self._resolved(value)
        return result


def _utility(table: Mapping[str, Any], constants: _Constants) -> Utility:
    sources = {key: table[key] for key in ("family", "marginal", "formula") if key in table}
    arguments = {plain_name(key): value for key, value in table.items() if key not in sources}
    for key in ("marginal", "formula"):
        if isinstance(sources.get(key), str):
            with located(key):
                for name in sorted(parse(sources[key]).names() - {"c", *arguments}):
                    if name not in constants.parameters:
                        raise unknown("name", name, {"c", *arguments, *constants.parameters})
                    arguments[name] = name
    if not sources:
        for key in arguments:
            if "did you mean" in str(
                error := unknown("key", key, ("family", "marginal", "formula"))
            ):
                raise error
    definition = sources | (constants.filled(arguments) if sources else arguments)
    if all(type(value) in (str, int, float) for value in definition.values()):
        return _remembered_utility(tuple(definition.items()))
    return from_definition(definition)


@lru_cache(maxsize=1024)
def _remembered_utility(definition: tuple[tuple[str, Any], ...]) -> Utility:
    """A sweep meets each utility many times, and its symbolic work stays with the object."""
    return from_definition(dict(definition))


def _states(
    table: Mapping[str, Any], parameters: Mapping[str, Any], constants: _Constants
) -> dict[str, Any]:
    if not table:
        return {"parameters": parameters}
    if "chain" not in table:
        listed = checked(schema.ListedStates, table)
        transition = constants.filled({"transition": listed.transition})["transition"]
        return {"P": transition, "state_names": listed.names, "parameters": parameters}
    kind, discretise = _choice("chain", table, _CHAINS)
    arguments = dict(checked(kind, {plain_name(key): value for key, value in table.items()}))
    _, variable, names = (arguments.pop(key) for key in ("chain", "variable", "names"))
    if variable in parameters:
        raise InputError(f"variable = {variable!r} is also in [parameters]; rename one of them")
    chain = discretise(**constants.filled(arguments))
    parameters = {**parameters, variable: chain.values}
    return {"P": chain.transition, "state_names": names, "parameters": parameters}


def _shock(table: Mapping[str, Any], constants: _Constants) -> Shock:
    if "distribution" not in table:
        return Shock(**constants.filled(dict(checked(schema.ListedShock, table))))
    kind, discretise = _choice("distribution", table, _DISTRIBUTIONS)
    arguments = dict(checked(kind, {plain_name(key): value for key, value in table.items()}))
    del arguments["distribution"]
    return discretise(**constants.filled(arguments))


def _choice(key: str, table: Mapping[str, Any], choices: Mapping[str, Any]) -> Any:
    name = str(table[key]).strip().lower()
    if name not in choices:
        raise unknown(key, str(table[key]), choices)
    return choices[name]
