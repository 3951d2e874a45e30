"""Notices about numbers that are allowed, but probably not what was meant."""

import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ...utilities.formulas import parse
from ..motives import by_state
from ..numbers import Numbers
from .arguments import DEFAULTS, PROCESSES, Arguments
from .names import unused_shocks
from .periods import Period
from .schedule import Schedule

# A gross return or a chance of survival below this looks like a rate.
_LIKE_A_RATE = 0.25
# Log growth above this looks like a factor.
_LIKE_A_FACTOR = 0.7
_AGES_SAMPLED = 9


def notices_of(arguments: Arguments, schedule: Schedule) -> tuple[str, ...]:
    parts = (part for each in dict.fromkeys(schedule.periods) for part in (each.P, each.weights))
    found = [notice for part in parts for notice in part.notices]
    found += [*_tightening(arguments, schedule), *_slips(arguments, schedule.periods)]
    found += [f"nothing uses the shock {name}" for name in unused_shocks(arguments)]
    found += _on_utilities(arguments)
    found += schedule.population.notices if schedule.population else ()
    return tuple(dict.fromkeys(found))


def unused_notice(name: str, arguments: Arguments) -> str:
    table = "ages" if name in arguments.ages else "parameters"
    advice = f'; to use it, write {name} = "{name}" in [problem]'
    return f"nothing uses {name} in [{table}]" + advice * (name in (*PROCESSES, *DEFAULTS))


def _on_utilities(arguments: Arguments) -> Iterator[str]:
    for utility in arguments.distinct_utilities:
        yield from utility.notices
    for name, motive in arguments.motives.items():
        for utility in by_state(motive.utility, len(arguments.state_names)):
            yield from (f"in [{name}], {notice}" for notice in utility.notices)


def _slips(arguments: Arguments, periods: Sequence[Period]) -> Iterator[str]:
    sample = dict.fromkeys(periods[:: len(periods) // _AGES_SAMPLED + 1])

    def typical(part: Callable[[Period], Numbers], ages: Iterable[Period] = sample) -> float:
        """The median over ages of the mean over outcomes."""
        return statistics.median(
            float((each.P.floats[..., None] * part(each).floats * each.weights.floats).sum())
            for each in ages
        ) / len(arguments.state_names)

    is_a_log = isinstance(arguments.growth, str) and parse(arguments.growth).operation == "log"
    if arguments.growth != 0 and not is_a_log:
        growth = typical(lambda period: period.growth)
        if growth > _LIKE_A_FACTOR:
            yield (
                f"growth is the log of a growth factor, so {growth:.4g} multiplies income by "
                f'{np.exp(growth):.4g} in a period; for 2% growth, write "log(1.02)"'
            )
    if 0 < (R := typical(lambda period: period.returns.numbers())) < _LIKE_A_RATE:
        yield (
            f"R is the gross return, so {R:.4g} loses {1 - R:.0%} of savings in a period; "
            f"for that rate of interest, write {1 + R:.4g}"
        )
    # Late in life, death rates and chances of survival look alike, so only the first age counts.
    if 0 < (alive := typical(lambda period: period.survival, periods[:1])) < _LIKE_A_RATE:
        yield (
            f"survival is the chance of living on, so {alive:.4g} lets {1 - alive:.0%} die in a "
            'period; for a death rate d, write "1 - d"'
        )


def _tightening(arguments: Arguments, schedule: Schedule) -> Iterator[str]:
    if arguments.borrowing_limit == 0 or arguments.horizon == 0:
        return
    found = []
    for age, (period, limit) in enumerate(zip(schedule.periods, schedule.limits, strict=False)):
        if period.stated_limit is not None:
            stated, in_force = np.broadcast_arrays(period.stated_limit.floats.ravel(), limit.floats)
            if (in_force < stated * (1 - 1e-12)).any():
                found.append((age, stated, in_force))
    if not found:
        return
    age, stated, in_force = found[0]
    state = int(np.argmax(stated - in_force))
    where = f" in state {arguments.state_names[state]}" * (len(stated) > 1)
    if arguments.horizon is not None:
        where += f" at age {age}" + f", the first of {len(found)} such ages" * (len(found) > 1)
    motives = " and ".join(f"[{name}]" for name in arguments.motives)
    domain = f" with wealth inside the domain of {motives}" * bool(motives)
    yield (
        f"the borrowing limit {stated[state]:.6g} cannot be honoured whatever happens{domain}, so "
        f"it is tightened to {in_force[state]:.6g}{where}"
    )
