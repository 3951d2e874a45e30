"""Consumption from a table of savings, where hours are chosen: c = a - s + wage · n."""

from dataclasses import replace

import numpy as np

from ..models import SavingsProblem
from ..models.reduction import conversion
from ..solvers.egm import EulerEquation
from ..utilities.arrays import Array
from .policies import PolicyTable


@np.errstate(all="ignore")
def with_earnings(problem: SavingsProblem, table: PolicyTable) -> PolicyTable:
    """A table of savings is read as a - s. Hours are those that are best, given that spending."""
    if not (problem.labour and table.is_from_savings):
        return table

    def consumption(part: PolicyTable, state: int) -> Array:
        convert, spent = conversion(problem, part.age), part.consumption[state]
        spent = convert.reduced_wealth(spent - convert.limit[state], state)
        choice = EulerEquation.of(problem, part.age).choice
        return convert.user_consumption(choice.consumption_for(spent, state), state)

    def earning(part: PolicyTable) -> PolicyTable:
        by_state = tuple(consumption(part, z) for z in range(problem.n_states))
        return replace(part, consumption=by_state, is_from_savings=False)

    table = table.each_age(earning)
    return replace(table, notices=(*table.notices, "earnings were added to that"))
