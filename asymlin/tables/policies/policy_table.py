"""A consumption policy known at finitely many points."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...models.reduction import conversion
from ...utilities.arrays import Array
from ...utilities.errors import InputError

MIN_POINTS = 3


class Values(NamedTuple):
    """The value function of one state and age, at increasing wealth."""

    wealth: Array
    value: Array


@dataclass(frozen=True, eq=False)
class PolicyTable:
    """A consumption policy at finitely many points, as `read_policy` returns it.

    Calling it as ``table(a, z, age)`` joins the points by straight lines. A table for several
    ages is that of the youngest, and holds the others in `later`.

    Attributes
    ----------
    wealth, consumption : tuple of arrays
        By state: increasing wealth, and the consumption at each point.
    notices : tuple of str
        How the source was read. The first says which columns or arrays were used.
    age : int
        The youngest age in the table.
    later : tuple of PolicyTable
        The older ages.
    has_ages : bool
        Whether the ages were stated, or are only the default.
    origins : tuple of (float, float), or None
        By state, the least wealth there can be and what is consumed there. None means (0, 0).
    is_from_savings : bool
        Whether consumption was worked out as wealth less savings.
    doubts : tuple of str
        Signs that the source was misread. With any, a poor fit does not show a wrong policy.
    values : tuple of (wealth, value), or None
        By state, the value function, if the source has one.
    is_from_values : bool
        Whether the source has values alone. Consumption is then NaN, until an audit works it out.
    values_fault : str
        Where and why the source's values cannot be read, if so. An audit stops at it.
    masses : tuple of (wealth, mass), or None
        By state, the households at each point, if the source has a column ``mass``.
    hours : tuple of (wealth, hours), or None
        By state, the hours worked, if the model has labour and the source has them.
    """

    wealth: tuple[Array, ...]
    consumption: tuple[Array, ...]
    notices: tuple[str, ...] = ()
    age: int = 0
    later: tuple["PolicyTable", ...] = ()
    has_ages: bool = False
    origins: tuple[tuple[float, float], ...] | None = None
    is_from_savings: bool = False
    doubts: tuple[str, ...] = ()
    values: tuple[Values, ...] | None = None
    is_from_values: bool = False
    values_fault: str = ""
    masses: tuple[tuple[Array, Array], ...] | None = None
    hours: tuple[Values, ...] | None = None

    def __call__(self, a: ArrayLike, z: int = 0, age: int | None = None) -> Array:
        """Consumption at wealth `a` in state `z`, at an `age` of the table."""
        if age is not None and age != self.age:
            return self.at_age(age)(a, z)
        a, wealth, consumption = np.asarray(a, dtype=float), self.wealth[z], self.consumption[z]
        slope = (consumption[-1] - consumption[-2]) / (wealth[-1] - wealth[-2])
        least, consumed = self.origins[z] if self.origins else (0.0, 0.0)
        if wealth[0] > least:
            wealth, consumption = np.append(least, wealth), np.append(consumed, consumption)
        return np.interp(a, wealth, consumption) + slope * np.maximum(a - wealth[-1], 0)

    @property
    def top(self) -> float:
        """The largest wealth that every state reaches."""
        return float(min(wealth[-1] for wealth in self.wealth))

    @cached_property
    def by_age(self) -> dict[int, "PolicyTable"]:
        """A table of its own for each age, from the youngest."""
        return {table.age: table for table in (replace(self, later=()), *self.later)}

    def at_age(self, age: int) -> "PolicyTable":
        """The table of one `age` alone."""
        if age not in self.by_age:
            ages = list(self.by_age)
            held = f"ages {ages[0]} to {ages[-1]}" if self.later else f"only age {self.age}"
            raise InputError(f"the table has no rows for age {age}; it has {held}")
        table = replace(self.by_age[age], notices=self.notices, doubts=self.doubts)
        return replace(table, values_fault=self.values_fault)

    def each_age(self, change: Callable[["PolicyTable"], "PolicyTable"]) -> "PolicyTable":
        """The table with the function `change` applied to each of its ages."""
        first, *later = map(change, self.by_age.values())
        return replace(first, later=tuple(later))

    def described(self, before: str = "", after: str = "") -> "PolicyTable":
        """With the words `before` and `after` around the first notice."""
        return replace(self, notices=(before + self.notices[0] + after, *self.notices[1:]))

    def with_wealth(self, wealth: Sequence[Array]) -> "PolicyTable":
        """The same choices at this age, with `wealth` by state in place of the table's own."""
        consumption = self.consumption
        if self.is_from_savings:
            columns = zip(consumption, self.wealth, wealth, strict=True)
            consumption = tuple(c + (new - old) for c, old, new in columns)
        return replace(self, wealth=tuple(wealth), consumption=consumption)


def joined_ages(tables: Mapping[int, PolicyTable]) -> PolicyTable:
    """One table out of one for each age."""
    first, *later = (replace(tables[age], age=age, has_ages=True) for age in sorted(tables))
    notices = dict.fromkeys(notice for table in (first, *later) for notice in table.notices)
    return replace(first, later=tuple(later), notices=tuple(notices))


def with_values(
    table: PolicyTable, by_age: Sequence[Sequence[tuple[Array, Array]]], field: str = "values"
) -> PolicyTable:
    """`by_age` holds each state's (wealth, value) in any order, for each of the table's ages.

    They go in the `field` "values" or "hours".
    """

    def in_order(wealth: Array, value: Array) -> Values:
        wealth, firsts = np.unique(wealth, return_index=True)
        return Values(wealth, value[firsts])

    found = dict(zip(table.by_age, by_age, strict=True))

    def filled(part: PolicyTable) -> PolicyTable:
        changes: dict[str, Any] = {field: tuple(in_order(*pair) for pair in found[part.age])}
        return replace(part, **changes)

    return table.each_age(filled)


def with_masses(table: PolicyTable, by_age: Sequence[Sequence[tuple[Array, Array]]]) -> PolicyTable:
    """`by_age` holds each state's (wealth, mass), for each of the table's ages."""
    found = dict(zip(table.by_age, by_age, strict=True))
    return table.each_age(lambda part: replace(part, masses=tuple(found[part.age])))


def as_values(table: PolicyTable) -> PolicyTable:
    """For a table whose values were read in the place of its consumption."""

    def moved(part: PolicyTable) -> PolicyTable:
        values = tuple(map(Values, part.wealth, part.consumption))
        unknown = tuple(np.full(len(wealth), np.nan) for wealth in part.wealth)
        return replace(part, consumption=unknown, values=values, is_from_values=True)

    return table.each_age(moved)


def for_model(table: PolicyTable, problem: SavingsProblem, age: int | None = None) -> PolicyTable:
    """The table with the model's origins. `age` picks one age, or dates a table without ages."""
    if len(table.wealth) != problem.n_states:
        raise InputError(
            f"the table has {len(table.wealth)} states and the model {problem.n_states}"
        )
    if age is not None:
        table = table.at_age(age) if table.has_ages else replace(table, age=age)

    def with_origins(one: PolicyTable) -> PolicyTable:
        convert = conversion(problem, one.age)
        origins = zip(convert.least_wealth.tolist(), convert.subsistence.tolist(), strict=True)
        return replace(one, origins=tuple(origins))

    return table.each_age(with_origins)


def real_array(values: Any, place: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{place} must be an array of real numbers")
    return array.astype(float)
