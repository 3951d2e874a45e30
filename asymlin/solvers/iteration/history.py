"""Every age of a backward induction, in bounded memory."""

from collections.abc import Callable
from typing import Generic, TypeVar

Period = TypeVar("Period")

# Holds every age of a monthly life cycle, or of a yearly one with a hundred states.
_MOST_BYTES = 300_000_000


class History(Generic[Period]):
    """Past a memory limit only every second, fourth, ... age is kept, and the rest is recomputed.

    Ages before the youngest one recorded share its period.
    """

    def __init__(self) -> None:
        self._kept: dict[int, Period] = {}
        self._sizes: dict[int, int] = {}
        self._recomputed: dict[int, Period] = {}
        self._stride, self._bytes = 1, 0

    def record(self, age: int, period: Period, size: int) -> None:
        """Ages come in falling order. `size` is in bytes."""
        self._youngest = age, period
        if not self._kept:
            self._oldest = age
        if (self._oldest - age) % self._stride:
            return
        self._kept[age], self._sizes[age] = period, size
        self._bytes += size
        # Once a gap holds as many ages as are kept, longer gaps would only need more memory.
        if self._bytes > _MOST_BYTES and self._stride < len(self._kept):
            self._stride *= 2
            self._kept = dict(list(self._kept.items())[::2])
            self._bytes = sum(self._sizes[kept] for kept in self._kept)

    @property
    def youngest(self) -> int:
        return self._youngest[0]

    def whole(self) -> list[Period] | None:
        """Every period from age 0 on, if all of them were kept."""
        is_whole = self._stride == 1 and self.youngest == 0
        return list(self._kept.values())[::-1] if is_whole else None

    def at(self, age: int, earlier: Callable[[Period, int], Period]) -> Period:
        """`earlier(later, age)` makes the period of `age` from that of `age + 1`.

        It is not stored, since a cycle of references would keep discarded solutions in memory.
        """
        youngest, period = self._youngest
        if age <= youngest:
            return period
        if age in self._kept:
            return self._kept[age]
        gap = self._recomputed
        if age not in gap:
            start = age + (self._oldest - age) % self._stride
            gap = {start: self._kept[start]}
            for each in range(start - 1, max(start - self._stride, youngest), -1):
                gap[each] = earlier(gap[each + 1], each)
            self._recomputed = gap
        return gap[age]
