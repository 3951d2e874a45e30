"""A distribution for other programs: its groups in the JSON, and its bins as a table."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...models import SavingsProblem
from ...models.theory import usual_income
from ...rendering.document import spread
from ...solvers.distribution import BEYOND_FLOATS, Cdf
from ...utilities.arrays import Array
from .statistics import OPTIONAL_MEANS, SCALARS, Levels, Statistics, source_of

# With a maximum age the ages are a by-product, so fewer are listed.
_MOST_AGES_LISTED, _MOST_WITH_MAX_AGE = 500, 121
# The CDF is given at these multiples of mean income, rounded to a power of ten.
_CDF_POINTS = np.array([0, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000])
_ABSENT = (
    *SCALARS,
    *OPTIONAL_MEANS,
    "top_shares",
    "quantiles",
    "quantile_errors",
    "cdf",
    "by_state",
)
_MEANS = ("share", "mean_assets", "mean_consumption", "mean_income", "assets_to_income")
_MOST_ROWS = 200_000
_FEWEST_BINS, _MOST_BINS = 20, 2000
_COLUMNS = ("assets", "mass", "upper_edge", "cdf")


def cdf_points(problem: SavingsProblem) -> Array:
    points = _CDF_POINTS * 10.0 ** round(math.log10(usual_income(problem)))
    debts = -points[:0:-1]
    return np.append(debts[debts >= -problem.limit_in_force().max()], points)


def listed_ages(ages: Sequence[Statistics]) -> list[int]:
    is_finite = source_of(ages[0]).group.census.solution.problem.horizon is not None
    return spread(len(ages), _MOST_AGES_LISTED if is_finite else _MOST_WITH_MAX_AGE)


def figures(group: Statistics | None, points: Array) -> dict[str, Any]:
    if group is None:
        return dict.fromkeys(_ABSENT)
    by_state = [{"share": each.share} | each.to_dict(points) for each in group.by_state]
    return group.to_dict(points) | {"by_state": by_state}


def by_age(
    ages: Sequence[Statistics] | None, alive: Array | None, points: Array
) -> list[dict[str, Any]] | None:
    if ages is None or alive is None:
        return None
    listed = listed_ages(ages)
    distinct = {each: each.to_dict(points) for each in {ages[age] for age in listed}}
    return [{"age": age, "survivors": alive[age]} | distinct[ages[age]] for age in listed]


def levels(group: Levels | None, points: Array, alive: Array | None) -> dict[str, Any] | None:
    """By state it has only the means, since each state's distribution takes a pass of its own."""
    if group is None:
        return None
    source = source_of(group)
    points = points * source.count.scale
    content: dict[str, Any] = group.to_dict(points)
    content |= {
        "pareto_exponent": group.pareto_exponent,
        "pareto_reason": group.pareto_reason,
        "by_state": None if source.lacks_age else [_means(each) for each in group.by_state],
    }
    if alive is None or (ages := group.by_age) is None or ages[0].mean_assets is None:
        return content
    errors = (each.mean_errors[0] for each in ages)
    content["error_estimates"]["mean_assets_by_age"] = max(errors)
    profile = group.mean_assets_by_age
    return content | {"mean_assets_by_age": profile, "by_age": by_age(ages, alive, points)}


def _means(group: Levels) -> dict[str, Any]:
    errors = dict(zip(_MEANS[1:3], group.mean_errors, strict=True))
    known = {key: error for key, error in errors.items() if getattr(group, key) is not None}
    return {key: getattr(group, key) for key in _MEANS} | {"error_estimates": known}


def all_ages(group: Statistics | None, points: Array) -> dict[str, Any] | None:
    if group is None:
        return None
    return figures(group, points) | {"levels": levels(group.levels, points, None)}


def quantities(group: Statistics | None, names: Sequence[str]) -> dict[str, Any] | None:
    if group is None or not names:
        return None
    return {
        name: group.of(name).to_dict()
        | {"levels": group.levels and group.levels.of(name).to_dict()}
        for name in names
    }


def binned(groups: Sequence[Statistics], ages: Sequence[int] | None) -> dict[str, Any]:
    """`mass` adds up to 1 in each group. `cdf` is that of the state, at the bin's upper edge."""
    count = int(
        np.clip(_MOST_ROWS / len(groups) / len(groups[0].by_state), _FEWEST_BINS, _MOST_BINS)
    )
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
    return columns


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
