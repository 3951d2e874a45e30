"""Separate a table's header from its body, and both from titles, footnotes and row names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...utilities.errors import InputError, shown
from ..formats import Cell, Cells
from .headings import are_automatic, folded, heading_of, text_of
from .state_labels import state_named, states_of

EXPECTED = "columns state, wealth, consumption; or wealth, then one column for each state"
# A preamble may list parameters, which look like data. A header is sought this far beyond them.
_PREAMBLE_ROWS = 30
# A comment with one of these is a sentence, however many columns' names it has.
_PROSE = {"=", ":", "-", "against", "and", "as", "at", "by", "for", "in", "of", "on", "over", "vs"}


@dataclass(frozen=True)
class Sheet:
    """`header` has a cell for each column of `body`, or is None."""

    header: list[Cell] | None
    body: Cells
    notices: tuple[str, ...] = ()
    # Where the header is, as the start of a message.
    place: str = ""

    def noting(self, notice: str) -> "Sheet":
        return replace(self, notices=(*self.notices, notice))


def split(cells: Cells, names: Sequence[str], comments: Sequence[Sequence[str]] = ()) -> Sheet:
    """`comments` may hold the header, for a table that has none of its own."""
    cells, notices = _trimmed(cells)
    if len(cells) == len(names) + 1 and cells.width > 2 * len(cells):
        cells = cells.transposed()
        notices.append("the table was read with wealth along its first row")
    start = _first_row_of_data(cells, names)
    above, body = cells.rows(slice(start)), cells.rows(slice(start, None))
    main = _main_header(above, names)
    while not body.rows(slice(-1, None)).is_number.any() and body.is_filled[-1].sum() == 1:
        notices.append(f"line {body.lines[-1]} was taken for a footnote")
        body = body.rows(slice(-1))
    if main is None:
        return _without_header(Sheet(None, body, tuple(notices)), names, comments)
    body = body.rows(~body.equal_to_row(above, main))
    header = _stacked(above, main, names)
    if header[-1] == "" and "" not in header[1:-1] and _could_be_row_names(body):
        # R writes no heading for its row names. A spreadsheet may have a spare column instead.
        is_short = above.is_short(main)
        if is_short or names_rows(body, 0) or heading_of(header[0]).is_just("state"):
            header = ["", *header[:-1]]
    return _aligned(Sheet(None, body, tuple(notices), f"line {above.lines[main]}: "), header, names)


def counts_rows(body: Cells, column: int) -> bool:
    """Whether the column is 1, 2, 3, ... or 0, 1, 2, ..."""
    numbers = body.numbers[:, column]
    return numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def names_rows(body: Cells, column: int) -> bool:
    """Whether the column has a different word in each row."""
    is_words = not body.is_number[:, column].any()
    return is_words and len(np.unique(body.codes[:, column])) == len(body)


def _could_be_row_names(body: Cells) -> bool:
    """Whether the first column is an index, of rows that may have been sorted or thinned since."""
    numbers = body.numbers[:, 0]
    is_whole = bool((numbers == np.round(numbers)).all())
    return names_rows(body, 0) or (is_whole and len(np.unique(numbers)) == len(body))


def _trimmed(cells: Cells) -> tuple[Cells, list[str]]:
    """Without empty rows, or columns that are empty beside every number; and notices on those."""
    used = cells.is_filled[cells.is_number.sum(axis=1) > 1].any(axis=0)
    if not used.any():
        raise InputError(f"no rows of numbers were found; expected {EXPECTED}")
    notices = [
        f"the column {shown(cell, 30)} is empty, and was not used"
        for column in np.flatnonzero(~used).tolist()
        for cell in cells.distinct(column)[0]
        if heading_of(cell).is_just("value", "consumption", "savings", "state", "age")
    ]
    cells = cells.only_columns(used)
    return cells.rows(np.asarray(cells.is_filled.any(axis=1))), notices


def _has_heading(row: Sequence[Cell], names: Sequence[str], *roles: str) -> bool:
    """Whether the row has such a heading, and any numbers in it could label columns."""
    numbers = [cell for cell in row if isinstance(cell, float)]
    could_label = len(set(numbers)) > 1 and all(number.is_integer() for number in numbers)
    return (len(numbers) < 2 or could_label or states_of(numbers, names) is not None) and any(
        isinstance(cell, str)
        and heading_of(cell).is_just(*roles)
        and state_named(cell, names) is None
        for cell in row
    )


def _first_row_of_data(cells: Cells, names: Sequence[str]) -> int:
    def is_data(index: int) -> bool:
        row = cells.row(index)
        labels = [cell for cell in row if cell != ""]
        is_header = row[0] == "" and (
            are_automatic(labels) or states_of(list(dict.fromkeys(labels)), names) is not None
        )
        return not is_header and not _has_heading(row, names, "wealth", "state", "age")

    candidates = np.flatnonzero(cells.is_number.sum(axis=1) > 1)
    start = next(filter(is_data, map(int, candidates)), None)
    if start is None:
        raise InputError("there is a header but no rows of numbers")
    headers = [
        index
        for index in range(max(start - _PREAMBLE_ROWS, 0), min(start + _PREAMBLE_ROWS, len(cells)))
        if cells.rows(slice(index, index + 1)).is_filled.sum() > 1
        and _has_heading(cells.row(index), names, "wealth")
    ]
    # Settings such as "Y,1,0.4" have numbers, but unlike a headless table also have words.
    is_preamble = (
        headers
        and headers[0] > start
        and not cells.rows(slice(start, headers[0])).is_number.all(axis=1).any()
    )
    if is_preamble:
        return next(filter(is_data, map(int, candidates[candidates > headers[0]])), start)
    return start


def _main_header(above: Cells, names: Sequence[str]) -> int | None:
    """The last row that names wealth, or else the last with several cells."""
    filled, numbers = above.is_filled.sum(axis=1), above.is_number.sum(axis=1)
    near = range(max(len(above) - _PREAMBLE_ROWS, 0), len(above))
    several = [index for index in near if filled[index] > 1]
    # pandas writes the index's name on a line of its own, below the others.
    named = [
        index
        for index in near
        if (filled[index] > 1 or index - 1 in several)
        and _has_heading(above.row(index), names, "wealth")
    ]
    main = next(reversed(named or several), None)
    for index in several:
        row = above.row(index)
        is_damaged_data = numbers[index] == 1 and index not in named and not _is_tier(row, names)
        if is_damaged_data and main is not None and index >= main:
            if not named and filled[index] < above.width and index == main:
                return None  # A setting, such as beta,0.96.
            word = next(cell for cell in reversed(row) if isinstance(cell, str))
            what = f"{shown(word)} is not a number" if word else "a value is missing"
            raise InputError(f"line {above.lines[index]}: {what}")
    return main


def _is_tier(row: Sequence[Cell], names: Sequence[str]) -> bool:
    """Whether the row could be one level of a header that has several."""
    first = row[0]
    if not isinstance(first, str) or state_named(first, names) is not None:
        return False
    if first and not heading_of(first).is_just("state", "age", "wealth"):
        return False
    return any(cell != "" for cell in row[1:]) and all(
        state_named(cell, names) is not None
        or (cell.is_integer() if isinstance(cell, float) else not cell or heading_of(cell).role)
        for cell in row
    )


def _stacked(above: Cells, main: int, names: Sequence[str]) -> list[Cell]:
    """One heading for each column, from all the levels of the header."""
    first, last = main, main
    while first and _is_tier(above.row(first - 1), names):
        first -= 1
    while last + 1 < len(above) and _is_tier(above.row(last + 1), names):
        last += 1
    tiers = [above.row(index) for index in range(first, last + 1)]
    # A merged cell has its text at the left.
    for upper, lower in pairwise(tiers):
        for column in range(2, above.width):
            if upper[column] == "" and lower[column] != "":
                upper[column] = upper[column - 1]
    return [
        _joined([cell for cell in cells if cell != ""], names) for cells in zip(*tiers, strict=True)
    ]


def _joined(cells: list[Cell], names: Sequence[str]) -> Cell:
    if len(cells) < 2:
        return cells[0] if cells else ""
    is_role = [
        heading_of(cell).role is not None
        and not heading_of(cell).is_qualified
        and state_named(cell, names) is None
        for cell in cells
    ]
    roles = [cell for cell, role in zip(cells, is_role, strict=True) if role]
    labels = [cell for cell, role in zip(cells, is_role, strict=True) if not role]
    return " ".join(map(text_of, [*roles[-1:], *labels]))


def _aligned(sheet: Sheet, header: list[Cell], names: Sequence[str]) -> Sheet:
    """With the header, and without row names: R and pandas give them an empty heading."""
    body = sheet.body
    is_unheaded = header[0] == "" or heading_of(header[0]).role == "index"
    if is_unheaded and body.width > 2 and _holds_row_names(body, header, names):
        notices = (*sheet.notices, "the first column only numbers or names the rows")
        sheet = replace(sheet, body=body.only_columns(slice(1, None)), notices=notices)
        header = header[1:]
    return replace(sheet, header=None if are_automatic(header) else header)


def _holds_row_names(body: Cells, header: list[Cell], names: Sequence[str]) -> bool:
    """An unheaded first column may also be pandas' index of wealth or of states."""
    roles = [heading_of(cell).role for cell in header[1:]]
    if "wealth" in roles:
        return bool(header[0]) or not are_states(body, 0, names)
    is_policy_next = roles[0] is not None or state_named(header[1], names) is not None
    has_room = body.width > len(names) + 1 and (are_automatic(header[1:]) or not is_policy_next)
    return has_room and _could_be_row_names(body)


def are_states(body: Cells, column: int, names: Sequence[str]) -> bool:
    labels = [label for label in body.distinct(column)[0] if label != ""]
    return states_of(labels, names) is not None


def _without_header(sheet: Sheet, names: Sequence[str], comments: Sequence[Sequence[str]]) -> Sheet:
    body = sheet.body
    first = [cell for cell in body.row(0) if cell != ""]
    if first == list(range(len(first))) and len(body) > 1:
        sheet = replace(sheet, body=body.rows(slice(1, None)))
        return sheet.noting(f"line {body.lines[0]} was taken for column numbers")
    for words in comments:
        if len(words) == body.width and _could_be_header(words, names):
            return _aligned(replace(sheet, place="the commented header: "), list(words), names)
    return sheet


def _could_be_header(words: Sequence[str], names: Sequence[str]) -> bool:
    """A title may have as many words as the table has columns."""
    others = [word for word in words if state_named(word, names) is None]
    roles = [heading_of(word).role for word in others if not any(map(str.isdigit, word))]
    if any(folded(word) in _PROSE for word in others) or 2 * roles.count(None) > len(words):
        return False
    labels_states = len(words) - len(roles) >= len(names)
    return "wealth" in (heading_of(word).role for word in words) or (
        heading_of(words[0]).role is None and labels_states
    )
