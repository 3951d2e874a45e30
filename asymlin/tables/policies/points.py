"""Put a policy's points in order, merge those that rounding has run together, and number ages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...utilities.arrays import Array
from ...utilities.errors import InputError, located
from .policy_table import MIN_POINTS, PolicyTable, joined_ages

Points = Sequence[tuple[Array, Array]]
# Single precision, and a solver's own noise, leave differences of this size at one wealth.
_NOISE = 1e-6
# Wealth of 0.5, 1, 2 is a round grid, not a rounded one. Its last digit is taken for rounding
# only if that is at most this share of consumption.
_COARSEST_ROUNDING = 0.01
_MOST_DIGITS = 9
# The digits of a column are judged on about this many of its numbers.
_SAMPLE = 2000


def sorted_table(
    columns: Points, names: Sequence[str], notices: Sequence[str] = (), holds_savings: bool = False
) -> PolicyTable:
    """From each state's (wealth, consumption) in any order, or its (wealth, savings)."""
    wealths, consumptions, notices = [], [], list(notices)
    for name, (wealth, values) in zip(names, columns, strict=True):
        if not np.isfinite(wealth).all():
            raise InputError(f"state {name} has the wealth {wealth[~np.isfinite(wealth)][0]}")
        order = np.argsort(wealth, kind="stable")
        wealth, values = wealth[order], values[order]
        starts = np.flatnonzero(np.diff(wealth, prepend=-np.inf))
        if len(starts) < len(wealth):
            values, is_rounded = _merged(wealth, values, starts, name, len(names))
            wealth = wealth[starts]
            notices += ["rows that share a wealth through rounding were averaged"] * is_rounded
        if len(wealth) < MIN_POINTS:
            raise InputError(
                f"state {name} has {len(wealth)} points; at least {MIN_POINTS} are needed"
            )
        wealths.append(wealth)
        consumptions.append(wealth - values if holds_savings else values)
    notices += ["consumption was worked out as cash on hand less savings"] * holds_savings
    return PolicyTable(
        tuple(wealths),
        tuple(consumptions),
        tuple(dict.fromkeys(notices)),
        is_from_savings=holds_savings,
    )


def _merged(
    wealth: Array, values: Array, starts: np.ndarray, state: str, states: int
) -> tuple[Array, bool]:
    """The middle value at each wealth, and whether rounding was needed to explain their spread."""
    low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    with np.errstate(invalid="ignore"):
        spread, size, at = high - low, np.maximum(np.abs(low), np.abs(high)), wealth[starts]
        is_rounded = spread > _NOISE * size
        both, own = last_digit(at, np.append(wealth, values)), last_digit(at, wealth)
        # Consumption moves less than wealth does, and each is off by up to half a last digit.
        allowed = np.where(own <= _COARSEST_ROUNDING * size, own, both) + last_digit(size, values)
        for i in np.flatnonzero(is_rounded & ~(spread <= allowed * (1 + _NOISE)))[:1]:
            raise InputError(
                f"state {state} has two consumptions, {low[i]:g} and {high[i]:g}, at wealth "
                f"{at[i]:g}; check that the table has the model's {states} states, and an age "
                "column if it has ages"
            )
        return np.where(is_rounded, (low + high) / 2, values[starts]), bool(is_rounded.any())


def last_digit(values: Array, column: Array) -> Array:
    """The unit of each value's last digit, if `column` has fixed decimals or significant digits."""
    sample = column[:: 1 + len(column) // _SAMPLE]
    sample = sample[np.isfinite(sample) & (sample != 0)]

    def unit(numbers: Array) -> float:
        with np.errstate(all="ignore"):
            for digits in range(_MOST_DIGITS):
                scaled = numbers * 10.0**digits
                if (np.abs(scaled - np.round(scaled)) <= 8 * np.spacing(np.abs(scaled))).all():
                    return 10.0**-digits
        return 0.0

    return np.maximum(unit(sample), unit(sample / _decade(sample)) * _decade(values))


def _decade(values: Array) -> Array:
    return 10 ** np.floor(np.log10(np.clip(np.abs(values), 1e-300, 1e300)))


def table_by_age(
    points: Mapping[float, Points], names: Sequence[str], horizon: int | None, holds_savings: bool
) -> PolicyTable:
    """From the points of each age, as the table numbers them."""
    ages = sorted(points)
    span = f"ages {ages[0]:g} to {ages[-1]:g}"
    if horizon is None:
        if len(ages) > 1:
            raise InputError(f"the table has {span}, but the model has no horizon")
        return sorted_table(points[ages[0]], names, holds_savings=holds_savings)
    first, notices = first_age(ages, horizon)
    tables = {}
    for age in ages:
        with located(f"age {age:g}"):
            tables[int(age - first)] = sorted_table(points[age], names, (), holds_savings)
    table = joined_ages(tables)
    return replace(table, notices=(*notices, *table.notices))


def first_age(ages: Sequence[float], horizon: int) -> tuple[float, list[str]]:
    """The number that these sorted ages give to the model's age 0, and a notice if it is not 0."""
    span, notices = f"ages {ages[0]:g} to {ages[-1]:g}", []
    for age in ages:
        if not float(age).is_integer():
            raise InputError(f"the age {age:g} is not a whole number")
    first = 0.0
    if ages[0] < 0 or ages[-1] > horizon:
        # A whole life, with or without its last period, shows where it starts.
        if ages[-1] - ages[0] not in (horizon - 1, horizon):
            raise InputError(f"the table has {span}; count them from 0, up to {horizon} at most")
        first = ages[0]
        notices.append(f"{span} were read as the model's 0 to {ages[-1] - first:g}")
    return first, notices
