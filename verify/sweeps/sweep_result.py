"""The rows of a sweep, and its regime map."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...utilities import InputError
from .sweep_points import SweepRow

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REGIMES = {
    "positive": ("positive MPC", "#4c9bd6"),
    "zero": ("zero MPC", "#f0a43a"),
    "mixed": ("zero in some states", "#b48ad1"),
    "no solution": ("no solution", "#4a4a4a"),
    "finite horizon": ("finite horizon", "#59b88f"),
    "unknown": ("unknown", "#d9d9d9"),
    "invalid": ("invalid model", "#c9463d"),
}


@dataclass(frozen=True, repr=False)
class SweepResult:
    """`rows` are dicts by column, in the grid's order; `pandas.DataFrame(result.rows)` works."""

    rows: tuple[SweepRow, ...]
    axes: Mapping[str, tuple[float, ...]]

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[SweepRow]:
        return iter(self.rows)

    def __getitem__(self, point: int) -> SweepRow:
        return self.rows[point]

    def __repr__(self) -> str:
        counts = Counter(row["regime"] for row in self.rows).most_common()
        return f"{len(self):,} points: " + ", ".join(
            f"{n:,} {REGIMES[name][0]}" for name, n in counts
        )

    def plot(self) -> "Figure":
        """The regime at each point of a sweep over one or two numbers."""
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        from ...utilities.figures import Figure, literal

        if len(self.axes) > 2:
            raise InputError(
                f"the regime map draws one or two varied numbers, not {len(self.axes)}"
            )
        present = [name for name in REGIMES if any(row["regime"] == name for row in self.rows)]
        across, up = [*self.axes.values(), (0.0,)][:2]
        codes = np.reshape([present.index(row["regime"]) for row in self.rows], (len(across), -1))
        (x, columns), (y, rows) = (np.unique(values, return_index=True) for values in (across, up))
        figure = Figure(figsize=(7, 4.8 if len(self.axes) == 2 else 2), layout="constrained")
        axes = figure.add_subplot()
        colours = ListedColormap([REGIMES[name][1] for name in present])
        axes.pcolormesh(
            _edges(x),
            _edges(y),
            codes[columns][:, rows].T,
            cmap=colours,
            vmin=-0.5,
            vmax=len(present) - 0.5,
        )
        names = [literal(name) for name in self.axes]
        axes.set(xlabel=names[0], title="The MPC of the rich")
        axes.set(ylabel=names[1]) if names[1:] else axes.set(yticks=[])
        patches = [Patch(color=REGIMES[name][1], label=REGIMES[name][0]) for name in present]
        figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
        return figure


def _edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
