"""The groups of a user's table that are judged: each age, and all of them together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....models.theory import usual_income
from ....rendering.document import spread
from ....solvers.distribution import Census, Group, income_atoms
from ....tables.distributions import DistributionTable
from ....utilities import InputError
from ....utilities.arrays import Array, Mask
from .holdings import Holdings
from .populations import Population
from .sampling import apparent_households, repeats

_MOST_AGES = 121
# Totals that are this close to 1 were meant to be 1. From the second on they are in other units.
_MEANT_AS_ONE, _OTHER_UNITS = 0.02, 2


@dataclass(frozen=True, eq=False)
class Observed:
    """Those of one `age`, of several `ages` with these `shares`, or else everyone.

    Without `shares`, the ages have those of the population. `points` are a histogram's, by row.
    A sample is worth so many `households`, each of which may come back `repeats` times.
    """

    held: Holdings
    scale: float
    age: int | None = None
    ages: Sequence[int] = ()
    shares: Array | None = None
    points: Sequence[Array] = ()
    households: float | None = None
    repeats: float = 1.0

    def in_(self, population: Population, timing: str) -> Holdings:
        """The same group in another population."""
        if self.ages:
            shares = self.shares
            if shares is None:
                shares = population.age_shares.take(self.ages, mode="clip")
            held = Holdings.mixed([population.held(age, timing) for age in self.ages], shares)
        else:
            held = population.held(self.age, timing)
        return held if len(self.held.weights) > 1 else held.pooled()


@dataclass(frozen=True, eq=False)
class Observations:
    """`overall` is the table as a whole, and `total` its mass where that should be 1."""

    groups: Sequence[Observed]
    overall: Observed
    total: float = 1.0
    notices: tuple[str, ...] = ()


def observations(
    table: DistributionTable, truth: Population, census: Census, timing: str
) -> Observations:
    notices: list[str] = []
    if table.ages is not None:
        table = _known_ages(table, truth, timing, notices)
    if not table.is_sample:
        table = _in_shares(table, truth, timing, notices)

    def observed(rows: DistributionTable, **fields: object) -> Observed:
        group = replace(_observed(rows, truth.problem.n_states), **fields)  # type: ignore[arg-type]
        income = _income(census, group.age)
        scale = max(abs(group.in_(truth, timing).mean), income) or usual_income(truth.problem)
        return replace(group, scale=float(scale))

    if table.ages is None:
        whole = observed(table)
        total = 1.0 if table.is_sample else float(table.mass.sum())
        return Observations([whole], whole, total, tuple(notices))
    ages, which = np.unique(table.ages.astype(np.intp), return_inverse=True)
    totals = np.bincount(which, table.mass)
    groups = [
        observed(table.rows(which == i), age=int(ages[i])) for i in spread(len(ages), _MOST_AGES)
    ]
    if table.is_sample:
        whole = observed(table, ages=ages.tolist(), shares=totals)
        return Observations([*groups, whole] if len(ages) > 1 else groups, whole, 1, (*notices,))
    assert truth.survivors is not None
    # Each age may add up to 1, to its survivors, or to its share of the population.
    total, is_population = 1.0, abs(totals.sum() - 1) < _MEANT_AS_ONE and len(ages) > 1
    usual = [np.ones(len(ages)), truth.survivors[ages], truth.age_shares[ages]]
    usual.append(usual[-1] / truth.age_shares[0])
    if not is_population and totals.max() < _OTHER_UNITS:
        ratios = [totals / each for each in usual]
        furthest = [each[np.abs(each - 1).argmax()] for each in ratios]
        total = float(min(furthest, key=lambda ratio: abs(ratio - 1)))
    if not is_population:
        table = replace(table, mass=table.mass * (truth.age_shares[ages] / totals)[which])
    whole = observed(table, ages=ages.tolist())
    if is_population:
        # They may be the shares of one cohort's years, where cohorts grow.
        own, cohort = (each / each.sum() for each in (truth.age_shares[ages], usual[1]))
        if np.abs(totals - cohort).sum() < np.abs(totals - own).sum() - _MEANT_AS_ONE:
            whole = replace(whole, shares=cohort)
    return Observations([*groups, whole] if is_population else groups, whole, total, (*notices,))


def _known_ages(
    table: DistributionTable, truth: Population, timing: str, notices: list[str]
) -> DistributionTable:
    assert table.ages is not None and truth.survivors is not None
    is_occupied = np.isin(table.ages, table.ages[table.mass > 0])
    is_kept = is_occupied & (table.ages < len(truth.survivors))
    if (is_occupied & ~is_kept).any():
        notices.append(
            f"nobody lives beyond age {len(truth.survivors) - 1}, so those were left out"
        )
    if timing == "before" and (table.ages == 0).any():
        is_kept &= table.ages > 0
        notices.append("the distribution's age 0 was left out, since no assets lead to it")
        table = replace(table, mass=_without_the_first_age(table, is_kept))
    if not is_kept.any():
        raise InputError(f"no age of the distribution is left to judge: {notices[-1]}")
    return table.rows(is_kept)


def _without_the_first_age(table: DistributionTable, is_kept: Mask) -> Array:
    """Shares of a population still add up to 1."""
    is_population = abs(table.mass.sum() - 1) < _MEANT_AS_ONE and table.mass[is_kept].any()
    return table.mass / table.mass[is_kept].sum() if is_population else table.mass


def _in_shares(
    table: DistributionTable, truth: Population, timing: str, notices: list[str]
) -> DistributionTable:
    """From counts or percentages, or from a distribution within each state."""
    ages = np.zeros(len(table.mass), np.intp) if table.ages is None else table.ages.astype(np.intp)
    if table.states is not None and len(np.unique(table.states)) > 1:
        totals = np.bincount(ages * truth.problem.n_states + table.states, table.mass)
        if np.allclose(totals[totals > 0], 1, atol=_MEANT_AS_ONE):
            notices.append("the mass adds up to 1 in each state, so the model's shares were used")
            mass = table.mass.copy()
            for age in np.unique(ages).tolist():
                shares = truth.held(None if table.ages is None else age, timing).shares
                mass[ages == age] *= shares[table.states[ages == age]]
            return replace(table, mass=mass)
    if table.ages is None and (total := table.mass.sum()) >= _OTHER_UNITS:
        notices.append(f"the mass adds up to {total:.6g}, and was divided by that")
        return replace(table, mass=table.mass / total)
    return table


def _observed(rows: DistributionTable, n_states: int) -> Observed:
    states = np.zeros(len(rows.mass), np.intp) if rows.states is None else rows.states
    count = 1 if rows.states is None else n_states
    held = Holdings.of_atoms(rows.assets, rows.mass, states, count)
    if rows.is_sample:
        return Observed(held, 1, households=apparent_households(rows), repeats=repeats(rows))
    return Observed(held, 1, points=[np.unique(rows.assets[states == z]) for z in range(count)])


def _income(census: Census, age: int | None) -> float:
    incomes, mass = income_atoms(Group(census, age), None)
    return float(incomes @ mass / mass.sum()) if mass.size else 0.0
