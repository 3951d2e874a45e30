"""Which columns hold the age, the state, wealth, consumption and values, by their headings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...utilities.errors import InputError, shown
from ..formats import Cell
from .headers import EXPECTED, Sheet, are_states
from .headings import Heading, folded, heading_of, text_of
from .layouts import Layout, label_columns
from .plausibility import are_indices
from .state_labels import (
    families,
    listed,
    mismatch,
    number_in,
    reordering_notices,
    state_named,
    states_of,
)

# What a group of columns may be headed, from the likeliest to hold the policy.
_PREFERENCE = ("consumption", "state", "savings", "age", None)


class _Group(NamedTuple):
    """Columns that belong together, as c_0 and c_1 do."""

    columns: Sequence[int]
    heading: Heading
    is_in_state_order: bool = False


def layout_by_headings(sheet: Sheet, header: list[Cell], problem: SavingsProblem) -> Layout:
    return _Header(sheet, header, problem).layout()


class _Header:
    def __init__(self, sheet: Sheet, header: list[Cell], problem: SavingsProblem) -> None:
        self.sheet, self.header = sheet, header
        self.names, self.has_horizon = problem.state_names, problem.horizon is not None
        self.headings = [heading_of(cell) for cell in header]
        self.state = self._state()
        self.families: list[_Group] = []
        if self.state is None or not are_states(sheet.body, self.state, self.names):
            self._find_families()
            self.state = self._state()
        # How many columns the policy at one age takes.
        self.size = len(self.names) if self.state is None else 1

    def _find_families(self) -> None:
        """States may well be called a, e or m, so a family's members mean what their stem does."""
        for stem, columns in families(self.header, self.names):
            heading = replace(heading_of(stem or "state"), is_qualified=True)
            # With one state, any heading that has its name or number in it is a family.
            is_known = self.headings[columns[0]].role is not None
            is_chance = len(columns) == 1 and (is_known or heading.role != "consumption")
            if not is_chance and not any(set(columns) & {*each.columns} for each in self.families):
                self.families.append(_Group(columns, heading, True))
                for column in columns:
                    self.headings[column] = heading

    def layout(self) -> Layout:
        age = self._age()
        wealth, is_named = self._wealth(age)
        free = [i for i in range(len(self.header)) if i not in (*wealth, self.state, age)]
        groups = [group for group in self._groups(free) if group.heading.role in _PREFERENCE]
        groups.sort(key=lambda group: self._likelihood(group, age))
        if not groups or (
            self.state is not None and groups[0].heading.role in ("state", "age", None)
        ):
            groups = [group for group in groups if self._ages(group, age)]
        layout = Layout(wealth, (), self.state, age, is_wealth_named=is_named)
        values, misfit = self._values(layout, free)
        has_policy = any(each.heading.role or len(each.columns) == self.size for each in groups)
        if values and not has_policy:
            return replace(values, choices=(), values=values.choices)
        if not groups:
            raise self._missing("consumption")
        layout = self._with_columns(layout, groups[0], free)
        if values and values.ages == layout.ages:
            return replace(layout, values=values.choices)
        if misfit := values.choices if values else misfit:
            found = listed([shown(text_of(self.header[i]), 20) for i in misfit])
            fault = (
                f"{self.sheet.place}the values in {found} do not go with the policy, which takes "
                f"{len(layout.choices)} column{'s' * (len(layout.choices) > 1)}; lay them out in "
                "the same way, or give them another heading to leave them out"
            )
            return replace(layout, values_fault=fault)
        return layout

    def _values(self, layout: Layout, free: Sequence[int]) -> tuple[Layout | None, Sequence[int]]:
        """The layout with the value function's columns as its choices, or else those columns."""
        groups = [group for group in self._groups(free) if group.heading.role == "value"]
        # Beside one state's column, value_error or v_old is no value function.
        groups = [each for each in groups if len(each.columns) > 1 or not each.heading.is_qualified]
        misfit: Sequence[int] = ()
        for group in sorted(groups, key=lambda group: group.heading.rank):
            try:
                return self._with_columns(layout, group, free), ()
            except InputError:
                if self.size > 1 or not group.heading.is_qualified:
                    misfit = misfit or group.columns
        return None, misfit

    def _with_columns(self, layout: Layout, best: _Group, free: Sequence[int]) -> Layout:
        age = layout.age
        layout = replace(layout, choices=best.columns, holds_savings=best.heading.role == "savings")
        if ages := self._ages(best, age):
            return replace(layout, ages=ages)
        if len(best.columns) == self.size == 1:
            return layout
        names_a_state = state_named(self.header[best.columns[0]], self.names) is not None
        if (len(best.columns) == 1 and not names_a_state) or self.state is not None:
            raise self._missing("state" if self.state is None else "consumption")
        if best.heading.role is None and age is None and label_columns(self.sheet.body, [0, *free]):
            raise self._error("head the columns state, wealth and consumption")
        columns, notices = self._in_state_order(best)
        return replace(layout, choices=columns, notices=tuple(notices))

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.sheet.place}{message}")

    def _missing(self, role: str) -> InputError:
        found = listed([shown(text_of(cell), 20) for cell in self.header])
        return self._error(f"no column is headed {role}, among {found}; expected {EXPECTED}")

    def _headed(self, role: str) -> list[int]:
        return [i for i, each in enumerate(self.headings) if each.is_just(role)]

    def _plainest(self, columns: Sequence[int]) -> int | None:
        found = sorted(columns, key=lambda i: self.headings[i].rank)
        numbers = self.sheet.body.numbers
        for rival in found[1:]:
            heading = self.headings[found[0]]
            is_tie = self.headings[rival].rank == heading.rank
            if is_tie and not np.array_equal(numbers[:, rival], numbers[:, found[0]]):
                first, second = (shown(self.header[i]) for i in (found[0], rival))
                raise self._error(
                    f"both {first} and {second} could be {heading.role}; "
                    f"head just one {heading.role!r}"
                )
        return next(iter(found), None)

    def _state(self) -> int | None:
        """Of `z` with the state's value and `iz` with its number, the one that can be matched."""
        found = self._headed("state")
        if not found and self.header[0] == "" and self._headed("wealth"):
            found = label_columns(self.sheet.body, [0])
        matched = [i for i in found if are_states(self.sheet.body, i, self.names)]
        found = [i for i in found if self.header[i] not in self.names]
        return min(matched or found, key=lambda i: self.headings[i].rank, default=None)

    def _age(self) -> int | None:
        age = self._plainest(self._headed("age"))
        is_vague = age is not None and folded(self.header[age]) != "age"
        return None if is_vague and not self.has_horizon else age

    def _wealth(self, age: int | None) -> tuple[Sequence[int], bool]:
        """One column or one for each state, and whether a heading says so."""
        if (shared := self._plainest(self._headed("wealth"))) is not None:
            # If the last column has no heading, all the headings may have slipped.
            return [shared], self.header[-1] != ""
        if self.state is None:
            grids = [
                group
                for group in self._groups(range(len(self.header)))
                if group.heading.role == "wealth" and len(group.columns) == self.size
            ]
            if grids:
                return self._in_state_order(min(grids, key=lambda g: g.heading.rank))[0], True
        first = next((i for i in range(len(self.header)) if i != age), 0)
        if self.state is not None or self.headings[first].role not in (None, "wealth", "index"):
            raise self._missing("wealth")
        return [first], False

    def _groups(self, free: Sequence[int]) -> Iterator[_Group]:
        yield from (family for family in self.families if set(family.columns) <= set(free))
        by_heading: dict[Heading, list[int]] = {}
        for column in free:
            by_heading.setdefault(self.headings[column], []).append(column)
        for heading, columns in by_heading.items():
            # Several plain ones are the states, as in c(boom) and c(slump), or else are rivals.
            if heading.is_just("consumption", "savings") and self.size == 1:
                columns = [self._plainest(columns) or columns[0]]
            yield _Group(columns, heading)
        named = [
            i
            for i in free
            if self.headings[i].role in (None, "state")
            and state_named(self.header[i], self.names) is not None
        ]
        if len(named) == self.size:
            yield _Group(named, Heading("state"))

    def _likelihood(self, group: _Group, age: int | None) -> tuple[object, ...]:
        """Lower for the group that is likelier to be the policy."""
        return (
            len(group.columns) != self.size and not self._ages(group, age),
            are_indices(self.sheet.body.numbers[:, group.columns]),
            _PREFERENCE.index(group.heading.role),
            group.heading.rank,
            group.heading.is_qualified and self.size == 1,
        )

    def _ages(self, group: _Group, age: int | None) -> list[float]:
        """Those that the columns stand for, if they do."""
        if self.size > 1 or age is not None or not self.has_horizon or len(group.columns) == 1:
            return []
        ages = [n for i in group.columns if (n := number_in(self.header[i])) is not None]
        return ages if len(set(ages)) == len(group.columns) else []

    def _in_state_order(self, group: _Group) -> tuple[Sequence[int], list[str]]:
        labels = [self.header[i] for i in group.columns]
        states = range(len(labels)) if group.is_in_state_order else states_of(labels, self.names)
        if states is not None:
            ordered = [column for _, column in sorted(zip(states, group.columns, strict=True))]
            return ordered, reordering_notices(labels, states)
        if len(labels) != len(self.names) or any(
            state_named(label, self.names) is not None for label in labels
        ):
            raise mismatch(labels, self.names)
        return group.columns, [
            "the columns name no states, so they were taken in the model's order"
        ]
