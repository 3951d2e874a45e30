"""Panels as one matplotlib figure, or on the user's axes, which several models may share."""

from collections.abc import Mapping, Sequence
from typing import Any, cast
from weakref import WeakKeyDictionary

import matplotlib.figure
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..utilities.errors import InputError, shown
from ..utilities.figures import Figure, literal
from .document import Panel

_DASHES: tuple[Any, ...] = ("-", "-.", ":", (0, (8, 2)))
_LONGEST_LABEL = 60
# The description of the panel on these axes, and how many models it shows.
_DRAWN: WeakKeyDictionary[Axes, tuple[str, int]] = WeakKeyDictionary()


def overview(
    panels: Mapping[str, Panel],
    ax: Any = None,
    label: str | None = None,
    which: str | None = None,
) -> Figure:
    """The figure. The arguments are those of `Presentable.plot`."""
    if which is not None:
        panels = _chosen(panels, which)
    if ax is None:
        figure = _new_figure(len(panels))
        every = figure.axes
    else:
        every = checked_axes(ax)
        figure = cast(Figure, every[0].figure)
    # Axes that show another model get the same panel again, and the others what is left.
    taken = {_DRAWN[axes][0] for axes in every if _is_used(axes)} if which is None else set()
    waiting = [name for name in panels if name not in taken]
    for axes in every:
        name, before = _DRAWN[axes] if _is_used(axes) else ("", 0)
        if which is not None or not before:
            name = waiting.pop(0) if waiting else ""
        if name in panels:
            _draw(panels[name], axes, label, before)
            _DRAWN[axes] = name, before + 1
    return figure


def checked_axes(ax: Any) -> list[Axes]:
    is_figure = isinstance(ax, matplotlib.figure.FigureBase)
    every = ax.axes if is_figure else np.ravel(np.array(ax, dtype=object)).tolist()
    if not every or not all(isinstance(each, Axes) for each in every):
        raise InputError(
            f"ax must be matplotlib axes, or a list or figure of them, got {shown(ax)}"
        )
    return list(every)


def _is_used(axes: Axes) -> bool:
    return axes in _DRAWN and axes.has_data()


def _chosen(panels: Mapping[str, Panel], which: str) -> dict[str, Panel]:
    for name, panel in panels.items():
        if str(which).casefold() in name.casefold():
            return {name: panel}
    choices = "; ".join(panels) or "none"
    raise InputError(f"which = {shown(which)} is in no picture's description: {choices}")


def _new_figure(count: int) -> Figure:
    columns = 3 if count % 3 == 0 and count else min(max(count, 1), 2)
    rows = max(1, -(-count // columns))
    figure = Figure(figsize=(5 * columns, 3.8 * rows), layout="constrained")
    if not count:
        figure.text(0.5, 0.5, "There are no numbers to plot.", ha="center")
    for index in range(count):
        figure.add_subplot(rows, columns, index + 1)
    return figure


def _draw(panel: Panel, axes: Axes, label: str | None, before: int) -> None:
    """For the model that comes after so many others on these axes."""
    if label is None and not before:
        return panel(axes)
    old, title, limits = set(axes.get_children()), axes.get_title(), axes.viewLim.frozen()
    axes.set_prop_cycle(None)
    if before:
        axes.autoscale()
    panel(axes)
    new = [each for each in axes.get_children() if each not in old and _colour(each)]
    if before:
        _set_apart(new, before)
        axes.set_xlim(min(limits.x0, axes.get_xlim()[0]), max(limits.x1, axes.get_xlim()[1]))
        axes.set_ylim(min(limits.y0, axes.get_ylim()[0]), max(limits.y1, axes.get_ylim()[1]))
        if title != axes.get_title():  # what follows a comma may be true of one model only
            axes.set_title(title.partition(",")[0])
    if label is not None:
        name = literal(str(label), _LONGEST_LABEL)
        named = [each for each in new if not str(each.get_label() or "_").startswith("_")]
        for each in named:
            each.set_label(f"{name}: {each.get_label()}")
        if new and not named:
            new[0].set_label(name)
    handles, texts = axes.get_legend_handles_labels()
    if distinct := dict(zip(texts, handles, strict=True)):
        axes.legend(distinct.values(), distinct, fontsize="small")


def _colour(artist: Artist) -> str | None:
    """None for what is black or grey, as lines of reference are, and for text."""
    if isinstance(artist, Line2D):
        colour = to_hex(artist.get_color())
    elif isinstance(artist, Patch):
        colour = to_hex(artist.get_facecolor())
    elif isinstance(artist, Collection):
        colour = to_hex([*artist.get_facecolor(), *artist.get_edgecolor(), "black"][0])
    else:
        return None
    return None if colour[1:3] == colour[3:5] == colour[5:] else colour


def _set_apart(artists: Sequence[Any], before: int) -> None:
    """By a colour of its own, or by dashes where colours already tell states apart."""
    has_one_colour = len(set(map(_colour, artists))) == 1
    for each in artists:
        if has_one_colour:
            each.set_color(f"C{before}")
            if isinstance(each, Patch):
                each.set_alpha(0.5)
        elif isinstance(each, Line2D) and each.get_linestyle() == "-":
            each.set_linestyle(_DASHES[before % len(_DASHES)])
