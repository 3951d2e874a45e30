"""Save a policy in the long layout: any age, then state, wealth, consumption and any hours."""

import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...results.output import csv_text, spreadsheet_text, write_file
from ...utilities.errors import InputError
from ..formats import decimal_marks, matlab_file
from .policy_table import PolicyTable
from .state_labels import states_of

WRITTEN_SUFFIXES = (".csv", ".tsv", ".xlsx", ".npz", ".mat")
# Fixed by the .xlsx format.
_ROWS_IN_A_SHEET = 2**20
_SHORT_DECIMAL = re.compile(r"(0|[1-9][0-9]{0,5})\.[0-9]{0,5}[1-9]")


def write_policy(path: Path, table: PolicyTable, names: Sequence[str]) -> None:
    write_columns(path, _long_columns(table), names)


def write_columns(
    path: Path, columns: Mapping[str, np.ndarray], names: Sequence[str], sheet: str = "policy"
) -> None:
    """Save in the format that the suffix names. The column "state" holds positions in `names`."""
    buffer = io.BytesIO()
    match path.suffix.lower():
        case ".npz":
            np.savez(buffer, **_numbered(columns, names, 0))
        case ".mat":
            # MATLAB would round whatever is put beside, or computed from, an integer type.
            numbered = _numbered(columns, names, 1)
            doubles = {name: column.astype(float) for name, column in numbered.items()}
            buffer.write(matlab_file(doubles, "column"))
        case ".xlsx":
            if (count := len(columns["state"])) >= _ROWS_IN_A_SHEET:
                raise InputError(f"{path}: {count:,} rows do not fit a sheet; use .csv or .npz")
            _write_workbook(buffer, _rows(columns, names), sheet)
        case suffix:
            buffer.write(
                csv_text(_rows(columns, names), "\t" if suffix == ".tsv" else ",").encode()
            )
    write_file(path, buffer.getvalue())


def _write_workbook(buffer: io.BytesIO, rows: Iterator[Sequence[Any]], title: str) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet(title)

    def exact(number: float) -> Any:
        # openpyxl rounds a float to 16 digits, but writes text as it is, even in a numeric cell.
        cell = WriteOnlyCell(sheet, repr(number))
        # A sheet has no number for infinity, which therefore stays text.
        if math.isfinite(number):
            cell.data_type = "n"
        return None if math.isnan(number) else cell

    for row in rows:
        sheet.append([exact(each) if isinstance(each, float) else each for each in row])
    workbook.save(buffer)


def _long_columns(table: PolicyTable) -> dict[str, Any]:
    parts = [
        (np.full(len(wealth), age), np.full(len(wealth), z), wealth, each.consumption[z])
        for age, each in table.by_age.items()
        for z, wealth in enumerate(each.wealth)
    ]
    age, state, wealth, consumption = map(np.concatenate, zip(*parts, strict=True))
    columns = {"state": state, "wealth": wealth, "consumption": consumption}
    if table.hours:  # at the policy's own points
        curves = (curve for each in table.by_age.values() for curve in each.hours or ())
        columns["hours"] = np.concatenate([curve.value for curve in curves])
    return {"age": age} | columns if table.has_ages or table.age else columns


def _numbered(columns: Mapping[str, Any], names: Sequence[str], first: int) -> dict[str, Any]:
    """With each state's position from `first`, unless those numbers are other states' names."""
    positions = np.arange(len(names)) + first
    numbers = np.array(states_of(positions.astype(float).tolist(), names)).argsort() + first
    return {**columns, "state": numbers[columns["state"]]}


def with_names_for_positions(arrays: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """Version 0.1 saved positions even for states named 1 and 0. Its rows rise from zero."""
    if list(arrays) != ["state", "wealth", "consumption"]:
        return arrays
    state, wealth = arrays["state"], arrays["wealth"]
    if not all(isinstance(each, np.ndarray) and each.ndim == 1 for each in (state, wealth)):
        return arrays
    if state.dtype.kind != "i" or wealth[:1].tolist() != [0] or (np.diff(state) < 0).any():
        return arrays
    numbers, positions = np.unique(state, return_inverse=True)
    if set(map(str, numbers)) != set(names) or numbers[0] not in (0, 1):
        return arrays
    return arrays | {"state": np.array(names)[positions]}


def _label(name: str) -> int | str:
    """With an apostrophe if it would be taken for a formula, a comment or another number."""
    if re.fullmatch("0|[1-9][0-9]{0,8}", name):
        return int(name)
    text = spreadsheet_text(name)
    is_other_number = decimal_marks(text) and not _SHORT_DECIMAL.fullmatch(text)
    return f"'{text}" if is_other_number or text.startswith("//") else text


def _rows(columns: Mapping[str, Any], names: Sequence[str]) -> Iterator[Sequence[Any]]:
    labels = list(map(_label, names))
    if states_of(list(map(str, labels)), names) == list(range(len(names))):
        states = [labels[z] for z in columns["state"]]
    else:
        states = _numbered(columns, names, 0)["state"].tolist()
    yield list(columns)
    cells = (states if key == "state" else column.tolist() for key, column in columns.items())
    yield from zip(*cells, strict=True)
