"""Decide which columns of a table hold the age, the state, wealth and consumption."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...models import SavingsProblem
from ...utilities.errors import InputError, shown
from ..formats import Cell
from .headers import EXPECTED, Sheet, are_states, could_name_rows, counts_rows
from .headings import Heading, folded, heading_of, text_of
from .plausibility import are_indices
from .policy_table import MIN_POINTS
from .state_labels import listed, mismatch, number_in, reordering_notices, state_named, states_of


@dataclass(frozen=True)
class Layout:
    """Columns by position. Several `values` are the states in order, or else the `ages`."""

    wealth: Sequence[int]
    values: Sequence[int]
    state: int | None = None
    age: int | None = None
    ages: Sequence[float] = ()
    holds_savings: bool = False
    notices: tuple[str, ...] = ()
    # Whether a heading says that the column is wealth.
    is_wealth_named: bool = True


def layout_of(sheet: Sheet, problem: SavingsProblem) -> Layout:
    if sheet.header is not None:
        return _Headings(sheet, sheet.header, problem).layout()
    columns = list(range(sheet.body.width))
    choices = [columns[1:], columns] if could_name_rows(sheet.body) else [columns]
    for choice in choices:
        if layout := _by_position(sheet, choice, problem):
            return layout
    if len(columns) == 3 and (labels := _label_columns(sheet, columns)):
        raise mismatch(sheet.body.distinct(labels[0])[0], problem.state_names)
    raise InputError(
        f"the table has {len(columns)} columns and no header, and the model {problem.n_states} "
        f"states; expected {EXPECTED}"
    )


def _label_columns(sheet: Sheet, columns: Sequence[int]) -> list[int]:
    """Those of words, or of a few whole numbers that keep coming back."""

    def has_labels(column: int) -> bool:
        numbers = sheet.body.numbers[:, column]
        if (numbers != np.round(numbers))[~np.isnan(numbers)].any():
            return False
        return len(sheet.body.distinct(column)[0]) * MIN_POINTS <= len(numbers)

    return list(filter(has_labels, columns))


def _by_position(sheet: Sheet, columns: list[int], problem: SavingsProblem) -> Layout | None:
    count, labels = problem.n_states, _label_columns(sheet, columns)
    states = [i for i in labels if are_states(sheet.body, i, problem.state_names)]
    # Whole numbers of wealth come back too, so labels leave two columns for the policy.
    state = next((i for i in reversed(states) if i in columns[:2]), next(iter(states), None))
    for state_column, size in ((state, 2), (None, count + 1)):
        rest = [i for i in columns if i != state_column]
        if size == 2 and state_column is None and count > 1:
            continue
        age = None
        if len(rest) == size + 1 and problem.horizon is not None and rest[0] in labels:
            age = rest.pop(0)
        if len(rest) == size and not (state_column is None and rest[0] in labels and age is None):
            return Layout(rest[:1], rest[1:], state_column, age, is_wealth_named=False)
    return None


class _Headings:
    def __init__(self, sheet: Sheet, header: list[Cell], problem: SavingsProblem) -> None:
        self.sheet, self.header, self.problem = sheet, header, problem
        self.names = problem.state_names
        self.headings = [heading_of(cell) for cell in header]
        # States may well be called a, b and c.
        own = {folded(name) for name in self.names}
        is_long = any(
            heading.is_just("state") and are_states(sheet.body, column, self.names)
            for column, heading in enumerate(self.headings)
        )
        if not is_long and own <= set(map(folded, header)) and len(own) > 1:
            self.headings = [
                Heading() if folded(cell) in own else heading
                for cell, heading in zip(header, self.headings, strict=True)
            ]

    def layout(self) -> Layout:
        age, state, wealth = self._age(), self._state(), self._plainest("wealth")
        grids = self._qualified("wealth")
        if wealth is None and (state is not None or len(grids) != len(self.names)):
            grids = [self._unnamed_wealth(age, state)]
        layout = Layout(grids if wealth is None else [wealth], [], state, age)
        if len(layout.wealth) > 1:
            layout = replace(layout, wealth=self._in_state_order(layout, grids).values)
        elif heading_of(self.header[layout.wealth[0]]).role != "wealth":
            layout = replace(layout, is_wealth_named=False)
        columns, role = self._values(layout)
        layout = replace(layout, holds_savings=role == "savings")
        if state is None and len(self.names) > 1:
            if len(columns) == 1:
                raise self._missing("state")
            if len(columns) != len(self.names) or not role:
                self._refuse_unnamed_labels(columns)
            return self._in_state_order(layout, columns)
        if len(columns) == 1:
            return replace(layout, values=columns)
        return self._in_age_order(layout, columns)

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.sheet.place}{message}")

    def _missing(self, role: str) -> InputError:
        found = listed([shown(text_of(cell), 20) for cell in self.header])
        return self._error(f"no column is headed {role}, among {found}; expected {EXPECTED}")

    def _qualified(self, role: str) -> list[int]:
        return [
            i for i, each in enumerate(self.headings) if each.role == role and each.is_qualified
        ]

    def _plainest(self, role: str, columns: Sequence[int] | None = None) -> int | None:
        found = [i for i, each in enumerate(self.headings) if each.is_just(role)]
        found = sorted(found if columns is None else columns, key=lambda i: self.headings[i].rank)
        numbers = self.sheet.body.numbers
        for rival in found[1:]:
            is_tie = self.headings[rival].rank == self.headings[found[0]].rank
            if is_tie and not np.array_equal(numbers[:, rival], numbers[:, found[0]]):
                first, second = (shown(self.header[i]) for i in (found[0], rival))
                raise self._error(
                    f"both {first} and {second} could be {role}; head just one {role!r}"
                )
        return next(iter(found), None)

    def _state(self) -> int | None:
        """Of `z` with the state's value and `iz` with its number, the one that can be matched."""
        found = [i for i, each in enumerate(self.headings) if each.is_just("state")]
        found += [0] * (
            self.header[0] == "" and not found and bool(_label_columns(self.sheet, [0]))
        )
        matched = [i for i in found if are_states(self.sheet.body, i, self.names)]
        return min(matched or found, key=lambda i: self.headings[i].rank, default=None)

    def _age(self) -> int | None:
        age = self._plainest("age")
        is_vague = age is not None and folded(self.header[age]) != "age"
        return None if is_vague and self.problem.horizon is None else age

    def _unnamed_wealth(self, age: int | None, state: int | None) -> int:
        first = next((i for i in range(len(self.header)) if i != age), 0)
        has_values = any(each.is_just("consumption") for each in self.headings)
        is_other = self.headings[first].role not in (None, "wealth", "index")
        if state is not None or is_other or (has_values and len(self.names) > 1):
            raise self._missing("wealth")
        if self.headings[first].role == "index" and counts_rows(self.sheet.body, first):
            raise self._missing("wealth")
        return first

    def _values(self, layout: Layout) -> tuple[list[int], str | None]:
        """The columns of consumption, or else of savings, or else whichever are left."""
        taken = {*layout.wealth, layout.state, layout.age}
        free = [i for i in range(len(self.header)) if i not in taken]
        is_wide = layout.state is None and len(self.names) > 1
        groups = [
            (columns, role)
            for role in ("consumption", "savings")
            for columns in self._groups(
                role, [i for i in free if self.headings[i].role == role], is_wide
            )
        ]
        unnamed = [i for i in free if self.headings[i].role is None or self._names_state(i)]
        named = [i for i in unnamed if self._names_state(i)]
        numbered = [i for i in free if self.headings[i].role == "state"]
        for columns in (named, numbered):
            if is_wide and len(columns) == len(self.names):
                groups.append((columns, None))
        if is_wide:
            groups.sort(key=lambda group: len(group[0]) != len(self.names))
        groups.sort(key=lambda group: are_indices(self.sheet.body.numbers[:, group[0]]))
        if groups:
            return groups[0]
        if not unnamed or (layout.state is not None and self.problem.horizon is None):
            raise self._missing("consumption")
        return unnamed, None

    def _groups(self, role: str, columns: list[int], is_wide: bool) -> list[list[int]]:
        """Those that belong together, as c_0 and c_1 do, from the plainest name."""
        single = [i for i in columns if not self.headings[i].is_qualified]
        if is_wide and len(single) == len(self.names):
            return [single]  # As in c(boom) and c(slump).
        groups = []
        for rank in sorted({self.headings[i].rank for i in columns}):
            alike = [i for i in columns if self.headings[i].rank == rank]
            if plain := [i for i in alike if i in single]:
                groups.append([self._plainest(role, plain) or plain[0]])
            several = [i for i in alike if i not in single]
            named = [i for i in several if self._names_state(i)]
            groups += [named] if len(named) == len(self.names) else [several] * bool(several)
        return groups

    def _names_state(self, column: int) -> bool:
        return state_named(self.header[column], self.names) is not None

    def _refuse_unnamed_labels(self, columns: Sequence[int]) -> None:
        if _label_columns(self.sheet, [*columns, 0]) and self._age() is None:
            raise self._error("head the columns state, wealth and consumption")

    def _in_state_order(self, layout: Layout, columns: Sequence[int]) -> Layout:
        labels = [self.header[i] for i in columns]
        states = states_of(labels, self.names)
        if states is not None:
            ordered = [column for _, column in sorted(zip(states, columns, strict=True))]
            return replace(layout, values=ordered, notices=(*reordering_notices(labels, states),))
        if len(labels) != len(self.names) or any(map(self._names_state, columns)):
            raise mismatch(labels, self.names)
        notice = "the columns name no states, so they were taken in the model's order"
        return replace(layout, values=columns, notices=(notice,))

    def _in_age_order(self, layout: Layout, columns: Sequence[int]) -> Layout:
        labels = [self.header[i] for i in columns]
        ages = [age for label in labels if (age := number_in(label)) is not None]
        if self.problem.horizon is None or layout.age is not None or len(set(ages)) < len(labels):
            raise (
                self._missing("consumption")
                if layout.state is not None
                else mismatch(labels, self.names)
            )
        return replace(layout, values=columns, ages=ages)
