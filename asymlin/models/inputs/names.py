"""Which parameters, shocks and lists by age a model uses."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...utilities.errors import InputError
from ...utilities.families import KINDS
from ...utilities.formulas import parse, plain_name, read_utility
from ..numbers import depth_of, names_in
from ..shocks import names_in_shock
from .arguments import PROCESSES, Arguments

# The keys of a model file whose text is not a formula.
WORDS = {*KINDS, "names", "chain", "variable", "made_from", "distribution", "method", "of"}
OWN_NAMES = ("parameters", "ages")


def reached(names: Iterable[str], values: Mapping[str, Any]) -> set[str]:
    """The names, with all those that their values use, directly or through one another."""
    found: set[str] = set()
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _mentioned(values.get(name))
    return found


def _mentioned(value: Any) -> Iterator[str]:
    """The names in a value or in a table of a model file. Errors are reported elsewhere."""
    if isinstance(value, str):
        with suppress(InputError):
            yield from parse(value).names()
    elif isinstance(value, list | tuple):
        for entry in value:
            if not isinstance(entry, int | float):
                yield from _mentioned(entry)
    elif isinstance(value, Mapping):
        for key, entry in value.items():
            if key in ("marginal", "formula") and isinstance(entry, str):
                own = {plain_name(name) for name in value}
                yield from read_utility(entry, key).parameters - own
            elif key == "conditions" and isinstance(entry, str | list | tuple):
                yield from map(plain_name, re.findall(r"[^\W\d]\w*", str(entry)))
            elif key not in WORDS or isinstance(entry, Mapping):
                yield from _mentioned(entry)


def depends_on(value: Any, names: Iterable[str], parameters: Mapping[str, Any]) -> bool:
    """Whether a value or a table uses any of the names, directly or through parameters."""
    return not reached(_mentioned(value), parameters).isdisjoint(names)


def unused_in(document: Mapping[str, Any]) -> list[str]:
    """The names in [parameters] and [ages] on which the model does not depend."""
    own = {
        plain_name(name): value
        for table in OWN_NAMES
        for name, value in document.get(table, {}).items()
    }
    if not own:
        return []
    others = [table for name, table in document.items() if name not in OWN_NAMES]
    used = reached(_mentioned(others), own)
    return [name for name in own if name not in used]


def meanings(arguments: Arguments) -> dict[str, Any]:
    """What each name stands for; a shock stands for the names in it."""
    values = {name: getattr(arguments, name) for name in PROCESSES}
    values |= {name: tuple(names_in_shock(shock)) for name, shock in arguments.shocks.items()}
    return values | arguments.parameters | arguments.ages


def unused_shocks(arguments: Arguments) -> list[str]:
    """Those that no formula reaches. A list by node uses them all without naming them."""
    if not arguments.shocks:
        return []
    stated = [*arguments.formulas.values(), *(arguments.population or {}).values()]
    used = reached(_mentioned(stated), meanings(arguments))
    if not (unused := [name for name in arguments.shocks if name not in used]):
        return []
    by_age = (entry for entries in arguments.ages.values() for entry in entries)
    values = (*stated, *arguments.parameters.values(), *by_age)
    return [] if any(depth_of(value) == 3 for value in values) else unused


def without_population(arguments: Arguments) -> Arguments:
    """Also without the shocks and parameters that only the newborns use."""
    if arguments.population is None:
        return arguments
    values = meanings(arguments)
    at_birth = reached(_mentioned(arguments.population), values)
    stated = names_in(tuple(arguments.formulas.values())) | arguments.names_in_utility
    only = at_birth - reached(stated | (values.keys() - at_birth - {*PROCESSES}), values)
    return replace(
        arguments,
        population=None,
        shocks={name: each for name, each in arguments.shocks.items() if name not in only},
        parameters={name: each for name, each in arguments.parameters.items() if name not in only},
    )
