"""Make a policy out of rows of cells, in the long layout or the wide one."""

import math
from collections.abc import Sequence

import numpy as np

from ...utilities.arrays import Array
from ...utilities.errors import InputError, shown
from . import labels
from .cells import Cell, Row
from .policy_table import PolicyTable, sorted_table

_EXPECTED = "columns state, wealth, consumption; or wealth, then one column for each state"


def table_from_rows(rows: Sequence[Row], names: Sequence[str]) -> PolicyTable:
    layout = _Layout(rows, names)
    columns = layout.by_position() if layout.header is None else layout.by_header(layout.header)
    return sorted_table(columns, names, layout.notices)


def _count_numbers(row: Row) -> int:
    return sum(isinstance(cell, float) for cell in row.cells)


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def _rectangular(rows: Sequence[Row]) -> list[Row]:
    """Without empty rows, or columns that are empty beside every number."""
    rows = [row for row in rows if _filled(row)]
    used = sorted(
        {
            i
            for row in rows
            if _count_numbers(row) > 1
            for i, cell in enumerate(row.cells)
            if cell != ""
        }
    )
    if not used:
        raise InputError(f"no rows of numbers were found; expected {_EXPECTED}")
    return [Row(line, [cells[i] if i < len(cells) else "" for i in used]) for line, cells in rows]


class _Layout:
    def __init__(self, rows: Sequence[Row], names: Sequence[str]) -> None:
        self.names = names
        self.notices: list[str] = []
        rows = _rectangular(self._upright(rows))
        numbering = ["", *range(len(rows[0].cells) - 1)]
        if list(rows[0].cells) == numbering and len(numbering) != len(names) + 1:
            self.notices.append("the first row and column were taken for numbering")
            rows = [Row(line, cells[1:]) for line, cells in rows[1:]]
        start = next((i for i, row in enumerate(rows) if self._is_data(row)), None)
        if start is None:
            raise InputError("there is a header but no rows of numbers")
        self.header = self._header(rows[:start])
        self.rows = self._body(rows[start:])
        self.width = len(self.rows[0].cells)
        if (
            self.header is None
            and self.width > 2
            and list(self.rows[0].cells) == [*range(self.width)]
        ):
            self.notices.append(f"line {self.rows[0].line} was taken for column numbers")
            self.rows = self.rows[1:]

    def _upright(self, rows: Sequence[Row]) -> Sequence[Row]:
        """A matrix with wealth in its first row and a row for each state, turned on its side."""
        rows = [row for row in rows if _filled(row)]
        lengths = {len(row.cells) for row in rows}
        if len(rows) != len(self.names) + 1 or len(lengths) > 1 or min(lengths) <= 2 * len(rows):
            return rows
        self.notices.append("the table was read with wealth along its first row")
        return [
            Row(i + 1, cells)
            for i, cells in enumerate(zip(*(row.cells for row in rows), strict=True))
        ]

    def _names_wealth(self, row: Row) -> bool:
        words = [
            cell for cell in row.cells if isinstance(cell, str) and labels.role_of(cell) == "wealth"
        ]
        numbers = [cell for cell in row.cells if isinstance(cell, float)]
        if len(numbers) > 1 and labels.states_of(numbers, self.names) is None:
            return False
        return bool(words) and not labels.names_any_state(words, self.names)

    def _is_data(self, row: Row) -> bool:
        numbered_states = (
            row.cells[0] == "" and labels.states_of(row.cells[1:], self.names) is not None
        )
        return _count_numbers(row) > 1 and not self._names_wealth(row) and not numbered_states

    def _header(self, above: Sequence[Row]) -> Row | None:
        candidates = [row for row in above if _filled(row) > 1]
        named = [row for row in candidates if self._names_wealth(row)]
        header = next(reversed(named or candidates), None)
        for row in candidates:
            is_damaged_data = _count_numbers(row) == 1 and not self._names_wealth(row)
            if is_damaged_data and header and row.line >= header.line:
                word = next(cell for cell in reversed(row.cells) if isinstance(cell, str))
                raise InputError(f"line {row.line}: {shown(word)} is not a number")
        return header

    def _body(self, rows: list[Row]) -> list[Row]:
        while _count_numbers(rows[-1]) == 0 and _filled(rows[-1]) <= 1:
            self.notices.append(f"line {rows.pop().line} was taken for a footnote")
        repeated = self.header.cells if self.header else None
        return [row for row in rows if row.cells != repeated]

    def by_header(self, header: Row) -> list[tuple[Array, Array]]:
        cells = header.cells
        roles = [
            None if labels.names_any_state([cell], self.names) else labels.role_of(cell)
            for cell in cells
        ]
        columns = [i for i in range(self.width) if roles[i] != "index"]
        if cells[0] == "" and ("wealth" in roles or self._counts_rows(0)):
            columns = columns[1:]
        state, wealth, consumption = (
            self._column(header, roles, role) for role in ("state", "wealth", "consumption")
        )
        if (
            wealth is not None
            and consumption is not None
            and (state is not None or len(self.names) == 1)
        ):
            return self._long(state, wealth, consumption)
        leading = [labels.leading_role(cells[i]) for i in columns]
        grids, values = (
            [i for i, lead in zip(columns, leading, strict=True) if lead == role]
            for role in ("wealth", "consumption")
        )
        if len(grids) == len(values) == len(self.names) > 1:
            return self._pairs(
                self._in_state_order(header, grids), self._in_state_order(header, values)
            )
        if state is not None or (consumption is not None and len(self.names) > 1):
            found = {"state": state, "wealth": wealth, "consumption": consumption}
            missing = " or ".join(role for role, column in found.items() if column is None)
            raise InputError(
                f"line {header.line}: no column is headed {missing}; expected {_EXPECTED}"
            )
        if wealth is None:
            if self._state_column(columns) is not None or consumption is not None:
                raise InputError(
                    f"line {header.line}: no column is headed wealth; expected {_EXPECTED}"
                )
            wealth = columns[0]
            self.notices.append(f"the first column, {shown(cells[wealth])}, was read as wealth")
        others = [i for i in columns if i != wealth]
        named = [i for i in others if labels.names_any_state([cells[i]], self.names)]
        values = next((found for found in (values, named) if len(found) == len(self.names)), others)
        if ignored := [shown(cells[i]) for i in others if i not in values]:
            self.notices.append(f"the columns {', '.join(ignored)} were not used")
        if self._state_column(values) is not None:
            raise InputError(f"line {header.line}: head the columns state, wealth and consumption")
        return self._pairs([wealth] * len(self.names), self._in_state_order(header, values))

    def _counts_rows(self, column: int) -> bool:
        found = [row.cells[column] for row in self.rows]
        return self.width > len(self.names) + 1 and all(
            isinstance(x, float) and x.is_integer() for x in found
        )

    def _column(self, header: Row, roles: Sequence[str | None], role: str) -> int | None:
        found = [i for i, each in enumerate(roles) if each == role]
        plain = [i for i in found if labels.folded(header.cells[i]) == role]
        if len(plain or found) > 1:
            first, second, *_ = (shown(header.cells[i]) for i in found)
            raise InputError(
                f"line {header.line}: both {first} and {second} could be {role}; head just "
                f"one {role!r}"
            )
        return next(iter(plain or found), None)

    def _in_state_order(self, header: Row, columns: Sequence[int]) -> list[int]:
        found = [header.cells[i] for i in columns]
        states = labels.states_of(found, self.names)
        if states is not None:
            return [column for _, column in sorted(zip(states, columns, strict=True))]
        if len(found) != len(self.names) or labels.names_any_state(found, self.names):
            raise labels.mismatch(found, self.names)
        self.notices.append("the columns name no states, so they were taken in the model's order")
        return list(columns)

    def _state_column(self, columns: Sequence[int]) -> int | None:
        """A column of words, or of a few whole numbers that keep coming back."""
        for column in columns:
            found = [row.cells[column] for row in self.rows if row.cells[column] != ""]
            is_label = all(isinstance(cell, str) or cell.is_integer() for cell in set(found))
            if found and is_label and len(set(found)) <= len(found) / 3:
                return column
        return None

    def by_position(self) -> list[tuple[Array, Array]]:
        count, columns = len(self.names), list(range(self.width))
        if self.width == 3 and (state := self._state_column(columns)) is not None:
            self.notices.append(
                f"no header: column {state + 1} was read as the state, then wealth and consumption"
            )
            return self._long(state, *(i for i in columns if i != state))
        if self.width != count + 1:
            raise InputError(
                f"the table has {self.width} columns and no header, and the model {count} states; "
                f"expected {_EXPECTED}"
            )
        self.notices.append("no header: the columns were read as wealth, then consumption by state")
        return self._pairs([0] * count, columns[1:])

    def _long(self, state: int | None, wealth: int, consumption: int) -> list[tuple[Array, Array]]:
        is_case_free = len(set(map(labels.folded, self.names))) == len(self.names)
        groups: dict[Cell, list[Row]] = {}
        for row in self.rows:
            label = 0.0 if state is None else row.cells[state]
            if label == "":
                raise InputError(f"line {row.line}: the state is missing")
            key = labels.folded(label) if isinstance(label, str) and is_case_free else label
            groups.setdefault(key, []).append(row)
        states = labels.states_of(list(groups), self.names)
        if states is None:
            rarest = min(groups.values(), key=len)[0].line
            raise InputError(f"line {rarest}: {labels.mismatch(list(groups), self.names)}")
        ordered = dict(zip(states, groups.values(), strict=True))
        return [
            (_numbers(ordered[z], wealth), _numbers(ordered[z], consumption))
            for z in sorted(ordered)
        ]

    def _pairs(self, grids: Sequence[int], values: Sequence[int]) -> list[tuple[Array, Array]]:
        pairs = []
        for grid, value in zip(grids, values, strict=True):
            rows = [row for row in self.rows if row.cells[grid] != "" or row.cells[value] != ""]
            pairs.append((_numbers(rows, grid), _numbers(rows, value)))
        return pairs


def _numbers(rows: Sequence[Row], column: int) -> Array:
    for line, cells in rows:
        cell = cells[column]
        if isinstance(cell, str) or not math.isfinite(cell):
            what = "a value is missing" if cell == "" else f"{shown(cell)} is not a finite number"
            raise InputError(f"line {line}, column {column + 1}: {what}")
    return np.array([cells[column] for _, cells in rows], dtype=float)
