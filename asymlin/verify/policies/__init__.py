"""Consumption policies in files: `formats` reads cells and arrays, and `tables` makes policies."""

from .solution_tables import saves_every_age, solution_table

__all__ = ["saves_every_age", "solution_table"]
