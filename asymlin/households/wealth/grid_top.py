"""Is a grid long enough? What lies above its top, and the top that would do."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...models.theory import usual_income
from ...results.figures import percent
from ...solvers.distribution import Cdf
from ...solvers.mesh import checked_number
from ...utilities import InputError
from .sources import UNRESOLVED
from .statistics import Statistics, existing

MEAN_ERROR = 1e-3
_LEAST_MEAN_ERROR = 10 * UNRESOLVED


class GridTop(NamedTuple):
    """The shares of households and of their assets above `top`, with absolute errors.

    A grid that ends at `needed_top` loses about `mean_error` of mean assets, or of mean income if
    that is larger. With a finite horizon the shares are those of the `age` at which most are above.
    With `growth`, all this is about ratios to permanent income, as the grid is.

    Attributes
    ----------
    top, household_share, household_share_error, mean_error : float
    asset_share, asset_share_error : float or None
        None unless mean assets are clearly positive.
    needed_top : float or None
        None if there is no mean.
    age : int or None
    """

    top: float
    household_share: float
    household_share_error: float
    asset_share: float | None
    asset_share_error: float | None
    mean_error: float
    needed_top: float | None
    age: int | None

    @property
    def sentence(self) -> str:
        """All this in words."""
        if self.needed_top is None:
            return f"{self.shares_sentence} No grid is long enough for the mean."
        return (
            f"{self.shares_sentence} For an error of {self.mean_error:g} in the mean, a grid of "
            f"savings must reach {self.needed_top:.3g}."
        )

    @property
    def shares_sentence(self) -> str:
        """Who is above the top, without advice."""
        when = "" if self.age is None else f"at age {self.age}, "
        seen = (
            f"{when}{_share_text(self.household_share, self.household_share_error)} of households"
        )
        is_relative = isinstance(self, _RelativeGridTop)
        unit = " times their permanent income" if is_relative else ""
        seen = f"{seen[0].upper()}{seen[1:]} save more than {self.top:g}{unit}"
        if self.asset_share is not None and self.asset_share_error is not None:
            share = _share_text(self.asset_share, self.asset_share_error)
            of_ratios = f", and account for {share} of the mean of that ratio"
            seen += of_ratios if is_relative else f", and hold {share} of all assets"
        return f"{seen}."


class _RelativeGridTop(GridTop):
    """With growth, a grid holds ratios to permanent income, and the sentence says so."""


def checked_request(top: object, mean_error: object) -> tuple[float, float]:
    error = checked_number("the error in the mean", mean_error)
    if not _LEAST_MEAN_ERROR <= error < 1:
        raise InputError(
            f"the error in the mean must be at least {_LEAST_MEAN_ERROR:g} and below 1, "
            f"got {error:g}"
        )
    return checked_number("the grid's top", top), error


def beyond(
    problem: SavingsProblem, groups: Sequence[Statistics], top: float, mean_error: float
) -> GridTop:
    """The groups are the ages of a finite horizon, or else only one."""
    income, are_ages = usual_income(problem), problem.horizon is not None
    level, distinct = np.array(top), list(dict.fromkeys(groups))
    above = {group: group.marginal.share_above(level) for group in distinct}
    needed = {group: _needed_top(group, mean_error, income) for group in distinct}
    worst = max(distinct, key=lambda group: (above[group], needed[group]))
    assets: tuple[float | None, float | None] = None, None
    if worst.gini is not None:

        def held(cdf: Cdf) -> float:
            return float(cdf.held_above(level)) / cdf.mean

        found = worst.estimate(held)
        assets = float(found.value), float(found.error) + UNRESOLVED
    households = float(above[worst]), float(worst.cdf_error(top))
    age = groups.index(worst) if are_ages else None
    kind = _RelativeGridTop if problem.is_relative_to_permanent_income else GridTop
    return kind(top, *households, *assets, mean_error, existing(max(needed.values())), age)


def _needed_top(group: Statistics, mean_error: float, income: float) -> float:
    """A short grid loses at most about what those above its top hold."""
    if (mean := group.mean_assets) is None:
        return math.inf
    return group.marginal.top_for(mean_error * max(abs(mean), income))


def _share_text(share: float, error: float) -> str:
    if share > 2 * error:
        return percent(share, 3)
    bound = 10.0 ** math.ceil(math.log10(max(share, 0) + error))
    return f"under {percent(bound)}"
