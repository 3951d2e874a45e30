"""Tables in files: `formats` reads cells and arrays, which become `policies` or `distributions`."""

from .earnings import wage_of, with_earnings
from .solution_tables import saves_every_age, solution_table

__all__ = ["saves_every_age", "solution_table", "wage_of", "with_earnings"]
