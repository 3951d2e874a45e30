"""The rows of a sweep."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .plans import REGIMES, SweepRow
from .regime_maps import RegimeMap

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _UnpackedWhenRead:
    """A field that is given as any sequence, and becomes a tuple on first use."""

    def __get__(self, result: object, owner: type) -> tuple[SweepRow, ...]:
        if result is None:
            raise AttributeError("rows")  # tells the dataclass that there is no default
        rows = vars(result)["rows"] = tuple(vars(result)["rows"])
        return rows

    def __set__(self, result: object, rows: Sequence[SweepRow]) -> None:
        vars(result)["rows"] = rows


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """The rows of a `sweep`. It can be indexed and iterated, which needs less memory than ``rows``.

    Attributes
    ----------
    rows
        A dict by column for each point, in the grid's order. ``pandas.DataFrame`` takes them.
    axes
        The values of each varied number, by its column.
    notices
        What resuming changed in the file.
    """

    rows: _UnpackedWhenRead = _UnpackedWhenRead()
    axes: Mapping[str, tuple[float, ...]]  # type: ignore[misc]  # rows has no default
    notices: tuple[str, ...] = ()

    @property
    def _rows(self) -> Sequence[SweepRow]:
        return vars(self)["rows"]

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

    def plot(self, *, ax: Any = None, label: str | None = None) -> "Figure":
        """A matplotlib figure of the regime at each point of a sweep over one or two numbers.

        It is drawn on the axes `ax` if they are given, and has `label` as its title.
        """
        return self._map.plot(ax, label)

    @cached_property
    def _map(self) -> RegimeMap:
        codes = (REGIMES.index(row["regime"]) for row in self)
        return RegimeMap(self.axes, np.fromiter(codes, np.int8, len(self)))
