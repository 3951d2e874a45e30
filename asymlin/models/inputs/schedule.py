"""A problem's periods and borrowing limits, age by age. Equal ones are one object."""

from contextlib import nullcontext
from dataclasses import dataclass, field

import numpy as np

from ...utilities.errors import located
from ...utilities.evaluation import precision
from ..numbers import Exact, Plain, exact, names_in
from ..shocks import names_in_shock
from .ages import AGE, Ages, entries_by_age, require_few_ages, with_age
from .arguments import Arguments
from .borrowing import NO_DEBT, Repayment
from .evaluation import Numbers
from .periods import DEFAULTS, PROCESSES, Period, evaluate_period


@dataclass(frozen=True, eq=False)
class Schedule:
    """`limits` has an entry for each age and `periods` for each step, but at least one."""

    periods: tuple[Period, ...]
    limits: tuple[Numbers, ...]
    subsistence: Exact
    notices: tuple[str, ...] = ()
    ages: Ages = field(default_factory=dict)


def _all_ages(arguments: Arguments) -> Ages:
    """The lists by age, with `age` itself if a formula uses it and no other name hides it."""
    if AGE in arguments.parameters or AGE in arguments.shocks or not _mentions_age(arguments):
        return arguments.ages
    return with_age(arguments.ages, arguments.horizon)


def _mentions_age(arguments: Arguments) -> bool:
    places = {name: getattr(arguments, name) for name in (*PROCESSES, *DEFAULTS)}
    places |= {"transition": arguments.P, **arguments.parameters, **arguments.ages}
    for place, value in places.items():
        with located(place):
            if AGE in names_in(value):
                return True
    return any(AGE in names_in_shock(shock) for shock in arguments.shocks.values())


def evaluate_schedule(arguments: Arguments) -> Schedule:
    ages = _all_ages(arguments)
    periods = _periods(arguments, ages)
    with precision(exact.BITS):
        subsistence = exact.from_expression(arguments.utility.subsistence_split[0])
        limits = _limits(arguments, periods, subsistence)
    parts = (part for period in dict.fromkeys(periods) for part in (period.P, period.weights))
    notices = tuple(dict.fromkeys(notice for part in parts for notice in part.notices))
    notices += _tightening(arguments, periods, limits)
    return Schedule(periods, limits, subsistence, notices, ages)


def _periods(arguments: Arguments, ages: Ages) -> tuple[Period, ...]:
    if not ages:
        return (evaluate_period(arguments, {}),) * (arguments.horizon or 1)
    known: dict[tuple[Plain, ...], Period] = {}
    periods = []
    for age, entries in enumerate(entries_by_age(ages)):
        if (key := tuple(entries.values())) not in known:
            with located(f"at age {age}"):
                known[key] = evaluate_period(arguments, entries)
        periods.append(known[key])
    return tuple(periods)


def _limits(
    arguments: Arguments, periods: tuple[Period, ...], subsistence: Exact
) -> tuple[Numbers, ...]:
    horizon, states = arguments.horizon, arguments.state_names
    if arguments.borrowing_limit == 0 and subsistence == 0:
        return (NO_DEBT,) * ((horizon or 0) + 1)
    if horizon is None:
        return (Repayment(periods[0], subsistence, states).forever(),)
    limits, distinct = [NO_DEBT], 0
    for age in reversed(range(horizon)):
        if len(limits) > 1 and limits[-1] is limits[-2] and periods[age] is periods[age + 1]:
            limits.append(limits[-1])
            continue
        require_few_ages(distinct := distinct + 1)
        with located(f"at age {age}") if horizon > 1 else nullcontext():
            found = Repayment(periods[age], subsistence, states).before(limits[-1])
        limits.append(limits[-1] if _are_equal(found, limits[-1]) else found)
    return tuple(reversed(limits))


def _are_equal(first: Numbers, second: Numbers) -> bool:
    # Two balls are never equal, but the same stated one is itself.
    return first.exact.shape == second.exact.shape and all(
        a is b or a == b for a, b in zip(first.exact, second.exact, strict=True)
    )


def _tightening(
    arguments: Arguments, periods: tuple[Period, ...], limits: tuple[Numbers, ...]
) -> tuple[str, ...]:
    if arguments.borrowing_limit == 0 or arguments.horizon == 0:
        return ()
    found = []
    for age, (period, limit) in enumerate(zip(periods, limits, strict=False)):
        if period.stated_limit is not None:
            stated, in_force = np.broadcast_arrays(period.stated_limit.floats.ravel(), limit.floats)
            if (in_force < stated * (1 - 1e-12)).any():
                found.append((age, stated, in_force))
    if not found:
        return ()
    age, stated, in_force = found[0]
    state = int(np.argmax(stated - in_force))
    where = f" in state {arguments.state_names[state]}" * (len(stated) > 1)
    if arguments.horizon is not None:
        where += f" at age {age}" + f", the first of {len(found)} such ages" * (len(found) > 1)
    return (
        f"the borrowing limit {stated[state]:.6g} cannot be honoured whatever happens, so it is "
        f"tightened to {in_force[state]:.6g}{where}",
    )
