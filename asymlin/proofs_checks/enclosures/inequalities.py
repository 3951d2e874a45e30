"""The inequalities ℓ ≤ Tℓ and Th < h of a lower bound ℓ and an upper bound h, for all savings.

A bound gives consumption x(s) at savings s, and is linear between nodes. With tomorrow's bound f,

    lower:  u'(x(s)) ≥ E βR u'(f(R s + Y)) wherever x(s) > 0,
    upper:  u'(x(s)) < E βR u'(f(R s + Y)).

u' and f are those of the state that they belong to. A motive is an outcome with f = a. Where x
and f are levels, each u' above is the marginal value that the level stands for.

On each cell, the gauge of each outcome's f(R s + Y) is first bounded by a line. The gauge that the
right side asks for is then concave on the cell. So it lies above its chord, and each half lies
below the other half's chord, which leaves only the cell's ends to compare. The proof is in
docs/background/enclosure-proofs.md.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ...utilities.arrays import Array, Mask
from .bounds import Bound
from .gauges import Gauge, PowerGauge
from .outcomes import OutcomeGroup, RoundedOutcomes
from .polylines import LOWER, UPPER, BoundCurve, bound_between, outward, worse
from .scales import PLAIN


def image(
    outcomes: RoundedOutcomes,
    gauges: Sequence[Gauge],
    following: Sequence[BoundCurve],
    savings: Array,
    exponent: float | None,
) -> Array:
    """The gauge [state, node] that today's bound must keep to, given tomorrow's.

    `gauges` has one for each utility, and `exponent` is that of today's tail.
    """
    # Gauges differ only in `along`, so the first serves for the rest.
    side, gauge = outcomes.side, gauges[0]
    lines = (_lines(g, following, gauges[g.utility], savings, side) for g in outcomes.groups)
    if side == LOWER:
        limits = _asked(outcomes, gauge, lines, savings.size, LOWER)
    else:
        limits = _above(outcomes, gauge, list(lines), savings.size)
    if isinstance(gauge, PowerGauge):
        # CRRA is homogeneous, so one inequality covers all wealth beyond the last node.
        extremes = (_tail(g, following, savings[-1], exponent, side) for g in outcomes.groups)
        tail = _asked(outcomes, gauge, extremes, 1, side)
        limits[:, -1:] = worse(side)(limits[:, -1:], tail)
    return limits


def violations(
    outcomes: RoundedOutcomes, gauges: Sequence[Gauge], limits: Array, bound: Bound
) -> Mask:
    """Which nodes [state, node] break their inequality. A NaN breaks it."""
    is_met = np.ones(limits.shape, dtype=bool)
    for state, (row, limit) in enumerate(zip(bound.consumption, limits, strict=True)):
        gauge = gauges[outcomes.utility_of_state[state]]
        if row[0] == np.inf:
            is_met[state] = outcomes.side == UPPER or not outcomes.saves[state]
        elif outcomes.side == LOWER:
            # Where a bound stays at zero, there is nothing to show.
            start = max(row.searchsorted(0, "right") - 1, 0)
            is_met[state, start:] = (gauge.along(row[start:], UPPER) <= limit[start:]) | (
                row[-1] == 0
            )
        else:
            end = row.searchsorted(np.inf)  # the tail needs no inequality
            is_met[state, :end] = gauge.along(row[:end], LOWER) > limit[:end]
    return ~is_met


def _lines(
    group: OutcomeGroup, following: Sequence[BoundCurve], gauge: Gauge, savings: Array, side: int
) -> Array:
    """[outcome, node]: a polyline in savings that bounds the gauge of tomorrow's consumption."""
    wealth = group.next_wealth(savings)
    polyline = group.policy(following, gauge.scale, side).up_to(wealth[:, -1].max(), side)
    return np.array([gauge.along(bound_between(*polyline, row, side), side) for row in wealth])


def _asked(
    outcomes: RoundedOutcomes, gauge: Gauge, tomorrow: Iterable[Array], points: int, side: int
) -> Array:
    """A bound on the gauge that the Euler equation asks for, from tomorrow's by group."""
    logs = outcomes.log_expectation(map(gauge.log_marginal, tomorrow), points, -side)
    return gauge.inverse(logs, side)


def _above(outcomes: RoundedOutcomes, gauge: Gauge, lines: list[Array], nodes: int) -> Array:
    ends = _asked(outcomes, gauge, lines, nodes, LOWER)
    halfway = (outward((line[:, :-1] + line[:, 1:]) / 2, UPPER) for line in lines)
    middle = _asked(outcomes, gauge, halfway, nodes - 1, UPPER)
    left, right = (outward(2 * middle - other, UPPER) for other in (ends[:, 1:], ends[:, :-1]))
    if isinstance(gauge, PowerGauge):
        # Leaving outcomes out is safe. Those without income ask for a line through the origin.
        pairs = zip(outcomes.groups, lines, strict=True)
        jobless = (np.where(g.Y[:, None] == 0, line[:, 1:2], np.inf) for g, line in pairs)
        first = _asked(outcomes, gauge, jobless, 1, UPPER)[:, 0]
        at_risk = first < np.inf
        left[at_risk, 0], right[at_risk, 0] = -np.inf, first[at_risk]
    nothing = np.full((len(ends), 1), -np.inf)
    return np.maximum(np.hstack([left, nothing]), np.hstack([nothing, right]))


def _tail(
    group: OutcomeGroup,
    following: Sequence[BoundCurve],
    top: float,
    exponent: float | None,
    side: int,
) -> Array:
    assert exponent is not None  # under CRRA every tail is a power
    starts = group.R * top + group.Y * (side == UPPER)
    policy = group.policy(following, PLAIN, side)
    return np.array([[policy.scaled_extreme(a, exponent, side)] for a in starts])
