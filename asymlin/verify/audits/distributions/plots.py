"""Someone's distribution beside ours: the two CDFs, and their tails."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ....rendering.document import Panel
from ....utilities.arrays import Array
from .groups import Observed
from .holdings import Holdings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BULK, _LEAST_SHARE, _DRAWN_POINTS = 0.005, 1e-6, 400


class Curves(NamedTuple):
    """The shares above each level of `assets`, in the group that is furthest off."""

    assets: Array
    theirs: Array
    ours: Array
    age: int | None


def curves_of(group: Observed, ours: Holdings) -> Curves:
    least = min(group.held.least, ours.least)
    ladder = least + group.scale * np.geomspace(1e-2, 1e9, _DRAWN_POINTS)
    is_seen = np.maximum(group.held.share_above(ladder), ours.share_above(ladder)) > _LEAST_SHARE
    top = ladder[min(is_seen.sum(), len(ladder) - 1)] - least
    assets = least + np.append(0, np.geomspace(min(1e-3 * group.scale, top), top, _DRAWN_POINTS))
    return Curves(assets, group.held.share_above(assets), ours.share_above(assets), group.age)


def distribution_panels(curves: Curves) -> dict[str, Panel]:
    return {
        "Your CDF of assets and ours": partial(_draw_cdfs, curves=curves),
        "The tails of the two distributions": partial(_draw_tails, curves=curves),
    }


def _draw(axes: "Axes", curves: Curves, ours: Array, theirs: Array, title: str) -> None:
    axes.plot(curves.assets, ours, color="black", lw=1.2, label="ours")
    axes.plot(curves.assets, theirs, color="C1", lw=1.2, ls="--", label="yours")
    when = "" if curves.age is None else f" at age {curves.age}"
    axes.set(xlabel="assets", title=title + when)
    axes.legend(frameon=False)


def _draw_cdfs(axes: "Axes", curves: Curves) -> None:
    _draw(axes, curves, 1 - curves.ours, 1 - curves.theirs, "The distribution")
    end = np.count_nonzero(np.maximum(curves.ours, curves.theirs) > _BULK)
    least, top = curves.assets[0], curves.assets[np.clip(end, 1, len(curves.assets) - 1)]
    axes.set(xlim=(least, top + 0.05 * (top - least)), ylabel="share with at most these assets")


def _draw_tails(axes: "Axes", curves: Curves) -> None:
    _draw(axes, curves, curves.ours, curves.theirs, "The tail")
    axes.set(yscale="log", ylim=(_LEAST_SHARE, 1.5), ylabel="share with more")
    richer = curves.assets[(curves.assets > 0) & (np.minimum(curves.ours, curves.theirs) < 0.5)]
    if len(richer) > 1 and richer[-1] > 20 * richer[0]:
        axes.set(xscale="log", xlim=(max(richer[0], 1e-6 * richer[-1]), 1.2 * richer[-1]))
