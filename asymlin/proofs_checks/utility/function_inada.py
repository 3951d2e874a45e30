"""The Inada assumption on samples: u' must have no rise, flat stretch or end."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...utilities.arrays import Array, Indices
from ..verdict import Verdict, fails, holds, unknown
from .function_samples import Samples, runs

# Changes in log u'.
_ROUNDING = 1e-11  # 100 roundings of the largest logarithm
_LEVEL, _CLEAR_FALL = 1e-9, 0.1  # over the far half of the range: none, and enough to go on to 0
_NOISE_MARGIN = 1000  # how far a flaw must stand out from the function's own rounding
# A function that is flat only in floats, as 1/(1 + c⁴) near 0, leaves its level like a power of c.
_FAINT_FALLS, _HIGHEST_POWER = (1e-13, 1e-7), 40
# A cell is magnified if its third difference is this many times the median around it.
_STANDS_OUT, _SURROUNDINGS, _MOST_MAGNIFIED = 8, 15, 40
_CELLS, _MAGNIFICATIONS = 32, 10  # each keeps 3 cells of 32, so the last are 1e-13 wide
_FEWEST_SAMPLES, _LEAST_LOG_C = 1000, 2.0


def covers_a_tail(samples: Samples) -> bool:
    return bool(samples.x.size > _FEWEST_SAMPLES and samples.x[-1] > _LEAST_LOG_C)


def rises(samples: Samples) -> Indices:
    return np.flatnonzero(np.diff(samples.y) > _ROUNDING)


def check_inada(samples: Samples) -> Verdict:
    x, y = samples.x, samples.y
    if samples.breaks_at is not None:
        return _fails(f"u' is not a positive number at c = {samples.breaks_at:.6g}")
    if samples.function.flaw:
        return _fails(samples.function.flaw)
    if flaw := _rise(samples) or _flat_stretch(samples) or _between_samples(samples)[0]:
        return flaw
    if not covers_a_tail(samples):
        return unknown(
            "u' leaves the range of floats, or turns to rounding noise, too soon to judge."
        )
    fall = np.interp(x[-1] / 2, x, y) - y[-1]
    if fall < _LEVEL:
        return _fails(f"u' levels off at {math.exp(y[-1]):.6g}, {samples.range_from(x[-1] / 2)}")
    start = _end_of_first_level(samples)
    if (level := np.flatnonzero(np.diff(y[start:]) == 0)).size:
        where = _between(x[start + level[0]], x[start + level[-1] + 1])
        return unknown(f"u' does not change in floats at places {where}, and may be flat there.")
    if fall < _CLEAR_FALL:
        return unknown(f"u' falls too slowly to tell if it tends to 0, {samples.range_from(x[0])}.")
    return holds(
        f"u' is positive and falls towards 0, {samples.range_from(x[start])}.", "numerical"
    )


def _fails(witness: str) -> Verdict:
    return fails(f"{witness}.", "numerical")


def _between(left: float, right: float) -> str:
    """Two values of log c, with enough digits to differ."""
    digits = min(max(6, 2 - math.floor(math.log10(right - left))), 16)
    return f"from c = {math.exp(left):.{digits}g} to {math.exp(right):.{digits}g}"


def _least_flaw(samples: Samples) -> Array:
    return np.maximum(_ROUNDING, _NOISE_MARGIN * samples.noise)


def _rise(samples: Samples) -> Verdict | None:
    if not (found := rises(samples)).size:
        return None
    clear = found[np.diff(samples.y)[found] > _least_flaw(samples)[found]]
    at = (clear if clear.size else found)[0]
    rise = f"u' increases {_between(samples.x[at], samples.x[at + 1])}"
    return _fails(rise) if clear.size else unknown(f"{rise}, but rounding may be the cause.")


def _flat_stretch(samples: Samples) -> Verdict | None:
    """Equal samples beside a clear fall. Rounding alone flattens u' only by degrees."""
    x, y, least = samples.x, samples.y, _least_flaw(samples)
    for left, right in runs(np.diff(y) == 0):
        if y[max(left - 2, 0)] - y[min(right + 2, y.size - 1)] > max(least[left], least[right]):
            return _fails(f"u' is constant {_between(x[left], x[right])}")
    return None


def _end_of_first_level(samples: Samples) -> int:
    """Where floats first tell u' from u'(0), if it leaves that value as a power of c does."""
    falls = np.maximum.accumulate(samples.y[0] - samples.y)
    faint, plain = (min(int(np.searchsorted(falls, fall)), falls.size - 1) for fall in _FAINT_FALLS)
    growth = math.log(_FAINT_FALLS[1] / _FAINT_FALLS[0])
    is_level = (np.diff(samples.y[: plain + 1]) == 0).any()
    is_gradual = growth < _HIGHEST_POWER * (samples.x[plain] - samples.x[faint])
    return plain if is_level and is_gradual else 0


def first_jump(samples: Samples) -> float | None:
    """A level of c at which u' jumps."""
    return next(iter(samples.function.splices), None) or _between_samples(samples)[1]


def _between_samples(samples: Samples) -> tuple[Verdict | None, float | None]:
    """A flaw that is too small to show in the samples themselves, or else where u' jumps down."""
    cells = _irregular_cells(samples)
    if not cells.size:
        return None, None
    rows, least = np.arange(cells.size), _least_flaw(samples)[cells, None]
    left, right = samples.x[cells], samples.x[cells + 3]
    for _ in range(_MAGNIFICATIONS):
        x = np.linspace(left, right, _CELLS + 1, axis=1)
        y = samples.at(x)
        for row, cell in np.argwhere(~np.isfinite(y)):
            return _fails(f"u' is not a positive number at c = {math.exp(x[row, cell]):.9g}"), None
        changes = np.diff(y)
        usual = np.median(changes, axis=1, keepdims=True)
        for row, cell in np.argwhere(changes > least):
            return _fails(f"u' increases {_between(x[row, cell], x[row, cell + 1])}"), None
        is_resolved = np.quantile(changes, 0.2, axis=1, keepdims=True) < -_NOISE_MARGIN * least
        for row, cell in np.argwhere((changes == 0) & is_resolved):
            return _fails(f"u' is constant {_between(x[row, cell], x[row, cell + 1])}"), None
        oddest = np.argmax(np.abs(changes - usual), axis=1)
        left, right = x[rows, np.maximum(oddest - 1, 0)], x[rows, np.minimum(oddest + 2, _CELLS)]
    # At this width a continuous u' changes alike in all cells.
    jumps = np.abs(changes[rows, oddest])
    others = np.sort(np.abs(changes))[:, -2]
    for row in np.flatnonzero(jumps > np.maximum(least[:, 0], _NOISE_MARGIN * others)):
        return None, math.exp(left[row])
    return None, None


def _irregular_cells(samples: Samples) -> Indices:
    """The first of each three cells over which log u' is far less smooth than around them."""
    if samples.y.size < 2 * _SURROUNDINGS:
        return np.zeros(0, dtype=np.intp)
    bends = np.abs(np.diff(samples.y, 3))
    windows = sliding_window_view(np.pad(bends, _SURROUNDINGS // 2, "reflect"), _SURROUNDINGS)
    excess = bends / (np.median(windows, axis=1) + _least_flaw(samples)[:-3])
    peaks = np.flatnonzero((excess > _STANDS_OUT) & (bends == windows.max(axis=1)))
    return np.sort(peaks[np.argsort(-excess[peaks])[:_MOST_MAGNIFIED]])
