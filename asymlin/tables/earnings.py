"""Consumption from a table of savings, where hours are chosen: c = a - s + wage · n."""

from dataclasses import replace

import numpy as np

from ..models import SavingsProblem
from ..models.reduction import conversion, reduction
from ..solvers.egm import EulerEquation
from ..utilities.arrays import Array
from .policies import PolicyTable


def wage_of(problem: SavingsProblem, age: int, state: int) -> float:
    work = reduction(problem).work(age)
    return work.in_state(state).wage.floats.item() if work else 0.0


def saved(problem: SavingsProblem, table: PolicyTable, wealth: Array, state: int) -> Array:
    """At the table's age, with its own hours, or else those that are best at its consumption."""
    consumption = table(wealth, state)
    if table.is_from_savings or not problem.labour:
        return wealth - consumption
    if table.hours:
        hours = np.interp(wealth, *table.hours[state])
    else:
        above = conversion(problem, table.age).reduced_consumption(consumption, state)
        hours = EulerEquation.of(problem, table.age).choice.hours(above, state)
    return wealth + wage_of(problem, table.age, state) * hours - consumption


@np.errstate(all="ignore")
def with_earnings(problem: SavingsProblem, table: PolicyTable) -> PolicyTable:
    """A table of savings is read as a - s. If it lacks hours, those that are best are taken."""
    if not (problem.labour and table.is_from_savings):
        return table

    def consumption(part: PolicyTable, state: int) -> Array:
        convert, spent = conversion(problem, part.age), part.consumption[state]
        if part.hours:
            hours = np.interp(part.wealth[state], *part.hours[state])
            return spent + wage_of(problem, part.age, state) * hours
        spent = convert.reduced_wealth(spent - convert.limit[state], state)
        choice = EulerEquation.of(problem, part.age).choice
        return convert.user_consumption(choice.consumption_for(spent, state), state)

    def earning(part: PolicyTable) -> PolicyTable:
        by_state = tuple(consumption(part, z) for z in range(problem.n_states))
        return replace(part, consumption=by_state, is_from_savings=False)

    table = table.each_age(earning)
    return replace(table, notices=(*table.notices, "earnings were added to that"))
