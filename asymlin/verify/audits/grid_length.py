"""Whether a table reaches far enough: for the slope of the rich, and for the wealth they hold."""

import numpy as np

from ...households.wealth import GridTop, grid_top_effect
from ...models.reduction import conversion
from ...results.figures import percent
from ...utilities import InputError, progress
from ...utilities.arrays import Array
from ..reports import Diagnosis
from .comparisons import ASYMPTOTIC_BAND, Comparison

# The slope is followed over these multiples of the table's top.
_FURTHER = np.logspace(0, 30, 121)
# With more states, shock nodes and ages than this, the distribution takes longer than all else.
_MOST_OUTCOMES = 8000


def reach_of_asymptotics(comparison: Comparison, limits: Array) -> list[Diagnosis]:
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
    return [Diagnosis("ends_early", detail, advice)]


def households_above(comparison: Comparison) -> GridTop | None:
    """Who saves more than the table's top. None if there is no distribution, or it is too large."""
    problem = comparison.problem
    outcomes = problem.n_states * len(problem.weights) * (problem.horizon or 1)
    if outcomes > _MOST_OUTCOMES:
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
    if not 0 < top < np.inf:
        return None
    try:
        with progress.task("Finding who lies beyond the table"):
            return grid_top_effect(comparison.reference, top)
    except InputError:
        return None
