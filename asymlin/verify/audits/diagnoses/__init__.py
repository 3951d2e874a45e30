"""Say why a policy has failed, by reproducing it.

`search` tries other readings of the table (`misreadings`), other problems (`mistaken_models`,
`mistaken_motives`, `mistaken_numbers`), and poor numerics (`grid_faults`, `early_stops`), which
`textbook_solver` replays on the grids that the table shows. `symptoms` needs no solving, and nor
does `value_faults`, which explains a wrong value function.
"""

from .search import Findings, diagnose
from .value_faults import other_scale, value_faults

__all__ = ["Findings", "diagnose", "other_scale", "value_faults"]
