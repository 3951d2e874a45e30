"""Numerical verdicts for a u' that is only a Python function. Each names the range it covered.

The classes compare the slopes of log u' in log c on two stretches, the far one twice as far out.
"""

import math

import numpy as np
import sympy

from ...utilities import Utility
from ...utilities.arrays import Array
from ...utilities.evaluation import CallableInLogs
from ..reports import UtilityReport, utility_report
from ..verdict import Verdict, fails, holds, unknown
from .function_inada import check_inada, covers_a_tail, first_jump, rises
from .function_samples import TINY_STEP, Samples, sample
from .tail_classes import NESTED_CLASSES

_LOG_STRETCH = 0.77  # log λ; unlikely to be a period of u', as log 2 might be
_SHORT_STEP = 1e-4  # in log c; for γ(c) where a tiny step would drown in rounding
_RESOLUTION, _NOISY_RESOLUTION = 1e-11, 1e-5  # of a slope
# Spreads of the far slopes against the near ones. An error of order 1/log c gives 1/2.
_SHRINKS_FAST, _SHRINKS, _PERSISTS = 0.4, 0.7, 0.9
_SETTLED = 0.02  # the spread of slopes, as a share of their limit
_LEAST_INDEX = 0.01  # a smaller one cannot be told from a slowly varying u'
_FEWEST_TURNS = 4  # two full swings
_LEAST_GAIN, _LEAST_FALL = 0.05, 10  # of successive slopes, and of log u', to call growth lasting
# Floats resolve u'' only at moderate c, so fast ripples are looked for up to c = 1e6.
_RIPPLES_END, _NO_RIPPLE, _CLEAR_RIPPLE = 14, 1e-5, 1e-3
_GROWTH_AT_ZERO, _GROWTH_OF_RIPPLES = 1.05, 1.3  # between stretches, beyond what sampling explains


def check_function(utility: Utility) -> UtilityReport:
    function = utility.in_logs
    assert isinstance(function, CallableInLogs)
    with np.errstate(all="ignore"):
        samples = sample(function)
        checks, gamma = {"inada": check_inada(samples)}, None
        if covers_a_tail(samples) and not rises(samples).size and samples.breaks_at is None:
            classes, gamma = _classes(samples)
        else:
            skipped = unknown("The samples of u' do not cover enough of its tail.")
            classes = dict.fromkeys((*NESTED_CLASSES, "brra"), skipped)
        if checks["inada"].status == "holds" and (jump := first_jump(samples)):
            infinite = f"u' jumps down at c = {jump:.6g}, where risk aversion is infinite."
            classes["brra"] = fails(infinite, "numerical")
    return utility_report(utility, checks | classes, None if gamma is None else sympy.Float(gamma))


def _classes(samples: Samples) -> tuple[dict[str, Verdict], float | None]:
    end = samples.x[-1]
    where = samples.range_from(end / 4)
    if _falls_faster_than_any_power(samples):
        verdict = fails(f"-log u'/log c keeps growing, {where}.", "numerical")
        return dict.fromkeys((*NESTED_CLASSES, "brra"), verdict), None
    doubt = unknown(f"The samples show neither a limit nor a lasting swing, {where}.")
    checks = dict.fromkeys((*NESTED_CLASSES, "brra"), doubt)
    near, far = (samples.slopes(end / k, 2 * end / k, _LOG_STRETCH) for k in (4, 2))
    resolution = _NOISY_RESOLUTION if samples.ends_in_noise else _RESOLUTION
    if (gamma := _limit(near, far, resolution)) is not None:
        limit = f"u'(λc)/u'(c) settles at λ^-{gamma:.6g}, {where}."
        checks["regular_variation"] = holds(limit, "numerical")
        checks["acrra"] = _local_limit(samples, gamma) or doubt
    elif _keeps_swinging(near, far, resolution):
        swing = f"The exponent of u'(λc)/u'(c) keeps swinging by {np.ptp(far):.3g}"
        checks["acrra"] = checks["regular_variation"] = fails(f"{swing}, {where}.", "numerical")
        gamma = _steady_mean(near, far)
    if gamma is not None:
        limit = f"log u'/log c tends to about -{gamma:.6g}, {where}."
        checks["asymptotic_exponent"] = holds(limit, "numerical")
        checks["brra"] = _bounded(samples)
    return checks, gamma


def _falls_faster_than_any_power(samples: Samples) -> bool:
    eighth = samples.x[-1] / 8
    slopes = -np.diff(np.interp(eighth * np.arange(3, 9), samples.x, samples.y)) / eighth
    gains = np.diff(slopes)
    is_lasting = (gains > _LEAST_GAIN * slopes[0]).all() and (
        gains[1:] > _PERSISTS * gains[:-1]
    ).all()
    return bool(is_lasting and slopes.sum() * eighth > _LEAST_FALL)


def _limit(near: Array, far: Array, resolution: float) -> float | None:
    if not np.ptp(far) <= min(_SHRINKS * np.ptp(near) + resolution, _SETTLED * far[-1]):
        return None
    is_slow = np.ptp(far) > max(_SHRINKS_FAST * np.ptp(near), 100 * resolution)
    estimate = 2 * far[-1] - far[0] if is_slow else far[-1]  # removes an error of order 1/log c
    return float(f"{estimate:.10g}") if estimate > _LEAST_INDEX else None


def _keeps_swinging(near: Array, far: Array, resolution: float) -> bool:
    before, after = (float(np.ptp(np.quantile(slopes, [0.2, 0.8]))) for slopes in (near, far))
    turns = np.count_nonzero(np.diff(np.sign(np.diff(far))))
    return bool(after > max(_PERSISTS * before, resolution) and turns >= _FEWEST_TURNS)


def _steady_mean(near: Array, far: Array) -> float | None:
    first, second = (np.average(slopes, weights=np.hanning(len(far))) for slopes in (near, far))
    return float(f"{second:.4g}") if abs(first - second) < _SETTLED / 2 * second else None


def _ripple(samples: Samples, decade: int) -> float:
    start = decade * math.log(10)
    return float(np.median(np.abs(np.diff(samples.slopes(start, start + 2, TINY_STEP), 2))))


def _shows_ripples(samples: Samples) -> bool:
    return bool(samples.x[-1] > _RIPPLES_END) and not samples.ends_in_noise


def _local_limit(samples: Samples, gamma: float) -> Verdict | None:
    if not _shows_ripples(samples):
        return None
    pairs = [(_ripple(samples, k), _ripple(samples, k + 1)) for k in (2, 4)]
    if all(far < max(near / 2, _NO_RIPPLE * gamma) for near, far in pairs):
        where = samples.range_from(math.log(100))
        return holds(f"γ(c) settles at {gamma:.6g}, {where}.", "numerical")
    if all(far > max(_PERSISTS * near, _CLEAR_RIPPLE) for near, far in pairs):
        return fails("γ(c) keeps rippling, sampled on [100, 7e5].", "numerical")
    return None


def _may_be_unbounded(samples: Samples) -> bool:
    start = samples.x[0]
    nearest, near = (samples.slopes(start + k, start + k + 6, _SHORT_STEP).max() for k in (0, 6))
    if not nearest < _GROWTH_AT_ZERO * near + _NO_RIPPLE:
        return True
    if not _shows_ripples(samples) or _ripple(samples, 5) <= _CLEAR_RIPPLE:
        return False
    early, late = (np.ptp(samples.slopes(x, x + 2, TINY_STEP)) for x in (9, 11.5))
    return bool(late > _GROWTH_OF_RIPPLES * early + _CLEAR_RIPPLE)


def _bounded(samples: Samples) -> Verdict:
    start, end = samples.x[0], samples.x[-1]
    if _may_be_unbounded(samples):
        return unknown(f"γ(c) may grow without bound, {samples.range_from(start)}.")
    step = _SHORT_STEP if samples.ends_in_noise else TINY_STEP
    local = np.append(
        samples.slopes(start, min(end, 12), step), samples.slopes(0, end, _SHORT_STEP)
    )
    extent = f"γ(c) stays between {max(local.min(), 0):.3g} and {local.max():.3g}"
    return holds(f"{extent}, {samples.range_from(start)}.", "numerical")
