"""A problem as plain arrays, in files that any language reads."""

from .files import EXPORT_SUFFIXES, FORMAT, export, exported, write_case

__all__ = ["EXPORT_SUFFIXES", "FORMAT", "export", "exported", "write_case"]
