"""Numbers that vary with age. Entry t describes the step from age t to t + 1."""

from collections.abc import Mapping
from typing import Any

from ...utilities.errors import InputError, shown
from ...utilities.formulas import plain_name
from ..numbers import Plain, plain

AGE = "age"
# Every distinct period is evaluated exactly and solved on a mesh of its own.
MAX_AGES = 5000

Ages = dict[str, tuple[Plain, ...]]


def checked_ages(ages: Mapping[str, Any], horizon: int | None) -> Ages:
    checked = {}
    for name, entries in ages.items():
        place = f"ages.{name}"
        if isinstance(entries, str) or not hasattr(entries, "__len__"):
            raise InputError(f"{place} = {shown(entries)} must be a list, with one entry an age")
        if horizon is None:
            raise InputError(f"{place} needs a finite horizon; set horizon = {len(entries)}")
        require_few_ages(horizon)
        # With no step left, one entry still gives the problem its arrays.
        if len(entries) != max(horizon, 1):
            raise InputError(
                f"{place} has {len(entries)} entries, but horizon = {horizon} needs {horizon}: "
                "one for each step from an age to the next"
            )
        checked[name] = plain(entries, place, depth=4)
    return checked


def require_few_ages(count: int) -> None:
    if count > MAX_AGES:
        raise InputError(
            f"horizon: a model that changes with age may have at most {MAX_AGES:,} periods"
        )


def with_age(ages: Ages, horizon: int | None) -> Ages:
    """With the list for the name `age` itself, unless the user gave one."""
    if horizon is None:
        raise InputError("the name 'age' needs a finite horizon")
    require_few_ages(horizon)
    return {AGE: tuple(range(max(horizon, 1)))} | ages


def entries_by_age(ages: Ages) -> list[dict[str, Plain]]:
    return [dict(zip(ages, entries, strict=True)) for entries in zip(*ages.values(), strict=True)]


def entry_named(value: Any, entries: Mapping[str, Plain]) -> Any:
    """The entry that the value names, which may be a whole list; else the value."""
    return entries.get(plain_name(value), value) if isinstance(value, str) else value
