"""Save a policy in the long layout: state, wealth and consumption, after age if it has ages."""

import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...utilities.errors import InputError
from ..output import csv_text, spreadsheet_text, write_file
from .policy_table import PolicyTable

WRITTEN_SUFFIXES = (".csv", ".tsv", ".xlsx", ".npz", ".mat")
# Fixed by the .xlsx format.
_ROWS_IN_A_SHEET = 2**20


def write_policy(path: Path, table: PolicyTable, names: Sequence[str]) -> None:
    """Save in the format that the suffix names."""
    columns, buffer = _long_columns(table), io.BytesIO()
    match path.suffix.lower():
        case ".npz":
            np.savez(buffer, **columns | {"state": _numbers(names, 0)[columns["state"]]})
        case ".mat":
            from scipy.io import savemat

            columns["state"] = _numbers(names, 1)[columns["state"]]
            savemat(buffer, columns, oned_as="column")
        case ".xlsx":
            import openpyxl

            if (count := len(columns["state"])) >= _ROWS_IN_A_SHEET:
                raise InputError(f"{path}: {count:,} rows do not fit a sheet; use .csv or .npz")
            workbook = openpyxl.Workbook(write_only=True)
            sheet = workbook.create_sheet("policy")
            for row in _rows(columns, names):
                sheet.append(row)
            workbook.save(buffer)
        case suffix:
            buffer.write(
                csv_text(_rows(columns, names), "\t" if suffix == ".tsv" else ",").encode()
            )
    write_file(path, buffer.getvalue())


def _long_columns(table: PolicyTable) -> dict[str, Any]:
    parts = [
        (np.full(len(wealth), age), np.full(len(wealth), z), wealth, each.consumption[z])
        for age, each in table.by_age.items()
        for z, wealth in enumerate(each.wealth)
    ]
    age, state, wealth, consumption = map(np.concatenate, zip(*parts, strict=True))
    columns = {"state": state, "wealth": wealth, "consumption": consumption}
    return {"age": age} | columns if table.has_ages or table.age else columns


def _numbers(names: Sequence[str], first: int) -> np.ndarray:
    """A number for each state: its position, unless those numbers are other states' names."""
    positions = [str(first + z) for z in range(len(names))]
    return np.array(list(map(int, names if set(names) == set(positions) else positions)))


def _rows(columns: Mapping[str, Any], names: Sequence[str]) -> Iterator[Sequence[Any]]:
    words = [
        int(name) if name == str(z) else spreadsheet_text(name) for z, name in enumerate(names)
    ]
    cells = {key: column.tolist() for key, column in columns.items()}
    cells["state"] = [words[z] for z in cells["state"]]
    yield list(cells)
    yield from zip(*cells.values(), strict=True)
