"""Both sides of a condition, over the range of its one unknown."""

import numpy as np
from matplotlib.axes import Axes

from ...utilities.arrays import Array
from ...utilities.figures import THEORY_STYLE, literal
from .economy import Economy
from .search import Root, survey

_TALLEST = 3  # times the usual range of the sides; assets explode near an edge


def draw_sides(axes: Axes, economy: Economy, root: Root | None) -> None:
    """Both have one colour, so that another model can have another."""
    trials = sorted([*survey(economy), *([root.trial] if root else [])], key=lambda x: x.point[0])
    points = [each.point[0] for each in trials]
    sides = np.array([each.sides[0] for each in trials])
    left, right = map(literal, economy.conditions[0].sides)
    axes.plot(points, sides[:, 0], "C0", label=left)
    axes.plot(points, sides[:, 1], "C0", label=right, **THEORY_STYLE)
    if root:
        axes.plot(root.trial.point, root.trial.sides[0, :1], "o", color="black")
    if (finite := sides[np.isfinite(sides)]).size and np.ptp(finite):
        axes.set_ylim(_shown_range(finite, root.trial.sides[0, 0] if root else np.median(finite)))
    axes.set(xlabel=literal(economy.names[0]), title=literal(str(economy.conditions[0]), 45))
    axes.legend()


def _shown_range(values: Array, centre: float) -> tuple[float, float]:
    reach = _TALLEST * np.quantile(np.abs(values - centre), 0.8) or np.inf
    low, high = max(values.min(), centre - reach), min(values.max(), centre + reach)
    margin = 0.05 * (high - low)
    return low - margin, high + margin
