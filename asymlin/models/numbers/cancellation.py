"""Tell a formula that cancels to zero from one that is merely tiny.

Zero matters: an outcome of probability zero sets no borrowing limit, and one of probability
erfc(12) = 1e-64 does. So a value that is lost in rounding is computed again with 1,200 digits. It
is zero if what remains is the width of a computed float, or is below 1e-1000 although no step of
the formula came near that size. Otherwise it stays undefined, and the model is refused.
"""

from collections.abc import Callable

import numpy as np
from flint import arb, fmpq

from . import exact
from .exact import Exact, ExactArray

BITS = 4096
_MOST_FLOAT_NOISE = 1e-14
_VANISHED, _TOO_SMALL = arb("1e-1000"), arb("1e-400")


def _watched(name: str) -> Callable[..., ExactArray]:
    """The operation, but undefined where a sum with its result could lose it."""

    def checked(value: Exact) -> Exact:
        size = abs(arb(value))
        is_saturated = name in ("erf", "tanh") and not 1 - size > _TOO_SMALL
        return arb("nan") if is_saturated or 0 < size < _TOO_SMALL else value

    return lambda *operands: np.frompyfunc(checked, 1, 1)(exact.OPERATIONS[name](*operands))


OPERATIONS = {name: _watched(name) for name in exact.OPERATIONS}


def settled(rough: Exact, fine: Exact) -> Exact:
    """From the value at the usual precision and at the higher one."""
    if exact.is_known_well(rough):
        return rough
    if isinstance(fine, arb) and fine.is_finite() and fine.contains(0):
        radius = fine.rad()
        if radius < _VANISHED or exact.LEAST_FLOAT_NOISE < radius < _MOST_FLOAT_NOISE:
            return fmpq(0)
    return fine
