"""Read a policy from delimited text, .xlsx, .npz, .npy or .mat."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...models import SavingsProblem
from ...models.files import decoded, read_bytes
from ...utilities.errors import InputError, located, shown
from .. import formats
from .columns import table_from_columns
from .headers import split
from .policy_table import PolicyTable, for_model
from .variables import from_variables
from .writing import with_names_for_positions

MAX_MEGABYTES = 50


class FileCells(NamedTuple):
    """The cells of a text or a sheet. `comments` may hold the header."""

    cells: formats.Cells
    comments: Sequence[Sequence[str]]
    place: str = ""


class FileArrays(NamedTuple):
    """A workspace, and the names of the objects in it that were `skipped`."""

    arrays: Any
    skipped: Sequence[str]


def read_policy(
    path: str | os.PathLike[str],
    problem: SavingsProblem,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
) -> PolicyTable:
    """Read a table of consumption or values. The file's content decides its format.

    Parameters
    ----------
    path : str or path
        Delimited text, a workbook, or a file of NumPy, MATLAB or Octave arrays.
    problem : SavingsProblem
        The model, whose states and ages the table must match.
    decimal : {".", ","}, optional
        The decimal mark, if the file leaves it open.
    sheet : str, optional
        The name of a workbook's sheet, if several hold a table.

    Returns
    -------
    PolicyTable
        Its ``notices`` say which columns or arrays were used.
    """
    names = problem.state_names
    _check_decimal(decimal)
    with located(str(path)):
        found = contents_of(path, names, decimal, sheet)
        if isinstance(found, FileCells):
            table = table_from_columns(split(found.cells, names, found.comments), problem)
            table = table.described(before=found.place)
        else:
            table = from_variables(found.arrays, problem, found.skipped)
        table = for_model(table, problem)
    return replace(table, values_fault=table.values_fault and f"{path}: {table.values_fault}")


def _check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal = {decimal!r} must be '.' or ','")


def contents_of(
    path: str | os.PathLike[str], names: Sequence[str], decimal: str | None, sheet: str | None
) -> FileCells | FileArrays:
    """`names` are those of the model's states."""
    _check_decimal(decimal)
    data = read_bytes(path, MAX_MEGABYTES)
    match formats.format_of(data):
        case "numpy":
            found = formats.numpy_variables(data)
        case "matlab":
            found = formats.matlab_variables(data)
        case "octave":
            found = formats.octave_variables(decoded(data, names).text)
        case "workbook":
            cells, title = formats.workbook_cells(data, decimal, sheet)
            return FileCells(cells, (), f"in sheet {shown(title)}, ")
        case _:
            text = decoded(data, names).text
            del data  # A large table needs the memory.
            return FileCells(formats.text_cells(text, decimal), formats.commented_headers(text))
    return FileArrays(with_names_for_positions(found.arrays, names), found.skipped)
