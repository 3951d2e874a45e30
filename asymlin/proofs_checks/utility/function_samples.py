"""Samples of a u' that is only a Python function, over the range where floats resolve it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...utilities.arrays import Array, Indices, Mask
from ...utilities.evaluation import CallableInLogs

# Steps of 0.2% from c = 1e-8 to 1e8, and of 10% from there to 5e299.
_LOG_C = np.concatenate([np.linspace(-18.4, 18.4, 20_001), np.linspace(18.5, 690, 6_716)])
_SMALLEST_LOG = -650.0  # of u'; a little further, floats lose digits to underflow
TINY_STEP = 1e-7  # in log c: a smooth function is straight over it, and a rounded one is not
_PROBE_EVERY = 4  # samples
_ROUGH = 1e-6  # the noise in log u' from which samples are no longer used
_LEAST_SLOPE = 1e-3  # of log u' in log c, for which a tiny step must show in a float
# Rounding is rough at many neighbouring probes; a jump or a narrow bump at one or two.
_NEIGHBOURS, _ROUGH_NEIGHBOURS = 13, 5
_BISECTIONS = 50  # from a step of the grid to neighbouring floats


@dataclass(frozen=True, eq=False)
class Samples:
    """y = log u' at x = log c, and the function's own rounding error near each sample."""

    function: CallableInLogs
    x: Array
    y: Array
    noise: Array
    ends_in_noise: bool
    breaks_at: float | None  # a c where u' is no positive number, and floats are not to blame

    def at(self, log_c: Array) -> Array:
        return self.function.log_marginal(log_c.ravel()).reshape(log_c.shape)

    def slopes(self, start: float, stop: float, step: float) -> Array:
        """-d log u'/d log c over chords of one length, which begin all along a range."""
        x = np.linspace(start, stop - step, 800)
        return (self.at(x) - self.at(x + step)) / step

    def range_from(self, start: float) -> str:
        return f"sampled on [{math.exp(start):.1g}, {math.exp(self.x[-1]):.1g}]"


def runs(mask: Mask) -> Indices:
    """Rows of (start, stop) for each stretch of true entries."""
    return np.flatnonzero(np.diff(np.concatenate([[0], mask, [0]]))).reshape(-1, 2)


def sample(function: CallableInLogs) -> Samples:
    y = function.log_marginal(_LOG_C)
    usable = runs(np.isfinite(y) & (y > _SMALLEST_LOG))
    first, last = max(usable, key=lambda run: run[1] - run[0], default=(0, 0))
    x, y = _LOG_C[first:last], y[first:last]
    noise, is_rough = _noise(function, x, y)
    start = max(np.flatnonzero(is_rough & (x < 0)) + 1, default=0)
    stop = min(np.flatnonzero(is_rough & (x >= 0)), default=len(x))
    # Overflow, underflow and rounding only shorten the range.
    breaks_at = None
    if not x.size:
        breaks_at = _break(function, 0.0, 0.0)
    elif start == 0 and first > 0:
        breaks_at = _break(function, x[0], _LOG_C[first - 1])
    if x.size and stop == len(x) and last < len(_LOG_C):
        breaks_at = breaks_at or _break(function, x[-1], _LOG_C[last])
    kept = slice(start, stop)
    return Samples(function, x[kept], y[kept], noise[kept], bool(stop < len(x)), breaks_at)


def _noise(function: CallableInLogs, x: Array, y: Array) -> tuple[Array, Mask]:
    """Where a formula such as log(1 + 1/c) cancels, floats turn it into a fine staircase."""
    if x.size < _PROBE_EVERY * _NEIGHBOURS:
        return np.zeros(x.size), np.zeros(x.size, dtype=bool)
    probes = slice(None, None, _PROBE_EVERY)
    second, third = (function.log_marginal(x[probes] + k * TINY_STEP) for k in (1, 2))
    slopes = np.abs(np.diff(y) / np.diff(x))
    is_steep = np.minimum(np.append(slopes, 0), np.append(0, slopes))[probes] > _LEAST_SLOPE
    bends = np.nan_to_num(np.abs(y[probes] - 2 * second + third), nan=0, posinf=0)
    bends[(second == y[probes]) & is_steep] = _ROUGH
    windows = sliding_window_view(np.pad(bends, _NEIGHBOURS // 2, "reflect"), _NEIGHBOURS)
    typical = np.sort(windows)[:, -_ROUGH_NEIGHBOURS]
    noise = np.repeat(typical, _PROBE_EVERY)[: x.size]
    return noise, noise >= _ROUGH


def _break(function: CallableInLogs, inside: float, outside: float) -> float | None:
    """The c at which u' stops being a positive number between two samples, if it truly does."""

    def value(log_c: float) -> float:
        return float(function.log_marginal(np.array([log_c]))[0])

    if math.isfinite(value(outside)):
        return None
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if math.isfinite(value(middle)) else (inside, middle)
    is_extreme = math.isfinite(value(inside)) and abs(value(inside)) > -_SMALLEST_LOG
    return None if is_extreme or function.leaves_floats(math.exp(outside)) else math.exp(outside)
