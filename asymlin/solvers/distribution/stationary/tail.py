"""Measure the Pareto exponent: the slope of a computed distribution, far out on log axes.

Nothing here knows the formula or the limit MPCs. The grid is lengthened until the slope has
settled, and made finer until the step no longer matters.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....utilities.arrays import Array
from ..census import UnsettledError
from ..grid import LogGrid
from ..policy import Policy
from .decay import decay_rate, remainder
from .masses import Balanced
from .setting import Setting

_FIRST_STEP = 0.2
_TOPS = (1e12, 1e28, 1e90)  # in units of income
_STRETCHES = (0.25, 0.4, 0.55, 0.7, 0.85)  # of the grid; the last gives the exponent
_STEEPEST = 0.5  # the most by which log mass may fall from one node to the next
_LEAST_MASS = 1e-270
_AIM = 1e-3  # the relative uncertainty at which to stop
_LEAST_SHRINKING = 0.8  # of successive changes in the slope, for them to be extrapolated
_FEWEST_CELLS = 40
_MOST_CELLS = 12_000
_LARGEST_SIZE = 1e7
_MOST_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class MeasuredTail:
    """The slope over the `stretch` of savings, and the `share` of the class above `savings`."""

    exponent: float
    uncertainty: float
    stretch: tuple[float, float]
    savings: Array
    share: Array


def measure_exponent(setting: Setting, policy: Policy) -> MeasuredTail | None:
    """None if the tail is too thin for floats or for any grid that can be afforded."""
    income, low = setting.scale, float(setting.reach.least.min())
    tops = sorted({min(top * (income + low), policy.top) for top in _TOPS})
    high, step, measured = tops[0], _FIRST_STEP, None
    for _ in range(_MOST_ROUNDS if high > low else 0):
        # A thin tail needs short steps far out, but no shorter ones among the poor.
        grid = LogGrid.between(low, high, income * _FIRST_STEP / step).with_step(
            step, _FEWEST_CELLS
        )
        found = Balanced(setting, policy, grid, faint=_LEAST_MASS)
        is_large = 2 * found.grid.cells > _MOST_CELLS or 2 * found.size > _LARGEST_SIZE
        if is_large and step < _FIRST_STEP:
            break
        try:
            vanished = _vanishes_at(found)
            if vanished < found.grid.cells:
                tops = [high := float(found.grid.nodes[min(vanished + 2, found.grid.cells)])]
            slopes = _slopes(found, vanished)
            if not slopes[-1] * step < _STEEPEST:
                # A step too long for the tail shows a slope that is too gentle, or none.
                step = step / 4 if math.isnan(slopes[-1]) else 0.7 * _STEEPEST / slopes[-1]
                continue
            if _limit(slopes)[1] > _AIM * abs(slopes[-1]) and high < tops[-1]:
                high = next(top for top in tops if top > high)
                continue
            measured, step_error = _compared(found, vanished)
        except UnsettledError:
            break
        if not step_error > max(_AIM * abs(measured.exponent), measured.uncertainty / 5):
            break
        step /= 2
    return measured if measured and math.isfinite(measured.uncertainty) else None


def _vanishes_at(found: Balanced) -> int:
    return int(np.flatnonzero(np.abs(found.mass).sum(axis=0) > _LEAST_MASS)[-1])


def _slopes(found: Balanced, end: int) -> list[float]:
    mass, marks = found.mass.sum(axis=0), [int(share * end) for share in _STRETCHES]
    return [decay_rate(mass[first:last]) / found.grid.step for first, last in pairwise(marks)]


def _limit(slopes: list[float]) -> tuple[float, float]:
    """Where the slope is heading, and the doubt if it settles as slowly as 1 / log(assets)."""
    slowest = _STRETCHES[-1] / (_STRETCHES[-1] - _STRETCHES[-2])
    changes = np.diff(slopes)
    with np.errstate(all="ignore"):
        ratios = changes[1:] / changes[:-1]
    latest, ratio = abs(changes[-1]), abs(ratios[-1])
    # Three times a geometric series of such changes also covers that slow case.
    factor = np.clip(3 * ratio / (1 - ratio), 0.5, slowest) if ratio < 1 else slowest
    found = [(slopes[-1], float(factor * latest))]
    if ((ratios > 0) & (ratios < _LEAST_SHRINKING)).all():
        # Aitken's extrapolation, for a c(a)/a that settles like a small power of a.
        earlier, later = slopes[2:] + changes[1:] * ratios / (1 - ratios)
        found.append((float(later), float(slowest * abs(later - earlier) + 0.2 * latest)))
    return min(found, key=lambda pair: pair[1])


def _compared(found: Balanced, end: int) -> tuple[MeasuredTail, float]:
    """The measurement at half the step, and the part of its uncertainty that the step causes."""
    finer, rough = found.refined(), _slopes(found, end)[-1]
    slopes = _slopes(finer, 2 * end)
    step_error = abs(slopes[-1] - rough) / 2
    policy_error = abs(_slopes(found.perturbed(), end)[-1] - rough)
    first, cut = (int(share * 2 * end) for share in _STRETCHES[-2:])
    nodes, mass = finer.grid.nodes, finer.mass[:, :cut].sum(axis=0)
    with np.errstate(invalid="ignore"):
        above = np.cumsum(mass[::-1])[::-1] + remainder(finer.mass, cut)[0].sum()
        share = np.abs(above[1:] / above[0])
    exponent, drift = _limit(slopes)
    uncertainty = step_error + policy_error + drift
    edges = (nodes[: cut - 1] + nodes[1:cut]) / 2
    stretch = (float(nodes[first]), float(nodes[cut]))
    return MeasuredTail(exponent, uncertainty, stretch, edges, share), step_error
