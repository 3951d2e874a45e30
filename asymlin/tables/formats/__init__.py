"""File formats. Each gives rows of cells or named arrays, and knows nothing about policies."""

from .array_files import matlab_file, matlab_variables, numpy_variables, octave_variables
from .cell_texts import cells_of_columns
from .cells import Cell, Cells, cells_of_matrix
from .delimited import commented_headers, text_cells
from .numerals import decimal_marks, number_in
from .signatures import format_of, reading
from .workbooks import workbook_cells
from .workspaces import Variable, flattened

__all__ = [
    "Cell",
    "Cells",
    "Variable",
    "cells_of_columns",
    "cells_of_matrix",
    "commented_headers",
    "decimal_marks",
    "flattened",
    "format_of",
    "matlab_file",
    "matlab_variables",
    "number_in",
    "numpy_variables",
    "octave_variables",
    "reading",
    "text_cells",
    "workbook_cells",
]
