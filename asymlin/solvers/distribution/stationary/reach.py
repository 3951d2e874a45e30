"""How poor and how rich a household can become.

Savings rise with wealth, so the most that can be saved in each state is a fixed point of

    m(ẑ) = max over the outcomes into ẑ of savings(R m(z) + Y, ẑ),

and the least is one of the same map with min. Plain iteration takes thousands of steps. This is
policy iteration (Howard 1960): choose the best outcome into each state, and follow each cycle of
those outcomes to the first savings at which it stops.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....utilities.arrays import Array, Indices
from ..outcomes import OutcomeList
from ..policy import Policy

# In units of income: the range searched finely for a stop, and where the search ends.
_FINE_SEARCH = np.concatenate([[0], np.logspace(-6, 6, 361)])
_FAR_SEARCH = np.logspace(6.25, 90, 336)
_ZOOM = np.linspace(0, 1, 65)
_SETTLED = 1e-9
_MOST_ROUNDS = 200
# In units of income: savings from which to ask whether the rich can come back, and savings
# that the unluckiest reach only if wealth grows on every path.
_RICH = 1e6
_ESCAPED = 1e9


@dataclass(frozen=True)
class Reach:
    """The least and the most that is saved in the long run, by state. Either may be infinite."""

    least: Array
    most: Array

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.most).all())


@dataclass(frozen=True)
class Paths:
    """The luckiest and the unluckiest paths within one class of states."""

    outcomes: OutcomeList
    policy: Policy
    scale: float

    def reach(self, start: Array) -> Reach:
        least = self._settle(start, -1)
        most = self._settle(least, 1) if np.isfinite(least).all() else least
        return Reach(least, np.maximum(least, most))

    def depends_on_start(self, reach: Reach) -> bool:
        """Whether those who start very poor, or very rich, never meet these households."""
        margin = 1e-3 * self.scale
        rich = np.full(len(reach.least), min(_RICH * self.scale, self.policy.top))
        if reach.is_bounded and (self._settle(rich, -1) > reach.most + margin).all():
            return True
        return bool(reach.least.any() and (self._settle(0 * rich, 1) < reach.least - margin).all())

    def least_from(self, savings: Array) -> Array:
        """Where the unluckiest end who start with these savings."""
        return self._settle(savings, -1)

    def most_from(self, savings: Array) -> Array:
        """Where the luckiest end who start with these savings."""
        return self._settle(savings, 1)

    def most_wealth(self, reach: Reach) -> Array:
        """By state, the wealth out of which the most is saved."""
        return self._best(reach.most, 1)[2]

    @cached_property
    def _search(self) -> Array:
        points = self.scale * np.concatenate([_FINE_SEARCH, _FAR_SEARCH])
        return points[: max(np.searchsorted(points, self.policy.top), 2)]

    def _best(self, savings: Array, sign: int) -> tuple[Indices, Indices, Array]:
        """For each state: the best outcome into it, the state that it leaves, and the wealth."""
        outcomes = self.outcomes
        feeder = np.where(outcomes.mixing > 0, sign * savings, -np.inf).argmax(axis=1)[
            outcomes.source
        ]
        wealth = outcomes.next_wealth(savings[feeder], ...)
        slope = outcomes.marginal_return(savings[feeder], ...)
        order = np.lexsort((-slope * sign, -wealth * sign, outcomes.target))
        best = order[np.searchsorted(outcomes.target, np.arange(len(savings)))]
        return best, feeder[best], wealth[best]

    def _settle(self, savings: Array, sign: int) -> Array:
        tried = None
        for _ in range(_MOST_ROUNDS + len(savings)):
            best, feeder, _ = self._best(savings, sign)
            if (choice := (best.tolist(), feeder.tolist())) == tried:
                break
            before, savings = savings, self._follow(savings, best, feeder, sign)
            if not savings.max() < (math.inf if sign > 0 else _ESCAPED * self.scale):
                return np.full(len(savings), math.inf)
            if (np.abs(savings - before) <= _SETTLED * (savings + self.scale)).all():
                break
            was_held_back = sign < 0 and (savings > before).any()
            tried = None if was_held_back else choice
        return savings

    def _follow(self, savings: Array, best: Indices, feeder: Indices, sign: int) -> Array:
        """The savings at which each state ends if these outcomes occur for ever."""
        result = np.full(len(savings), np.nan)
        for state in range(len(savings)):
            trail = []
            while np.isnan(result[state]) and state not in trail:
                trail.append(state)
                state = int(feeder[state])
            if state in trail:
                place = trail.index(state)
                stop = self._stop(best[trail[place:][::-1]], savings[state])
                if sign < 0:
                    # An outcome that is the worst here need not be so further up.
                    stop = min(stop, 2 * savings[state] + self.scale)
                if stop == math.inf:
                    return np.full(len(savings), math.inf)
                result[trail.pop(place)] = stop
            for later in reversed(trail):
                earlier = result[feeder[later], None]
                result[later] = self._along(best[later, None], earlier)[0][0]
        return result

    def _along(self, path: Indices, savings: Array) -> tuple[Array, Array]:
        """The savings after these outcomes, and how wrong the policy may make them."""
        outcomes, doubt = self.outcomes, np.zeros(savings.shape)
        for outcome in path:
            wealth = np.minimum(outcomes.next_wealth(savings, outcome), 1e300)
            state = int(outcomes.next_states[outcome])
            _, consumption, savings = self.policy.allocation(wealth, state)
            error = self.policy.error_up_to(wealth)
            is_interior = (savings > 0) & (consumption > 0)  # the error may be infinite
            doubt += 2 * np.where(is_interior, error, 0) * consumption + 1e-14 * savings
        return savings, doubt

    def _stop(self, cycle: Indices, start: float) -> float:
        """The first savings that the cycle leaves unchanged, in the direction that it moves."""
        points = np.union1d(self._search, [start])
        after, doubt = self._along(cycle, points)
        gain, here = after - points, np.searchsorted(points, start)
        if gain[here] == 0 or (np.abs(gain) <= doubt)[here:].all():
            return start
        if gain[here] < 0:
            below = np.flatnonzero(gain[:here] >= 0)[-1]
            return self._root(cycle, points[below], points[below + 1])
        points, gain, doubt = points[here:], gain[here:], doubt[here:]
        if not (gain < -doubt).any():
            # A narrow stretch of losses may lie between two points.
            low = int(np.argmin(gain + doubt))
            left, right = points[max(low - 1, 0)], points[min(low + 1, len(points) - 1)]
            points = left + (right - left) * _ZOOM
            after, doubt = self._along(cycle, points)
            gain = after - points
            if not (gain < -doubt).any():
                return math.inf
        above = max(int(np.argmax(gain <= 0)), 1)
        return self._root(cycle, points[above - 1], points[above])

    def _root(self, cycle: Indices, low: float, high: float) -> float:
        for _ in range(2):
            points = low + (high - low) * _ZOOM
            gain = self._along(cycle, points)[0] - points
            if not gain[0] > 0 or not (gain <= 0).any():
                return float(high if gain[0] > 0 else low)
            place = int(np.argmax(gain <= 0))
            low, high = points[place - 1], points[place]
        return float(low + (high - low) * gain[place - 1] / (gain[place - 1] - gain[place]))
