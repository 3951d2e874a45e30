"""A histogram or a sample of assets, and what makes one invalid."""

from dataclasses import dataclass, replace

import numpy as np

from ...models import SavingsProblem
from ...models.problem import checked_age
from ...models.theory import oldest_age, usual_income
from ...utilities.arrays import Array, Indices, Mask
from ...utilities.errors import InputError
from ..policies import first_age

# Negative mass up to this share of the largest is rounding, and so is this much income of debt.
_ROUNDED_MASS, _ROUNDED_DEBT = 1e-9, 1e-3
_COLUMNS = ("assets", "mass", "states", "ages", "households", "periods", "lines")


@dataclass(frozen=True, eq=False)
class DistributionTable:
    """One entry for each row. A sample's `mass` are its weights.

    `households` and `periods` number those of a panel. `timing` is set if the source dictates it.
    """

    assets: Array
    mass: Array
    is_sample: bool
    notices: tuple[str, ...]
    states: Indices | None = None
    ages: Array | None = None
    households: Indices | None = None
    periods: Indices | None = None
    lines: Indices | None = None
    timing: str | None = None

    def rows(self, chosen: Mask | Indices) -> "DistributionTable":
        columns = {name: getattr(self, name) for name in _COLUMNS}
        kept = {name: column[chosen] for name, column in columns.items() if column is not None}
        return replace(self, **kept)

    def noting(self, notice: str) -> "DistributionTable":
        return replace(self, notices=(*self.notices, notice))

    def place(self, row: int) -> str:
        return f"entry {row}" if self.lines is None else f"line {self.lines[row]}"


def checked(
    table: DistributionTable, problem: SavingsProblem, age: int | None
) -> DistributionTable:
    """With ages that count from 0. `age` picks one, or dates a table that has none."""
    for name, column in (("assets", table.assets), ("mass", table.mass)):
        for row in np.flatnonzero(~np.isfinite(column))[:1]:
            raise InputError(f"{table.place(row)}: {name} = {column[row]} is not a finite number")
    word = "weight" if table.is_sample else "mass"
    for row in np.flatnonzero(table.mass < -_ROUNDED_MASS * table.mass.max(initial=0))[:1]:
        raise InputError(
            f"{table.place(row)}: the {word} {table.mass[row]:g} is negative"
            + "; a lottery gives that if savings lie beyond its grid" * (not table.is_sample)
        )
    table = _dated(replace(table, mass=np.maximum(table.mass, 0)), problem, age)
    if not table.mass.any():
        raise InputError(f"no row has any {word}")
    _refuse_debt(table, problem)
    if not table.is_sample:
        _refuse_cumulative(table)
    return table


def _dated(table: DistributionTable, problem: SavingsProblem, age: int | None) -> DistributionTable:
    if (oldest := oldest_age(problem)) is None:
        if table.ages is None:
            return table
        return replace(table, ages=None).noting("the model has no last age, so ages were pooled")
    if age is not None:
        age = checked_age(problem, age)
    if table.ages is None:
        return table if age is None else replace(table, ages=np.full(len(table.assets), age))
    first, notices = first_age(np.unique(table.ages).tolist(), oldest)
    ages = table.ages - first
    table = replace(table, ages=ages, notices=(*table.notices, *notices))
    if age is not None and age not in ages:
        raise InputError(f"the distribution has no rows for age {age}")
    return table if age is None else table.rows(ages == age)


def _refuse_debt(table: DistributionTable, problem: SavingsProblem) -> None:
    """Against the loosest limit, since a lottery rounds savings to one grid for all."""
    ages = range((problem.horizon or 0) + 1)
    least = 0.0 - max(problem.limit_in_force(age).max() for age in ages)
    lowest = min(least, 0) - _ROUNDED_DEBT * usual_income(problem)
    if least and not table.is_sample and least not in table.assets:
        lowest = min(lowest, table.assets[table.assets < least].max(initial=np.inf))
    for row in np.flatnonzero((table.assets < lowest) & (table.mass > 0))[:1]:
        raise InputError(
            f"{table.place(row)}: assets of {table.assets[row]:g} are below the borrowing limit, "
            f"{least:g}"
        )


def _refuse_cumulative(table: DistributionTable) -> None:
    labels = [each for each in (table.states, table.ages) if each is not None]
    order = np.lexsort([table.assets, *labels])
    is_last = np.zeros(len(order), dtype=bool)
    is_last[-1] = True
    for each in labels:
        is_last[:-1] |= np.diff(each[order]) != 0
    mass = table.mass[order]
    rises = np.diff(mass)[~is_last[:-1]]
    if (rises >= 0).all() and rises.any() and mass.sum() > 2 * max(mass[is_last].sum(), 1):
        raise InputError(
            f"the mass never falls as assets rise, and adds up to {mass.sum():.4g}: it looks "
            "cumulative. Give the mass at each point, which is the difference of that column"
        )
