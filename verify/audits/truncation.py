"""What a grid that stops short, with a straight line beyond it, costs in accuracy."""

import math

import numpy as np

from ...solvers import Solution, exponential_grid, solve
from ...utilities.arrays import Array
from ..reports import Diagnosis
from .policy_checks import ASYMPTOTIC_BAND, Comparison, percent, relative_gaps

_POINTS_PER_DECADE = 40
_MOST_DECADES = 12


def last_bend(comparison: Comparison) -> float:
    """The savings beyond which the table is one straight line, or else its largest savings."""
    ends = []
    for wealth, consumption in comparison.usable:
        slope = (consumption[-1] - consumption[-2]) / (wealth[-1] - wealth[-2])
        line = consumption[-1] + slope * (wealth - wealth[-1])
        slopes = np.diff(consumption) / np.diff(wealth)
        is_straight = (
            np.isclose(slopes, slope, rtol=1e-4) | np.isclose(line, consumption, rtol=1e-7)[:-1]
        )
        count = int(np.logical_and.accumulate(is_straight[::-1]).sum())
        point = -1 - count if count > 1 else -1
        ends.append(wealth[point] - consumption[point])
    return max(float(np.max(ends)), comparison.scale / 100)


def truncated_solution(comparison: Comparison, end: float) -> Solution:
    decades = max(math.log10(end / comparison.scale), 0) + 3
    median = min(math.sqrt(end * comparison.scale / 10), end / 4)
    grid = exponential_grid(0, end, round(_POINTS_PER_DECADE * decades), median)
    return solve(comparison.problem, 1e-6, method="paper", grid=grid)


def grid_end_needed(comparison: Comparison, end: float) -> str:
    """Advice on how far a grid must go for the tolerance to hold over the table's range."""
    top = comparison.table.top
    for exponent in range(1, _MOST_DECADES):
        reach = 10.0 ** (math.floor(math.log10(max(end, comparison.scale))) + exponent)
        solution = truncated_solution(comparison, reach)
        gaps = [
            relative_gaps(
                comparison.problem, comparison.scale, a, solution(a, z), comparison.reference(a, z)
            )
            for z, (a, _) in enumerate(comparison.usable)
        ]
        if np.abs(np.concatenate(gaps)).max() <= comparison.tol:
            return (
                f"For an error below {percent(comparison.tol)} up to wealth {top:.3g}, "
                f"take the grid to about {reach:.0e}, with exponential spacing."
            )
        if reach > 1000 * top:
            break
    return f"Take the grid well past wealth {top:.3g}, with exponential spacing."


def reach_of_asymptotics(comparison: Comparison, limits: Array) -> list[Diagnosis]:
    """For a sound table that ends early: the cost of extrapolating it, and where that ends."""
    if not limits.all():
        return []
    wealth = comparison.table.top * np.logspace(0, 30, 121)
    states = range(len(limits))
    slopes = np.array(
        [comparison.reference(wealth, z) - comparison.reference(wealth / 2, z) for z in states]
    ) / (wealth / 2)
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
