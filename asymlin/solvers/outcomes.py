"""The outcomes of one period of the reduced model, over which every expectation is taken:

    E_z F · f(a', ẑ) = Σ P(z, ẑ) · weight(node) · F · f(a', ẑ).

An outcome is a next state ẑ with a shock node, and the table holds the budget that takes savings to
the wealth a' in each. The factor F is β for the Euler equation and for values, and survival for a
population.

Arrays are [next state, today's state, shock node]. Where nothing depends on today's state that axis
has length one, and the shocks are integrated only once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models import SavingsProblem
from ..models.curves import UNTAXED
from ..models.motion import LawOfMotion
from ..models.problem import MotiveTerm, kept_with_problem
from ..models.theory import compact
from ..utilities.arrays import Array

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Incomes:
    """The geometric mean and the range of the positive incomes; all 1 if there are none."""

    typical: float = 1.0
    least: float = 1.0
    most: float = 1.0
    count: int = 0

    @staticmethod
    def of(values: Array) -> "Incomes":
        if not values.size:
            return Incomes()
        typical = math.exp(np.log(values).sum() / values.size)
        return Incomes(typical, float(values.min()), float(values.max()), values.size)

    @staticmethod
    def joined(parts: Sequence["Incomes"]) -> "Incomes":
        earning = [part for part in parts if part.count]
        if len(earning) <= 1:
            return (earning or parts)[0]
        return Incomes(
            Incomes.of(np.array([part.typical for part in earning])).typical,
            min(part.least for part in earning),
            max(part.most for part in earning),
            sum(part.count for part in earning),
        )


class OutcomeTable(LawOfMotion):
    """An outcome's probability times its `factor` is `outer` [next, today] times `inner`.

    `labels` are further arrays that tell outcomes apart. They come as [today, next, node], like the
    factor. In a motive, all next states count as one if they have the same budget.
    """

    def __init__(self, step: SavingsProblem, factor: Array, *labels: Array) -> None:
        self.curve = step.curve
        tariff = [] if step.curve is None else [step.curve.tariffs]
        given = factor, step.R, step.Y, *tariff, *labels
        factor, *columns = (compact(each).transpose(1, 0, 2) for each in given)
        by_pair, inner = _factored(factor)
        shape = np.broadcast(inner, *columns).shape
        outer = step.P.T * by_pair
        if isinstance(step, MotiveTerm) and shape[0] == 1:
            outer = outer.sum(axis=0, keepdims=True)
        zeros = np.zeros((len(outer), *shape[1:]))
        inner = (inner * step.weights if shape[2] > 1 else inner) + zeros
        R, Y, *others = (each + zeros for each in columns)
        if not outer.all():
            reached = outer if shape[1] > 1 else outer.sum(axis=1, keepdims=True)
            inner *= reached[:, :, None] > 0
        self.incomes = Incomes.of(Y[(inner * R > 0) & (Y > 0)])
        if not inner.all():
            # Outcomes of no weight get harmless values, so that they never yield 0 * inf.
            R[inner == 0], Y[inner == 0] = 1, self.incomes.typical
            if tariff:
                others[0][inner == 0] = UNTAXED
        self.outer: Array = outer
        self.inner, (self.R, self.Y, *self.labels) = _without_repeats(inner, [R, Y, *others])
        if tariff:
            self.tariff = self.labels.pop(0)


@kept_with_problem
def discounted_outcomes(step: SavingsProblem) -> OutcomeTable:
    return OutcomeTable(step, step.beta)


def _factored(factor: Array) -> tuple[Array, Array]:
    """As a factor by pair of states times one by shock node.

    If it can be, the second is the same for all of today's states, which then share their outcomes.
    That is so where survival or taste varies by state, and growth by shock.
    """
    if factor.shape[2] == 1:
        return factor[:, :, 0], np.ones((1, 1, 1))
    if factor.shape[1] > 1:
        by_pair = factor.max(axis=2, keepdims=True)
        by_node = (factor / np.maximum(by_pair, 1e-300)).max(axis=1, keepdims=True)
        if np.allclose(by_pair * by_node, factor, rtol=_ROUNDING, atol=0):
            return by_pair[:, :, 0], by_node
    return np.ones((1, 1)), factor


def _without_repeats(weight: Array, columns: list[Array]) -> tuple[Array, list[Array]]:
    """Merge the shock nodes that have the same outcome, as in retirement or unemployment."""
    sums = [each.sum(axis=(0, 1)).tolist() for each in columns]
    if len(set(zip(*sums, strict=True))) == weight.shape[2]:
        return weight, columns
    order = np.lexsort(sums[::-1])
    table = np.array(columns).take(order, axis=3)
    differs = (table[..., 1:] != table[..., :-1]).any(axis=(0, 1, 2))
    firsts = np.flatnonzero(np.append(True, differs))
    merged = np.add.reduceat(weight.take(order, axis=2), firsts, axis=2)
    return merged, list(table.take(firsts, axis=3))
