"""Make a distribution out of a table's columns, and say which were used."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...models import SavingsProblem
from ...utilities.arrays import Array, Indices, Mask
from ...utilities.errors import InputError, shown
from ..formats import Cell, Cells
from ..policies import families, heading_of, listed, mismatch, state_named, states_of, words_of
from .distribution_table import DistributionTable

EXPECTED = "the columns assets and mass, or assets alone for a sample"
_WORDS = {
    "mass": "mass pmf prob probability share freq frequency count dist distribution d mu",
    "weight": "weight weights wgt wt",
    "household": "household hh id hhid agent person individual",
    "period": "period t time year",
    "not a mass": "cdf cum cumulative density pdf",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
# The ranks that `heading_of` gives to words for cash on hand, and for assets.
_CASH, _ASSETS = 1, 2
_PREAMBLE_ROWS = 60
_NEARLY_ONE = 0.02


def role_of(cell: Cell) -> tuple[str | None, int]:
    """What a column or an array holds, and a rank that is lower for a plainer name."""
    heading, words = heading_of(cell), words_of(cell)
    if heading.is_just("wealth"):
        rank = heading.rank[0]
        return ("cash", 0) if rank == _CASH else ("assets", 0 if rank == _ASSETS else 2 + rank)
    if heading.is_just("savings"):
        return "assets", 1
    if words and words[0] in _ROLES and (heading.role != "state"):
        return _ROLES[words[0]], int(words != [_ROLES[words[0]]])
    return (heading.role, heading.rank[0]) if not heading.is_qualified else (None, 0)


def from_cells(
    cells: Cells, problem: SavingsProblem, comments: Sequence[Sequence[str]] = ()
) -> DistributionTable:
    """Finds the header among titles, and drops empty rows and footnotes."""
    cells = cells.rows(np.asarray(cells.is_filled.any(axis=1)))
    if not cells.is_number.any():
        raise InputError(f"no rows of numbers were found; expected {EXPECTED}")
    near = range(min(len(cells) - 1, _PREAMBLE_ROWS))
    headed = [row for row in near if _names_assets(cells.row(row), problem)]
    start = headed[-1] + 1 if headed else int(np.argmax(cells.is_number.any(axis=1)))
    body = cells.rows(slice(start, None))
    if headed:
        body = body.rows(~body.equal_to_row(cells, start - 1))
    has_numbers = np.flatnonzero(body.is_number.any(axis=1))
    if not has_numbers.size:
        raise InputError("there is a header but no rows of numbers")
    body = body.rows(slice(has_numbers[-1] + 1))
    is_used = np.asarray(body.is_filled.any(axis=0))
    if headed:
        header = cells.row(start - 1)
        if cells.is_short(start - 1) and is_used[-1]:  # R writes no heading for its row names
            if len(body.distinct(0)[0]) < len(body):
                raise InputError(
                    "the rows have more cells than the header; if the comma is a decimal mark, "
                    "say so with --decimal ,"
                )
            header = ["", *header[:-1]]
        return from_columns(header, body, problem)
    body = body.only_columns(is_used)
    for words in comments:
        if len(words) == body.width and _names_assets(words, problem):
            return from_columns(words, body, problem)
    if start and cells.is_filled[start - 1].sum() == body.width:
        raise _no_assets(cells.row(start - 1))
    return from_columns(_header_by_position(body), body, problem)


def _names_assets(row: Sequence[Cell], problem: SavingsProblem) -> bool:
    words = [cell for cell in row if isinstance(cell, str) and cell not in problem.state_names]
    return any(role_of(word)[0] in ("assets", "cash") for word in words)


def _no_assets(header: Sequence[Cell]) -> InputError:
    found = listed([shown(cell, 20) for cell in header if cell != ""])
    return InputError(f"no column is headed assets, among {found}; expected {EXPECTED}")


def _adds_up_to_one(numbers: Array) -> bool:
    return bool((numbers >= 0).all() and abs(numbers.sum() - 1) < _NEARLY_ONE)


def _header_by_position(body: Cells) -> list[Cell]:
    if body.width == 1:
        return ["assets"]
    if body.width <= 3 and _adds_up_to_one(body.numbers[:, -1]):
        header: list[Cell] = ["state", "assets", "mass"]
        return header[-body.width :]
    raise InputError(f"the table has {body.width} columns and no header; head it with {EXPECTED}")


def from_columns(header: Sequence[Cell], body: Cells, problem: SavingsProblem) -> DistributionTable:
    wide = next(_masses_by_state(header, problem.state_names), [])
    found = _columns_by_role(header, body, wide)
    if problem.horizon is not None and "age" not in found and "period" in found:
        found["age"] = found.pop("period")
    rows = np.arange(len(body))
    # A panel keeps the rows of the dead, without assets.
    if "mass" not in found and not wide and "age" in found and "assets" in found:
        rows = rows[~np.isnan(body.numbers[:, found["assets"]]) | _are_words(body, found["assets"])]
    body = body.rows(rows)
    assets, used = _assets(header, body, found, bool(problem.labour))
    for role in ("mass" if "mass" in found else "weight", "state", "age", "household", "period"):
        if role in found:
            used[role] = [found[role]]
    if wide:
        used["mass by state"] = wide
    elif "mass" not in found:
        _refuse_unread_mass(header, body, used)
    rows, weights = np.arange(len(body)), found.get("mass", found.get("weight"))
    parts = [
        f"{listed([shown(header[i], 30) for i in columns])} as {role}"
        for role, columns in used.items()
    ]
    is_sample = "mass" not in found and not wide
    table = DistributionTable(
        assets=assets,
        mass=np.ones(len(body)) if weights is None else body.finite(weights, rows),
        is_sample=is_sample,
        notices=(f"read a {'sample' if is_sample else 'histogram'}: {', '.join(parts)}",),
        states=_states(body, found["state"], problem.state_names) if "state" in found else None,
        ages=body.finite(found["age"], rows) if "age" in found else None,
        households=body.distinct(found["household"])[1] if "household" in found else None,
        periods=body.distinct(found["period"])[1] if "period" in found else None,
        lines=body.lines,
    )
    if not wide:
        return table
    table = table.rows(np.tile(rows, len(wide)))
    mass = np.concatenate([body.finite(column, rows) for column in wide])
    return replace(table, mass=mass, states=np.repeat(np.arange(len(wide)), len(rows)))


def _are_words(body: Cells, column: int) -> Mask:
    """Other than those for a missing number."""
    cells, which = body.distinct(column)
    return np.array([isinstance(x, str) and x.lower() not in ("", "na", "nan") for x in cells])[
        which
    ]


def _masses_by_state(header: Sequence[Cell], names: Sequence[str]) -> Iterator[list[int]]:
    for stem, columns in families(header, names) if len(names) > 1 else ():
        if not stem or role_of(stem)[0] in ("mass", "state"):
            yield columns


def _columns_by_role(header: Sequence[Cell], body: Cells, taken: Sequence[int]) -> dict[str, int]:
    best: dict[str, tuple[int, int]] = {}
    free = [column for column in range(len(header)) if column not in taken]
    for column in sorted(free, key=lambda column: role_of(header[column])[1]):
        role, rank = role_of(header[column])
        if role is None:
            continue
        plainest, other = best.setdefault(role, (rank, column))
        is_copy = np.array_equal(body.numbers[:, column], body.numbers[:, other], equal_nan=True)
        if role in ("assets", "mass") and rank == plainest and not is_copy:
            raise InputError(
                f"both {shown(header[other])} and {shown(header[column])} could be {role}; "
                f"head just one {role!r}"
            )
    return {role: column for role, (_, column) in best.items()}


def _assets(
    header: Sequence[Cell], body: Cells, found: dict[str, int], has_labour: bool
) -> tuple[Array, dict[str, list[int]]]:
    """Beside consumption, wealth is cash on hand, as in a policy's table."""
    rows, column = np.arange(len(body)), found.get("assets")
    is_wealth = column is not None and heading_of(header[column]).rank[0] == 0
    is_wealth = is_wealth and role_of(header[column or 0])[1] > 1
    cash = column if is_wealth else found.get("cash") if column is None else None
    if cash is not None and (spent := found.get("consumption")) is not None:
        if has_labour:
            raise InputError("with labour, wealth less consumption is not assets; give the assets")
        assets = body.finite(cash, rows) - body.finite(spent, rows)
        return assets, {"cash on hand": [cash], "consumption": [spent]}
    if column is None:
        raise _no_assets(header)
    return body.finite(column, rows), {"assets": [column]}


def _refuse_unread_mass(header: Sequence[Cell], body: Cells, used: dict[str, list[int]]) -> None:
    """A histogram's grid must not be taken for a sample."""
    taken = {column for columns in used.values() for column in columns}
    for column in sorted(set(range(body.width)) - taken):
        name = shown(header[column])
        if role_of(header[column])[0] == "not a mass":
            raise InputError(
                f"column {name} is a density or is cumulative; give the mass at each point"
            )
        if _adds_up_to_one(body.numbers[:, column]):
            raise InputError(f"column {name} adds up to 1; head it mass, or leave it out")


def _states(body: Cells, column: int, names: Sequence[str]) -> Indices:
    """Some states may have nobody in them."""
    labels, which = body.distinct(column)
    if "" in labels:
        raise InputError(f"line {body.lines[which == labels.index('')][0]}: the state is missing")
    if (states := states_of(labels, names)) is not None:
        return np.array(states)[which]
    named = [state_named(label, names) for label in labels]
    numbers = [label for label in labels if not isinstance(label, str)]
    if None not in named:
        return np.array(named)[which]
    if len(numbers) == len(labels):
        first = 1 if len(names) in numbers else 0
        if all(number - first in range(len(names)) for number in numbers):
            return (np.array(numbers) - first).astype(np.intp)[which]
    raise mismatch(labels, names)
