"""The jumps of a u' that is only a Python function, each narrowed to two neighbouring floats."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array

LogMarginal = Callable[[Array], Array]  # of c itself

_LEVELS = np.geomspace(1.003e-8, 1e15, 26_500)  # steps of 0.2%
# A cell is magnified if its third difference is this many times the median around it.
_STANDS_OUT, _SURROUNDINGS, _MOST_MAGNIFIED = 8, 15, 200
_CELLS, _MAGNIFICATIONS = 32, 10  # each keeps one cell, so the last is one float wide
_LEAST_JUMP = 1e-8  # in log u'; a smaller one does no harm
_TINY_STEP = 1e-7  # relative: a smooth function is straight over it, and a rounded one is not
_LARGEST_LOG = 650  # of u'; a little further, underflow makes steps of its own
_ROUGH, _PROBE_EVERY = 1e-9, 4


class Jump(NamedTuple):
    """`level` is the first float after it, and the others are log u' on its two sides."""

    level: float
    before: float
    after: float


def find_jumps(log_marginal: LogMarginal) -> list[Jump]:
    levels = _without_rounding_noise(log_marginal)
    if levels.size < 2 * _SURROUNDINGS:
        return []
    bends = np.nan_to_num(np.abs(np.diff(log_marginal(levels), 3)), nan=0, posinf=0)
    excess = bends / (_median_around(bends) + _LEAST_JUMP / _STANDS_OUT)
    odd = np.argsort(-excess)[: min(np.count_nonzero(excess > _STANDS_OUT), _MOST_MAGNIFIED)]
    if not odd.size:
        return []
    # A jump bends three differences, and lies in the middle cell of the second.
    left, right = levels[odd + 1], levels[odd + 2]
    rows = np.arange(odd.size)
    for _ in range(_MAGNIFICATIONS):
        c = np.linspace(left, right, _CELLS + 1, axis=1)
        changes = np.diff(log_marginal(c.ravel()).reshape(c.shape))
        oddest = np.argmax(np.abs(changes - np.median(changes, axis=1, keepdims=True)), axis=1)
        left, right = c[rows, oddest], c[rows, oddest + 1]
    points = (left * (1 - 1e-13), left, right, right * (1 + 1e-13))
    earlier, before, after, later = map(log_marginal, points)
    beside = np.abs(earlier - before) + np.abs(after - later)
    is_normal = np.maximum(np.abs(before), np.abs(after)) < _LARGEST_LOG
    is_jump = is_normal & (np.abs(before - after) > _LEAST_JUMP + 100 * beside)
    found = np.column_stack([right, before, after])[is_jump]
    return sorted({Jump(*row) for row in found.tolist()})


def _median_around(values: Array) -> Array:
    padded = np.pad(values, _SURROUNDINGS // 2, "reflect")
    return np.median(sliding_window_view(padded, _SURROUNDINGS), axis=1)


def _without_rounding_noise(log_marginal: LogMarginal) -> Array:
    """Where a function cancels, floats turn it into a staircase, whose steps are no jumps."""
    probes = _LEVELS[::_PROBE_EVERY]
    first, second, third = (log_marginal(probes * (1 + k * _TINY_STEP)) for k in range(3))
    is_rough = _median_around(np.nan_to_num(np.abs(first - 2 * second + third))) > _ROUGH
    low = probes[is_rough & (probes < 1)].max(initial=0)
    high = probes[is_rough & (probes >= 1)].min(initial=np.inf)
    return _LEVELS[np.searchsorted(_LEVELS, low) : np.searchsorted(_LEVELS, high)]
