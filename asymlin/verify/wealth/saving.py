"""The distribution as a table: bins of assets in each state, with their share of households."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...solvers.distribution import BEYOND_FLOATS, Cdf
from ...utilities.arrays import Array
from ..policies.tables import write_columns
from .statistics import Statistics

_MOST_ROWS = 200_000
_FEWEST_BINS, _MOST_BINS = 20, 2000
_COLUMNS = ("assets", "mass", "upper_edge", "cdf")


def write_distribution(
    path: Path, groups: Sequence[Statistics], ages: Sequence[int] | None, names: Sequence[str]
) -> None:
    """`mass` adds up to 1 in each group. `cdf` is that of the state, at the bin's upper edge."""
    count = int(np.clip(_MOST_ROWS / len(groups) / len(names), _FEWEST_BINS, _MOST_BINS))
    parts = []
    for age, group in zip(ages or [0], groups, strict=True):
        for state, each in enumerate(group.by_state):
            if each.share:
                bins = _bins(each.marginal, count)
                bins[1] *= each.share
                parts.append(np.vstack([np.tile([[age], [state]], bins.shape[1]), bins]))
    table = np.hstack(parts)
    columns = {"age": table[0].astype(int)} if ages else {}
    columns |= {"state": table[1].astype(int)} | dict(zip(_COLUMNS, table[2:], strict=True))
    write_columns(path, columns, names, "distribution")


def _bins(cdf: Cdf, most: int) -> Array:
    """Each bin is put at its own mean, so the table keeps the mean of the whole."""
    assets, mass = cdf.assets, -np.diff(cdf.above)
    kept = np.flatnonzero(mass > 0)
    low, high, mass = assets[kept], assets[kept + 1], mass[kept]
    # Half of the bins have equal masses, and the others cover the tail evenly.
    progress = (np.cumsum(mass) - mass + np.arange(len(mass)) / len(mass)) * most / 2
    is_atom = (low == high) & (mass > 1 / most)
    is_first = (np.diff(progress.astype(int), prepend=-1) > 0) | is_atom | np.roll(is_atom, 1)
    firsts = np.flatnonzero(is_first | (high == BEYOND_FLOATS))
    lasts = np.append(firsts[1:], len(mass)) - 1
    totals = np.add.reduceat(mass, firsts)
    means = np.add.reduceat(mass * (low + high) / 2, firsts) / totals
    means, edges = np.clip(means, low[firsts], high[lasts]), high[lasts]
    means[edges == BEYOND_FLOATS] = edges[edges == BEYOND_FLOATS] = np.inf
    return np.stack([means, totals, edges, 1 - cdf.above[kept + 1][lasts]])
