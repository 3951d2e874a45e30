"""The borrowing limit in force: the largest debt, up to the stated one, that is sure to be repaid.

With subsistence consumption s and next period's limits b̂, a debt b(z) can be honoured if

    R b(z) ≤ Y - s(ẑ) + b̂(ẑ)    for every outcome that can occur.

Here R is the return on debt, and Y includes the most that work can earn. A bequest or a utility of
wealth asks the same of its own R and Y, with s = b̂ = 0.

A finite horizon ends with b̂ = 0. An infinite one takes the largest b that satisfies this with
b̂ = b, found by policy iteration from above: each state is tied to the outcome that binds it.
Floats only rule out the outcomes that cannot bind, whatever their rounding; the limits are exact.
"""

import functools
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ...utilities.arrays import Mask
from ...utilities.errors import InputError
from ..numbers import Exact, Numbers, difference, exact
from .features import Work
from .periods import Period

# The natural limit starts at this multiple of income, and is infinite if it stays tied to that.
_NO_LIMIT = 10**30
# Relative to each term of a sum. Every float of a model is good to 30 bits.
_FLOAT_ERROR = 1e-8
_SAME_TO_ROUNDING = 1e-14
_NOTHING = fmpq(0)

NO_DEBT = Numbers(np.array([_NOTHING], dtype=object), np.zeros(1))
Limits = list[Exact]


class _Outcome(NamedTuple):
    """b(z) ≤ (surplus + b̂(following)) / R."""

    surplus: Exact
    R: Exact
    following: int

    def allows(self, next_limits: Limits) -> Exact:
        return exact.tidy((self.surplus + next_limits[self.following]) / self.R)


class _Outcomes(NamedTuple):
    """Arrays that broadcast to [today, next, node]; subsistence is by next state."""

    R: Numbers
    Y: Numbers
    possible: Mask
    subsistence: Numbers = NO_DEBT

    def at(self, *index: int) -> _Outcome:
        R, Y = (
            part.exact[tuple(i % size for i, size in zip(index, part.floats.shape, strict=True))]
            for part in (self.R, self.Y)
        )
        levels = self.subsistence.exact
        return _Outcome(Y - levels[index[1] % len(levels)], R, index[1])

    def tighter(self, limits: Limits, next_limits: Limits) -> dict[int, _Outcome]:
        """The worst outcome of each state whose limit it provably cannot repay."""
        R, Y, needs = self.R.floats, self.Y.floats, self.subsistence.floats[:, None]
        credit = np.array(next_limits, dtype=float)[:, None]
        sizes = np.abs(Y) + np.abs(needs) + np.abs(credit)
        counts = self.possible & (R > 0)
        with np.errstate(all="ignore"):
            low, high = ((Y - needs + credit + side * _FLOAT_ERROR * sizes) / R for side in (-1, 1))
        stated = np.array(limits, dtype=float)
        least = np.minimum(np.where(counts, high, np.inf).min(axis=(1, 2)), stated)
        may_bind = counts & (low <= (least + _FLOAT_ERROR * np.abs(least))[:, None, None])
        found, limits = {}, list(limits)
        for state, following, node in np.argwhere(may_bind).tolist():
            outcome = self.at(state, following, node)
            if (value := outcome.allows(next_limits)) < limits[state]:
                found[state], limits[state] = outcome, value
            scale = sizes.max() + abs(float(limits[state]))
            if not value > limits[state] and arb(value).rad() > _FLOAT_ERROR * scale:
                raise InputError(
                    "the debt that can be repaid is lost in rounding where R = "
                    f"{float(outcome.R):.3g}; write R and Y with fewer digits, or as formulas"
                )
        return found


class Repayment:
    """What one period's outcomes allow. The caller sets Arb's precision."""

    def __init__(
        self, period: Period, subsistence: Numbers, states: tuple[str, ...], next_work: Work | None
    ) -> None:
        self._period, self._subsistence, self._states = period, subsistence, states
        needs, possible = subsistence, period.P.floats[..., None] > 0
        if next_work:
            earnings = next_work.with_allowance(None).allowance
            needs = difference(subsistence.exact - earnings.exact, "earnings", True)
        self._outcomes = _Outcomes(period.budget.R_debt, period.Y, possible, needs)
        if period.stated_limit is None:
            self._stated = [fmpq(_NO_LIMIT * (1 + int(period.Y.floats.max())))] * len(states)
        else:
            self._stated = list(np.broadcast_to(period.stated_limit.exact.ravel(), len(states)))
        self._unlimited = set(range(len(states))) if period.stated_limit is None else set()
        nothing = [_NOTHING] * len(states)
        for term in period.terms:
            if term.bounded:
                outcomes = _Outcomes(period.return_on_debt(term), term.Y, term.counts(period.P))
                for state, outcome in outcomes.tighter(self._stated, nothing).items():
                    self._stated[state] = outcome.allows(nothing)
                    self._unlimited.discard(state)

    def before(self, following: Numbers) -> Numbers:
        """The limits one period before those given."""
        next_limits = list(np.broadcast_to(following.exact, len(self._states)))
        ties = self._outcomes.tighter(self._stated, next_limits)
        limits = [
            ties[z].allows(next_limits) if z in ties else stated
            for z, stated in enumerate(self._stated)
        ]
        self._require_finite(ties)
        return self._checked(limits, next_limits)

    def forever(self) -> Numbers:
        limits = self._stated
        ties: dict[int, _Outcome] = {}
        while tighter := self._outcomes.tighter(limits, limits):
            if all(ties.get(z) == outcome for z, outcome in tighter.items()):
                break
            ties |= tighter
            limits = self._limits_under(ties)
        self._require_finite(ties)
        return self._checked(limits, limits)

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

    def _require_finite(self, ties: dict[int, _Outcome]) -> None:
        if untied := sorted(self._unlimited - ties.keys()):
            raise InputError(
                f"borrowing_limit: the natural limit is infinite{self._in(untied[0])}, since no "
                "run of outcomes makes a debt outgrow income, as when R is not above the growth "
                "factor, or hours have no limit; give a number"
            )

    def _checked(self, limits: Limits, next_limits: Limits) -> Numbers:
        limits = [_NOTHING if arb(limit).contains(0) else limit for limit in limits]
        if self._subsistence is not NO_DEBT:
            is_ruin = self._outcomes.possible & (self._period.R.floats == 0)
            for state, following, node in np.argwhere(
                is_ruin & np.full(self._period.Y.floats.shape, True)
            ).tolist():
                if self._outcomes.at(state, following, node).surplus + next_limits[following] < 0:
                    raise self._uncovered(state)
            for state, limit in enumerate(limits):
                if limit < 0:
                    raise self._uncovered(state)
        floats = np.array(limits, dtype=float)
        if all(isinstance(limit, fmpq) for limit in limits):
            limits = limits[:1] if len(set(limits)) == 1 else limits
        elif np.ptp(floats) <= _SAME_TO_ROUNDING * floats.max():
            # One ball for all states keeps income independent of today's state, which is faster.
            limits = [functools.reduce(arb.union, map(arb, limits))]
        return difference(np.array(limits, dtype=object), "the borrowing limit in force")

    def _uncovered(self, state: int) -> InputError:
        period = self._period
        possible = np.broadcast_to(period.P.floats[..., None] > 0, period.shape)
        lowest = np.broadcast_to(period.Y.floats, period.shape).min(where=possible, initial=np.inf)
        return InputError(
            "income cannot cover the subsistence consumption of "
            f"{self._subsistence.floats.max():.6g} (the utility's shift): a household that saves "
            f"nothing{self._in(state)} can fall short of it, since Y can be as low as {lowest:.6g}"
        )

    def _in(self, state: int) -> str:
        return f" in state {self._states[state]}" if len(self._states) > 1 else ""
