"""Branch and bound: how boxes are split, and the range of a function over them."""

import heapq
import itertools
from collections.abc import Callable
from typing import TypeVar

from flint import arb

from .intervals import Interval

Box = TypeVar("Box")
_NARROWEST = 2.0**-200  # relative; leaves 56 of the 256 working bits inside a box
_FARTHEST = arb(2) ** 2**48  # 48 squarings of a tail; an expansion that is not sharp there never is
_NEAR_ZERO = 1e-3  # below this size, the tolerance on an extreme value is absolute


def binary_exponent(value: arb) -> int:
    """floor(log2) of a positive exact number."""
    mantissa, exponent = value.man_exp()
    return int(exponent) + int(mantissa.bit_length()) - 1


def can_split(box: Interval) -> bool:
    """False once a range of c is too narrow for the working precision, or absurdly far out."""
    return bool(
        box.hi - box.lo >= _NARROWEST * box.lo and box.hi > 1 / _FARTHEST and box.lo < _FARTHEST
    )


def cut_point(box: Interval) -> arb:
    """Where to split a range of c: tails by squaring, wide ranges in logs, narrow ones in half."""
    if not box.hi.is_finite():
        return arb(1) if box.lo < 1 else arb(2) ** max(1, 2 * binary_exponent(box.lo))
    if box.lo.is_zero():
        return arb(1) if box.hi > 1 else arb(2) ** min(-1, 2 * binary_exponent(box.hi))
    low, high = binary_exponent(box.lo), binary_exponent(box.hi)
    return arb(2) ** ((low + high) // 2) if high - low > 1 else box.middle


def halves(box: Interval, cut: arb) -> list[Interval]:
    return [Interval(box.lo, cut), Interval(cut, box.hi)]


def value_range(
    whole: Box,
    enclose: Callable[[Box], Interval],
    split: Callable[[Box], tuple[list[Box], Interval]],
    tolerance: float,
    most_splits: int,
) -> Interval:
    """An outer bound on the range. `split` gives a box's parts and a value taken in it."""
    least, greatest = (
        _least(whole, enclose, split, side, tolerance, most_splits) for side in (1, -1)
    )
    return Interval(least, -greatest)


def _least(
    whole: Box,
    enclose: Callable[[Box], Interval],
    split: Callable[[Box], tuple[list[Box], Interval]],
    side: int,
    tolerance: float,
    most_splits: int,
) -> arb:
    def oriented(values: Interval) -> Interval:
        return values if side > 0 else -values

    order = itertools.count()
    heap = [(oriented(enclose(whole)).lo, next(order), whole)]
    attained = arb.pos_inf()
    for _ in range(most_splits):
        bound, _, box = heap[0]
        if attained.is_finite() and attained - bound <= tolerance * (abs(attained) + _NEAR_ZERO):
            break
        heapq.heappop(heap)
        parts, sample = split(box)
        attained = min(attained, oriented(sample).hi)
        for part in parts:
            heapq.heappush(heap, (max(bound, oriented(enclose(part)).lo), next(order), part))
    return heap[0][0]
