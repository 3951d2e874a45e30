"""The borrowing limit in force: the largest debt, up to the stated one, that is sure to be repaid.

With subsistence consumption s and next period's limits b̂, a debt b(z) can be honoured if

    R b(z) ≤ Y - s + b̂(ẑ)    for every outcome that can occur.

A finite horizon ends with b̂ = 0. An infinite one takes the largest b that satisfies this with
b̂ = b, found by policy iteration from above: each state is tied to the outcome that binds it.
Floats only shortlist those outcomes; the limits are exact.
"""

import functools
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ...utilities.arrays import Array, Mask
from ...utilities.errors import InputError
from ..numbers import Exact, exact
from .evaluation import Numbers, rounded
from .periods import Period

# The natural limit starts at this multiple of income, and is infinite if it stays tied to that.
_NO_LIMIT = 10**30
_SHORTLISTED = 1e-9
_SAME_TO_ROUNDING = 1e-14
_NOTHING = fmpq(0)

NO_DEBT = rounded(np.array([_NOTHING], dtype=object))
Limits = list[Exact]


class _Outcome(NamedTuple):
    """b(z) ≤ (surplus + b̂(following)) / R."""

    surplus: Exact
    R: Exact
    following: int

    def allows(self, next_limits: Limits) -> Exact:
        return exact.tidy((self.surplus + next_limits[self.following]) / self.R)


class Repayment:
    """What one period's outcomes allow. The caller sets Arb's precision."""

    def __init__(self, period: Period, subsistence: Exact, states: tuple[str, ...]) -> None:
        self._period, self._subsistence, self._states = period, subsistence, states
        if period.stated_limit is None:
            self._stated = [fmpq(_NO_LIMIT * (1 + int(period.Y.floats.max())))] * len(states)
        else:
            self._stated = list(np.broadcast_to(period.stated_limit.exact.ravel(), len(states)))

    def before(self, following: Numbers) -> Numbers:
        """The limits one period before those given."""
        next_limits = list(np.broadcast_to(following.exact, len(self._states)))
        ties = self._tighter(self._stated, next_limits)
        limits = [
            ties[z].allows(next_limits) if z in ties else stated
            for z, stated in enumerate(self._stated)
        ]
        self._require_finite([z for z in range(len(limits)) if z not in ties])
        return self._checked(limits, next_limits)

    def forever(self) -> Numbers:
        limits = self._stated
        ties: dict[int, _Outcome] = {}
        while tighter := self._tighter(limits, limits):
            if all(ties.get(z) == outcome for z, outcome in tighter.items()):
                break
            ties |= tighter
            limits = self._limits_under(ties)
        self._require_finite([z for z in range(len(limits)) if z not in ties])
        return self._checked(limits, limits)

    def _floats(self, next_limits: Limits, state: int) -> tuple[Array, Array, Mask]:
        """From one state, as [next, node]: what is there to repay with, R, and what can occur."""
        period = self._period
        R, Y = (_from(state, part.floats) for part in (period.R, period.Y))
        means = Y - float(self._subsistence) + np.array(next_limits, dtype=float)[:, None]
        means, R, possible = np.broadcast_arrays(means, R, period.P.floats[state, :, None] > 0)
        return means, R, possible

    def _outcome(self, state: int, following: int, node: int) -> _Outcome:
        R, Y = (
            np.broadcast_to(part.exact, self._period.shape)[state, following, node]
            for part in (self._period.R, self._period.Y)
        )
        return _Outcome(Y - self._subsistence, R, following)

    def _tighter(self, limits: Limits, next_limits: Limits) -> dict[int, _Outcome]:
        """The worst outcome of each state whose limit it provably cannot repay."""
        found = {}
        for state, limit in enumerate(limits):
            means, R, possible = self._floats(next_limits, state)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                allowed = np.where(possible & (R > 0), means / R, np.inf)
            least = min(allowed.min(), float(limit))
            slack = _SHORTLISTED * (abs(least) + float(self._subsistence))
            for following, node in np.argwhere(allowed <= least + slack).tolist():
                outcome = self._outcome(state, following, node)
                if (value := outcome.allows(next_limits)) < limit:
                    found[state], limit = outcome, value
        return found

    def _limits_under(self, ties: dict[int, _Outcome]) -> Limits:
        """Each state leads along its ties to a stated limit or into a cycle."""
        limits = [None if z in ties else stated for z, stated in enumerate(self._stated)]
        for start in ties:
            path, state = [], start
            while limits[state] is None and state not in path:
                path.append(state)
                state = ties[state].following
            if limits[state] is None:
                limits[state] = self._around([ties[z] for z in path[path.index(state) :]], state)
            for earlier in reversed(path):
                if limits[earlier] is None:
                    limits[earlier] = ties[earlier].allows(limits)
        return limits

    def _around(self, cycle: list[_Outcome], state: int) -> Exact:
        """The present value of going round the cycle for ever."""
        value, discount = _NOTHING, fmpq(1)
        for outcome in cycle:
            discount = exact.tidy(discount / outcome.R)
            value = exact.tidy(value + discount * outcome.surplus)
        # A cycle that tightened the limit without earning interest can only run at a loss.
        if not discount < 1:
            raise self._uncovered(state)
        return value / (1 - discount)

    def _require_finite(self, untied: list[int]) -> None:
        if self._period.stated_limit is None and untied:
            raise InputError(
                f"borrowing_limit: the natural limit is infinite{self._in(untied[0])}, since no "
                "run of outcomes makes a debt outgrow income, as when R is not above the growth "
                "factor; give a number"
            )

    def _checked(self, limits: Limits, next_limits: Limits) -> Numbers:
        limits = [_NOTHING if arb(limit).contains(0) else limit for limit in limits]
        for state, limit in enumerate(limits if self._subsistence != 0 else ()):
            _, R, possible = self._floats(next_limits, state)
            ruins = (self._outcome(state, *at) for at in np.argwhere(possible & (R == 0)).tolist())
            if limit < 0 or any(ruin.surplus + next_limits[ruin.following] < 0 for ruin in ruins):
                raise self._uncovered(state)
        floats = np.array(limits, dtype=float)
        if all(isinstance(limit, fmpq) for limit in limits):
            limits = limits[:1] if len(set(limits)) == 1 else limits
        elif np.ptp(floats) <= _SAME_TO_ROUNDING * floats.max():
            # One ball for all states keeps income independent of today's state, which is faster.
            limits = [functools.reduce(arb.union, map(arb, limits))]
        return rounded(np.array(limits, dtype=object))

    def _uncovered(self, state: int) -> InputError:
        period = self._period
        possible = np.broadcast_to(period.P.floats[..., None] > 0, period.shape)
        lowest = np.broadcast_to(period.Y.floats, period.shape).min(where=possible, initial=np.inf)
        return InputError(
            f"income cannot cover the subsistence consumption of {float(self._subsistence):.6g} "
            f"(the utility's shift): a household that saves nothing{self._in(state)} can fall "
            f"short of it, since Y can be as low as {lowest:.6g}"
        )

    def _in(self, state: int) -> str:
        return f" in state {self._states[state]}" if len(self._states) > 1 else ""


def _from(state: int, compact: Array) -> Array:
    return compact[state if len(compact) > 1 else 0]
