"""Who is born, with what, and for how long: the table [population]."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...utilities.arrays import Array
from ...utilities.errors import InputError, located, shown, unknown
from ...utilities.evaluation import precision
from ..numbers import Plain, Scope, depth_of, exact, names_in, normalised, numbers_of, whole_number
from .ages import AGE
from .arguments import MAX_HORIZON, Arguments
from .evaluation import joint_shocks
from .names import meanings, reached
from .periods import growth_exponent
from .processes import Processes

# Cash that is short of the least by this share of it is at the limit.
_ROUNDING = 1e-12
# Cohorts that shrink faster than this were probably meant to grow at that rate.
_LIKE_A_RATE = 0.25


@dataclass(frozen=True, eq=False)
class Population:
    """The newborns of a problem, and how many of them there are. The policy does not depend on it.

    A newborn draws a state and, independently, a node of the shocks that this table uses.

    Attributes
    ----------
    states : ndarray [state] or None
        The newborns' shares, if they were stated.
    cash : ndarray [state, node] or None
        Cash on hand in the first period, relative to permanent income, if it was stated.
    permanent_income : ndarray [state, node]
        Its first level.
    weights : ndarray [node]
        The probabilities of the nodes.
    max_age : int or None
        With an infinite horizon, the last age that anyone lives. Households do not foresee it.
    cohort_growth : float
        The factor by which each cohort is larger than the last.
    notices : tuple of str
        What looks like a slip in the table.
    """

    states: Array | None
    cash: Array | None
    permanent_income: Array
    weights: Array
    max_age: int | None
    cohort_growth: float
    notices: tuple[str, ...]


def evaluate_population(
    arguments: Arguments, entries: Mapping[str, Plain], least_cash: Array
) -> Population | None:
    """`entries` are those of age 0, and `least_cash` is by state."""
    if (table := arguments.population) is None:
        return None
    with located("population"):
        process = _processes(arguments, entries, (table.get("cash"), table.get("permanent_income")))
        count, weights = len(process.states), joint_shocks(process.shocks).weights
        scope = Scope((count, count, 1), process.names)
        shares, notices = _shares(table.get("states"), scope, process.states)
        is_born = np.full(count, True) if shares is None else shares > 0
        cash = _at_birth(process, "cash", table["cash"]) if "cash" in table else None
        income = _at_birth(process, "permanent_income", table.get("permanent_income", 1))
        if not (income > 0).all():
            raise InputError(f"permanent_income must be positive, but can be {income.min():g}")
        if (income != 1).any():
            growth_exponent(arguments, "permanent_income", table["permanent_income"])
        if cash is not None:
            _require_enough(cash, np.where(is_born, least_cash, -np.inf), process.states)
        growth = scope.number(table.get("cohort_growth", 1), "cohort_growth")
        meaning = "is the factor by which each cohort is larger than the last"
        if growth <= 0:
            raise InputError(f"cohort_growth = {growth:g} {meaning}, and must be positive")
        if growth < _LIKE_A_RATE:
            notices += (f"cohort_growth = {growth:g} {meaning}; did you mean {1 + growth:g}?",)
        max_age = _max_age(table.get("max_age"), scope, arguments.horizon)
    notices += weights.notices
    return Population(shares, cash, income, weights.floats, max_age, growth, notices)


def _processes(arguments: Arguments, entries: Mapping[str, Plain], values: Plain) -> Processes:
    """With only the shocks that the values name; a list by node needs them all."""
    known = meanings(arguments) | dict(entries)
    used = reached(names_in(values), known)
    if all(depth_of(value) < 3 for value in (*values, *map(known.get, used))):
        shocks = {name: shock for name, shock in arguments.shocks.items() if name in used}
        arguments = replace(arguments, shocks=shocks)
    return Processes(arguments, entries if AGE in known else {AGE: 0, **entries})


def _shares(
    stated: Plain, scope: Scope, states: tuple[str, ...]
) -> tuple[Array | None, tuple[str, ...]]:
    if stated is None:
        return None, ()
    if not isinstance(stated, tuple):
        if (name := str(stated).strip()) not in states:
            raise unknown("state", name, states)
        stated = tuple(int(state == name) for state in states)
    if len(stated) != len(states):
        raise InputError(
            f"states has {len(stated)} shares, but needs one for each state, and the model has "
            f"{len(states)}"
        )
    with precision(exact.BITS):
        shares, notices = normalised(scope.table(stated, "states"), "the shares in states")
        return numbers_of(shares).floats, tuple(notices)


def _at_birth(process: Processes, name: str, value: Plain) -> Array:
    floats = process(name, value).numbers(signed=True).floats
    if len(floats) > 1:
        raise InputError(f"{name} = {shown(value)} depends on an earlier state; newborns have none")
    shape = len(process.states), len(joint_shocks(process.shocks).weights.floats)
    return np.broadcast_to(floats[0], shape)


def _require_enough(cash: Array, least: Array, states: tuple[str, ...]) -> None:
    lowest = cash.min(axis=1)
    for state in np.flatnonzero(lowest < least - _ROUNDING * np.abs(least)):
        where = f" in state {states[state]}" * (len(states) > 1)
        raise InputError(
            f"cash = {lowest[state]:g}{where} is below {least[state] + 0:.6g}, the least that the "
            "borrowing limit allows"
        )


def _max_age(stated: Plain, scope: Scope, horizon: int | None) -> int | None:
    if stated is None:
        return None
    if horizon is not None:
        raise InputError(
            f"max_age needs an infinite horizon; with horizon = {horizon}, that is the last age"
        )
    return whole_number(scope.number(stated, "max_age"), "max_age", 0, MAX_HORIZON)
