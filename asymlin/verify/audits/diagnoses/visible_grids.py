"""What a table shows of the grid on which it was solved. Savings count from their limit."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ....models.reduction import reduction
from ....tables.policies import budget
from ....utilities.arrays import Array, Indices, Mask
from ..comparisons import Comparison, TableCurve, rounding_of
from .textbook_solver import Grid, Tail

# Points this close to a straight line, relative to consumption, are no nodes of their own.
_STRAIGHT = 3e-7
# A grid with more nodes than this is as good as a fine one, and a longer table shows no more.
_MOST_NODES, _MOST_POINTS = 1000, 20_000
# Finding the bends takes about this many passes over the points.
_PASSES = 10
# A table with fewer bends than this shows no grid, and almost anything would reproduce it.
_FEWEST_NODES = 4
# A last line that multiplies savings by more than this is no part of the grid.
_LONGEST_LAST_STEP = 5
# Savings that differ by this share of wealth are the same, after a file's rounding.
_SAME_SAVINGS = 1e-6
# A search leaves nearly all savings on its grid, to this share of a step.
_ON_THE_GRID, _NEARLY_ALL = 0.05, 0.98
# A limit or a cap repeats one level of savings; a search repeats many.
_FEWEST_REPEATED, _SHARE_REPEATED = 5, 0.1


def savings_of(comparison: Comparison, curve: TableCurve) -> Array:
    return comparison.savings(curve)


def ages_with_grids(comparison: Comparison) -> set[int]:
    """The table's ages, but for a last one that consumes everything and so needs no grid."""
    problem, ages = comparison.problem, {curve.age for curve in comparison.curves}
    return ages - {problem.horizon} if reduction(problem).ends_with_nothing else ages


def own_nodes(comparison: Comparison, tail: Tail) -> Callable[[int], Grid]:
    """The savings at the table's corners. An age that it lacks takes those of the nearest."""
    ages = ages_with_grids(comparison) or {comparison.table.age}

    @cache
    def grid_of(age: int) -> Grid:
        found = [_nodes(comparison, curve, tail) for curve in comparison.curves if curve.age == age]
        savings, kinks = zip(*found, strict=True)
        slack = _SAME_SAVINGS * comparison.scale
        if all(
            len(s) == len(savings[0]) and np.allclose(s, savings[0], atol=slack) for s in savings
        ):
            savings = savings[:1] * len(savings)
        return Grid(savings, np.array(kinks))

    return lambda age: grid_of(min(ages, key=lambda other: abs(other - age)))


def ends_inside(grid: Grid) -> bool:
    """Whether the table's last line is one of the grid's own, and not its extrapolation.

    A state in which consumption is nearly straight, such as one without risk, shows no nodes at
    all. So one state whose last step is short is enough.
    """
    return any(
        len(savings) >= _FEWEST_NODES and savings[-1] <= _LONGEST_LAST_STEP * savings[-2]
        for savings in grid.savings
    )


def ends_in_a_line(comparison: Comparison) -> bool:
    """Whether the last points of every state lie on one straight line, as past a grid's end."""
    tops = (curve.at(slice(-_FEWEST_NODES, None)) for curve in comparison.youngest)
    return all(len(_bends(top.surplus, top.consumption)) == 2 for top in tops)


def shows_a_grid(comparison: Comparison) -> bool:
    if comparison.table.age not in ages_with_grids(comparison):
        return False
    nodes = own_nodes(comparison, "cap")(comparison.table.age)
    return max(map(len, nodes.savings)) >= _FEWEST_NODES


def _nodes(comparison: Comparison, curve: TableCurve, tail: Tail) -> tuple[Array, float]:
    curve = curve.thinned(_MOST_POINTS)
    wealth = np.append(0, curve.surplus)
    consumption = np.append(0, comparison.above_subsistence(curve))
    kept = _bends(wealth, consumption)
    comparison.work.add_points(len(wealth) * _PASSES, calls=_PASSES)
    runs_on = len(kept) > 3 and kept[-1] - kept[-2] > 1
    wealth, consumption = _with_corners(wealth[kept], consumption[kept], np.diff(kept) > 1)
    savings = comparison.choice(curve.age).allocation(wealth, consumption, curve.state).savings
    savings[0] = 0  # with a choice of hours, the origin is no point of the policy
    saves = savings > _SAME_SAVINGS * wealth
    kink = float(wealth[~saves].max())
    savings = savings[saves][: -1 if runs_on and tail != "cap" else None]
    if runs_on and tail == "line" and len(savings) > 2:
        # The last node lies somewhere on the last line: where the spacing so far would put it.
        steps = np.abs(np.diff(savings[-3:])) + np.finfo(float).tiny
        savings = np.append(savings, savings[-1] + steps[1] * np.clip(steps[1] / steps[0], 1, 3))
    savings = np.unique(savings)
    savings = savings[np.diff(savings, prepend=0) > _SAME_SAVINGS * savings]
    return (savings if len(savings) else np.array([comparison.scale])), kink


def _bends(x: Array, y: Array) -> Indices:
    """The points without which straight lines would miss some other (Douglas and Peucker)."""
    kept = np.array([0, len(x) - 1])
    while len(kept) < _MOST_NODES:
        misses = np.abs(y - np.interp(x, x[kept], y[kept]))
        misses[misses <= _STRAIGHT * np.abs(y)] = 0
        largest = np.repeat(np.maximum.reduceat(misses, kept[:-1]), np.diff(kept))
        added = np.flatnonzero((misses[:-1] == largest) & (largest > 0))
        if not added.size:
            break
        kept = np.union1d(kept, added)
    return kept


@np.errstate(all="ignore")
def _with_corners(x: Array, y: Array, is_long: Mask) -> tuple[Array, Array]:
    """A short segment between two long ones cuts a corner, which lies where those two meet."""
    slopes = np.diff(y) / np.diff(x)
    cuts = 1 + np.flatnonzero(is_long[:-2] & ~is_long[1:-1] & is_long[2:])
    share = (slopes[cuts] - slopes[cuts + 1]) / (slopes[cuts - 1] - slopes[cuts + 1])
    cuts, share = cuts[(share > 0) & (share < 1)], share[(share > 0) & (share < 1)]
    run = share * (x[cuts + 1] - x[cuts])
    x[cuts], y[cuts] = x[cuts] + run, y[cuts] + slopes[cuts - 1] * run
    return np.delete(x, cuts + 1), np.delete(y, cuts + 1)


def asset_grid(comparison: Comparison) -> Array | None:
    """The assets k, if every state's wealth is R k + Y for the same ones."""
    problem, age = comparison.problem, comparison.table.age
    terms, rows = budget(problem, age), comparison.rows[: problem.n_states]
    if terms is None or len({len(row.wealth) for row in rows}) > 1:
        return None
    assets = [terms.savings_for(row.wealth, row.state) for row in rows]
    slack = _SAME_SAVINGS * comparison.scale
    if not np.allclose(assets, assets[0], atol=slack):
        return None
    savings = assets[0] + problem.limit_in_force(age).max()
    savings = savings[savings > slack]
    return savings if len(savings) > 1 else None


def searched_grid(comparison: Comparison) -> Array | None:
    """The savings among which a solver chose, if the table jumps from one of them to another."""
    curves = comparison.youngest
    chosen = [savings_of(comparison, curve) for curve in curves]
    noise = max(
        (_SAME_SAVINGS * curve.surplus + 2 * rounding_of(comparison, curve)).max()
        for curve in curves
    )
    levels = np.unique(np.concatenate(chosen))
    levels = levels[np.diff(levels, prepend=0) > noise]
    if len(levels) < 3:
        return None
    step = np.diff(levels).min()
    step = np.diff(levels)[np.diff(levels) < 1.5 * step].mean()
    even = levels[0] + step * np.arange(
        -np.floor(levels[0] / step - 0.5), min(np.ptp(levels) / step + 0.5, 10 * _MOST_POINTS)
    )
    for grid in (asset_grid(comparison), even, levels):
        if grid is not None and _jumps_along(
            np.append(0, grid), chosen, must_repeat=grid is levels
        ):
            return grid
    return None


def _jumps_along(grid: Array, chosen: list[Array], must_repeat: bool) -> bool:
    """An endogenous grid also lies on its savings, but moves along them at an even pace."""
    places = [np.interp(savings, grid, np.arange(len(grid))) for savings in chosen]
    every = np.concatenate(places)
    if (np.abs(every - every.round()) <= _ON_THE_GRID).mean() < _NEARLY_ALL:
        return False
    inside = [place[(place > 0.5) & (place < len(grid) - 1.5)].round() for place in places]
    moves = np.concatenate([np.diff(place) for place in inside])
    if not must_repeat:
        return bool(moves.size and np.ptp(moves) > 0)
    # Any savings lie on a grid made of themselves, so only staying put at many of them is a sign.
    repeated = np.unique(np.concatenate([place[1:][np.diff(place) == 0] for place in inside]))
    return len(repeated) >= max(_FEWEST_REPEATED, _SHARE_REPEATED * len(grid))
