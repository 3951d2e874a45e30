"""Model files: reading them, the shipped examples, and changing single numbers in them."""

from .loading import Model, as_problem, example, example_names, example_path, from_document, load
from .scalars import KeyPath, path_of, scalars_of, with_values
from .text_files import decoded, read_bytes
from .unknowns import parameter_value, with_unknowns

__all__ = [
    "KeyPath",
    "Model",
    "as_problem",
    "decoded",
    "example",
    "example_names",
    "example_path",
    "from_document",
    "load",
    "parameter_value",
    "path_of",
    "read_bytes",
    "scalars_of",
    "with_unknowns",
    "with_values",
]
