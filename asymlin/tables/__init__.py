"""Tables in files: `formats` reads cells and arrays, and `policies` makes policies of them."""

from .earnings import with_earnings
from .solution_tables import saves_every_age, solution_table

__all__ = ["saves_every_age", "solution_table", "with_earnings"]
