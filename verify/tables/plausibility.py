"""Signs that a table was misread, which must be ruled out before its policy is said to fail."""

import numpy as np

from ...utilities.arrays import Array
from ..formats import Cells
from .policy_table import PolicyTable


def are_indices(values: Array) -> bool:
    """Whether all are whole numbers that could be positions in a grid of this many points."""
    present = values[~np.isnan(values)]
    if not present.size or present.min() < 0 or present.max() > max(values.shape):
        return False
    return bool((present == np.round(present)).all())


def doubts_about(table: PolicyTable, values: str, unnamed_wealth: str | None) -> tuple[str, ...]:
    """The names are of the source of consumption, and of wealth if nothing says that it is."""
    wealth, consumption = (np.concatenate(columns) for columns in (table.wealth, table.consumption))
    chosen = wealth - consumption if table.is_from_savings else consumption
    is_counted = all(a[0] in (0, 1) and (np.diff(a) == 1).all() for a in table.wealth)
    doubts = []
    # On a grid of whole numbers, a choice of savings is a whole number too.
    if are_indices(np.round(chosen, 9)) and np.ptp(chosen) > 0 and not are_indices(wealth):
        doubts.append(
            f"{values} holds only small whole numbers, which look like positions in a grid; "
            "give consumption itself, under that name"
        )
    if unnamed_wealth and is_counted:
        doubts.append(
            f"{unnamed_wealth} was read as wealth, but counts 1, 2, 3, ... like an index; "
            "give wealth itself, under that name"
        )
    elif unnamed_wealth and (consumption >= wealth).all() and (consumption > wealth).any():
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
