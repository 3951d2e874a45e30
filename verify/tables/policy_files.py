"""Read policies: delimited text, .xlsx, .npz, .npy and .mat."""

import io
import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...models.files import read_bytes, readings
from ...utilities.errors import InputError, located, unknown
from . import labels
from .cells import Cell, Row, text_rows, with_numbers
from .layouts import table_from_rows
from .policy_table import PolicyTable, from_arrays, real_array

MAX_MEGABYTES = 50
MAX_UNPACKED_MEGABYTES = 400
MAX_CELLS = 10_000_000
_HEADER = ("state", "wealth", "consumption")


def read_policy(
    path: str | os.PathLike[str],
    problem: SavingsProblem,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
) -> PolicyTable:
    """Read a table of consumption for the problem's states. The content decides the format.

    `decimal` ("." or ",") and `sheet` are needed only where the file leaves them open.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal = {decimal!r} must be '.' or ','")
    names = problem.state_names
    with located(str(path)):
        data = read_bytes(path, MAX_MEGABYTES)
        if data.startswith(b"PK\x03\x04"):
            return _from_archive(data, names, decimal, sheet)
        if data.startswith(b"\x93NUMPY"):
            with _reading("a NumPy array of numbers"):
                array = np.load(io.BytesIO(data), allow_pickle=False)
            return from_variables({"array": array}, names)
        if data.startswith(b"MATLAB "):
            return from_variables(_matlab_variables(data), names)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or encrypted Excel file; save it as .xlsx or .csv")
        return _from_text(data, names, decimal)


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Libraries fail on damaged files with every kind of exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot read it as {kind}: {error}") from None


def _from_text(data: bytes, names: Sequence[str], decimal: str | None) -> PolicyTable:
    # A legacy code page is not marked, but the right one spells the model's state names.
    texts = [text for _, text in readings(data)]
    foreign = [name.casefold() for name in names if not name.isascii()]
    text = max(texts, key=lambda text: sum(name in text.casefold() for name in foreign))
    return table_from_rows(text_rows(text, decimal), names)


def _from_archive(
    data: bytes, names: Sequence[str], decimal: str | None, sheet: str | None
) -> PolicyTable:
    with _reading("an .xlsx or .npz file"):
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_MEGABYTES * 10**6:
            raise InputError(f"unpacked, the file is past the limit of {MAX_UNPACKED_MEGABYTES} MB")
        is_numpy = all(member.filename.endswith(".npy") for member in members)
        found = dict(np.load(io.BytesIO(data), allow_pickle=False)) if is_numpy else _sheets(data)
    if is_numpy:
        return from_variables(found, names)
    if sheet is not None and sheet not in found:
        raise unknown("sheet", sheet, found)
    sheets = {
        title: with_numbers(rows, decimal)
        for title, rows in found.items()
        if sheet in (None, title)
    }
    tables = [
        title
        for title, rows in sheets.items()
        if sum(sum(isinstance(cell, float) for cell in row.cells) > 1 for row in rows) > 1
    ]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {', '.join(tables)} all hold numbers; choose one with --sheet"
        )
    return table_from_rows(sheets[tables[0]] if tables else [], names)


def _sheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    count = 0
    for sheet in openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    ).worksheets:
        sheet.reset_dimensions()
        rows = sheets[sheet.title] = []
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if (count := count + len(values) + 1) > MAX_CELLS:
                raise InputError(f"the workbook is past the limit of {MAX_CELLS:,} cells")
            rows.append(Row(line, [_cell(value) for value in values]))
    return sheets


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _matlab_variables(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("this is a MATLAB 7.3 file; save it with save(..., '-v7')")
    with _reading("a MATLAB file"):
        if (
            sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(io.BytesIO(data)))
            > MAX_CELLS
        ):
            raise InputError(f"the file is past the limit of {MAX_CELLS:,} numbers")
        loaded = loadmat(io.BytesIO(data), simplify_cells=True)
    variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
    structs = [value for value in variables.values() if isinstance(value, dict)]
    return structs[0] if len(variables) == len(structs) == 1 else variables


def from_variables(variables: Mapping[str, Any], model: Any) -> PolicyTable:
    """From named arrays: wealth and consumption, the columns of a table, or a single matrix."""
    names = getattr(model, "state_names", model)
    arrays = {str(name): np.squeeze(_as_array(value)) for name, value in variables.items()}
    arrays = {name: array for name, array in arrays.items() if array.ndim}
    state, wealth, consumption = (_variable(arrays, role) for role in _HEADER)
    is_long = state is not None and consumption is not None and state.shape == consumption.shape
    if (
        wealth is not None
        and consumption is not None
        and not (is_long and len(consumption) > len(names))
    ):
        parts = [list(part) if part.dtype == object else part for part in (wealth, consumption)]
        return from_arrays(parts[0], parts[1], names)
    if state is not None and wealth is not None and consumption is not None:
        arrays = dict(
            zip(_HEADER, (state.ravel(), wealth.ravel(), consumption.ravel()), strict=True)
        )
    shapes = {array.shape for array in arrays.values()}
    if len(arrays) == 1 and len(min(shapes)) == 2:
        matrix = real_array(next(iter(arrays.values())), "the array")
        return table_from_rows([Row(i, cells) for i, cells in enumerate(matrix.tolist(), 1)], names)
    if len(shapes) != 1 or len(min(shapes)) != 1 or wealth is None:
        found = ", ".join(f"{name} {array.shape}" for name, array in arrays.items()) or "no arrays"
        raise InputError(f"name the arrays wealth and consumption; found {found}")
    lines = zip(*(array.tolist() for array in arrays.values()), strict=True)
    rows = [Row(i, [_cell(value) for value in line]) for i, line in enumerate(lines, 1)]
    return table_from_rows(with_numbers([Row(0, list(arrays)), *rows], "."), names)


def _as_array(value: Any) -> np.ndarray:
    try:
        return np.asarray(value)
    except ValueError:
        return np.fromiter(value, dtype=object)


def _variable(arrays: Mapping[str, np.ndarray], role: str) -> np.ndarray | None:
    found = [name for name in arrays if labels.role_of(name) == role]
    found = [name for name in found if labels.folded(name) == role] or found
    if len(found) > 1 and role != "state":
        raise InputError(
            f"both {found[0]!r} and {found[1]!r} could be {role}; name just one {role!r}"
        )
    return arrays[found[0]] if found else None
