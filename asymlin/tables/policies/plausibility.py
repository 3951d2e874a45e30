"""Signs that a table was misread, which must be ruled out before its policy is said to fail."""

import numpy as np

from ...utilities.arrays import Array
from ..formats import Cell, Cells
from .headings import folded
from .policy_table import PolicyTable


def are_indices(values: Array) -> bool:
    """Whether they vary, and could all be positions in a grid of as many points as they have."""
    present = values[~np.isnan(values)]
    if not present.size or present.min() < 0 or present.max() > max(values.shape):
        return False
    return bool(np.ptp(present) > 0 and (present == np.round(present)).all())


def doubts_about(
    table: PolicyTable, values: str, heading: Cell, unnamed_wealth: str | None
) -> tuple[str, ...]:
    """`values` and `unnamed_wealth` describe the sources, the second if no heading says wealth."""
    states = list(zip(table.wealth, table.consumption, strict=True))
    choices = (np.round(a - c, 9) if table.is_from_savings else c for a, c in states)
    is_counted = all(a[0] in (0, 1) and (np.diff(a) == 1).all() for a in table.wealth)
    is_swapped = all((c >= a).all() and (c > a).any() for a, c in states)
    doubts = []
    # On a grid of whole numbers, a choice of savings is whole too. But "policy" may be either.
    is_whole_grid = all(map(are_indices, table.wealth)) and "pol" not in folded(heading)
    if all(map(are_indices, choices)) and not is_whole_grid:
        doubts.append(
            f"{values} holds only small whole numbers, which look like positions in a grid; "
            "give consumption itself, under that name"
        )
    if unnamed_wealth and is_counted:
        doubts.append(
            f"{unnamed_wealth} was read as wealth, but counts 1, 2, 3, ... like an index; "
            "give wealth itself, under that name"
        )
    elif unnamed_wealth and is_swapped:
        doubts.append(
            f"{unnamed_wealth} was read as wealth, but is never above {values}, so the two may be "
            "the other way round; head them wealth and consumption"
        )
    return tuple(doubts)


def index_doubts(body: Cells) -> tuple[str, ...]:
    """About a first column of 1, 2, 3, ... that was left out, if the second fits under it."""
    if not (body.numbers[:, 1] <= body.numbers[:, 0]).all():
        return ()
    return ("column 1 was taken to number the rows, but could be wealth; give the table a header",)
