"""The distance between two distributions: in their means, and the area between their CDFs.

The area is summed over states. A histogram stands for the assets between its points, so the areas
under both CDFs are taken cell by cell, and the steps of its CDF count for nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....utilities.arrays import Array
from .groups import Observed
from .holdings import Holdings
from .populations import Population
from .sampling import FALSE_ALARMS, noise_of

# Above the least assets, in units of a group's scale.
_LADDER = np.append(0, np.geomspace(1e-3, 1e9, 1000))
# Steps that alone make more area than this are too few to be a distribution.
_AREA_OF_STEPS = 0.05


class Gap(NamedTuple):
    """In units of the group's scale. A sample's figures are for assets up to `cut`.

    Sampling may explain `mean_noise` and `area_noise`, and usually gives `usual_area`.
    """

    group: Observed
    mean: float
    area: float
    mean_noise: float = 0.0
    area_noise: float = 0.0
    usual_area: float = 0.0
    cut: float | None = None

    @property
    def unexplained(self) -> float:
        """What the tolerance must cover."""
        return max(abs(self.mean) - self.mean_noise, self.area - self.area_noise)

    @property
    def size(self) -> float:
        """The best guess of the true distance."""
        return max(abs(self.mean), self.area) - self.usual_area


def gaps_from(groups: Sequence[Observed], population: Population, timing: str) -> list[Gap]:
    found = []
    for group in groups:
        other = group.in_(population, timing)
        if group.households is None:
            found.append(_of_histogram(group, other))
        else:
            found.append(_of_sample(group, other, FALSE_ALARMS / len(groups)))
    return found


def _area(differences: Array) -> float:
    """From the difference in excess at some points, which is zero at infinity."""
    return float(np.abs(np.diff(differences, append=0)).sum())


def _of_histogram(group: Observed, other: Holdings) -> Gap:
    held, by_cell, with_steps = group.held, 0.0, 0.0
    least = min(held.least, other.least)
    for row, points in enumerate(group.points):
        points = np.union1d(least, points[points > least])
        finer = np.union1d(points, least + group.scale * _LADDER)
        differences = held.excess_in(row, finer) - other.excess_in(row, finer)
        by_cell += _area(differences[np.searchsorted(finer, points)])
        with_steps += _area(differences)
    area = max(by_cell / group.scale, with_steps / group.scale - _AREA_OF_STEPS)
    return Gap(group, (held.mean - other.mean) / group.scale, area)


def _of_sample(group: Observed, other: Holdings, chance: float) -> Gap:
    assert group.households is not None
    points = min(group.held.least, other.least) + group.scale * _LADDER
    theirs, ours = group.held.excess(points), other.excess(points)
    noise = noise_of(points, ours, max(group.households / group.repeats, 1), chance)
    by_cell = np.diff(ours - theirs)[:, : noise.cells]
    far_out = max(theirs[:, noise.far].sum() - noise.far_excess, 0)
    figures = by_cell.sum(), np.abs(by_cell).sum() + far_out, noise.mean, noise.area, noise.usual
    mean, area, mean_noise, area_noise, usual = (float(each / group.scale) for each in figures)
    return Gap(group, mean, area, mean_noise, area_noise, usual, float(points[noise.cells]))
