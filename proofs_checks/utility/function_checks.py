"""Numerical verdicts for a u' that is only a Python function. Each names the range it covered."""

import math

import numpy as np
import sympy
from numpy.typing import NDArray

from ...utilities import Utility
from ...utilities.arrays import Array
from ..reports import UtilityReport, utility_report
from ..verdict import Verdict, fails, holds, unknown

_LOG_C = np.concatenate([np.linspace(-18.4, 18.4, 20_001), np.linspace(18.5, 690, 6_716)])
_SMALLEST_LOG = -650.0
# Below this share of u'(1), a rise or a negative value may be the function's own rounding.
_LOG_NOISE = math.log(1e-11)
_STEP = 1e-7
_LOG_STRETCH = 0.77  # unlikely to be a period of u', as log 2 might be


def check_function(utility: Utility) -> UtilityReport:
    with np.errstate(all="ignore"):
        return _report(utility, _Samples(utility))


def _report(utility: Utility, samples: "_Samples") -> UtilityReport:
    inada = samples.inada()
    if not samples.is_usable:
        skipped = unknown("The samples of u' do not cover enough of its tail.")
        others = ("acrra", "regular_variation", "asymptotic_exponent", "brra")
        return utility_report(utility, {"inada": inada, **dict.fromkeys(others, skipped)}, None)
    checks, gamma = samples.classes()
    index = None if gamma is None else sympy.Float(gamma)
    return utility_report(utility, {"inada": inada, **checks}, index)


def _swings(values: Array) -> int:
    return int(np.count_nonzero(np.diff(np.sign(np.diff(values)))))


def _spread(values: Array) -> float:
    return float(np.ptp(np.quantile(values, [0.2, 0.8])))


class _Samples:
    def __init__(self, utility: Utility) -> None:
        self._utility = utility
        heights = self._heights(_LOG_C)
        # Overflow at the left and underflow at the right only shorten the range.
        first = int(np.argmax(heights != np.inf))
        lost = np.flatnonzero(~(heights[first:] > _SMALLEST_LOG))
        last = first + int(lost[0]) if lost.size else len(heights)
        self._x, self._y = _LOG_C[first:last], heights[first:last]
        self._breaks_at = _LOG_C[last] if lost.size and not np.isfinite(heights[last]) else None
        self._noise = float(self._heights(np.zeros(1))[0]) + _LOG_NOISE
        self._is_noisy = self._drop_noisy_tail()
        self.is_usable = bool(self._x.size > 1000 and self._x[-1] > 2 and not self._rises().size)

    def _drop_noisy_tail(self) -> bool:
        """Where a formula such as log(1 + 1/c) cancels, floats turn it into a staircase."""
        x, y = self._x[::10], self._y[::10]
        if x.size < 2:
            return False
        second, third = (self._heights(x + k * _STEP) for k in (1, 2))
        is_flat = (second == y) & (np.abs(np.gradient(y, x)) > 1e-3)
        noisy = np.flatnonzero((x > 0) & (is_flat | (np.abs(y - 2 * second + third) > 1e-6)))
        # A narrow bump also bends sharply, but at a few points only.
        if noisy.size < 10:
            return False
        kept = self._x < x[noisy[2]]
        self._x, self._y, self._breaks_at = self._x[kept], self._y[kept], None
        return True

    def _heights(self, log_c: Array) -> Array:
        return np.asarray(self._utility.log_marginal(np.exp(log_c)))

    def _rises(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.diff(self._y) > 1e-11)

    def _range(self, start: float) -> str:
        return f"sampled on [{math.exp(start):.1g}, {math.exp(self._x[-1]):.1g}]"

    def inada(self) -> Verdict:
        x, y = self._x, self._y
        if self._rises().size:
            at = self._rises()[0]
            pair = f"from c = {math.exp(x[at]):.6g} to {math.exp(x[at + 1]):.6g}"
            if y[at] > self._noise:
                return fails(f"u' increases {pair}.", "numerical")
            return unknown(f"u' increases {pair}, but is so small that rounding may be the cause.")
        if (
            self._breaks_at is not None
            and self._breaks_at < 18
            and not (y[-1:] < self._noise).any()
        ):
            c = math.exp(self._breaks_at)
            return fails(f"u' is not a positive number at c = {c:.6g}.", "numerical")
        if not self.is_usable:
            return unknown("u' leaves the range of floats too soon to judge it.")
        drop = np.interp(x[-1] / 2, x, y) - y[-1]
        if drop < 1e-9:
            level = f"u' levels off at {math.exp(y[-1]):.6g}"
            return fails(f"{level}, {self._range(x[-1] / 2)}.", "numerical")
        if drop < 0.1:
            return unknown(f"u' falls too slowly to tell if it tends to 0, {self._range(x[0])}.")
        return holds(f"u' is positive and falls towards 0, {self._range(x[0])}.", "numerical")

    def _slopes(self, start: float, stop: float, step: float) -> Array:
        x = np.linspace(start, stop - step, 800)
        return (self._heights(x) - self._heights(x + step)) / step

    def classes(self) -> tuple[dict[str, Verdict], float | None]:
        end = self._x[-1]
        where = self._range(end / 4)
        chords = -np.diff(np.interp(end * np.arange(3, 9) / 8, self._x, self._y)) / (end / 8)
        gains = np.diff(chords)
        is_speeding_up = (gains > 0.05 * chords[0]).all() and (gains[1:] > 0.9 * gains[:-1]).all()
        if is_speeding_up and chords.sum() * end / 8 > 10:
            verdict = fails(f"-log u'/log c keeps growing, {where}.", "numerical")
            return dict.fromkeys(
                ("acrra", "regular_variation", "asymptotic_exponent", "brra"), verdict
            ), None
        doubt = unknown(f"The samples show neither a limit nor a lasting swing, {where}.")
        checks = dict.fromkeys(("acrra", "regular_variation", "asymptotic_exponent"), doubt)
        near, far = (self._slopes(end / k, 2 * end / k, _LOG_STRETCH) for k in (4, 2))
        gamma, resolution = None, 1e-5 if self._is_noisy else 1e-11
        if np.ptp(far) <= min(0.7 * np.ptp(near) + resolution, 0.02 * far[-1]):
            # A spread that halves as log c doubles is an error of order 1/log c.
            is_slow = np.ptp(far) > max(0.4 * np.ptp(near), 100 * resolution)
            estimate = 2 * far[-1] - far[0] if is_slow else far[-1]
            gamma = float(f"{estimate:.10g}") if estimate > 0.01 else None
            if gamma is not None:
                limit = f"u'(λc)/u'(c) settles at λ^-{gamma:.6g}, {where}."
                checks["regular_variation"] = holds(limit, "numerical")
                checks["acrra"] = self._local_limit(gamma) or doubt
        elif _spread(far) > max(0.9 * _spread(near), resolution) and _swings(far) >= 4:
            swing = f"The exponent of u'(λc)/u'(c) keeps swinging by {np.ptp(far):.3g}"
            checks["acrra"] = checks["regular_variation"] = fails(f"{swing}, {where}.", "numerical")
            window = np.hanning(len(far))
            first, second = (np.average(slopes, weights=window) for slopes in (near, far))
            gamma = float(f"{second:.4g}") if abs(first - second) < 0.01 * second else None
        if gamma is not None:
            limit = f"log u'/log c tends to about -{gamma:.6g}, {where}."
            checks["asymptotic_exponent"] = holds(limit, "numerical")
        checks["brra"] = doubt if gamma is None else self._bounded()
        return checks, gamma

    def _roughness(self, decade: int) -> float:
        start = decade * math.log(10)
        return float(np.median(np.abs(np.diff(self._slopes(start, start + 2, _STEP), 2))))

    def _local_limit(self, gamma: float) -> Verdict | None:
        """Floats resolve u'' only at moderate c, so fast ripples are looked for there."""
        if self._x[-1] < 14 or self._is_noisy:
            return None
        pairs = [(self._roughness(k), self._roughness(k + 1)) for k in (2, 4)]
        if all(far < max(0.5 * near, 1e-5 * gamma) for near, far in pairs):
            return holds(f"γ(c) settles at {gamma:.6g}, {self._range(4.6)}.", "numerical")
        if all(far > max(0.9 * near, 1e-3) for near, far in pairs):
            return fails("γ(c) keeps rippling, sampled on [100, 7e5].", "numerical")
        return None

    def _bounded(self) -> Verdict:
        start, end = self._x[0], self._x[-1]
        nearest, near = (self._slopes(start + k, start + k + 6, 1e-4).max() for k in (0, 6))
        grows = False
        if end > 14 and not self._is_noisy:
            early, late = (np.ptp(self._slopes(x, x + 2, _STEP)) for x in (9, 11.5))
            grows = bool(late > 1.3 * early + 1e-3 and self._roughness(5) > 1e-3)
        if not nearest < 1.05 * near + 1e-6 or grows:
            return unknown(f"γ(c) may grow without bound, {self._range(start)}.")
        local = np.concatenate(
            [
                self._slopes(start, min(end, 12), 1e-4 if self._is_noisy else _STEP),
                self._slopes(0, end, 1e-4),
            ]
        )
        extent = f"γ(c) stays between {max(local.min(), 0):.3g} and {local.max():.3g}"
        return holds(f"{extent}, {self._range(start)}.", "numerical")
