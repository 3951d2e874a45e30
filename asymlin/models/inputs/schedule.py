"""A problem's periods and borrowing limits, age by age. Equal ones are one object."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from ...utilities.errors import InputError, located
from ...utilities.evaluation import precision
from ...utilities.rounding import rounded_up
from ..numbers import ONE, Numbers, Plain, depth_of, difference, exact, names_in
from ..shocks import names_in_shock
from .ages import AGE, MAX_AGES, Ages, entries_by_age, with_age
from .arguments import Arguments
from .borrowing import NO_DEBT, Repayment
from .evaluation import Process, Shocks
from .features import Work, require_domain, require_straight_debts
from .names import meanings, reached, without_population
from .periods import Discounting, Period, evaluate_period, growth_exponent
from .population import Population, evaluate_population
from .processes import Processes


@dataclass(frozen=True, eq=False)
class Schedule:
    """`limits` has an entry for each age and `periods` for each step, but at least one.

    `last` is the period after which death is certain. The limits and `subsistence` are by state,
    or have one entry for all. `shared` keeps results that do not depend on β or γ.
    """

    periods: tuple[Period, ...]
    last: Period
    limits: tuple[Numbers, ...]
    subsistence: Numbers = NO_DEBT
    ages: Ages = field(default_factory=dict)
    population: Population | None = None
    mentioned: frozenset[str] = frozenset()
    shared: dict[Any, Any] = field(default_factory=dict)
    work: tuple[Work, ...] = ()  # like `limits`, if hours are chosen

    @cached_property
    def has_growth(self) -> bool:
        return any(period.growth_factor is not ONE for period in set(self.periods))


def evaluate_schedule(arguments: Arguments) -> Schedule:
    mentioned = _mentioned(arguments)
    ages = arguments.ages
    if AGE in mentioned and AGE not in arguments.parameters and AGE not in arguments.shocks:
        ages = with_age(ages, arguments.horizon)
    first = {name: entries[0] for name, entries in ages.items()}
    household = without_population(arguments)
    periods, last = _discounted(arguments, _periods(household, ages))
    _evaluate_unused(household, first)
    _require_motives(arguments, periods[0], last)
    with precision(exact.BITS):
        subsistence = _subsistence(arguments)
        limits = _limits(arguments, periods, subsistence)
    for period, limit in set(zip(periods, limits, strict=False)) if last.curve else ():
        require_straight_debts(period.budget, limit)
    work = _work_by_age(periods, limits, subsistence)
    least = subsistence.floats - limits[0].floats - (work[0].allowance.floats if work else 0)
    population = evaluate_population(arguments, first, least)
    return Schedule(periods, last, limits, subsistence, ages, population, mentioned, work=work)


def with_preferences(schedule: Schedule, old: Arguments, new: Arguments) -> Schedule | None:
    """The schedule for another β or utility, without evaluating the rest again, if it can be."""
    discount = None
    if new.beta != old.beta:
        is_fixed = depth_of(new.beta) < 3 and not names_in(new.beta)
        brought_age = names_in(old.beta) and len(schedule.ages) > len(old.ages)
        if "beta" in schedule.mentioned or brought_age or not is_fixed:
            return None
        states = new.state_names
        discount = Process("beta", new.beta, (), Shocks((), (), len(states)), states).numbers()
    if new.utility is not old.utility and (old.names_in_utility or old.labour):
        return None
    if new.utility is not old.utility and any(
        utility.crra_gamma is None or utility.notices
        for utility in (*old.distinct_utilities, *new.distinct_utilities)
    ):
        return None
    if new.population and len(new.distinct_utilities) > 1:
        return None
    periods, last = _discounted(new, schedule.periods, discount)
    return replace(schedule, periods=periods, last=last)


def _mentioned(arguments: Arguments) -> frozenset[str]:
    """The names in all formulas."""
    found = arguments.names_in_utility.union(*map(names_in_shock, arguments.shocks.values()))
    for table in (arguments.formulas, arguments.parameters, arguments.ages):
        for place, value in table.items():
            with located(place):
                found |= names_in(value)
    return frozenset(found)


def _periods(arguments: Arguments, ages: Ages) -> Sequence[Period]:
    if not ages:
        return (evaluate_period(arguments, {}),) * (arguments.horizon or 1)
    known: dict[tuple[Plain, ...], Period] = {}
    periods = []
    for age, entries in enumerate(entries_by_age(ages)):
        if (key := tuple(entries.values())) not in known:
            with located(f"at age {age}"):
                known[key] = evaluate_period(arguments, entries)
        periods.append(known[key])
    return periods


def _discounted(
    arguments: Arguments, periods: Sequence[Period], discount: Numbers | None = None
) -> tuple[tuple[Period, ...], Period]:
    """The periods with their β, and the last period."""
    distinct = set(periods)
    has_growth = any(period.growth_factor is not ONE for period in distinct)
    exponent = growth_exponent(arguments, "growth", arguments.growth) if has_growth else fmpq(0)
    discounting = Discounting(arguments.state_names, exponent, len(distinct) > 1, discount)
    last = discounting.last(periods[-1])
    if len(distinct) == 1:
        return (discounting.discounted(periods[0], periods[0].taste),) * len(periods), last
    tastes = [period.taste for period in (*periods[1:], periods[-1])]
    steps = list(zip(periods, tastes, strict=True))
    known = {step: discounting.discounted(*step) for step in dict.fromkeys(steps)}
    return tuple(map(known.__getitem__, steps)), last


def _evaluate_unused(arguments: Arguments, entries: dict[str, Plain]) -> None:
    """A parameter that cannot be evaluated is an error, even if nothing uses it."""
    if not arguments.parameters:
        return
    used = reached(names_in(tuple(arguments.formulas.values())), meanings(arguments))
    if unused := sorted(arguments.parameters.keys() - used):
        process = Processes(arguments, entries)
        with precision(exact.BITS):
            for name in unused:
                process(name, arguments.parameters[name]).values()


def _require_motives(arguments: Arguments, first: Period, last: Period) -> None:
    if arguments.horizon is not None:
        for term in last.terms:
            require_domain(term, last.P)
    elif any(
        term.name == "bequest" and not (term.chance.floats * first.P.floats[..., None]).any()
        for term in first.terms
    ):
        raise InputError(
            "bequest: nobody dies in this model, so nothing is ever left; give a survival below 1 "
            "or a horizon, or use wealth_utility for utility from wealth while alive"
        )


def _subsistence(arguments: Arguments) -> Numbers:
    if not any(utility.subsistence_split[0] for utility in arguments.distinct_utilities):
        return NO_DEBT
    levels, *later = (
        [utility.subsistence_split[0] for utility in each] for each in arguments.utilities_by_age
    )
    for age, other in enumerate(later, 1):
        if other != levels:
            raise InputError(
                f"utility: the subsistence level changes at age {age}, but must be the same at "
                "every age; take each age's needs out of Y, and count consumption above them"
            )
    levels = levels[:1] if len(set(levels)) == 1 else levels
    values = np.array([exact.from_expression(level) for level in levels], dtype=object)
    return difference(values, "the utility's shift")


def _limits(
    arguments: Arguments, periods: tuple[Period, ...], subsistence: Numbers
) -> tuple[Numbers, ...]:
    horizon, states = arguments.horizon, arguments.state_names
    if arguments.borrowing_limit == 0 and subsistence is NO_DEBT:
        return (NO_DEBT,) * ((horizon or 0) + 1)
    if horizon is None:
        return (Repayment(periods[0], subsistence, states, periods[0].work).forever(),)
    limits, distinct = [NO_DEBT], 0
    for age in reversed(range(horizon)):
        work, later = (periods[min(age + each, horizon - 1)].work for each in (1, 2))
        is_settled = len(limits) > 1 and limits[-1] is limits[-2] and work is later
        if is_settled and periods[age] is periods[age + 1]:
            limits.append(limits[-1])
            continue
        if (distinct := distinct + 1) > MAX_AGES:
            raise InputError(
                f"borrowing_limit: the debt that can be repaid changes at each of more than "
                f"{MAX_AGES:,} ages; state a tighter limit, or a shorter or infinite horizon"
            )
        with located(f"at age {age}") if horizon > 1 else nullcontext():
            found = Repayment(periods[age], subsistence, states, work).before(limits[-1])
        limits.append(limits[-1] if _are_equal(found, limits[-1]) else found)
    return tuple(reversed(limits))


def _work_by_age(
    periods: tuple[Period, ...], limits: tuple[Numbers, ...], subsistence: Numbers
) -> tuple[Work, ...]:
    """With its allowance. The last age has the numbers of the one before."""
    by_step = [period.work for period in periods if period.work]
    if not by_step:
        return ()
    pairs = set(zip(periods, limits, strict=False))
    debt = max(period.budget.R_debt.floats.max() * limit.floats.max() for period, limit in pairs)
    deepest = rounded_up(debt + subsistence.floats.max(), 2)
    allowed = {work: work.with_allowance(deepest) for work in set(by_step)}
    return tuple(allowed[work] for work in [*by_step, by_step[-1]][: len(limits)])


def _are_equal(first: Numbers, second: Numbers) -> bool:
    # Two balls are never equal, but the same stated one is itself.
    return first.exact.shape == second.exact.shape and all(
        a is b or a == b for a, b in zip(first.exact, second.exact, strict=True)
    )
