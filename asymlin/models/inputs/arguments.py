"""A problem's arguments, checked for form and size before anything is evaluated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...utilities import Utility
from ...utilities.errors import InputError, located, shown, unknown
from ...utilities.formulas import checked_name
from ..chains import MAX_STATES
from ..labour import Labour
from ..motives import MOTIVES, Motive, Utilities, by_state, checked_utilities
from ..numbers import Plain, names_in, plain, shape_of, whole_number
from ..shocks import MAX_NODES, Shock
from .ages import Ages, checked_ages, entry_named
from .utility_tables import ByAgeAndState, UtilityTable, evaluated_table, is_table, names_in_tables

MAX_HORIZON = 100_000
MAX_STATE_NODES = 100_000
MAX_TRANSITION_NODES = 5_000_000
NATURAL = "natural"
PROCESSES = ("beta", "R", "Y")
DEFAULTS = {"growth": 0, "survival": 1, "borrowing_limit": 0, "taste": 1, "tax": 0, "R_debt": None}
_POPULATION_KEYS = ("states", "cash", "permanent_income", "max_age", "cohort_growth")


@dataclass(frozen=True)
class Arguments:
    """Immutable copies, under the names that `SavingsProblem` takes."""

    utility: Utilities | UtilityTable
    P: Plain
    shocks: dict[str, Shock]
    parameters: dict[str, Plain]
    beta: Plain
    R: Plain
    Y: Plain
    growth: Plain
    survival: Plain
    borrowing_limit: Plain
    ages: dict[str, tuple[Plain, ...]]
    horizon: int | None
    state_names: tuple[str, ...]
    taste: Plain = 1
    bequest: Motive | None = None
    wealth_utility: Motive | None = None
    population: dict[str, Plain] | None = None
    equilibrium: dict[str, Any] | None = None
    tax: Plain = 0
    R_debt: Plain | None = None
    labour: Labour | None = None

    @property
    def utilities_by_age(self) -> ByAgeAndState:
        """An entry for each step, or a single one for all."""
        if isinstance(self.utility, UtilityTable):
            return self.utility.by_age
        return (by_state(self.utility, len(self.state_names)),)

    @property
    def names_in_utility(self) -> set[str]:
        if isinstance(self.utility, UtilityTable):
            return names_in_tables(self.utility.tables)
        return set()

    def from_age(self, age: int, ages: Ages, horizon: int) -> "Arguments":
        """With the `ages` and the `horizon` that are left then."""
        utility = self.utility
        if isinstance(utility, UtilityTable):
            utility = utility.from_age(age)
        return replace(self, utility=utility, ages=ages, horizon=horizon)

    @property
    def distinct_utilities(self) -> tuple[Utility, ...]:
        if isinstance(self.utility, Utility):
            return (self.utility,)
        return tuple({id(u): u for each in self.utilities_by_age for u in each}.values())

    @property
    def motives(self) -> dict[str, Motive]:
        return {name: motive for name in MOTIVES if (motive := getattr(self, name))}

    @property
    def formulas(self) -> dict[str, Plain]:
        """By its place, each value that the household's choices depend on directly."""
        values = {name: getattr(self, name) for name in (*PROCESSES, *DEFAULTS)}
        if self.labour:
            values |= {f"labour: {name}": each for name, each in self.labour.definition.items()}
        weights = {f"{name}: weight": motive.weight for name, motive in self.motives.items()}
        return values | weights | {"transition": self.P}

    @property
    def has_own_state_names(self) -> bool:
        return self.state_names != _checked_names(None, len(self.state_names))


def checked_arguments(
    utility: Any,
    P: Any,
    shocks: Mapping[str, Shock] | None,
    parameters: Mapping[str, Any] | None,
    ages: Mapping[str, Any] | None,
    horizon: Any,
    state_names: Sequence[str] | None,
    motives: Mapping[str, Motive | None],
    population: Mapping[str, Any] | None,
    labour: Labour | None,
    R_debt: Any,
    **processes: Any,
) -> Arguments:
    if not is_table(utility):
        utility = checked_utilities(utility)
    horizon = checked_horizon(horizon)
    shocks, parameters = by_name(shocks, "shocks"), by_name(parameters, "parameters")
    by_age = checked_ages(by_name(ages, "ages"), horizon)
    for name, shock in shocks.items():
        if not isinstance(shock, Shock):
            raise InputError(f"shocks.{name} = {shown(shock)} must be a Shock")
    for name in shocks.keys() & parameters.keys():
        raise InputError(f"{name!r} is both a shock and a parameter")
    for name in by_age.keys() & {*shocks, *parameters}:
        other = "shock" if name in shocks else "parameter"
        raise InputError(f"{name!r} is both in ages and a {other}")
    first = transition_matrix(entry_named(P, {name: each[0] for name, each in by_age.items()}))
    limit = processes["borrowing_limit"]
    if isinstance(limit, str) and limit.strip().lower() == NATURAL:
        processes["borrowing_limit"] = NATURAL
    for name, motive in motives.items():
        if not isinstance(motive, Motive | None):
            raise InputError(f"{name} = {shown(motive)} must be a Motive, such as Motive(CRRA(2))")
    if not isinstance(labour, Labour | None):
        raise InputError(
            f"labour = {shown(labour)} must be a Labour, such as Labour(1, frisch=0.5)"
        )
    names = _checked_names(state_names, len(first))
    parameters = {name: plain(value, name) for name, value in parameters.items()}
    if is_table(utility):
        with located("utility"):
            utility = evaluated_table(utility, parameters, by_age, horizon, len(first))
    return Arguments(
        utility=_for_states(utility, len(first)),
        bequest=motives["bequest"],
        wealth_utility=motives["wealth_utility"],
        population=_checked_population(population, names),
        P=P if isinstance(P, str) else first,
        shocks=shocks,
        parameters=parameters,
        ages=by_age,
        horizon=horizon,
        state_names=names,
        labour=labour,
        R_debt=None if R_debt is None else plain(R_debt, "R_debt"),
        **{name: plain(value, name) for name, value in processes.items()},
    )


def checked_preferences(arguments: Arguments, changes: Mapping[str, Any]) -> Arguments:
    """The arguments with another `beta` or `utility`."""
    utility = checked_utilities(changes["utility"]) if "utility" in changes else arguments.utility
    return replace(
        arguments,
        utility=_for_states(utility, len(arguments.state_names)),
        beta=plain(changes.get("beta", arguments.beta), "beta"),
    )


def _for_states(utilities: Utilities | UtilityTable, count: int) -> Utilities | UtilityTable:
    """One utility, if all states have the same."""
    if isinstance(utilities, UtilityTable):
        return utilities
    with located("utility"):
        first, *others = by_state(utilities, count)
    return first if all(other is first for other in others) else utilities


def _checked_population(table: Any, states: tuple[str, ...]) -> dict[str, Plain] | None:
    if not isinstance(table, Mapping | None):
        raise InputError(f"population = {shown(table)} must be a dict, such as {{'cash': 1}}")
    checked = {}
    with located("population"):
        for key, value in (table or {}).items():
            if key not in _POPULATION_KEYS:
                raise unknown("key", str(key), _POPULATION_KEYS)
            if key == "states" and isinstance(value, Mapping):
                shares = {str(name): share for name, share in value.items()}
                for name in shares.keys() - set(states):
                    raise unknown("state", name, states)
                value = [shares.get(name, 0) for name in states]
            if value is not None:
                checked[key] = plain(value, key, 1 if key == "states" else 3)
                if key != "states" or isinstance(checked[key], tuple):
                    with located(key):
                        names_in(checked[key])
    return checked or None


def transition_matrix(P: Any) -> Plain:
    if P is None:
        return ((1,),)
    if (isinstance(P, list | tuple) or getattr(P, "ndim", 0) > 0) and len(P) > MAX_STATES:
        raise InputError(f"transition has {len(P):,} states; the limit is {MAX_STATES}")
    if isinstance(P, str):
        raise InputError(f"transition = {shown(P)} must be a square matrix, or a name in ages")
    transition = plain(P, "transition", depth=2)
    shape = shape_of(transition, "transition")
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"transition has shape {shape}, but must be a square matrix")
    return transition


def by_name(table: Mapping[str, Any] | None, place: str) -> dict[str, Any]:
    if not isinstance(table, Mapping | None):
        raise InputError(f"{place} = {shown(table)} must be a dict from names to values")
    named: dict[str, Any] = {}
    for name, value in (table or {}).items():
        with located(place):
            if checked_name(name) in named:
                raise InputError(f"{checked_name(name)!r} is given twice")
            named[checked_name(name)] = value
    return named


def checked_horizon(horizon: Any) -> int | None:
    if horizon is None or (
        isinstance(horizon, str | float) and horizon in (math.inf, "inf", "infinite")
    ):
        return None
    return whole_number(horizon, "horizon", 0, MAX_HORIZON)


def _checked_names(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(map(str, range(count)))
    if isinstance(names, str) or not hasattr(names, "__len__") or len(names) != count:
        raise InputError(f"names = {shown(names)} must list one name for each of {count} states")
    texts = tuple(str(name).strip() for name in names)
    if len(set(texts)) < count or not all(text.isprintable() and text for text in texts):
        raise InputError(f"names = {shown(names)} must be distinct, printable and not empty")
    return texts


def check_size(states: int, shocks: Sequence[Shock]) -> None:
    nodes = math.prod(len(shock.values) for shock in shocks)
    for what, size, limit in (
        ("joint shock nodes", nodes, MAX_NODES),
        ("states × nodes", states * nodes, MAX_STATE_NODES),
        ("states² × nodes", states**2 * nodes, MAX_TRANSITION_NODES),
    ):
        if size > limit:
            raise InputError(f"the model has {size:,} {what}; the limit is {limit:,}")
