"""A limit on work that needs no signal and no second thread.

Work is counted in units of about a microsecond, so the same input stops at the same place on
every machine. The clock is only a backstop, for steps that cost far more than they count.
"""

import math
import numbers
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .errors import InputError, shown

DEFAULT_WORK_LIMIT = 2.0  # nominal seconds; an ordinary formula needs under a tenth of it
_CLOCK_ALLOWANCE = 5  # times the limit, so that a slow or busy machine still ends by the count


class Undecided(Exception):
    """No rule applies. The message says why."""


class Imprecise(Undecided):
    """An expansion with more terms might decide it."""


class Irregular(Imprecise):
    """An angle has no finite expansion so far. A few more terms may help; many never do."""


class WorkLimitReached(Exception):
    pass


class Account:
    def __init__(self, seconds: float) -> None:
        self.units = seconds * 1e6
        self.deadline = time.monotonic() + _CLOCK_ALLOWANCE * seconds
        self.stopped_by_clock = False


_ACCOUNT: ContextVar[Account | None] = ContextVar("asymlin_work", default=None)


def checked_work_limit(budget: float) -> float:
    """The public functions take the limit as `budget`."""
    if isinstance(budget, bool) or not isinstance(budget, numbers.Real) or not budget >= 0:
        raise InputError(f"budget must be a number of seconds, 0 or more; got {shown(budget)}")
    return float(budget)


@contextmanager
def limited(seconds: float) -> Iterator[Account]:
    account = Account(seconds)
    token = _ACCOUNT.set(account)
    try:
        yield account
    finally:
        _ACCOUNT.reset(token)


@contextmanager
def share(fraction: float) -> Iterator[None]:
    """Let the block use only part of what is left, so that later checks get their turn."""
    account = _ACCOUNT.get() or Account(math.inf)
    reserve = account.units * (1 - fraction) if 0 < account.units < math.inf else 0
    account.units -= reserve
    try:
        yield
    finally:
        account.units += reserve


def spend(units: float) -> None:
    account = _ACCOUNT.get()
    if account is None:
        return
    account.units -= units
    if account.units < 0:
        raise WorkLimitReached
    if time.monotonic() > account.deadline:
        account.stopped_by_clock = True
        raise WorkLimitReached
