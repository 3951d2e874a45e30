"""Arrays that are known exactly, for proofs, and as floats, for solvers."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ...utilities.arrays import Array, Mask
from ...utilities.errors import InputError
from ...utilities.evaluation import precision
from . import exact
from .exact import Exact, ExactArray

# A product is taken in floats while the sum of |exponent| (1 + |log factor|) is below this. It then
# cannot underflow, and its relative error is under 2e-14.
_MODERATE = 64


class Numbers:
    """Read-only floats with their exact values, which may be computed only when asked for."""

    def __init__(
        self,
        values: ExactArray | Callable[[], ExactArray],
        floats: Array,
        notices: tuple[str, ...] = (),
    ) -> None:
        floats.flags.writeable = False
        self._values, self.floats, self.notices = values, floats, notices
        self._broadcast = floats

    def broadcast(self, shape: tuple[int, ...]) -> Array:
        """The floats in this shape. The view is kept, since many problems may share them."""
        if (view := self._broadcast).shape != shape:
            view = self._broadcast = np.broadcast_to(self.floats, shape)
        return view

    @cached_property
    def exact(self) -> ExactArray:
        with precision(exact.BITS):
            values = self._values() if callable(self._values) else self._values
        values.flags.writeable = False
        return values

    @cached_property
    def compacted(self) -> "Numbers":
        """Without the axes along which the numbers are exactly constant, as in retirement."""
        if callable(self._values) or self.floats.size == 1:
            return self
        values, floats = self.exact, self.floats
        for axis in np.flatnonzero(np.array(floats.shape) > 1):
            first = (slice(None),) * axis + (slice(1),)
            if (floats == floats[first]).all() and (values == values[first]).all():
                values, floats = values[first], floats[first]
        return self if floats is self.floats else Numbers(values, floats)

    @cached_property
    def swapped(self) -> "Numbers":
        """Read at today's state in place of the next."""
        return Numbers(self.exact.swapaxes(0, 1), self.floats.swapaxes(0, 1))

    @cached_property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.floats).all())

    @cached_property
    def largest_log(self) -> float:
        return float(np.abs(np.log(self.floats[self.floats > 0])).max(initial=0))


def numbers_of(values: ExactArray, notices: tuple[str, ...] = ()) -> Numbers:
    """Floats are NaN where the values are not known well, and infinite where out of range."""
    return Numbers(values, exact.floats_of(values), notices)


ZERO, ONE = (numbers_of(exact.scalar(fmpq(value))) for value in (0, 1))


def difference(values: ExactArray, place: str, may_cancel: bool = False) -> Numbers:
    """A sum of checked numbers, in which what cancels to within the rounding of floats is zero.

    Irrational terms that cancel might hide a tiny number. They are refused, unless the caller
    knows why they `may_cancel`.
    """
    floats = np.empty(values.shape)
    for index, value in enumerate(values.flat):
        if isinstance(value, arb) and value.contains(0):
            if not (may_cancel or value.is_zero() or value.rad() > exact.LEAST_FLOAT_NOISE):
                raise InputError(f"{place} cannot be told from zero; if it is, write it exactly")
            value = values.flat[index] = fmpq(0)
        floats.flat[index] = number = exact.nearest_float(value)
        exact.require_finite(number, place)
    return Numbers(values, floats)


class Factor(NamedTuple):
    """Nonnegative numbers to a power."""

    base: Numbers
    exponent: Exact = fmpq(1)


def product(factors: Sequence[Factor], in_floats: bool = False) -> Numbers:
    """With `in_floats`, the exact product of moderate factors waits until a proof needs it."""
    powers = [
        (base.compacted, exponent, float(exponent))
        for base, exponent in factors
        if base is not ONE and exponent != 0
    ] or [(ONE, fmpq(1), 1.0)]
    if len(powers) == 1 and powers[0][1] == 1:
        return powers[0][0]

    def exactly() -> ExactArray:
        raised = exact.OPERATIONS["power"]
        return exact.OPERATIONS["product"](
            *(
                base.exact if n == 1 else raised(base.exact, exact.scalar(n))
                for base, n, _ in powers
            )
        )

    if in_floats and sum(abs(n) * (1 + base.largest_log) for base, _, n in powers) < _MODERATE:
        floats, *others = (base.floats if n == 1 else base.floats**n for base, _, n in powers)
        for other in others:
            floats = floats * other
        numbers = Numbers(exactly, floats)
        numbers.is_finite = True
        return numbers
    with precision(exact.BITS):
        return numbers_of(exactly()).compacted


def first_entry(floats: Array, chosen: Mask, states: tuple[str, ...]) -> tuple[float, str]:
    """The first chosen entry of a compact array [today, next, node], and its place in words."""
    today, following, node = np.argwhere(chosen)[0]
    parts = (
        f"from state {states[today]}",
        f"in state {states[following]}",
        f"at shock node {node}",
    )
    where = "".join(f" {part}" for part, size in zip(parts, floats.shape, strict=True) if size > 1)
    return float(floats[today, following, node]), where


def finite(numbers: Numbers, place: str, states: tuple[str, ...]) -> Numbers:
    """The numbers, once every one is known to be defined and to fit a float."""
    if not numbers.is_finite:
        value, where = first_entry(numbers.floats, ~np.isfinite(numbers.floats), states)
        exact.require_finite(value, place + where)
    return numbers
