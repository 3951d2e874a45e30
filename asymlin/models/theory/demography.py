"""Who is born, and how many households there are in each state.

Let A[z, ẑ] = P[z, ẑ] E[survival] / g, where each cohort is g times as large as the last. If the
newborn have the shares b, those aged t have the shares b Aᵗ, and the whole population is
proportional to b (I - A)⁻¹. Weighting each outcome by the growth of permanent income gives the
same sums for permanent income in place of heads (Harmenberg 2021).
"""

from typing import NamedTuple

import numpy as np

from ...utilities import InputError
from ...utilities.arrays import Array, Indices
from ..problem import SavingsProblem, kept_with_problem
from ..reduction import reduction
from .moments import compact
from .perron import can_reach, communicating_classes, spectral_radius

_ROUNDING = 1e-13


class Newborns(NamedTuple):
    """One entry for each kind of newborn, who are the `share` of all births.

    `cash` is cash on hand, `wealth` the same in the reduced model, and `income` the state's Y. All
    three are relative to `permanent_income`.
    """

    state: Indices
    cash: Array
    wealth: Array
    income: Array
    permanent_income: Array
    share: Array


class PopulationClass(NamedTuple):
    """Households who never mix with the others. `shares` are of the whole population.

    It `is_renewed` if there are births in it.
    """

    states: Indices
    shares: Array
    is_renewed: bool


def closed_classes(P: Array) -> list[Indices]:
    """The classes of states that the chain never leaves. Only these have stationary mass."""
    return [
        members
        for members in communicating_classes(P)
        if len(members) == len(P) or not np.delete(P[members], members, 1).any()
    ]


def state_shares(P: Array, start: Array | None = None) -> Array:
    """The stationary distribution reached from the shares `start`, which are equal by default."""
    classes, size = closed_classes(P), len(P)
    entered = np.full(size, 1 / size) if start is None else start.copy()
    if len(classes) == 1:
        entered[classes[0]] = 1
    elif (transient := np.setdiff1d(np.arange(size), np.concatenate(classes))).size:
        leaving = np.eye(transient.size) - P[np.ix_(transient, transient)]
        entered += np.linalg.solve(leaving.T, entered[transient]) @ P[transient]
    shares = np.zeros(size)
    for members in classes:
        shares[members] = entered[members].sum() * _irreducible(P[np.ix_(members, members)])
    return shares / shares.sum()


def _irreducible(P: Array) -> Array:
    """Grassmann, Taksar and Heyman's elimination, which never subtracts: rare states stay exact."""
    P, shares = P.copy(), np.ones(len(P))
    for last in range(len(P) - 1, 0, -1):
        P[:last, last] /= P[last, :last].sum()
        P[:last, :last] += np.outer(P[:last, last], P[last, :last])
    for state in range(1, len(P)):
        shares[state] = shares[:state] @ P[:state, state]
    return shares / shares.sum()


def oldest_age(problem: SavingsProblem) -> int | None:
    """The horizon, or the population's maximum age. None if there is neither."""
    if problem.horizon is not None or problem.population is None:
        return problem.horizon
    return problem.population.max_age


def cohort_growth(problem: SavingsProblem) -> float:
    """The factor by which each cohort is larger than the last."""
    return problem.population.cohort_growth if problem.population else 1.0


def survival_matrix(
    problem: SavingsProblem, power: float = 0, values: Array | float = 1, age: int = 0
) -> Array:
    """P E[survival · G^power · values] / g from this age to the next, as [today, next].

    G is the factor by which permanent income grows, and g that of the cohorts.
    """
    step = problem.at_age(age)
    terms = (
        compact(step.survival) * np.exp(power * compact(reduction(problem).growth(age))) * values
    )
    return step.P * _expected(step, terms) / cohort_growth(problem)


def _expected(problem: SavingsProblem, values: Array) -> Array:
    return values @ problem.weights if values.shape[2] > 1 else values[:, :, 0]


@kept_with_problem
def _stationary_shares(problem: SavingsProblem) -> Array:
    return state_shares(problem.P)


def _given_shares(problem: SavingsProblem) -> Array | None:
    return None if problem.population is None else problem.population.states


def _first_outcomes(problem: SavingsProblem) -> Array:
    """The chances [today, next, node] of the outcomes in which the newborn find themselves."""
    P, born = problem.P, _given_shares(problem)
    if born is not None:
        # Y may depend on the state before, which the newborn never had: take a likely one.
        before = born[:, None] * P
        for fallback in (P, np.eye(len(P))):
            before = np.where(before.any(axis=0), before, fallback)
        return (born * before / before.sum(axis=0))[:, :, None] * problem.weights
    chances = (_stationary_shares(problem)[:, None] * P)[:, :, None] * problem.weights
    if oldest_age(problem) is not None:
        return chances
    replaced = chances * np.maximum(1 - compact(problem.survival) / cohort_growth(problem), 0)
    return replaced / replaced.sum() if replaced.any() else chances


def usual_income(problem: SavingsProblem) -> float:
    """`_mean_income`, or 1 if there is none."""
    return _mean_income(problem) or 1.0


def _mean_income(problem: SavingsProblem) -> float:
    """At age 0, with the states in their stationary shares."""
    by_state = (problem.P * _expected(problem, compact(problem.Y))).sum(axis=1)
    return max(float(_stationary_shares(problem) @ by_state), 0.0)


def starting_cash(problem: SavingsProblem) -> float:
    """A cohort's by default: mean income, on top of any balance that subsistence requires."""
    can_live_by_work = problem.labour and (reduction(problem).shift() > 0).all()
    income = _mean_income(problem) if can_live_by_work else usual_income(problem)
    if _given_shares(problem) is not None:
        income = float((_first_outcomes(problem) * problem.Y).sum()) or income
    return income + max(float(-problem.limit_in_force().min()), 0)


def newborns(problem: SavingsProblem, cash: float | None = None) -> Newborns:
    """Who is born. `cash` overrides their cash on hand.

    By default they take the place of the dead, and have their state's income. With a finite
    horizon their states have the stationary shares, and all have `starting_cash`.
    """
    population, chances, Y = problem.population, _first_outcomes(problem), compact(problem.Y)
    states = np.arange(problem.n_states)[:, None]
    stated = population.cash if population else None
    if cash is not None:
        stated = np.full((1, 1), cash)
    if stated is None and problem.horizon is not None:
        stated = np.full((1, 1), starting_cash(problem))
    # These are [state, outcome]; the population's own shocks are a third axis.
    if stated is not None:
        share = chances.sum(axis=(0, 2))[:, None]
        income = (chances * Y).sum(axis=(0, 2))[:, None] / np.where(share > 0, share, 1)
        held = stated[:, None]
    else:
        # Where subsistence makes the limit a positive balance, the newborn start with that.
        balance = np.maximum(-problem.limit_in_force(), 0)[:, None, None]
        owned = Y + compact(problem.R) * balance if balance.any() else Y
        same = tuple(axis for axis in (0, 2) if owned.shape[axis] == 1)
        share, income, held = (
            part.swapaxes(0, 1).reshape(len(states), -1)
            for part in np.broadcast_arrays(chances.sum(axis=same, keepdims=True), Y, owned)
        )
        held = held[:, :, None]
    weights, permanent = np.ones(1), np.ones((1, 1))
    if population:
        weights, permanent = population.weights, population.permanent_income
    share = share[:, :, None] * weights
    state, held, income, permanent = (
        np.broadcast_to(part, share.shape)[share > 0]
        for part in (states[:, :, None], held, income[:, :, None], permanent[:, None])
    )
    wealth = held + reduction(problem).shift()[state]
    wealth[wealth <= _ROUNDING * np.abs(held)] = 0
    return Newborns(state, held, wealth, income, permanent, share[share > 0] / share.sum())


def population_classes(problem: SavingsProblem) -> list[PopulationClass]:
    """Where households are in the long run, for an infinite horizon with no maximum age."""
    P, growth, survival = problem.P, cohort_growth(problem), compact(problem.survival)
    replaced = (P * _expected(problem, np.abs(1 - survival / growth))).sum(axis=1) > 0
    if _given_shares(problem) is None and (survival <= growth).all():
        shares = _stationary_shares(problem)
        classes = closed_classes(P)
        return [PopulationClass(each, shares[each], bool(replaced[each].any())) for each in classes]
    staying, born = survival_matrix(problem), _first_outcomes(problem).sum(axis=(0, 2))
    reached = can_reach(staying.T > 0, born > 0)
    staying *= np.outer(reached, reached)
    lasting = [each for each in closed_classes(P) if (reached & ~replaced)[each].all()]
    if lasting and growth == 1:
        # Sooner or later every line of descent ends in a class in which nobody dies.
        deaths = np.maximum(1 - staying.sum(axis=1), 0) * (replaced | ~reached)
        shares = state_shares(staying + np.outer(deaths, born), born)
        return [PopulationClass(each, shares[each], False) for each in lasting]
    if spectral_radius(staying) > 1 - _ROUNDING:
        raise InputError(
            f"population.cohort_growth = {growth:g}: cohorts shrink at least as fast as their "
            "members die, so the population ages for ever; raise it, or give a max_age"
        )
    shares = np.linalg.solve(np.eye(len(P)) - staying.T, born)
    parts = [each for each in communicating_classes(staying + staying.T) if reached[each[0]]]
    return [PopulationClass(each, shares[each] / shares[reached].sum(), True) for each in parts]
