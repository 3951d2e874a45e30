"""Whether a table reaches far enough: for the slope of the rich, and for the wealth they hold."""

import numpy as np

from ...households.wealth import GridTop, census_of
from ...models.reduction import conversion
from ...results.figures import percent
from ...utilities.arrays import Array
from ..reports import Diagnosis
from .comparisons import ASYMPTOTIC_BAND, Comparison

# The slope is followed over these multiples of the table's top.
_FURTHER = np.logspace(0, 30, 121)


def reach_of_asymptotics(
    comparison: Comparison, limits: Array, top: GridTop | None
) -> list[Diagnosis]:
    """For a sound table that ends early: the cost of extrapolating it, and where that ends."""
    if not limits.all():
        return []
    wealth = min(curve.surplus[-1] for curve in comparison.youngest) * _FURTHER
    truth, age = comparison.truth, comparison.table.age
    rises = [truth(wealth, z, age) - truth(wealth / 2, z, age) for z in range(len(limits))]
    slopes = np.array(rises) / (wealth / 2)
    excess = np.abs(slopes / limits[:, None] - 1).max(axis=0)
    remaining = np.maximum.accumulate(excess[::-1])[::-1]
    targets = [
        f"{percent(target)} from wealth {wealth[np.argmax(remaining <= target)]:.1e}"
        for target in sorted({ASYMPTOTIC_BAND, min(comparison.tol, ASYMPTOTIC_BAND)}, reverse=True)
        if remaining[-1] <= target
    ]
    if not targets or excess[0] <= ASYMPTOTIC_BAND:
        return []
    detail = (
        f"The table ends at wealth {comparison.table.top:.3g}; a straight line beyond that would "
        f"end up about {percent(excess[0])} off."
    )
    advice = f"If the rich matter, extend the grid: the slope is within {', and '.join(targets)}."
    if top and top.needed_top is not None and top.needed_top > top.top:
        advice = (
            f"Extend the grid to savings of {top.needed_top:.3g} for mean assets, and further only "
            f"if the rich matter: the slope is within {', and '.join(targets)}."
        )
    return [Diagnosis("ends_early", detail, advice)]


def households_above(comparison: Comparison) -> GridTop | None:
    """Who saves more than the table's top. None if there is no distribution, or it is too large."""
    problem, households = comparison.problem, comparison.households
    if not (households and census_of(households)):
        return None
    # Where ages have grids of their own, the longest stands for all.
    if comparison.timing == "before":
        top = max(part.top for part in comparison.stated.by_age.values())
    else:
        saved = []
        for curve in comparison.curves:
            convert = conversion(problem, curve.age)
            saved.append(convert.user_savings(comparison.savings(curve), curve.state)[-1])
        top = float(np.reshape(saved, (-1, problem.n_states)).min(axis=1).max())
    return households.beyond(top) if 0 < top < np.inf else None
