"""The rows of a sweep."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .plans import REGIMES, SweepRow
from .regime_maps import RegimeMap

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SweepResult:
    """Rows in the grid's order, each a dict by column. `notices` say what resuming changed."""

    def __init__(
        self,
        rows: Sequence[SweepRow],
        axes: Mapping[str, tuple[float, ...]],
        notices: tuple[str, ...] = (),
    ) -> None:
        self._rows, self._axes, self.notices = rows, axes, notices

    @property
    def axes(self) -> Mapping[str, tuple[float, ...]]:
        return self._axes

    @property
    def rows(self) -> tuple[SweepRow, ...]:
        """All at once, as for `pandas.DataFrame(result.rows)`. Iterating needs far less memory."""
        self._rows = tuple(self._rows)
        return self._rows

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[SweepRow]:
        return iter(self._rows)

    def __getitem__(self, point: int) -> SweepRow:
        return self._rows[point]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SweepResult):
            return NotImplemented
        is_same_grid = (self.axes, len(self)) == (other.axes, len(other))
        return is_same_grid and all(map(dict.__eq__, self, other))

    def __repr__(self) -> str:
        return "\n".join([str(self._map), *(f"Note: {notice}." for notice in self.notices)])

    def plot(self) -> "Figure":
        """The regime at each point of a sweep over one or two numbers."""
        return self._map.plot()

    @cached_property
    def _map(self) -> RegimeMap:
        codes = (REGIMES.index(row["regime"]) for row in self)
        return RegimeMap(self.axes, np.fromiter(codes, np.int8, len(self)))
