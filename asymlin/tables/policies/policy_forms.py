"""Turn a policy, in whichever form it is handed over, into a table over cash on hand."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...models import SavingsProblem
from ...models.curves import SAMPLED_SAVINGS, BudgetCurve
from ...models.hark import is_hark_agent, solved_states
from ...models.motion import LawOfMotion
from ...models.problem import checked_age
from ...models.reduction import conversion, reduction
from ...models.theory import compact
from ...solvers import Solution
from ...solvers.outcomes import discounted_outcomes
from ...utilities.arrays import Array
from ...utilities.errors import InputError, located, shown, unknown
from .arrays import from_arrays
from .policy_files import read_policy
from .policy_table import (
    MIN_POINTS,
    PolicyTable,
    Values,
    as_values,
    for_model,
    joined_ages,
    real_array,
)
from .variables import from_variables

TIMINGS = ("after", "before")
Rule = Callable[[Array, int], Array]
# Above the least possible wealth, in typical incomes: 30 points a decade.
_DEFAULT_WEALTH = np.logspace(-1, 6, 211)
# Enough for every age of a yearly life cycle.
_MOST_AGES_SAMPLED = 121
# Straight lines are furthest from the truth between their nodes.
_PARTS_BETWEEN_NODES = 4


def money_scale(problem: SavingsProblem) -> float:
    """A typical income, which sets the unit of wealth."""
    return float(discounted_outcomes(problem).incomes.typical)


def as_table(
    problem: SavingsProblem,
    policy: Any,
    wealth: ArrayLike | None = None,
    age: int | None = None,
    timing: str = "after",
    value: Any = None,
) -> PolicyTable:
    """With the policy's own measure of wealth. `age` picks one age, or dates a policy without.

    `value` is a value function in any form that a policy may take, or an array that goes with the
    policy's wealth. False leaves out the values that the policy brings along.
    """
    age = None if age is None else checked_age(problem, age)
    if policy is None and (value is None or value is False):
        raise InputError("there is nothing to audit: give a policy, or a value function as `value`")
    if policy is None:
        with located("value"):
            table = _values_table(problem, value, wealth, age, timing)
    else:
        table = _any_table(problem, policy, wealth, age, timing)
    checked_age(problem, max(table.by_age))
    if value is None and table.values_fault:
        raise InputError(table.values_fault)
    table = replace(table, values_fault="")
    if value is False:
        return table if table.is_from_values else table.each_age(partial(replace, values=None))
    if policy is None or value is None:
        return table
    if not isinstance(value, list | np.ndarray):
        wealth = None
    elif wealth is None:
        wealth = policy[0] if _is_pair(policy) else table.wealth
    with located("value"):
        if callable(value) and not isinstance(value, PolicyTable):
            return _with_sampled_values(problem, value, table)
        values = _values_table(problem, value, wealth, age, timing).by_age
        if not values.keys() & table.by_age.keys():
            raise InputError("it has none of the policy's ages")
    return table.each_age(
        lambda part: replace(part, values=values[part.age].values if part.age in values else None)
    )


def with_hours(
    problem: SavingsProblem, table: PolicyTable, policy: Any, hours: Any, wealth: Any
) -> PolicyTable:
    """`hours` is a function, an array that goes with the policy's wealth, or (wealth, hours).

    False leaves out those that the policy brings along.
    """
    if hours is None or hours is False:
        return table if hours is None else table.each_age(partial(replace, hours=None))
    with located("hours"):
        if not problem.labour:
            raise InputError("the model has no choice of hours; give it [labour]")
        if table.is_from_values:
            raise InputError("they need a policy to go with")
        if callable(hours):
            given = _with_sampled_values(problem, hours, table)
            return table.each_age(lambda part: replace(part, hours=given.by_age[part.age].values))
        if isinstance(hours, tuple) and _is_pair(hours):
            wealth, hours = hours
        elif wealth is None:
            wealth = policy[0] if _is_pair(policy) else table.wealth
        given = from_arrays(wealth, hours, problem)
        by_age = as_values(given if given.has_ages else replace(given, age=table.age)).by_age
        if not by_age.keys() & table.by_age.keys():
            raise InputError("it has none of the policy's ages")
    return table.each_age(
        lambda part: replace(part, hours=by_age[part.age].values if part.age in by_age else None)
    )


def _any_table(
    problem: SavingsProblem, policy: Any, wealth: ArrayLike | None, age: int | None, timing: str
) -> PolicyTable:
    if is_hark_agent(policy):
        table = _from_agent(problem, policy, wealth, timing)
    elif callable(policy) and not isinstance(policy, PolicyTable):
        table = _from_function(problem, policy, wealth, age, timing)
    else:
        table = _from_numbers(problem, policy, wealth)
    return for_model(table, problem, age)


def _values_table(
    problem: SavingsProblem, value: Any, wealth: ArrayLike | None, age: int | None, timing: str
) -> PolicyTable:
    table = _any_table(problem, value, wealth, age, timing)
    if table.values_fault:
        raise InputError(table.values_fault)
    if table.values is None:
        return as_values(table)
    return table.each_age(partial(replace, is_from_values=True))


def _with_sampled_values(problem: SavingsProblem, value: Any, table: PolicyTable) -> PolicyTable:
    """At the policy's own points. A function without an age is that of the youngest."""

    def sampled(part: PolicyTable) -> PolicyTable:
        if part.age != table.age and not takes_age(problem, value):
            return replace(part, values=None)
        rule = rule_at(problem, value, part.age)
        return replace(part, values=tuple(Values(a, rule(a, z)) for z, a in enumerate(part.wealth)))

    return table.each_age(sampled)


def _is_pair(policy: Any) -> bool:
    return isinstance(policy, tuple | list) and len(policy) == 2


def _from_numbers(problem: SavingsProblem, policy: Any, wealth: ArrayLike | None) -> PolicyTable:
    if wealth is not None:
        return from_arrays(wealth, policy, problem)
    if isinstance(policy, PolicyTable):
        return policy
    if isinstance(policy, str | os.PathLike):
        return read_policy(policy, problem)
    if isinstance(policy, Mapping) or hasattr(policy, "columns"):
        return from_variables(policy, problem)
    if _is_pair(policy):
        return from_arrays(policy[0], policy[1], problem)
    if isinstance(policy, np.ndarray | list) and np.ndim(real_array(policy, "the policy")) == 2:
        return from_variables({"array": policy}, problem)
    raise InputError(
        f"{shown(policy)} must be a function of wealth and the state, a pair of arrays with "
        "wealth first, a solved HARK agent, or the path of a table"
    )


def _from_function(
    problem: SavingsProblem, policy: Any, wealth: ArrayLike | None, age: int | None, timing: str
) -> PolicyTable:
    def at(age: int) -> PolicyTable:
        grids, rule = _sampled_wealth(problem, wealth, age, timing), rule_at(problem, policy, age)
        return PolicyTable(grids, tuple(rule(points, z) for z, points in enumerate(grids)))

    if not takes_age(problem, policy):
        return at(age or 0)
    life = np.linspace(0, problem.horizon or 0, _MOST_AGES_SAMPLED).round().astype(int)
    return joined_ages({each: at(each) for each in (set(life.tolist()) if age is None else [age])})


def _sampled_wealth(
    problem: SavingsProblem, wealth: ArrayLike | None, age: int, timing: str
) -> tuple[Array, ...]:
    lowest = conversion(problem, age).least_wealth
    if wealth is None:
        if timing == "before":
            lowest = np.full(problem.n_states, -problem.limit_in_force(max(age - 1, 0)).min())
        else:
            lowest = conversion(problem, age).least_without_work
        return tuple(least + money_scale(problem) * _DEFAULT_WEALTH for least in lowest)
    grid = real_array(wealth, "wealth")
    blank = np.zeros((problem.n_states, grid.shape[-1] if grid.ndim else 1))
    grids = from_arrays(grid, blank, problem).wealth
    if timing == "before":
        return grids
    # One grid may serve all ages, although less can be owed at some.
    grids = tuple(points[points >= least] for points, least in zip(grids, lowest, strict=True))
    if min(map(len, grids)) < MIN_POINTS:
        raise InputError(f"wealth needs {MIN_POINTS} points above its limit, {lowest.max():g}")
    return grids


def takes_age(problem: SavingsProblem, policy: Callable[..., Any]) -> bool:
    """Whether the function is c(a, z, age): its third argument is required, or called age."""
    if problem.horizon is None:
        return False
    if isinstance(policy, Solution):
        return policy.problem.horizon == problem.horizon
    try:
        third = list(inspect.signature(policy).parameters.values())[2]
    except (IndexError, TypeError, ValueError):
        return False
    is_positional = third.kind in (third.POSITIONAL_ONLY, third.POSITIONAL_OR_KEYWORD)
    return is_positional and (third.name == "age" or third.default is third.empty)


def rule_at(problem: SavingsProblem, policy: Callable[..., Any], age: int) -> Rule:
    return vectorised((lambda a, z: policy(a, z, age)) if takes_age(problem, policy) else policy)


def _from_agent(
    problem: SavingsProblem, agent: Any, wealth: ArrayLike | None, timing: str
) -> PolicyTable:
    if timing == "before":
        raise InputError("HARK's market resources include income, so timing must be 'after'")
    solved, periods = solved_states(agent), (problem.horizon or 0) + 1
    if (len(solved), len(solved[0])) != (periods, problem.n_states):
        raise InputError(
            f"the HARK agent is solved for {len(solved)} ages and {len(solved[0])} states, "
            f"but the model has {periods} and {problem.n_states}"
        )
    tables = {}
    for age, states in enumerate(solved):
        if wealth is None:
            grids = tuple(_subdivided(state.nodes) for state in states)
        else:
            grids = _sampled_wealth(problem, wealth, age, timing)
        pairs = list(zip(states, grids, strict=True))
        values = tuple(Values(a, np.asarray(state.value(a))) for state, a in pairs if state.value)
        consumption = tuple(np.asarray(state.consume(a)) for state, a in pairs)
        tables[age] = PolicyTable(grids, consumption, values=values or None)
    functions = "cFunc and vFunc were" if tables[0].values else "cFunc was"
    where = "at and between the nodes of its own grid" if wealth is None else "at the given wealth"
    table = tables[0] if problem.horizon is None else joined_ages(tables)
    return replace(table, notices=(f"the agent's {functions} read {where}",))


def _subdivided(nodes: Array) -> Array:
    places = np.arange(1, _PARTS_BETWEEN_NODES * (len(nodes) - 1) + 1) / _PARTS_BETWEEN_NODES
    return np.interp(places, np.arange(len(nodes)), nodes)


def vectorised(policy: Callable[..., Any]) -> Rule:
    """The user's c(a, z) on arrays, even if it was written for one wealth at a time."""

    def rule(wealth: Array, state: int) -> Array:
        try:
            values = np.asarray(policy(wealth.copy(), state), dtype=float)
            if values.shape == wealth.shape:
                return values
        except (TypeError, ValueError):
            pass
        try:
            return np.array(
                [np.asarray(policy(a, state), dtype=float).item() for a in wealth.tolist()]
            )
        except (TypeError, ValueError) as error:
            raise InputError(
                f"the policy must be a function c(a, z) giving a number: {error}"
            ) from error

    return rule


@dataclass(frozen=True, eq=False)
class Budget(LawOfMotion):
    """One R and one Y for each state that is entered, which turn assets into cash on hand."""

    R: Array
    Y: Array
    curve: BudgetCurve | None = None
    tariff: Array = field(default_factory=lambda: np.empty(0))

    @staticmethod
    def on_average(step: SavingsProblem) -> "Budget":
        """Over the shocks, and the states that lead to each state."""
        chances = step.P[:, :, None] * step.weights
        mass = np.maximum(chances.sum(axis=(0, 2)), np.finfo(float).tiny)
        R, Y = ((chances * each).sum(axis=(0, 2)) / mass for each in (step.R, step.Y))
        return Budget(R, Y)


def budget(problem: SavingsProblem, age: int = 0) -> Budget | None:
    """That of this age, if the state determines R, Y and any tax, and R is positive.

    No step leads to age 0, so it has one only if it is the same at every age.
    """
    steps = [age - 1] if age else reduction(problem).changes
    found = []
    for step in map(problem.at_age, steps):
        arrays = map(compact, (step.R, step.Y, step.tariff))
        if any((array != array[:1, :, :1]).any() for array in arrays):
            return None
        found.append(Budget(step.R[0, :, 0], step.Y[0, :, 0], step.curve, step.tariff[0, :, 0]))
    savings = np.append(-1, SAMPLED_SAVINGS)[:, None]
    first, *later = (terms.next_wealth(savings, np.s_[:]) for terms in found)
    is_constant = all(np.array_equal(wealth, first, equal_nan=True) for wealth in later)
    return found[0] if is_constant and found[0].R.all() else None


def with_timing(problem: SavingsProblem, table: PolicyTable, timing: str) -> PolicyTable:
    """With timing "before", wealth k is measured before interest and income: a = R k + Y."""
    if timing not in TIMINGS:
        raise unknown("timing", str(timing), TIMINGS)
    if timing == "after":
        return table
    if table.age == 0 and problem.horizon and not budget(problem) and budget(problem, 1):
        cause = "the model does not say what income arrives at age 0"
        if not table.later:
            raise InputError(f"{cause}; tabulate that age against cash on hand")
        notices = (*table.notices, f"age 0 was left out, since {cause}")
        table = replace(table.later[0], later=table.later[1:], notices=notices)

    def over_cash(part: PolicyTable) -> PolicyTable:
        if (terms := budget(problem, part.age)) is None:
            raise InputError(
                "timing 'before' needs R > 0 and Y to depend on the current state alone, since "
                "otherwise earlier wealth does not determine cash on hand; tabulate against R*k + Y"
            )
        values, hours = (
            curves and tuple(Values(terms.next_wealth(k, z), y) for z, (k, y) in enumerate(curves))
            for curves in (part.values, part.hours)
        )
        part = part.with_wealth([terms.next_wealth(k, z) for z, k in enumerate(part.wealth)])
        return replace(part, values=values, hours=hours)

    return table.each_age(over_cash)
