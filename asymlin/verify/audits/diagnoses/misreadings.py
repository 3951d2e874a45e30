"""Tables that are right, but hold something other than they were said to hold."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....models.reduction import conversion, reduction
from ....tables.policies import Budget, PolicyTable, budget, joined_ages, with_timing
from ....utilities.arrays import Indices
from ..comparisons import Comparison, sample_indices
from .suspects import Fault, Suspect

# Far enough to find a few steps too many or too few, in a life of any length.
_MOST_AGES_TRIED = 200
# Stands for an infinite error, which the assignment of states cannot take.
_NO_MATCH = 1e9


def misreadings(comparison: Comparison) -> Iterator[Suspect]:
    yield from _other_column(comparison)
    for timing in _other_timing(comparison):
        yield timing
        for column in _other_column(timing.comparison):
            what = f"{column.fault.what}, with {timing.fault.what}"
            advice = f"{column.fault.advice} {timing.fault.advice}"
            yield column._replace(fault=Fault(column.fault.name, what, advice))
    yield from _other_order(comparison)
    yield from _other_ages(comparison)


def _other_column(comparison: Comparison) -> Iterator[Suspect]:
    def from_savings(part: PolicyTable) -> PolicyTable:
        pairs = zip(part.wealth, part.consumption, strict=True)
        spent = tuple(wealth - saved for wealth, saved in pairs)
        return replace(part, consumption=spent, is_from_savings=not part.is_from_savings)

    if comparison.stated.is_from_savings:
        what, advice = "consumption handed over as savings", "Name the column consumption."
    else:
        what = "savings handed over as consumption"
        advice = "Name the column savings, or hand over cash on hand less savings."
    table = with_timing(comparison.problem, comparison.stated, comparison.timing)
    table = table.each_age(from_savings)
    yield Suspect(Fault("savings", what, advice), comparison.changed(stated=table, timing="after"))


def _other_timing(comparison: Comparison) -> Iterator[Suspect]:
    if comparison.timing == "before":
        what = "wealth that already includes income and interest"
        fault = Fault("timing", what, "Audit it without --timing before.")
        yield Suspect(fault, comparison.changed(timing="after"))
        return
    problem, table = comparison.problem, comparison.stated
    what = "wealth measured before income and interest"
    if all(budget(problem, age) for age in [age for age in table.by_age if age] or [0]):
        fault = Fault("timing", what, "Audit it with --timing before.")
        yield Suspect(fault, comparison.changed(timing="before"))
        return
    if problem.curve:
        return

    def over_mean_cash(part: PolicyTable) -> PolicyTable:
        # With i.i.d. shocks, earlier wealth gives cash on hand only on average.
        terms = Budget.on_average(problem.at_age(max(part.age - 1, 0)))
        return part.with_wealth([terms.next_wealth(k, z) for z, k in enumerate(part.wealth)])

    fault = Fault("timing", what, "Tabulate it against cash on hand, R*k + Y.")
    yield Suspect(fault, comparison.changed(stated=table.each_age(over_mean_cash)))


def _other_order(comparison: Comparison) -> Iterator[Suspect]:
    from scipy.optimize import linear_sum_assignment  # slow to import

    names, table = comparison.problem.state_names, comparison.stated

    def reordered(rows: Indices) -> Comparison:
        def change(part: PolicyTable) -> PolicyTable:
            wealth = tuple(part.wealth[row] for row in rows)
            consumption = tuple(part.consumption[row] for row in rows)
            hours = part.hours and tuple(part.hours[row] for row in rows)
            return replace(part, wealth=wealth, consumption=consumption, hours=hours)

        return comparison.changed(stated=table.each_age(change))

    if len(names) == 1:
        return
    terms = budget(comparison.problem, comparison.table.age)
    convert = conversion(comparison.problem, comparison.table.age)
    costs = np.empty((len(names), len(names)))
    for row, curve in enumerate(comparison.sample[: len(names)]):
        curve = curve.thinned(20)
        for state in range(len(names)):
            wealth = curve.wealth
            if comparison.timing == "before" and terms:
                wealth = terms.next_wealth(terms.savings_for(wealth, row), state)
            moved = curve._replace(state=state, surplus=convert.feasible_wealth(wealth, state))
            costs[row, state] = comparison.distance(comparison.truth, [moved])
    rows, states = linear_sum_assignment(np.minimum(costs, _NO_MATCH))
    if (rows != states).any():
        what = f"the states in the order {', '.join(names[state] for state in states)}"
        fault = Fault("state_order", what, "Label or order them as the model does.")
        yield Suspect(fault, reordered(np.argsort(states)))


def _other_ages(comparison: Comparison) -> Iterator[Suspect]:
    horizon, table = comparison.problem.horizon, comparison.table
    if not horizon:
        return

    def moved(by: int) -> Comparison:
        parts = {age + by: part for age, part in table.by_age.items() if 0 <= age + by <= horizon}
        return comparison.changed(stated=joined_ages(parts), timing="after")

    def distance_at(age: int) -> float:
        return float(
            np.abs(comparison.sampled_gaps(lambda a, z, _: comparison.truth(a, z, age))).max()
        )

    if table.later:
        for by, word in ((-1, "younger"), (1, "older")):
            what = f"ages that are off by one: each holds the policy of someone a period {word}"
            advice = f"Count ages from 0, so that all is consumed at age {horizon}."
            yield Suspect(Fault("age_offset", what, advice), moved(by))
        return
    near = {max(table.age - 1, 0), min(table.age + 1, horizon)}
    age = min(
        near | set((horizon - sample_indices(horizon + 1, _MOST_AGES_TRIED)).tolist()),
        key=distance_at,
    )
    if age != table.age:
        is_short = age > table.age + 1 and not reduction(comparison.problem).varies_with_age
        steps = f"{horizon - age} step{'s' * (horizon - age != 1)}"
        what = f"age {age} in place of {table.age}: {steps} back from the last period"
        advice = f"Age {table.age} needs {horizon - table.age} steps; or audit it with --age {age}."
        fault = Fault("early_stop" if is_short else "age_offset", what, advice)
        yield Suspect(fault, moved(age - table.age), is_fitted=age not in near)
