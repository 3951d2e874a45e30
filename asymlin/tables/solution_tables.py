"""A solution as the table that `solve --out` saves."""

from dataclasses import replace

import numpy as np

from ..models import SavingsProblem
from ..models.reduction import conversion, reduction
from ..solvers import Solution
from ..solvers.arguments import typical_income
from .policies import PolicyTable, Values, joined_ages, sorted_table

# Above the limit, times typical income: close enough for straight lines to follow the policy.
_SAVED_WEALTH = np.logspace(-2, 8, 401)
# A longer horizon stands in for an infinite one, and its table would run to millions of rows.
_MOST_AGES = 200


def saves_every_age(problem: SavingsProblem) -> bool:
    return reduction(problem).varies_with_age and (problem.horizon or 0) <= _MOST_AGES


def solution_table(solution: Solution, age: int | None) -> PolicyTable:
    """Without an `age`: every age if the model varies with age, and otherwise age 0."""
    problem = solution.problem
    if age is None and saves_every_age(problem):
        ages = range((problem.horizon or 0) + 1)
        return joined_ages({each: _at_age(solution, each) for each in ages})
    return replace(_at_age(solution, age or 0), age=age or 0)


def _at_age(solution: Solution, age: int) -> PolicyTable:
    """The nodes, and points between and below them."""
    problem = solution.problem
    even, convert = typical_income(problem) * _SAVED_WEALTH, conversion(problem, age)
    columns = []
    for state, nodes in enumerate(solution.reduced(age).wealth):
        nodes = nodes[(nodes >= 0) & (nodes <= even[-1])]
        # The paper's method knows nothing beyond its grid.
        is_bounded = solution.method == "paper" and age != problem.horizon
        extra = even[even < nodes.min(initial=np.inf)] if is_bounded else even
        wealth = np.unique(convert.user_wealth(np.concatenate([[0], extra, nodes]), state))
        columns.append((wealth, solution(wealth, state, age)))
    table = sorted_table(columns, problem.state_names)
    if not problem.labour:
        return table
    hours = (Values(a, solution.hours(a, z, age)) for z, a in enumerate(table.wealth))
    return replace(table, hours=tuple(hours))
