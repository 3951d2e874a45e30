"""One step back in time: x(s) = (u')⁻¹(E βR u'(f(R s + Y))) on a grid of savings s.

`asked` takes it in plain floats, and `limits` as the checker will. Distances are
logarithmic, and relative to the marginal's unit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...proofs_checks.enclosures import (
    LARGEST,
    LOWER,
    SMALLEST,
    UPPER,
    Bound,
    BoundCurve,
    OutcomeGroup,
    RoundedOutcomes,
    image,
    rising,
    violations,
)
from ...utilities.arrays import Array, Mask
from .marginal import Marginals

# Enough to clear the checker's allowance for rounding, in log consumption.
CLEARANCE = 1e-12
# Consumption keeps this many bits, so that where it differs, wealth does too.
_BITS = 46
# Lowering a node steepens the next cell, so a correction can travel, one node at a time.
_CORRECTIONS = 60
# The log of a share of the Euler equation that does not matter, even with half the consumption.
_NEGLIGIBLE_LOG_SHARE = -25
# Savings below this share of the width, relative to consumption, need no finer cells.
_NEGLIGIBLE_SAVINGS = 0.01
_RAMP_SHARE, _RAMP_POWER = 0.1, 8
_LOSS_PER_ERROR = 16
_STEEP, _MOST_CLEARANCES = 3, 1e8
# Limits on one bound, in interpolations a step and in stored numbers: under 1 GB of memory.
_MOST_WORK, _MOST_VALUES = 1.2e7, 1.5e6
# The same for all ages together: a few minutes, and a file that can be read again.
_MOST_LIFETIME_WORK, _MOST_LIFETIME_VALUES = 2e8, 1.2e7


@dataclass(frozen=True)
class BoundStep:
    """For one side. `exponent` is that of its tails.

    With a finite `ramp_end`, consumption gets an addition that grows steeply up to those savings.
    An upper tail spends all further wealth. If consumption is a tiny share of wealth, that is a
    jump in u', which no grid resolves. The ramp leads up to it smoothly.
    """

    outcomes: RoundedOutcomes
    marginal: Marginals
    exponent: float | None
    ramp_end: float = np.inf

    @property
    def side(self) -> int:
        return self.outcomes.side

    def curves(self, bound: Bound | None) -> list[BoundCurve]:
        """By state. None stands for c = a."""
        if bound is None:
            return [scale.spending_all(self.side) for scale in self.marginal.scales]
        return [bound.curve(z, scale, self.side) for z, scale in enumerate(self.marginal.scales)]

    def policy(self, group: OutcomeGroup, following: Sequence[BoundCurve]) -> BoundCurve:
        return group.policy(following, self.marginal.each[group.utility].gauge.scale, self.side)

    def ramp(self, savings: Array) -> Array:
        return _RAMP_SHARE * savings * (savings / self.ramp_end) ** _RAMP_POWER

    def needs_accuracy(self, bound: Bound, width: float) -> Mask:
        """[state, cell]. At given wealth, consumption errs by no more than what is saved."""
        rows, marginal = bound.consumption, self.marginal
        saves = bound.savings[1:] >= _NEGLIGIBLE_SAVINGS * width * marginal.unit(rows[:, :-1])
        return saves & (rows[:, 1:] < marginal.most)

    def most_nodes(self, ages: int = 1) -> int:
        """Work is counted in interpolations. Mixing two states costs a fraction of one."""
        outcomes = self.outcomes
        work = sum(group.R.size for group in outcomes.groups)
        work += int(np.isfinite(outcomes.log_mixing).sum()) // 8 + 1
        by_work = min(_MOST_WORK, _MOST_LIFETIME_WORK / ages) / work
        by_values = min(_MOST_VALUES, _MOST_LIFETIME_VALUES / ages) / (outcomes.saves.size + 1)
        return int(min(by_work, by_values))

    def most_consumed(self, bound: Bound, utility: int) -> Array:
        """[state, node]: with this utility, today or in any outcome that has weight tomorrow.

        Tails are held flat, since only their start has weight.
        """
        rows, marginal, curves = bound.consumption, self.marginal, self.curves(bound)
        most = np.where(marginal.utility_of_state[:, None] == utility, rows, 0)
        for group, mixing in zip(self.outcomes.groups, self.outcomes.log_mixing.T, strict=True):
            if group.utility != utility:
                continue
            spent = np.outer([group.R.min(), group.R.max()], bound.savings)
            spent += [[group.Y.min()], [group.Y.max()]]
            curve = self.policy(group, curves)
            spent = curve.at(spent if group.state is None else spent.clip(max=curve.wealth[-1]), 0)
            log_share = mixing[:, None] + group.log_weights.max() + marginal.minus_log(rows)
            log_share -= marginal.each[utility].minus_log(spent[0] / 2)
            most = np.where(log_share < _NEGLIGIBLE_LOG_SHARE, most, np.maximum(most, spent[1]))
        return most

    def asked(self, following: Sequence[BoundCurve], savings: Array) -> Array:
        """The endogenous grid method's consumption [state, node]."""
        return self.asked_of(lambda wealth, state: following[state].at(wealth, 0), savings)

    def asked_of(self, policy: Callable[[Array, int], Array], savings: Array) -> Array:
        def logs(group: OutcomeGroup) -> Array:
            wealth = group.next_wealth(savings)
            if group.state is None:
                spent = self.policy(group, ()).at(wealth, 0) if self.marginal.has_levels else wealth
            else:
                spent = policy(wealth.ravel(), group.state)
            return -self.marginal.each[group.utility].minus_log(spent).reshape(wealth.shape)

        outcomes = self.outcomes
        expected = outcomes.log_expectation(map(logs, outcomes.groups), savings.size, 0)
        return self.marginal.consumption(-expected) + self.ramp(savings)

    def bound(self, savings: Array, consumption: Array) -> Bound:
        """In the form that the checker demands."""
        least = np.maximum(2 * SMALLEST, self.marginal.least)
        raised = least * ((consumption > 0) | (self.marginal.least > 0)) * (self.side == UPPER)
        rows = np.where(consumption >= least, np.minimum(consumption, LARGEST / 2), raised)
        # Beyond the table of u', a lower bound stays flat and an upper one starts its tail.
        most = self.marginal.most
        rows = rising(
            np.where(rows > most, most if self.side == LOWER else np.inf, rows), self.side
        )
        rows[rows[:, 1] == np.inf] = np.inf
        mantissas, exponents = np.frexp(rows)
        whole = self.side * np.ceil(self.side * np.ldexp(mantissas, _BITS))
        rows = np.where(self.outcomes.saves[:, None], np.ldexp(whole, exponents - _BITS), np.inf)
        return Bound(savings, rows, self.exponent)

    def moved(self, consumption: Array, change: Array | float) -> Array:
        return consumption + self.marginal.unit(consumption) * np.expm1(change)

    def cleared(self, consumption: Array, failures: Array | int = 0) -> Array:
        """Moved outwards past the checker's rounding, and further after each failure."""
        share = self.side * CLEARANCE * np.minimum(4.0**failures, _MOST_CLEARANCES)
        return consumption + (consumption + self.marginal.offset) * share

    def distance(self, start: Array, end: Array) -> Array:
        """0 where both are zero or both infinite."""
        gap, unit = end - start, self.marginal.unit(np.minimum(start, end)).clip(0)
        distance = np.copysign(np.log1p(np.abs(gap) / unit), gap)
        return np.nan_to_num(distance, nan=0, posinf=9, neginf=-9)

    def limits(self, following: Sequence[BoundCurve], savings: Array) -> Array:
        return image(self.outcomes, self.marginal.gauges, following, savings, self.exponent)

    def broken(self, limits: Array, bound: Bound) -> Mask:
        return violations(self.outcomes, self.marginal.gauges, limits, bound)

    def allowed(self, limits: Array, bound: Bound) -> Array:
        return self.marginal.allowed(limits, self.side, bound.consumption) + self.ramp(
            bound.savings
        )

    def corrected(self, limits: Array, bound: Bound, margin: Array | float = 0.0) -> Bound:
        """The bound, moved outwards where it breaks these limits."""
        failures = np.zeros(limits.shape)
        for _ in range(_CORRECTIONS):
            if not (broken := self.broken(limits, bound)).any():
                break
            fixed = self.moved(
                self.cleared(self.allowed(limits, bound), failures), self.side * margin
            )
            old = bound.consumption
            rows = np.where(broken, fixed, old)
            if self.side == LOWER:
                # Where a cell rises steeply, as from zero, its right end must give way instead.
                left, right = old[:, :-1], old[:, 1:]
                yields = (
                    broken[:, :-1]
                    & (_STEEP * left < right)
                    & ((left == 0) | (failures[:, :-1] > 3))
                )
                can_rise = self.marginal.allowed(limits, LOWER)[:, :-1] > self.marginal.least
                rows[:, :-1][yields] = left[yields]
                rows[:, 1:][yields] = (right * can_rise / 2)[yields]
                rows = np.minimum(rows, old)
            bound, failures = self.bound(bound.savings, rows), failures + broken
        return bound

    def most_blame(self, bound: Bound, errors: Array) -> Array | float:
        """[state, cell]: how much of the checker's loss a cell with these errors can have caused.

        A loss at a jump spreads to many cells beside it, and cutting those would not help.
        """
        if not any(table.bridges for table in self.marginal.tables):
            return np.inf
        rises = self.distance(bound.consumption[:, :-1], bound.consumption[:, 1:])
        return _LOSS_PER_ERROR * (errors + rises**2)

    def interpolation_errors(self, following: Sequence[BoundCurve], bound: Bound) -> Array:
        """[state, cell]: how far the bound is, halfway, from what the Euler equation asks for."""
        savings, rows = bound.savings, bound.consumption
        asked = np.maximum(self.asked(following, (savings[:-1] + savings[1:]) / 2), 0)
        errors = np.abs(self.distance(asked, (rows[:, :-1] + rows[:, 1:]) / 2))
        return errors * self.outcomes.saves[:, None]
