"""Say why a policy has failed, by reproducing it.

`search` tries other readings of the table (`misreadings`), other problems (`mistakes`), a wrong
expectation (`mean_consumption`), and poor numerics (`grid_faults`, `early_stops`, `lattices`).
`textbook_solver` replays these on the grids that the table shows, and `rivals` finds what else
gives the same table. `symptoms` needs no solving, and nor does `value_faults`, which explains a
wrong value function.
"""

from .grid_advice import policy_on_grid
from .mistakes import hours_faults
from .search import Findings, diagnose
from .suspects import Fault, closest_needed
from .value_faults import other_scale, value_faults
from .visible_grids import searched_grid

__all__ = [
    "Fault",
    "Findings",
    "closest_needed",
    "diagnose",
    "hours_faults",
    "other_scale",
    "policy_on_grid",
    "searched_grid",
    "value_faults",
]
