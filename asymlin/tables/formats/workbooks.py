"""Find the table in an .xlsx workbook."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from ...utilities.errors import InputError, shown, unknown
from ...utilities.progress import task
from .cell_texts import Batch, cells_of_batches, text_of_value
from .cells import Cell, Cells
from .numerals import decimal_mark
from .signatures import check_count, reading

# Rows are turned into text this many at a time, to bound the memory.
_BATCH_ROWS = 10_000


def workbook_cells(data: bytes, decimal: str | None, sheet: str | None) -> tuple[Cells, str]:
    """The cells and the title of the chosen sheet, or of the only one that holds numbers."""
    with reading("an .xlsx file"):
        sheets = _values(data, sheet)
        tables = {title: _cells(rows, decimal) for title, rows in sheets.items()}
        titles = [title for title, cells in tables.items() if _holds_numbers(cells)]
        titles = titles or [title for title, cells in tables.items() if cells.is_number.sum() > 1]
        if len(titles) > 1:
            raise InputError(
                f"the sheets {', '.join(titles)} all hold numbers; choose one with --sheet"
            )
        for title in titles or sheets:
            _check_formulas(data, title, sheets[title])
        title = (titles or list(tables))[0]
    return tables[title], title


def _holds_numbers(cells: Cells) -> bool:
    return bool((cells.is_number.sum(axis=1) > 1).sum() > 1)


def _worksheets(data: bytes, *, data_only: bool) -> dict[str, Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
    for sheet in book.worksheets:
        # Some programs state a wrong size.
        sheet.reset_dimensions()
    return {sheet.title: sheet for sheet in book.worksheets}


def _values(data: bytes, chosen: str | None) -> dict[str, list[Sequence[Any]]]:
    sheets = _worksheets(data, data_only=True)
    if chosen is not None and chosen not in sheets:
        raise unknown("sheet", chosen, sheets)
    found: dict[str, list[Sequence[Any]]] = {}
    with task("Reading the workbook") as progress:
        for title in sheets if chosen is None else [chosen]:
            found[title] = []
            for values in sheets[title].iter_rows(values_only=True):
                progress.done += len(values) + 1
                check_count(progress.done, "cells")
                found[title].append(values)
    return found


def _check_formulas(data: bytes, title: str, rows: Sequence[Sequence[Any]]) -> None:
    """A program that writes formulas does not compute them, and they then read as empty."""
    last = max((line for line, values in enumerate(rows, 1) if None in values), default=0)
    if not last:
        return
    sheet = _worksheets(data, data_only=False)[title]
    unsaved = [
        cell
        for cells, values in zip(sheet.iter_rows(max_row=last), rows, strict=False)
        for cell, value in zip(cells, values, strict=False)
        if value is None and cell.data_type == "f"
    ]
    if not unsaved:
        return
    # One spreadsheet's formula that gives "" looks the same as another's that was never computed.
    computed = _worksheets(data, data_only=True)[title]
    if computed.cell(unsaved[0].row, unsaved[0].column).data_type == "n":
        raise InputError(
            f"sheet {shown(title)}, cell {unsaved[0].coordinate}: the formula has no saved value; "
            "open the workbook in a spreadsheet and save it, or write numbers in place of formulas"
        )


def _cells(rows: Sequence[Sequence[Any]], decimal: str | None) -> Cells:
    values = ((line, value) for line, row in enumerate(rows, 1) for value in row)
    point, evidence = (decimal, "") if decimal else decimal_mark(values)

    def text(value: Cell) -> str:
        return repr(value).replace(".", point) if isinstance(value, float) else text_of_value(value)

    def batches() -> Iterator[Batch]:
        for start in range(0, len(rows), _BATCH_ROWS):
            # A sheet's rows do not end where their values do.
            batch = [[*map(text, values), ""] for values in rows[start : start + _BATCH_ROWS]]
            yield Batch.of_rows(range(start + 1, start + len(batch) + 1), batch)

    return cells_of_batches(batches(), point, evidence)
