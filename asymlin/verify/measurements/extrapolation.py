"""The limit of a measured c(a)/a, with its uncertainty.

Far out, m = c/a can still differ from its limit for reasons that can be seen without the theory. It
may still be moving, at the elasticity e = d log m / d log a. And the model may still lag behind its
own limits: u' by a local exponent that differs from γ by δ, and a taxed return by some ρ. So m is
fitted as a polynomial in e, δ and ρ, and read off where all are zero. Several degrees and ranges
are fitted, and their spread is the uncertainty.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...utilities.arrays import Array

# The shares of the range, in log a, that are fitted; the first gives the estimate.
_WINDOWS = (0.5, 0.35, 0.65)
# Averages over this many blocks smooth out ripples, and leave enough points for a quadratic.
_BLOCKS = 16
# A local exponent this close to γ, or a return this close to its limit, has no measurable effect.
NEGLIGIBLE_LAG = 1e-8
# The spread of the fits is a guide to their error and no bound, so it is doubled.
_SAFETY = 2
# Far out the solver's error is smooth. This share of it is taken to vary from block to block.
_ROUGH_SHARE = 0.1
# Only a ratio that falls by this factor over the far half is tested for a limit of zero.
_FALLING = 1.25

LogMarginal = Callable[[Array], Array]


class Limit(NamedTuple):
    """`falls_to_zero` if c/a keeps falling like a power of a, however small it gets."""

    value: float
    uncertainty: float
    falls_to_zero: bool = False


class _Blocks(NamedTuple):
    """Block by block: m, e, and δ and ρ unless negligible. `error` is that of m, relatively."""

    ratio: Array
    elasticity: Array
    lags: list[Array]
    span: float
    error: float

    @property
    def noise(self) -> float:
        return _ROUGH_SHARE * self.error

    @property
    def is_moving(self) -> bool:
        return bool(np.abs(self.elasticity).max() * self.span > 4 * self.error)


def extrapolated(
    wealth: Array, ratio: Array, error: float, excess: LogMarginal | None, return_lag: Array
) -> Limit:
    """`excess(log c)` is log u'(c) + γ log c, whose slope is -δ; None if u' is a power.

    `return_lag` is ρ at each wealth.
    """
    last = float(ratio[-1])
    windows = [_blocks(wealth, ratio, error, excess, return_lag, share) for share in _WINDOWS]
    if not all(np.isfinite(part).all() for window in windows for part in window):
        return Limit(last, np.inf)
    recent = windows[1]
    if not (recent.is_moving or recent.lags):
        return Limit(last, _SAFETY * (error * last + float(np.ptp(recent.ratio))))
    if windows[0].ratio[0] > _FALLING * windows[0].ratio[-1]:
        elasticity, doubt = _ensemble([_elasticity_at_zero(each, d) for each, d in _fits(windows)])
        if elasticity + doubt < 0:
            return Limit(last, last, falls_to_zero=True)
    value, doubt = _ensemble([_ratio_at_rest(each, degree) for each, degree in _fits(windows)])
    if not doubt < max(value, last):
        return Limit(last, np.inf)
    return Limit(max(value, 0), doubt + _SAFETY * error * last)


def _fits(windows: list[_Blocks]) -> list[tuple[_Blocks, int]]:
    return [*((window, 2) for window in windows), (windows[1], 1)]


def _blocks(
    wealth: Array,
    ratio: Array,
    error: float,
    excess: LogMarginal | None,
    return_lag: Array,
    share: float,
) -> _Blocks:
    size = max(1, int(share * len(wealth)) // _BLOCKS)

    def means(values: Array) -> Array:
        return values[-size * _BLOCKS :].reshape(_BLOCKS, size).mean(axis=1)

    def slopes(rise: Array, run: Array) -> Array:
        return (rise[2:] - rise[:-2]) / (run[2:] - run[:-2])

    with np.errstate(all="ignore"):
        log_a, log_m = means(np.log(wealth)), means(np.log(ratio))
        lags = [means(return_lag)[1:-1]]
        if excess is not None:
            lags.append(-slopes(means(excess(np.log(wealth * ratio))), log_a + log_m))
        lags = [lag for lag in lags if not np.abs(lag).max() < NEGLIGIBLE_LAG]
        return _Blocks(np.exp(log_m[1:-1]), slopes(log_m, log_a), lags, np.ptp(log_a), error)


def _ratio_at_rest(blocks: _Blocks, degree: int) -> tuple[float, float]:
    causes = [blocks.elasticity] * blocks.is_moving + blocks.lags
    return _intercept(blocks.ratio, causes, degree, blocks.noise * blocks.ratio.max())


def _elasticity_at_zero(blocks: _Blocks, degree: int) -> tuple[float, float]:
    causes = [blocks.ratio, *blocks.lags]
    return _intercept(blocks.elasticity, causes, degree, blocks.noise * _BLOCKS / blocks.span)


def _intercept(
    values: Array, causes: list[Array], degree: int, noise: float
) -> tuple[float, float]:
    """The value where every cause is zero, and how far noise and misfit can move it."""
    scaled = [cause / np.abs(cause).max() for cause in causes]
    columns = [np.ones(len(values))] + [
        cause**power for cause, power in itertools.product(scaled, range(1, degree + 1))
    ]
    design = np.transpose(columns)
    # What the other columns cannot imitate of the constant one is all that determines it.
    others = design[:, 1:]
    own = design[:, 0] - others @ np.linalg.lstsq(others, design[:, 0])[0]
    if not own @ own > 1e-20:
        return float(values[-1]), np.inf
    weights = own / (own @ own)
    misfit = values - design @ np.linalg.lstsq(design, values)[0]
    return float(weights @ values), float(np.linalg.norm(weights) * max(noise, *np.abs(misfit)))


def _ensemble(fits: list[tuple[float, float]]) -> tuple[float, float]:
    (value, noise), *others = fits
    return value, noise + _SAFETY * max(abs(other - value) for other, _ in others)
