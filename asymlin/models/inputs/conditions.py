"""The table [equilibrium]: unknown parameters with their ranges, and as many conditions."""

import re
import zlib
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ...utilities.errors import InputError, located, shown, unknown
from ...utilities.formulas import checked_name, parse
from ..numbers import Plain, Scope, plain

MOST_UNKNOWNS = 8
_KEYS = ("unknowns", "conditions")
_EXAMPLE = "unknowns = { r = [0, 0.04] } and conditions = ['mean_assets = capital']"
# The statistics that take an argument, which the parser of formulas does not know.
_CALL = re.compile(r"\b(gini|top_share|lorenz|quantile|mean)\s*\(")


class Condition(NamedTuple):
    """An equation. In its `formulas`, a name of `calls` stands for a text such as quantile(0.5)."""

    sides: tuple[str, str]
    formulas: tuple[str, str]
    calls: dict[str, str]

    def __str__(self) -> str:
        return " = ".join(self.sides)

    @property
    def names(self) -> set[str]:
        left, right = (parse(formula).names() for formula in self.formulas)
        return left | right


class Unknown(NamedTuple):
    guess: float
    low: float
    high: float


@lru_cache(maxsize=64)
def condition_of(text: str) -> Condition:
    """The text is parsed, and never executed."""
    sides = _split(text.replace("==", "="))
    if len(sides) != 2 or not all(sides):
        raise InputError('it must be one equation, as in "mean_assets = capital"')
    calls: dict[str, str] = {}
    left, right = (_without_calls(side, calls) for side in sides)
    for formula in (left, right):
        parse(formula)
    return Condition((sides[0], sides[1]), (left, right), calls)


def _split(text: str) -> list[str]:
    """At each = that is no part of a comparison."""
    return [side.strip() for side in re.split(r"(?<![<>!])=", text)]


def _without_calls(side: str, calls: dict[str, str]) -> str:
    """The side with a new name in place of each call, which is added to `calls`."""
    while call := _CALL.search(side):
        depth, end = 1, call.end()
        while depth and end < len(side):
            depth += {"(": 1, ")": -1}.get(side[end], 0)
            end += 1
        if depth:
            raise InputError("its parentheses do not match")
        text = f"{call[1]}({side[call.end() : end - 1].strip()})"
        name = f"_{call[1]}_{zlib.crc32(text.encode())}"  # the same in every condition
        calls[name] = text
        side = f"{side[: call.start()]} {name} {side[end:]}"
    return side


def checked_equilibrium(table: Any, parameters: Mapping[str, Plain]) -> dict[str, Any] | None:
    """The table in the types that a model file can hold."""
    if table is None:
        return None
    with located("[equilibrium]"):
        if not isinstance(table, Mapping):
            raise InputError(f"{shown(table)} must be a table, with {_EXAMPLE}")
        for key in table.keys() - set(_KEYS):
            raise unknown("key", str(key), _KEYS)
        for key in _KEYS:
            if not table.get(key):
                raise InputError(f"{key} is missing or empty; write, for example, {_EXAMPLE}")
        checked: dict[str, Any] = {
            "unknowns": _checked_ranges(table["unknowns"], parameters),
            "conditions": _checked_conditions(table["conditions"]),
        }
        _check_counts(list(checked["unknowns"]), len(checked["conditions"]))
        unknowns_in(checked, parameters)
    return checked


def _checked_ranges(ranges: Any, parameters: Mapping[str, Plain]) -> dict[str, Plain]:
    if not isinstance(ranges, Mapping):
        raise InputError(
            f"unknowns = {shown(ranges)} must give each name a range, as in {{ r = [0, 0.04] }}"
        )
    checked = {}
    for key, ends in ranges.items():
        name = checked_name(key)
        if name not in parameters:
            raise InputError(
                f"the unknown {name!r} is not in [parameters]; put its first guess there, and "
                "use its name in the model"
            )
        checked[name] = plain(ends, f"unknowns.{name}", 1)
        if not (isinstance(checked[name], tuple) and len(checked[name]) == 2):
            raise InputError(f"unknowns.{name} = {shown(ends)} must be a range [low, high]")
    return checked


def _checked_conditions(texts: Any) -> tuple[str, ...]:
    if isinstance(texts, str):
        texts = [texts]
    if not (isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)):
        raise InputError(f"conditions = {shown(texts)} must be a list of equations in quotes")
    for text in texts:
        with located(f"the condition {shown(text)}"):
            condition_of(text)
    return tuple(texts)


def _check_counts(names: list[str], conditions: int) -> None:
    if conditions != len(names):
        more = "more conditions than unknowns"
        fewer = "more unknowns than conditions"
        raise InputError(
            f"there are {more if conditions > len(names) else fewer}: {conditions} for "
            f"{', '.join(names)}; each unknown needs exactly one condition"
        )
    if len(names) > MOST_UNKNOWNS:
        raise InputError(f"there are {len(names)} unknowns; the limit is {MOST_UNKNOWNS}")


def unknowns_in(table: Mapping[str, Any], parameters: Mapping[str, Plain]) -> dict[str, Unknown]:
    """Each first guess and range as numbers."""
    scope, found = Scope(parameters=parameters), {}
    for name, ends in table["unknowns"].items():
        if isinstance(parameters[name], tuple):
            raise InputError(
                f"the unknown {name!r} is a list, but must be a single number; a list may hold "
                f'the name of an unknown, as in [1, "low_{name}"]'
            )
        guess = scope.number(parameters[name], name)
        low, high = (scope.number(end, f"unknowns.{name}") for end in ends)
        if not low < high:
            raise InputError(f"unknowns.{name} = [{low:g}, {high:g}] must run from low to high")
        if not low <= guess <= high:
            raise InputError(
                f"the first guess {name} = {guess:g} in [parameters] is outside its range "
                f"[{low:g}, {high:g}]"
            )
        found[name] = Unknown(guess, low, high)
    return found
