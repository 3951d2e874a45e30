"""A consumption policy known at finitely many points."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....models import SavingsProblem
from ....models.reduction import reduction
from ....utilities.arrays import Array
from ....utilities.errors import InputError

MIN_POINTS = 3


@dataclass(frozen=True, eq=False)
class PolicyTable:
    """Increasing wealth and its consumption, for each state. Calling it interpolates linearly.

    A table for several ages is that of the youngest, and holds the others in `later`.
    """

    wealth: tuple[Array, ...]
    consumption: tuple[Array, ...]
    notices: tuple[str, ...] = ()
    age: int = 0
    later: tuple["PolicyTable", ...] = ()
    # Whether the ages were stated, or are only the default.
    has_ages: bool = False
    # By state, the least wealth there can be and what is consumed there. None means (0, 0).
    origins: tuple[tuple[float, float], ...] | None = None
    # Whether consumption was worked out as wealth less savings.
    is_from_savings: bool = False
    # Signs that the source was misread. With any, a poor fit does not show a wrong policy.
    doubts: tuple[str, ...] = ()

    def __call__(self, a: ArrayLike, z: int = 0, age: int | None = None) -> Array:
        """Towards the state's origin below the table, and along its last segment above."""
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
        if age not in self.by_age:
            ages = list(self.by_age)
            held = f"ages {ages[0]} to {ages[-1]}" if self.later else f"only age {self.age}"
            raise InputError(f"the table has no rows for age {age}; it has {held}")
        return replace(self.by_age[age], notices=self.notices, doubts=self.doubts)

    def each_age(self, change: Callable[["PolicyTable"], "PolicyTable"]) -> "PolicyTable":
        """The table with `change` applied to each of its ages."""
        first, *later = map(change, self.by_age.values())
        return replace(first, later=tuple(later))

    def described(self, before: str = "", after: str = "") -> "PolicyTable":
        """With more words around the first notice, which says what was read."""
        return replace(self, notices=(before + self.notices[0] + after, *self.notices[1:]))

    def with_wealth(self, wealth: Sequence[Array]) -> "PolicyTable":
        """The same choices at this age, once the wealth of each point is restated."""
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


def for_model(table: PolicyTable, problem: SavingsProblem, age: int | None = None) -> PolicyTable:
    """The table with the model's origins. `age` picks one age, or dates a table without ages."""
    if len(table.wealth) != problem.n_states:
        raise InputError(
            f"the table has {len(table.wealth)} states and the model {problem.n_states}"
        )
    if age is not None:
        table = table.at_age(age) if table.has_ages else replace(table, age=age)
    reduced = reduction(problem)

    def with_origins(one: PolicyTable) -> PolicyTable:
        least = (0.0 - reduced.shift(one.age)).tolist()
        origins = zip(least, reduced.subsistence_by_state.tolist(), strict=True)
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
