"""The part g of a budget f(s) = R s + Y + g(s) that is not linear in savings.

A tax and the extra interest on debt together deduct d(s), which is convex. With its slope at
infinity taken into R and its value at the origin s₀ into Y, what is left is

    g(s) = d'(∞) s - d(s₀ + s) + d(s₀),

which is concave and starts at zero. It rises ever more slowly.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, get_args

import numpy as np
from flint import fmpq
from numpy.typing import ArrayLike

from ..utilities.arrays import Array
from ..utilities.evaluation import precision
from ..utilities.formulas import Formula
from .numbers import Convexity, ExactArray, convexity_of, exact

# The tariff of an outcome that has no curve, such as a birth.
UNTAXED = -1
# Above the origin, the savings at which a curve is examined. Any scale of money lies within them.
SAMPLED_SAVINGS = np.append(0, np.logspace(-9, 18, 1081))
# Closer to the origin than this part of the terms' size, their difference is mostly rounding.
_NEAR_THE_ORIGIN = 1e-8
_ERROR_OF_THE_ORIGIN = 1e-12  # which is a rounded borrowing limit
# Stands in for infinite savings, at which a slope would be 0 · ∞.
_LARGEST_SAVINGS = 1e150
_BISECTIONS = 60
_MOST_TARIFFS_SEARCHED = 500


class Sloped(NamedTuple):
    """A function of savings, and its slope to the right."""

    value: Any
    slope: Any


@dataclass(frozen=True, eq=False)
class BudgetCurve:
    """Outcomes that are taxed alike share a *tariff*, which is a column of `coefficients`.

    `tariffs` is [today, next, node], or broadcasts to that. `origin` and `final_rate`, which is
    d'(∞), are by tariff. `formula` is d as the sum of the tax and the extra interest. Its leaves
    are "savings", and "coefficient" with the number of a row. Proofs read `exact_coefficients`,
    which are by outcome.
    """

    formula: Formula
    coefficients: Array
    origin: Array
    final_rate: Array
    tariffs: Array
    exact_coefficients: list[ExactArray]

    @staticmethod
    def of(
        formula: Formula, coefficients: list[ExactArray], origin: Array, rate: Array
    ) -> "BudgetCurve":
        """From arrays that broadcast to [today, next, node]."""
        floats = [np.array(each, dtype=float) for each in coefficients]
        table = np.array(np.broadcast_arrays(origin, rate, *floats))
        distinct, tariffs = np.unique(table.reshape(len(table), -1), axis=1, return_inverse=True)
        by_outcome = tariffs.reshape(table.shape[1:]).astype(float)
        return BudgetCurve(
            formula, distinct[2:], distinct[0], distinct[1], by_outcome, coefficients
        )

    def __getstate__(self) -> dict[str, Any]:
        """Arb's balls cannot be pickled. A stored policy needs none, and problems are rebuilt."""
        return vars(self) | {"exact_coefficients": []}

    def starting_at(self, origin: Array) -> "BudgetCurve":
        """With savings counted from this level, which broadcasts to [today, next, node]."""
        rate = self.final_rate[self.tariffs.astype(np.intp)]
        return BudgetCurve.of(self.formula, self.exact_coefficients, origin, rate)

    @np.errstate(invalid="ignore")  # savings may be infinite
    def __call__(self, savings: Array, tariff: ArrayLike) -> Sloped:
        """g, at savings and tariffs that broadcast."""
        column, start = np.asarray(tariff).astype(np.intp), self._at_the_origin
        savings = np.clip(savings, -_LARGEST_SAVINGS, _LARGEST_SAVINGS)
        deducted = self._evaluated(self.formula, savings, column)
        added = deducted.value - start.value[column]
        size = np.abs(start.value) + np.abs(self.origin)
        is_near = (savings >= 0) & (savings < _NEAR_THE_ORIGIN * size[column])
        added = np.where(is_near, start.slope[column] * savings, added)
        rate, applies = self.final_rate[column], column != UNTAXED
        value, slope = rate * savings - added, rate - deducted.slope
        return Sloped(np.where(applies, value, 0), np.where(applies, slope, 0))

    def tax(self, savings: Array, tariff: Array) -> Array:
        """What the tax takes, without the extra interest on debt."""
        column = np.asarray(tariff).astype(np.intp)
        paid = self._evaluated(self.formula.operands[0], savings, column).value
        return np.where(column != UNTAXED, paid + 0 * savings, 0)

    @cached_property
    def kinks(self) -> Array:
        """The savings, in order, at which the slope jumps for some tariff.

        Of very many tariffs only some are searched. That loses speed, and no accuracy.
        """
        columns = np.arange(min(self.origin.size, _MOST_TARIFFS_SEARCHED))
        found = [np.empty(0)]
        for gap in _switches(self.formula):
            is_above = self._evaluated(gap, SAMPLED_SAVINGS, columns[:, None]).value > 0
            is_above = np.broadcast_to(is_above, (columns.size, SAMPLED_SAVINGS.size))
            column, cell = np.nonzero(is_above[:, 1:] != is_above[:, :-1])
            low, high = SAMPLED_SAVINGS[cell], SAMPLED_SAVINGS[cell + 1]
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                is_past = (self._evaluated(gap, middle, column).value > 0) != is_above[column, cell]
                low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
            drop = self(low * (1 - 1e-12), column).slope - self(high * (1 + 1e-12), column).slope
            found.append(low[(drop > 1e-10) & (low > 0)])
        return np.unique(np.concatenate(found))

    @cached_property
    def convexity(self) -> Convexity:
        """What is proved of d from the origin on, in every outcome."""
        least = self.origin[self.tariffs.astype(np.intp)] * (1 + _ERROR_OF_THE_ORIGIN)
        with precision(exact.BITS):
            found = {
                convexity_of(self.formula, values, fmpq(*start.as_integer_ratio()))
                for start, *values in np.broadcast(least, *self.exact_coefficients)
            }
        return max(found, key=get_args(Convexity).index)

    @cached_property
    def _at_the_origin(self) -> Sloped:
        zeros = np.zeros(self.origin.size)
        value, slope = self._evaluated(self.formula, zeros, np.arange(zeros.size))
        return Sloped(value + zeros, slope + zeros)

    @np.errstate(all="ignore")
    def _evaluated(self, formula: Formula, savings: Array, column: Any) -> Sloped:
        leaves = {
            "savings": lambda _: Sloped(savings + self.origin[column], 1.0),
            "coefficient": lambda row: Sloped(self.coefficients[row][column], 0.0),
        }
        return formula.evaluate(_OPERATIONS | leaves)


def _switches(formula: Formula) -> list[Formula]:
    """Formulas that change sign wherever a min, max or abs in this one may change its branch."""
    found = [gap for operand in formula.operands for gap in _switches(operand)]
    if formula.operation == "abs":
        found.append(formula.operands[0])
    elif formula.operation in ("min", "max"):
        for place, first in enumerate(formula.operands):
            for second in formula.operands[:place]:
                found.append(Formula("sum", (first, Formula("negative", (second,)))))
    return found


def _folded(function: Callable[[Sloped, Sloped], Sloped]) -> Callable[..., Sloped]:
    return lambda *operands: functools.reduce(function, operands)


def _chained(function: Callable[[Any], Any], slope: Callable[[Any], Any]) -> Callable[..., Sloped]:
    return lambda x: Sloped(function(x.value), slope(x.value) * x.slope)


def _negative(x: Sloped) -> Sloped:
    return Sloped(-x.value, -x.slope)


def _larger(x: Sloped, y: Sloped) -> Sloped:
    is_first = (x.value > y.value) | ((x.value == y.value) & (x.slope > y.slope))
    return Sloped(np.maximum(x.value, y.value), np.where(is_first, x.slope, y.slope))


def _power(base: Sloped, exponent: Sloped) -> Sloped:
    """The exponent does not depend on savings. A base that is held at zero has no slope."""
    slope = exponent.value * base.value ** (exponent.value - 1) * base.slope
    return Sloped(base.value**exponent.value, np.where(base.slope == 0, 0, slope))


_OPERATIONS: dict[str, Callable[..., Sloped]] = {
    "sum": _folded(lambda x, y: Sloped(x.value + y.value, x.slope + y.slope)),
    "product": _folded(
        lambda x, y: Sloped(x.value * y.value, x.slope * y.value + x.value * y.slope)
    ),
    "power": _power,
    "negative": _negative,
    "reciprocal": _chained(lambda x: 1 / x, lambda x: -1 / x**2),
    "max": _folded(_larger),
    "min": _folded(lambda x, y: _negative(_larger(_negative(x), _negative(y)))),
    "abs": lambda x: _larger(x, _negative(x)),
    "exp": _chained(np.exp, np.exp),
    "log": _chained(np.log, lambda x: 1 / x),
}
FUNCTIONS_OF_SAVINGS = frozenset(_OPERATIONS)
