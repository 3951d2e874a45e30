"""The law of motion of wealth, a' = f(s) = R s + Y, where s is what was saved.

Numerical code asks for f, its inverse, its slope and its kinks, and does not read R or Y.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..utilities.arrays import Array

_EACH_OUTCOME = np.s_[..., None]


class LawOfMotion:
    """A base for whatever holds a return R and an income Y for each of next period's outcomes."""

    R: Array
    Y: Array

    def next_wealth(self, savings: ArrayLike, outcome: Any = _EACH_OUTCOME) -> Array:
        """Next period's wealth, R s + Y.

        Parameters
        ----------
        savings : array_like
            What is left after consumption.
        outcome : index, optional
            A NumPy index into R and Y, whose result is broadcast against `savings`. By default
            every outcome meets every level of savings, along a new last axis.

        Returns
        -------
        ndarray
        """
        return self.R[outcome] * savings + self.Y[outcome]

    def savings_for(self, next_wealth: ArrayLike, outcome: Any = _EACH_OUTCOME) -> Array:
        """The savings (a' - Y) / R that lead to this wealth: the inverse of `next_wealth`.

        It takes the same index `outcome`. Where R is zero the result is infinite or NaN.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            return (np.asarray(next_wealth) - self.Y[outcome]) / self.R[outcome]

    def marginal_return(self, savings: ArrayLike, outcome: Any = _EACH_OUTCOME) -> Array:
        """The slope of `next_wealth`, for the same `savings` and `outcome`. It broadcasts."""
        return self.R[outcome]

    @property
    def return_at_infinity(self) -> Array:
        """By outcome, the marginal return of the very rich."""
        return self.R

    @property
    def kinks(self) -> Array:
        """The savings at which the marginal return jumps. A linear budget has none."""
        return np.empty(0)

    @property
    def outcome_shape(self) -> tuple[int, ...]:
        """That of the arrays which have an entry for each outcome."""
        return self.Y.shape

    @property
    def n_outcomes(self) -> int:
        """The size of those arrays."""
        return self.Y.size
