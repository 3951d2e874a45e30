"""Make a policy out of a table's columns, and say which were used."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...models import SavingsProblem
from ...utilities.arrays import Array, Indices
from ...utilities.errors import InputError, shown
from ..formats import Cell, Cells
from .headed_layouts import layout_by_headings
from .headers import Sheet
from .headings import folded, hours_rank, text_of, words_of
from .layouts import Layout, layout_by_position
from .plausibility import doubts_about, index_doubts
from .points import sorted_table, table_by_age
from .policy_table import PolicyTable, as_values, with_masses, with_values
from .state_labels import families, listed, mismatch, reordering_notices, state_named, states_of

# How programs write a value that is not finite. The audit judges whether it should be.
_NOT_FINITE = re.compile(r"[-+−]?(inf(inity)?|∞|nan)|n/?a|null|none|missing|#.+|[-–—.]", re.I)


def table_from_columns(sheet: Sheet, problem: SavingsProblem) -> PolicyTable:
    if not len(sheet.body):
        raise InputError("there is a header but no rows of numbers")
    names = problem.state_names
    if sheet.header is None:
        layout = layout_by_position(sheet.body, problem)
    else:
        layout = layout_by_headings(sheet, sheet.header, problem)
    if fault := layout.values_fault or _unreadable_value(sheet, layout.values):
        if not layout.choices:
            raise InputError(fault)
        layout = replace(layout, values=())
    body, notices = _unmerged(sheet, layout)
    notices += _empty_values(sheet, layout)
    states, state_notices = _states(body, layout.state, names)
    values = _points(body, layout, layout.values, states, len(names)) if layout.values else {}
    points = _points(body, layout, layout.choices, states, len(names)) if layout.choices else values
    if layout.age is None and not layout.ages:
        table = sorted_table(points[0], names, holds_savings=layout.holds_savings)
    else:
        table = table_by_age(points, names, problem.horizon, layout.holds_savings)
    notices = [*sheet.notices, *layout.notices, *notices, *state_notices, *table.notices]
    mass = _mass_columns(sheet, layout, names)
    hours = _hours_columns(sheet, layout, names) if problem.labour else ()
    table = replace(table, notices=(_description(sheet, layout, mass, hours), *notices))
    if hours:
        worked = _points(body, layout, hours, states, len(names))
        table = with_values(table, [worked[age] for age in sorted(worked)], "hours")
    if mass:
        # As with values, it is for the audit to judge what is odd among them.
        masses = _points(body, replace(layout, values=mass), mass, states, len(names))
        table = with_masses(table, [masses[age] for age in sorted(masses)])
    if not layout.choices:
        return as_values(table)
    wealth = None if layout.is_wealth_named else _named(sheet, layout.wealth)
    heading = sheet.header[layout.choices[0]] if sheet.header else ""
    doubts = doubts_about(table, _named(sheet, layout.choices), heading, wealth)
    if sheet.header is None and 0 not in (layout.age, layout.state, *layout.wealth):
        doubts += index_doubts(body)
    table = replace(table, doubts=doubts, values_fault=fault)
    return with_values(table, [values[age] for age in sorted(values)]) if values else table


def _mass_columns(sheet: Sheet, layout: Layout, names: Sequence[str]) -> Sequence[int]:
    """Those headed mass, if they are laid out as the policy is."""
    if sheet.header is None or layout.ages or not layout.choices:
        return ()
    if len(layout.choices) == 1:
        return [i for i, cell in enumerate(sheet.header) if words_of(cell) == ["mass"]][:1]
    groups = families(sheet.header, names)
    return next((columns for stem, columns in groups if words_of(stem) == ["mass"]), ())


def _hours_columns(sheet: Sheet, layout: Layout, names: Sequence[str]) -> Sequence[int]:
    """Those with the plainest name for hours, if they are laid out as the policy is."""
    if sheet.header is None or layout.ages or not layout.choices:
        return ()
    groups: list[tuple[Cell, Sequence[int]]] = [(cell, [i]) for i, cell in enumerate(sheet.header)]
    if len(layout.choices) > 1:
        groups = list(families(sheet.header, names))
    ranked = [(rank, each) for stem, each in groups if (rank := hours_rank(stem)) is not None]
    return min(ranked)[1] if ranked else ()


def _unreadable_value(sheet: Sheet, columns: Sequence[int]) -> str:
    """The place and the cause, if a column of values holds something else."""
    body = sheet.body
    for column in columns:
        cells, which = body.distinct(column)
        words = [cell if isinstance(cell, str) else "" for cell in cells]
        is_odd = np.array([bool(word) and not _NOT_FINITE.fullmatch(word) for word in words])
        for row in np.flatnonzero(is_odd[which])[:1]:
            word = words[which[row]]
            advice = "; write a negative number with a minus sign" * word.startswith("(")
            place = f"line {body.lines[row]}, {_named(sheet, [column])}"
            return f"{place}: {shown(word)} is not a number{advice}"
        if not body.is_number[:, column].any():
            return (
                f"{sheet.place}{_named(sheet, [column])} holds no numbers; remove it to audit "
                "consumption alone"
            )
    return ""


def _empty_values(sheet: Sheet, layout: Layout) -> list[str]:
    """pandas writes NaN as an empty cell, so a gap may hide a failure of the solver."""
    if not (layout.values and layout.choices):
        return []
    is_filled = sheet.body.is_filled
    is_gap = is_filled[:, layout.choices] & ~is_filled[:, layout.values]
    if not (count := int(is_gap.sum())):
        return []
    line = sheet.body.lines[is_gap.any(axis=1)][0]
    return [f"empty cells among the values were skipped: {count:,}, the first on line {line}"]


def _unmerged(sheet: Sheet, layout: Layout) -> tuple[Cells, list[str]]:
    """A label written once for a block of rows, as in merged cells, holds for all of them."""
    body, notices = sheet.body, []
    is_long = layout.state is not None or layout.age is not None
    for column in (layout.age, layout.state, layout.wealth[0] if is_long else None):
        if column is not None and len(layout.wealth) == 1:
            is_filled = body.only_columns(slice(column, column + 1)).is_filled
            if is_filled[0] and 2 * is_filled.sum() <= len(body):
                body = body.filled_down(column)
                notices.append(f"empty cells in {_named(sheet, [column])} repeat the one above")
    return body, notices


def _states(body: Cells, column: int | None, names: Sequence[str]) -> tuple[Indices, list[str]]:
    """The state of each row."""
    if column is None:
        return np.zeros(len(body), np.intp), []
    spellings, which = body.distinct(column)
    if "" in spellings:
        line = body.lines[which == spellings.index("")][0]
        raise InputError(f"line {line}: the state is missing")
    is_case_free = len(set(map(folded, names))) == len(names)
    positions: dict[Cell, int] = {}
    groups = [
        positions.setdefault(
            folded(cell) if isinstance(cell, str) and is_case_free else cell, len(positions)
        )
        for cell in spellings
    ]
    labels, which = list(positions), np.array(groups)[which]
    states = states_of(labels, names)
    if states is None:
        counts = np.bincount(which)
        odd = min(
            np.argsort(counts, kind="stable")[: len(names) + 1],
            key=lambda i: state_named(labels[i], names) is not None,
        )
        raise InputError(f"line {body.lines[which == odd][0]}: {mismatch(labels, names)}")
    return np.array(states)[which], reordering_notices(labels, states)


def _points(
    body: Cells, layout: Layout, columns: Sequence[int], states: Indices, count: int
) -> dict[float, list[tuple[Array, Array]]]:
    """Each state's wealth and entries in `columns`, by age; the only age is 0 if there are none."""

    def pair(rows: Indices, grid: int, value: int) -> tuple[Array, Array]:
        if value in layout.values:
            # A value may be -inf where nothing can be consumed, so the audit judges what is odd.
            rows = rows[is_filled[rows, value]]
            return body.finite(grid, rows), body.numbers[rows, value]
        # Columns of different lengths end in empty cells.
        rows = rows[is_filled[rows, grid] | is_filled[rows, value]]
        return body.finite(grid, rows), body.finite(value, rows)

    def by_state(rows: Indices, values: Sequence[int]) -> list[tuple[Array, Array]]:
        if layout.state is None:
            grids = list(layout.wealth) * (count // len(layout.wealth))
            return [pair(rows, *both) for both in zip(grids, values, strict=True)]
        groups = _grouped(rows, states[rows], count)
        return [pair(group, layout.wealth[0], values[0]) for group in groups]

    is_filled, rows = body.is_filled, np.arange(len(body))
    if layout.ages:
        pairs = zip(layout.ages, columns, strict=True)
        return {age: by_state(rows, [column]) for age, column in pairs}
    if layout.age is None:
        return {0: by_state(rows, columns)}
    ages, which = np.unique(body.finite(layout.age, rows), return_inverse=True)
    groups = zip(ages.tolist(), _grouped(rows, which, len(ages)), strict=True)
    return {age: by_state(group, columns) for age, group in groups}


def _grouped(rows: Indices, groups: Indices, count: int) -> list[Indices]:
    ends = np.cumsum(np.bincount(groups, minlength=count))
    return np.split(rows[np.argsort(groups, kind="stable")], ends[:-1])


def _named(sheet: Sheet, columns: Sequence[int]) -> str:
    header = sheet.header or [""] * sheet.body.width
    names = [
        shown(text_of(header[i]), 30) if header[i] != "" else str(sheet.body.columns[i])
        for i in columns
    ]
    return f"column{'s' * (len(columns) > 1)} {listed(names)}"


def _description(sheet: Sheet, layout: Layout, mass: Sequence[int], hours: Sequence[int]) -> str:
    uses = {
        "age": [layout.age] if layout.age is not None else [],
        "the state": [layout.state] if layout.state is not None else [],
        "wealth": layout.wealth,
        "savings" if layout.holds_savings else "consumption": layout.choices,
        "the value function": layout.values,
        "mass": mass,
        "hours": hours,
    }
    parts = [f"{_named(sheet, columns)} as {use}" for use, columns in uses.items() if columns]
    by = (
        ""
        if len(layout.choices or layout.values) == 1
        else " by age"
        if layout.ages
        else " by state"
    )
    used = {column for columns in uses.values() for column in columns}
    unused = [column for column in range(sheet.body.width) if column not in used]
    start = "with no header, " if sheet.header is None else ""
    end = f"; did not use {_named(sheet, unused)}" if unused else ""
    return f"{start}read {', '.join(parts)}{by}{end}"
