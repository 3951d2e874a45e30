"""The regime at each point of a sweep: counted, and drawn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from ...utilities import InputError
from ...utilities.arrays import Array
from .plans import REGIMES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS_AND_COLOURS = {
    "positive": ("positive MPC", "#4c9bd6"),
    "zero": ("zero MPC", "#f0a43a"),
    "mixed": ("zero in some states", "#b48ad1"),
    "no solution": ("no solution", "#4a4a4a"),
    "finite horizon": ("finite horizon", "#59b88f"),
    "unknown": ("unknown", "#d9d9d9"),
    "invalid": ("invalid model", "#c9463d"),
}
_LABELS, _COLOURS = zip(*map(_LABELS_AND_COLOURS.__getitem__, REGIMES), strict=True)


@dataclass(frozen=True, eq=False)
class RegimeMap:
    """`regimes` has each point's position in REGIMES."""

    axes: Mapping[str, tuple[float, ...]]
    regimes: NDArray[np.int8]

    def __str__(self) -> str:
        codes, counts = np.unique(self.regimes, return_counts=True)
        parts = (f"{counts[i]:,} {_LABELS[codes[i]]}" for i in np.argsort(-counts, kind="stable"))
        return f"{len(self.regimes):,} points: {', '.join(parts)}"

    def plot(self, ax: Any = None, label: str | None = None) -> "Figure":
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        from ...rendering.figure import checked_axes
        from ...utilities.figures import Figure, literal

        if len(self.axes) > 2:
            raise InputError(
                f"the regime map draws one or two varied numbers, not {len(self.axes)}"
            )
        across, *others = self.axes.values()
        up = others[0] if others else (0.0,)
        (x, columns), (y, rows) = (np.unique(values, return_index=True) for values in (across, up))
        figure = Figure(figsize=(7, 4.8 if len(self.axes) == 2 else 2), layout="constrained")
        axes = figure.add_subplot() if ax is None else checked_axes(ax)[0]
        axes.pcolormesh(
            _edges(x),
            _edges(y),
            self.regimes.reshape(len(across), -1)[columns][:, rows].T,
            cmap=ListedColormap(_COLOURS),
            vmin=-0.5,
            vmax=len(REGIMES) - 0.5,
        )
        names = [literal(name) for name in self.axes]
        axes.set(xlabel=names[0], title=literal(str(label or "The MPC of the rich"), 60))
        axes.set(ylabel=names[1]) if names[1:] else axes.set(yticks=[])
        patches = [Patch(color=_COLOURS[i], label=_LABELS[i]) for i in np.unique(self.regimes)]
        if ax is not None:
            axes.legend(handles=patches, fontsize="small")
            return cast("Figure", axes.figure)
        figure.legend(handles=patches, loc="outside lower center", ncols=4, frameon=False)
        return figure


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
