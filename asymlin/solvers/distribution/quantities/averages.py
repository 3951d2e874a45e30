"""The mean of a formula f over a population: Σ m(s) · chance · f(R s + Y) over savings and shocks.

In levels, a formula that is proportional to permanent income is averaged over the population that
counts permanent income in place of heads.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....utilities.arrays import Array, Mask
from ..census import Census, Group, Tally, income_scale
from ..flow import Arrivals, Flow
from ..grid import NEGLIGIBLE
from ..stationary import LongRun, measure_exponent, total
from ..trials import Estimate
from .formulas import HouseholdFormula
from .variables import households_in

_NOBODY = 1e-12  # a mass at which the formula need not be defined
# A closed grid ends where next to no assets are left, but a formula may grow faster than they do.
# What it finds among this last share of assets counts as an error. If that is a large part of the
# whole, the mean may not exist.
_LAST_SHARE, _LARGE_PART, _TRIFLE = 1e-8, 0.01, 1e-6
_VERY_RICH = np.array([1e8, 1e12])  # in units of income: here a formula shows how fast it grows


def mean_of(
    group: Group, formula: HouseholdFormula, weights: Array, with_errors: bool = True
) -> Estimate:
    """The sum of the means in each state times their `weights`. It is NaN if there is none."""
    census = group.census
    runs = census.sharpest[0] if formula.has_kinks else census.runs
    is_counted = weights != 0

    def summed(run: Tally) -> Array:
        return means_by_state(run.arrivals(group.age), formula)[:, is_counted] @ weights[is_counted]

    if (beyond := _beyond_the_grid(census, formula, is_counted)) == math.inf:
        return Estimate(*np.full(3, np.nan))
    sums = runs.map(summed) if with_errors else None
    mean, size, far_out = sums.best if sums else summed(runs.best)
    if far_out > max(_LARGE_PART * size, _TRIFLE) or not np.isfinite(mean):
        return Estimate(*np.full(3, np.nan))
    if sums is None:
        return Estimate(mean, *np.full(2, np.nan))
    found = sums.estimate(lambda each: each[0], is_smooth=not formula.has_kinks)
    return found._replace(grid_error=found.grid_error + far_out * max(beyond, 1))


@np.errstate(all="ignore")
def _beyond_the_grid(census: Census, formula: HouseholdFormula, is_counted: Mask) -> float:
    """What a closed grid leaves out of the mean, as a multiple of what it finds at its end.

    It is infinite if the formula grows as fast as a Pareto tail thins, however remote that is.
    """
    beyond = 0.0
    for setting in census.classes if isinstance(census, LongRun) else ():
        states = setting.staying.states[is_counted[setting.staying.states]]
        if setting.reach.is_bounded or not states.size:
            continue
        outcomes = setting.staying[is_counted[setting.staying.next_states]]
        flow = Flow(outcomes, setting.policy, setting.scale * _VERY_RICH)
        values = np.concatenate([*map(formula.values, households_in(flow, 0))])
        near, far = np.abs(values).max(axis=0)
        power = np.log(far / max(near, 1e-300)) / np.log(_VERY_RICH[1] / _VERY_RICH[0])
        if not np.isfinite(far) or (power > 0.99 and not census.exist[states, 0].all()):
            return math.inf
        if power > 1.001 and (tail := measure_exponent(setting, setting.policy)):
            if (room := tail.exponent - tail.uncertainty - power) <= 0:
                return math.inf
            length = math.log(_LAST_SHARE / NEGLIGIBLE) / (tail.exponent - 1)
            beyond = max(beyond, 1 / math.expm1(room * length))
    return beyond


@np.errstate(all="ignore")
def means_by_state(arrivals: Sequence[Arrivals], formula: HouseholdFormula) -> Array:
    """The means of f, of |f|, and of |f| at the end of the grid alone, as [3, state]."""
    problem = arrivals[0].policy.solution.problem
    sums = np.zeros((4, problem.n_states))
    for each in arrivals:
        terms, heads = _terms(each, formula)
        far_out = np.zeros(len(terms))
        if each.cut is None and not each.are_atoms:
            assets = np.abs(each.before).sum(axis=0) * (each.flow.points + income_scale(problem))
            is_last = assets[::-1].cumsum()[::-1] < _LAST_SHARE * assets.sum()
            far_out = np.abs(terms[:, is_last]).sum(axis=1)
        parts = total(terms, each.cut), np.abs(terms).sum(axis=1), far_out, total(heads, each.cut)
        sums[:, each.flow.outcomes.states] += each.weight * np.array(parts)
    return np.asarray(sums[:3] / sums[3])


def _terms(arrivals: Arrivals, formula: HouseholdFormula) -> Array:
    """The totals of f and of households, as [2, next state, point left]."""
    flow = replace(arrivals.flow)  # a new one does not hold on to what it computes
    mixed, terms = flow.outcomes.mixing @ arrivals.before, np.zeros((2, *arrivals.before.shape))
    for households in households_in(flow, arrivals.age):
        outcomes, values = households.outcomes, formula.values(households)
        mass = outcomes.chance[:, None] * mixed[outcomes.source]
        values = np.where(np.isfinite(values) | (np.abs(mass) > _NOBODY), values, 0)
        firsts = np.flatnonzero(np.diff(outcomes.target, prepend=-1))
        terms[:, outcomes.target[firsts]] += np.add.reduceat([values * mass, mass], firsts, axis=1)
    return terms
