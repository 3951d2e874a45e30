"""A table may have points of its own, but must not pass by leaving the hard ones out."""

from contextlib import suppress

from ...models import SavingsProblem
from ...models.theory import usual_income
from ...results.figures import percent
from ...tables.policies import PolicyTable
from ...utilities import InputError
from ...utilities.arrays import Array
from ..textbook import share_above

_FEWEST_POINTS = 30
# A grid of assets may start this many mean incomes late, and end below this share of households.
_LATE_START, _SHARE_BEYOND = 0.01, 1e-3


def lack_of_asked_wealth(problem: SavingsProblem, table: PolicyTable, asked: Array) -> str | None:
    if table.age != 0:
        return f"it starts at age {table.age}, and age 0 is needed"
    # The second point and the last but one leave room for rounding at the ends.
    low, high = asked[1], asked[-2]
    for age, part in table.by_age.items():
        for state, wealth in enumerate(part.wealth):
            if wealth[0] > low or wealth[-1] < high or len(wealth) < len(asked) // 2:
                return (
                    f"{_described(problem, table, age, state)}, but the problem's `wealth` asks "
                    f"for {len(asked)} from {asked[0]:.4g} to {asked[-1]:.4g}. With --textbook, a "
                    "solver may keep its own grid"
                )
    return None


def lack_of_households(problem: SavingsProblem, table: PolicyTable) -> str | None:
    """For a textbook model, whose table is over assets."""
    if missing := {*range(problem.horizon or 1)} - table.by_age.keys():
        return f"it lacks age {min(missing)}; give every age, in a column `age`"
    debt, slack = problem.limit_in_force().max(), _LATE_START * usual_income(problem)
    for age, part in table.by_age.items():
        least = 0 if problem.horizon is not None and age == 0 else 0 - debt
        for state, assets in enumerate(part.wealth):
            if assets[0] > least + slack or len(assets) < _FEWEST_POINTS:
                return (
                    f"{_described(problem, table, age, state)}, but at least {_FEWEST_POINTS} are "
                    f"needed, from assets of {least:.4g} on"
                )
    top = min(part.top for part in table.by_age.values())
    with suppress(InputError):  # the model has no distribution
        if (share := share_above(problem, top)) > _SHARE_BEYOND:
            return f"it ends at assets of {top:.4g}, and {percent(share)} of households hold more"
    return None


def _described(problem: SavingsProblem, table: PolicyTable, age: int, state: int) -> str:
    wealth = table.by_age[age].wealth[state]
    return (
        f"state {problem.state_names[state]}{f' at age {age}' * table.has_ages} has {len(wealth)} "
        f"points of wealth from {wealth[0]:.4g} to {wealth[-1]:.4g}"
    )
