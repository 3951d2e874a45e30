"""A utility as the table of a model file, whose parameters may differ by state and by age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from ...utilities import InputError, Utility
from ...utilities.errors import located, shown, unknown
from ...utilities.families import KINDS, from_definition
from ...utilities.formulas import plain_name, read_utility
from ..motives import by_state
from ..numbers import Constants, Plain, depth_of, names_in, plain
from .ages import AGE, Ages, entries_by_age, with_age

# These parameters of a family are lists in every state.
LISTED_PARAMETERS = ("gammas", "weights")

ByAgeAndState = tuple[tuple[Utility, ...], ...]


@dataclass(frozen=True, repr=False)
class UtilityTable:
    """One table, or one for each state, with the utilities that it gives in some problem.

    `by_age` has an entry for each step, or a single one. Equal utilities are one object.
    """

    tables: tuple[dict[str, Plain], ...]
    by_age: ByAgeAndState = field(compare=False)

    @property
    def definition(self) -> Any:
        tables = [dict(table) for table in self.tables]
        return tables if len(tables) > 1 else tables[0]

    def from_age(self, age: int) -> "UtilityTable":
        return replace(self, by_age=self.by_age[age:] or self.by_age[-1:])

    def __hash__(self) -> int:
        return hash(tuple(frozenset(table.items()) for table in self.tables))

    def __repr__(self) -> str:
        return repr(self.definition)

    def __reduce__(self) -> tuple[Any, ...]:
        """As the plain tables, which the problem evaluates again."""
        return list, (self.tables,)


def is_table(given: Any) -> bool:
    first = given[0] if isinstance(given, list | tuple) and given else given
    return isinstance(first, Mapping | UtilityTable)


def evaluated_table(
    given: Any, parameters: Mapping[str, Plain], ages: Ages, horizon: int | None, count: int
) -> UtilityTable:
    """With the utilities of each of `count` states, at each age."""
    stated = listed_tables(given.definition if isinstance(given, UtilityTable) else given)
    tables = tuple({str(key): plain(each[key], str(key)) for key in each} for each in stated)
    used = Constants({**parameters, **ages}).reached(sorted(names_in_tables(tables)))
    if AGE in used and AGE not in parameters:
        ages = with_age(ages, horizon)
    by_age = entries_by_age({name: ages[name] for name in ages if name in used})
    if not by_age:
        found = read_utilities(tables, Constants(parameters), count)
        return UtilityTable(tables, (_shared(found, count, {}),))
    known: dict[tuple[Plain, ...], tuple[Utility, ...]] = {}
    distinct: dict[Utility, Utility] = {}
    for age, entries in enumerate(by_age):
        if (key := tuple(entries.values())) not in known:
            with located(f"at age {age}"):
                found = read_utilities(tables, Constants({**parameters, **entries}), count)
                known[key] = _shared(found, count, distinct)
    return UtilityTable(tables, tuple(known[tuple(entries.values())] for entries in by_age))


def _shared(
    found: Utility | list[Utility], count: int, distinct: dict[Utility, Utility]
) -> tuple[Utility, ...]:
    """By state, each as the one object in `distinct` that equals it."""
    utilities = by_state(found if isinstance(found, Utility) else tuple(found), count)
    return tuple(distinct.setdefault(utility, utility) for utility in utilities)


def names_in_tables(tables: Sequence[Mapping[str, Any]]) -> set[str]:
    """Those that the tables use and do not define."""
    found: set[str] = set()
    for table in tables:
        for key, value in table.items():
            with located(key):
                if key in ("marginal", "formula") and isinstance(value, str):
                    found |= read_utility(value, key).parameters - {*map(plain_name, table)}
                elif key not in KINDS and isinstance(value, str | list | tuple):
                    found |= names_in(plain(value, key))
    return found


def read_utilities(table: Any, constants: Constants, count: int) -> Utility | list[Utility]:
    """One utility, or one for each of `count` states: from lists by state, or a table for each."""
    tables = listed_tables(table)
    if len(tables) == 1:
        return _utilities(tables[0], constants, count)
    if len(tables) != count:
        raise InputError(f"there are {len(tables)} tables, but the model has {count} states")
    found = [_utilities(each, constants, count) for each in tables]
    return [each[state] if isinstance(each, list) else each for state, each in enumerate(found)]


def listed_tables(table: Any) -> list[Mapping[str, Any]]:
    tables = list(table) if isinstance(table, list | tuple) and table else [table]
    if not all(isinstance(each, Mapping) for each in tables):
        raise InputError(f"{shown(table)} must be a table, with a line such as family = 'crra'")
    return tables


def _utilities(
    table: Mapping[str, Any], constants: Constants, count: int
) -> Utility | list[Utility]:
    sources = {key: table[key] for key in KINDS if key in table}
    arguments = {plain_name(key): value for key, value in table.items() if key not in sources}
    if "taste" in arguments and "taste" not in str(sources):
        raise InputError("taste belongs in [problem]")
    if not sources:
        for key in arguments:
            if "did you mean" in str(error := unknown("key", key, KINDS)):
                raise error
        return from_definition(arguments)
    for key in ("marginal", "formula"):
        if isinstance(sources.get(key), str):
            with located(key):
                for name in sorted(read_utility(sources[key], key).parameters - {*arguments}):
                    if name not in constants.parameters:
                        raise unknown("name", name, {"c", *arguments, *constants.parameters})
                    arguments[name] = name
    named: dict[str, Any] = {}
    own = {}
    for key, value in arguments.items():
        with located(key):
            named |= constants.lists_in(value)
        if isinstance(value, list | tuple) and depth_of(plain(value, key)) > (
            key in LISTED_PARAMETERS
        ):
            own[key] = value
    if not (named or own):
        return _utility(sources | constants.filled(arguments))
    for name, entries in (*named.items(), *own.items()):
        if len(entries) != count:
            raise InputError(
                f"{name} has {len(entries)} entries, but a list needs one for each state, and the "
                f"model has {count}"
            )
    utilities = []
    for state in range(count):
        here = constants.with_parameters({name: each[state] for name, each in named.items()})
        with located(f"in state {state}"):
            values = here.filled(arguments | {key: each[state] for key, each in own.items()})
            utilities.append(_utility(sources | values))
    return utilities


def _utility(definition: Mapping[str, Any]) -> Utility:
    if all(type(value) in (str, int, float) for value in definition.values()):
        return _remembered_utility(tuple(definition.items()))
    return from_definition(definition)


@lru_cache(maxsize=1024)
def _remembered_utility(definition: tuple[tuple[str, Any], ...]) -> Utility:
    """A sweep meets each utility many times, and its symbolic work stays with the object."""
    return from_definition(dict(definition))
