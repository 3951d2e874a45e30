"""How far a correct sample may lie from the truth, except with a small chance.

Assets X are cut off at a level K that few exceed, so that a Pareto tail does no harm. For n
independent households and a chance exp(-L), Bernstein's inequality bounds the error in the mean by

    √(2 L Var X / n) + K L / n.

The area between the CDFs is the largest error in the mean of any function with slopes up to 1, so
Talagrand's inequality (Klein and Rio 2005) bounds it in the same way, beyond its expectation A and
with 2 K A added to the variance. Both hold for averages over a household's rows, however those
depend on each other. Far above K, Markov's inequality bounds what the sample may hold.
"""

import math
from typing import NamedTuple

import numpy as np

from ....tables.distributions import DistributionTable
from ....utilities.arrays import Array

FALSE_ALARMS = 1e-3
# So many households are expected above the cut, but at most this share; and the far level's.
_ABOVE_THE_CUT, _MOST_CUT, _FAR = 10, 0.05, 1e-9
# An autocorrelation of this many standard errors is no accident at any of a million lags.
_CLEAR_ECHO = 6


class Noise(NamedTuple):
    """What sampling explains of the mean and the area over the first `cells`, and their usual area.

    From the point `far` on, the excess may be up to `far_excess`.
    """

    cells: int
    mean: float
    area: float
    usual: float
    far: int
    far_excess: float


def noise_of(points: Array, excess: Array, households: float, chance: float) -> Noise:
    """`excess` is the truth's as [row, point]. Each of three bounds takes a third of `chance`."""
    widths, heights = np.diff(points), points - points[0]
    above = np.clip(-np.diff(excess) / widths, 0, 1)
    everyone = above.sum(axis=0)
    cells = max(int((everyone > min(_ABOVE_THE_CUT / households, _MOST_CUT)).sum()), 1)
    far = max(int((everyone > _FAR).sum()), cells)
    above, widths, cut = above[:, :cells], widths[:cells], heights[cells]
    square = everyone[:cells] @ np.diff(heights[: cells + 1] ** 2)
    variance = max(square - (everyone[:cells] @ widths) ** 2, 0)
    usual = float(np.sqrt(above * (1 - above) / households).sum(axis=0) @ widths)
    log_odds = math.log(2 * 3 / chance)

    def bound(variance: float) -> float:
        return math.sqrt(2 * log_odds * variance / households) + cut * log_odds / households

    # Across states the functions may differ in sign, so the mean no longer drops out.
    area = usual + bound((variance if len(excess) == 1 else square) + 2 * cut * usual)
    return Noise(cells, bound(variance), area, usual, far, excess[:, far].sum() * 3 / chance)


def apparent_households(sample: DistributionTable) -> float:
    """How many equal and independent ones it is worth, if no household's rows are hidden."""
    mass = sample.mass
    heaviest = mass if sample.households is None else np.bincount(sample.households, mass)
    return float(mass.sum() / heaviest.max())


def repeats(sample: DistributionTable) -> float:
    """How often the same household may come back, in a sample that does not name them."""
    if sample.households is not None:
        return 1.0
    found = [1.0 + 2 * _echoes(sample)]
    if sample.periods is not None:
        found.append(len(np.unique(sample.periods)))
    # Rows that are in order of age, or run through the ages, may follow one cohort.
    if (ages := sample.ages) is not None and 2 * np.isin(np.diff(ages), (0, 1)).sum() >= len(ages):
        found.append(len(ages) / np.unique(ages, return_counts=True)[1].max())
    return float(max(found))


def _echoes(sample: DistributionTable) -> int:
    """The number of lags at which the rows' ranks are correlated, as they are in a panel."""
    size = len(sample.assets)
    groups = np.zeros(size, np.intp) if sample.ages is None else sample.ages.astype(np.intp)
    if (states := sample.states) is not None:
        both = groups * (states.max() + 1) + states
        is_grouped = np.count_nonzero(np.diff(states)) < len(np.unique(both))
        groups = both if is_grouped else groups
    falls, rises = (np.count_nonzero(sign * np.diff(sample.assets) > 0) for sign in (-1, 1))
    if min(falls, rises) < len(np.unique(groups)):
        return 0  # sorted, so the order says nothing
    _, which, counts = np.unique(sample.assets, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[which]
    ranks -= (np.bincount(groups, ranks) / np.maximum(np.bincount(groups), 1))[groups]
    length = 2 ** (2 * size).bit_length()
    products = np.fft.irfft(np.abs(np.fft.rfft(ranks, length)) ** 2)[:size]
    return int((products[1:] > _CLEAR_ECHO * products[0] / math.sqrt(size)).sum())
