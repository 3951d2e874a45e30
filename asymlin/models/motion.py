"""The law of motion of wealth, a' = f(s) = R s + Y + g(s), where s is what was saved.

The curve g is zero unless there is a tax or a higher rate on debt. Numerical code asks for f, its
inverse, its slope and its kinks, and does not read R or Y.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..utilities.arrays import Array
from .curves import BudgetCurve

_MOST_STEPS, _SETTLED = 60, 1e-14
_EACH_OUTCOME = np.s_[..., None]


class LawOfMotion:
    """A base for whatever holds a return R and an income Y for each of next period's outcomes.

    If there is a `curve`, each outcome also has its `tariff` in it.
    """

    R: Array
    Y: Array
    curve: BudgetCurve | None = None
    tariff: Array

    def next_wealth(self, savings: ArrayLike, outcome: Any = _EACH_OUTCOME) -> Array:
        """Next period's wealth, R s + Y, after any tax.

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
        linear = self.R[outcome] * savings + self.Y[outcome]
        if self.curve is None:
            return linear
        return linear + self.curve(np.asarray(savings), self.tariff[outcome]).value

    def savings_for(self, next_wealth: ArrayLike, outcome: Any = _EACH_OUTCOME) -> Array:
        """The savings that lead to this wealth: the inverse of `next_wealth`.

        It takes the same index `outcome`. Where R is zero the result is infinite or NaN.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            savings = (np.asarray(next_wealth) - self.Y[outcome]) / self.marginal_return(0, outcome)
            # f is concave, so Newton's method rises to the root without passing it.
            for _ in range(_MOST_STEPS if self.curve else 0):
                missing = np.asarray(next_wealth) - self.next_wealth(savings, outcome)
                step = np.nan_to_num(missing / self.marginal_return(savings, outcome), posinf=0)
                savings = np.where(savings > 0, savings + step, savings)
                if not ((savings > 0) & (np.abs(step) > _SETTLED * savings)).any():
                    break
        return savings

    def marginal_return(self, savings: ArrayLike, outcome: Any = _EACH_OUTCOME) -> Array:
        """The slope of `next_wealth`, for the same `savings` and `outcome`. It broadcasts."""
        if self.curve is None:
            return self.R[outcome]
        return self.R[outcome] + self.curve(np.asarray(savings), self.tariff[outcome]).slope

    def tax_paid(self, savings: ArrayLike, outcome: Any = _EACH_OUTCOME) -> Array:
        """What the tax takes from `next_wealth`, by `savings` and `outcome`. It is internal."""
        if self.curve is None:
            return 0 * self.next_wealth(savings, outcome)
        return self.curve.tax(np.asarray(savings), self.tariff[outcome])

    @property
    def income_before_tax(self) -> Array:
        """By outcome. Y is what the tax leaves of it to one who saved nothing. It is internal."""
        return self.Y if self.curve is None else self.Y + self.tax_paid(0, ...)

    @property
    def return_at_infinity(self) -> Array:
        """By outcome, the marginal return of the very rich."""
        return self.R

    @property
    def kinks(self) -> Array:
        """The savings at which the marginal return jumps. A linear budget has none."""
        return np.empty(0) if self.curve is None else self.curve.kinks

    @property
    def outcome_shape(self) -> tuple[int, ...]:
        """That of the arrays which have an entry for each outcome."""
        return self.Y.shape

    @property
    def n_outcomes(self) -> int:
        """The size of those arrays."""
        return self.Y.size
