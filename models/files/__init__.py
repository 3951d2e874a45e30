"""Model files: reading them, the shipped examples, and changing single numbers in them."""

from .loading import example, example_names, example_path, from_document, load
from .scalars import KeyPath, path_of, scalars_of, with_values
from .text_files import read_bytes, readings

__all__ = [
    "KeyPath",
    "example",
    "example_names",
    "example_path",
    "from_document",
    "load",
    "path_of",
    "read_bytes",
    "readings",
    "scalars_of",
    "with_values",
]
