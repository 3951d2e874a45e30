"""Check probabilities, and make them sum to exactly one."""

import numpy as np
from flint import fmpq

from ...utilities.errors import InputError
from . import exact
from .exact import ExactArray

ROUNDING_ALLOWED = 1.0001e-3
_FLOAT_NOISE = 1e-12


def normalised(values: ExactArray, place: str) -> tuple[ExactArray, list[str]]:
    """A vector, or each row of a matrix, scaled to sum to one; with notices if that shows."""
    values, floats = values.copy(), exact.floats_of(values)
    # A probability computed as 1 - 0.9 - 0.1 in floats is meant to be zero.
    is_noise = (floats < 0) & (floats > -_FLOAT_NOISE)
    notices = (
        [f"{place}: {floats.min():.2g} is read as 0, a rounding error"] if is_noise.any() else []
    )
    values[is_noise], floats[is_noise] = fmpq(0), 0
    for index in np.argwhere(~(np.isfinite(floats) & (floats >= 0))):
        where = place + "".join(f"[{i}]" for i in index)
        exact.require_finite(floats[tuple(index)], where)
        raise InputError(f"{where} = {floats[tuple(index)]:g} is negative")
    sums = np.atleast_1d(floats.sum(axis=-1))
    worst = int(np.argmax(np.abs(sums - 1)))
    if abs(sums[worst] - 1) > _FLOAT_NOISE:
        message = f"{place} sum to {sums[worst]:.12g}, not 1"
        if floats.ndim == 2:
            message = f"row {worst} of {place} sums to {sums[worst]:.12g}, not 1"
            if np.abs(floats.sum(axis=0) - 1).max() < min(
                ROUNDING_ALLOWED, abs(sums[worst] - 1) / 2
            ):
                message += "; the columns do, so transpose it: rows are today's state"
        if abs(sums[worst] - 1) > ROUNDING_ALLOWED:
            raise InputError(message)
        notices.append(f"{message}; renormalised as a rounding error")
    return values / values.sum(axis=-1, keepdims=True), notices
