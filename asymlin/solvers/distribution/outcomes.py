"""The outcomes of one period, each of which takes savings s to the wealth R s + Y.

Everything here is in the terms of the reduced model, in which savings are measured from the
borrowing limit. A birth is an outcome with R = 0: the newborn inherit nothing from the dead.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...models import SavingsProblem
from ...models.curves import UNTAXED, BudgetCurve
from ...models.motion import LawOfMotion
from ...models.reduction import reduction
from ...models.theory import Newborns
from ...utilities.arrays import Array, Indices, Mask
from ..outcomes import OutcomeTable
from .grid import sums_at

_COLUMNS = ("source", "target", "chance", "R", "Y", "growth", "tariff")


@dataclass(frozen=True, eq=False)
class OutcomeList(LawOfMotion):
    """The distinct outcomes, sorted by their next state `target`, which counts within `states`.

    An outcome takes the share `chance` of the households in row `source` of `mixing @ population`.
    Where outcomes do not depend on today's state, `mixing` holds the chances of surviving into each
    state, and each shock is listed once; otherwise it is the identity. `growth` is that of log
    permanent income, and at a birth its first level.
    """

    states: Indices
    mixing: Array
    source: Indices
    target: Indices
    chance: Array
    R: Array
    Y: Array
    growth: Array
    tariff: Array
    curve: BudgetCurve | None = None

    def __getitem__(self, chosen: Mask | Indices | slice) -> "OutcomeList":
        return replace(self, **{name: getattr(self, name)[chosen] for name in _COLUMNS})

    @cached_property
    def next_states(self) -> Indices:
        """The state of the model in which each outcome ends."""
        return self.states[self.target]

    @property
    def transition(self) -> Array:
        """The chances of all outcomes together, as [today, next]."""
        rows, size = self.mixing.shape
        chances = np.bincount(self.source * size + self.target, self.chance, rows * size)
        return self.mixing.T @ chances.reshape(rows, size)

    def scaled(self, factor: Array | float) -> "OutcomeList":
        return replace(self, chance=self.chance * factor)

    def by_income(self) -> "OutcomeList":
        """The same outcomes, counting permanent income in place of heads (Harmenberg 2021)."""
        return self.scaled(np.exp(self.growth))

    def renewed(self, born: "OutcomeList") -> "OutcomeList":
        """With as many of these births as keep the population constant."""
        replaced = 1 - self.transition.sum(axis=1)
        born = replace(born, source=born.source + len(self.mixing)).scaled(1 / born.chance.sum())
        both = {name: np.append(getattr(self, name), getattr(born, name)) for name in _COLUMNS}
        joined = OutcomeList(
            self.states, np.vstack([self.mixing, replaced]), **both, curve=self.curve
        )
        return joined[np.argsort(joined.target, kind="stable")]


def survivors(problem: SavingsProblem, age: int = 0, states: Indices | None = None) -> OutcomeList:
    """From one age to the next, within `states`. The chances add up to the share that survives."""
    reduced = reduction(problem)
    table = OutcomeTable(reduced.step(age), reduced.survival(age), reduced.growth(age))
    states = np.arange(problem.n_states) if states is None else states
    outer, is_shared = table.outer[np.ix_(states, states)], table.outcome_shape[1] == 1
    tariff = table.tariff if table.curve else np.full(table.outcome_shape, UNTAXED)
    columns = np.array([table.inner, table.R, table.Y, *table.labels, tariff])[:, states]
    if not is_shared:
        columns = columns[:, :, states]
        columns[0] *= outer[:, :, None]
    target, today, node = np.nonzero(columns[0])
    listed = np.vstack([target if is_shared else today, target, columns[:, target, today, node]])
    return _distinct(states, outer if is_shared else np.eye(len(states)), listed, table.curve)


def births(born: Newborns, states: Indices) -> OutcomeList:
    """Those born in these states, whose chances add up to their share of all births."""
    none, target = np.zeros(len(born.state)), np.searchsorted(states, born.state)
    table = np.stack(
        [none, target, born.share, none, born.wealth, np.log(born.permanent_income), none + UNTAXED]
    )
    return _distinct(states, np.ones((1, len(states))), table[:, np.isin(born.state, states)])


def _distinct(
    states: Indices, mixing: Array, table: Array, curve: BudgetCurve | None = None
) -> OutcomeList:
    """The rows of `table` are those of `_COLUMNS`."""
    table = table[:, np.lexsort(table[[6, 5, 4, 3, 0, 1]])]
    keys, is_first = table[[0, 1, 3, 4, 5, 6]], np.ones(table.shape[1], dtype=bool)
    is_first[1:] = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
    source, target, R, Y, growth, tariff = keys[:, is_first]
    chance = sums_at(is_first.cumsum() - 1, table[2])
    indices = source.astype(np.intp), target.astype(np.intp)
    return OutcomeList(states, mixing, *indices, chance, R, Y, growth, tariff, curve)
