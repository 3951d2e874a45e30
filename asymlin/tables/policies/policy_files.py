"""Read a policy from delimited text, .xlsx, .npz, .npy or .mat."""

import os
from dataclasses import replace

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
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal = {decimal!r} must be '.' or ','")
    with located(str(path)):
        table = for_model(_table(read_bytes(path, MAX_MEGABYTES), problem, decimal, sheet), problem)
    return replace(table, values_fault=table.values_fault and f"{path}: {table.values_fault}")


def _table(
    data: bytes, problem: SavingsProblem, decimal: str | None, sheet: str | None
) -> PolicyTable:
    names = problem.state_names
    match formats.format_of(data):
        case "numpy":
            found = formats.numpy_variables(data)
        case "matlab":
            found = formats.matlab_variables(data)
        case "octave":
            found = formats.octave_variables(decoded(data, names).text)
        case "workbook":
            cells, title = formats.workbook_cells(data, decimal, sheet)
            table = table_from_columns(split(cells, names), problem)
            return table.described(before=f"in sheet {shown(title)}, ")
        case _:
            text = decoded(data, names).text
            del data  # A large table needs the memory.
            cells, comments = formats.text_cells(text, decimal), formats.commented_headers(text)
            del text
            return table_from_columns(split(cells, names, comments), problem)
    del data
    return from_variables(with_names_for_positions(found.arrays, names), problem, found.skipped)
