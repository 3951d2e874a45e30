"""Find the unknowns x at which the conditions' residuals f(x) are zero.

The search runs at a loose tolerance, by SciPy's bounded Gauss-Newton method with Broyden's
slopes. If that fails it surveys the ranges, and goes on from there by Brent's method or, with
several unknowns, by the same method again. Newton's steps at the full tolerance then finish it.
With slopes J, and errors e in f that come from the statistics, the error of the root is

    |J⁻¹| (e + |f|).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from scipy.optimize import brentq, least_squares

from ...utilities.arrays import Array
from .economy import Economy, Trial

# These are shares of the ranges.
_FIRST_RADIUS = 0.25
_NEAR = 2e-3  # the loose search ends with a step below this
_SLOPE_STEP = 1e-3
_SAME_ROOT = 1e-2
_ROUNDING = 1e-11

_MOST_STEPS, _MOST_FINAL_STEPS = 25, 8
_SURVEYED, _SURVEYED_FOR_EACH = 13, 6  # points with one unknown, and for each of several
_MOST_STARTS = 3
_HALVINGS_TO_AN_EDGE = 8
_GOOD_PROGRESS = 0.5  # after a step that leaves more of the residual, slopes are measured anew
_LEFT_OVER = 0.5  # the share of its error that a residual may keep
_STEP_FACTORS = (1, 1 / 8, 8, 1 / 64)  # shorter against curvature, and longer against noise
_AGREEMENT = 0.15  # between the slopes on the two sides
_UNDETERMINED = 1  # a disagreement between slopes at which their inverse means nothing
_NEGLIGIBLE = 0.01  # a step of this share of the tolerance is not worth taking
_CAUTION = 1.2


class _Reached(Exception):
    """Ends a root finder, whose own test would spend more trials."""

    def __init__(self, point: Array) -> None:
        self.point = point


class _Undefined(Exception):
    """A trial that was needed has no residuals."""


@dataclass(frozen=True, eq=False)
class Slopes:
    """Differences from a `centre`, to a neighbour along each unknown."""

    centre: Trial
    neighbours: tuple[Trial, ...]

    @property
    def steps(self) -> Array:
        return np.array([each.point for each in self.neighbours]).diagonal() - self.centre.point

    @property
    def jacobian(self) -> Array:
        changes = [each.residuals - self.centre.residuals for each in self.neighbours]
        return np.array(changes).T / self.steps


@dataclass(frozen=True, eq=False)
class Root:
    """A `trial` at the full tolerance, and the absolute `errors` of its unknowns."""

    trial: Trial
    errors: Array
    slopes: Slopes


def find_root(economy: Economy) -> Root | None:
    for point in _candidates(economy):
        with suppress(_Undefined):
            if root := _finished(economy, point):
                return root
    return None


def other_roots(economy: Economy, root: Root) -> list[float]:
    """With one unknown, those that a survey of its range shows, roughly."""
    if len(economy.names) > 1:
        return []
    value = root.trial.point[0]
    margin = root.errors[0] + _NEAR * economy.widths[0]
    others = (
        _within(economy, low, high)
        for low, high in _brackets(economy)
        if not low.point[0] - margin <= value <= high.point[0] + margin
    )
    points = [float(point[0]) for point in others if point is not None]
    return [each for each in points if abs(each - value) > _SAME_ROOT * economy.widths[0]]


def are_dependent(economy: Economy) -> bool:
    """Whether some move of the unknowns changes no residual, at the first trial that has them."""
    for trial in economy.rough_trials:
        with suppress(_Undefined):
            jacobian = _slopes(economy, trial, _SLOPE_STEP).jacobian
            return bool(np.isnan(_inverse(jacobian, economy.widths)).any())
    return False


def survey(economy: Economy) -> list[Trial]:
    """Trials all over the ranges. With one unknown they are in order."""
    count = len(economy.names)
    if count > 1:
        from scipy.stats import qmc  # slow to import, and seldom needed

        shares = qmc.Halton(count, scramble=False).random(_SURVEYED_FOR_EACH * count + 1)[1:]
        return [economy.rough(economy.lows + share * economy.widths) for share in shares]
    even = [economy.rough(x) for x in np.linspace(economy.lows, economy.highs, _SURVEYED)]
    trials = {*even, economy.rough(economy.guess)}
    for one, other in pairwise(sorted(trials, key=_place)):
        if one.is_defined != other.is_defined:
            inside, outside = (one, other) if one.is_defined else (other, one)
            trials.update(_towards_edge(economy, inside, outside))
    return sorted(trials, key=_place)


def _place(trial: Trial) -> float:
    return float(trial.point[0])


def _towards_edge(economy: Economy, inside: Trial, outside: Trial) -> Iterator[Trial]:
    """Assets explode where their distribution ceases to exist, so a root may lie just before."""
    for _ in range(_HALVINGS_TO_AN_EDGE):
        middle = economy.rough((inside.point + outside.point) / 2)
        yield middle
        inside, outside = (middle, outside) if middle.is_defined else (inside, middle)


def _candidates(economy: Economy) -> Iterator[Array]:
    """Rough roots, the cheapest first."""
    if (point := _descended(economy, economy.guess)) is not None:
        yield point
    if len(economy.names) == 1:
        distances = {pair: abs(pair[0].point - economy.guess)[0] for pair in _brackets(economy)}
        found = (_within(economy, *pair) for pair in sorted(distances, key=distances.__getitem__))
    else:
        found = (_descended(economy, start.point) for start in _best(survey(economy)))
    yield from (point for point in found if point is not None)


def _brackets(economy: Economy) -> list[tuple[Trial, Trial]]:
    return [
        (low, high)
        for low, high in pairwise(survey(economy))
        if low.is_defined and high.is_defined and low.residuals[0] * high.residuals[0] <= 0
    ]


def _within(economy: Economy, low: Trial, high: Trial) -> Array | None:
    """The root between two trials, or None if the residual passes through a pole or a gap."""

    def residual(x: float) -> float:
        return float(_residuals(economy.rough(np.array([x])))[0])

    try:
        x = brentq(residual, low.point[0], high.point[0], xtol=1e-5 * economy.widths[0])
        is_root = abs(residual(x)) <= max(abs(low.residuals[0]), abs(high.residuals[0]))
    except _Undefined:
        return None
    return np.array([x]) if is_root else None


def _best(trials: list[Trial]) -> list[Trial]:
    defined = [trial for trial in trials if trial.is_defined]
    if not defined:
        return []
    sizes = np.abs([trial.residuals for trial in defined])
    typical = np.median(sizes, axis=0)
    order = np.argsort((sizes / np.where(typical > 0, typical, 1)).sum(axis=1))
    return [defined[index] for index in order[:_MOST_STARTS]]


def _descended(economy: Economy, start: Array) -> Array | None:
    """A rough root. Broyden's slopes may stall the descent, so measured ones get a second try."""
    for updates in (True, False):
        try:
            start = _Descent(economy, start, updates).run()
        except _Reached as reached:
            return reached.point
        except _Undefined:
            return None
    return None


class _Descent:
    """Least squares in the moves from a `start`, with each residual in units of its slope."""

    def __init__(self, economy: Economy, start: Array, updates: bool) -> None:
        self._economy, self._start, self._updates = economy, start, updates
        self._unit = _FIRST_RADIUS * economy.widths
        self._latest = economy.rough(start)
        self._jacobian = _slopes(economy, self._latest, _SLOPE_STEP).jacobian
        sizes = np.linalg.norm(self._jacobian * self._unit, axis=1)
        self._weights = 1 / np.where(sizes > 0, sizes, 1)

    def run(self) -> Array:
        """The point at which it stalls. It raises `_Reached` near a root."""
        lows, highs = self._economy.lows - self._start, self._economy.highs - self._start
        with np.errstate(all="ignore"):
            found = least_squares(
                lambda move: self._weights * self._trial(move).residuals,
                np.zeros(len(self._start)),
                self._slopes_at,
                bounds=(np.minimum(lows, 0) / self._unit, np.maximum(highs, 0) / self._unit),
                method="dogbox",
                ftol=1e-3,
                xtol=1e-4,
                max_nfev=_MOST_STEPS,
            )
        return self._trial(found.x).point

    def _trial(self, move: Array) -> Trial:
        return self._economy.rough(self._start + move * self._unit)

    def _slopes_at(self, move: Array) -> Array:
        economy, before, trial = self._economy, self._latest, self._trial(move)
        old, new = (np.linalg.norm(self._weights * each.residuals) for each in (before, trial))
        if trial is not before and self._updates and new < _GOOD_PROGRESS * old:
            step = trial.point - before.point
            miss = trial.residuals - before.residuals - self._jacobian @ step
            direction = step / self._unit**2
            self._jacobian = self._jacobian + np.outer(miss, direction) / (direction @ step)
        elif trial is not before:
            self._jacobian = _slopes(economy, trial, _SLOPE_STEP).jacobian
        self._latest = trial
        newton = _inverse(self._jacobian, economy.widths) @ trial.residuals
        if (np.abs(newton) < _NEAR * economy.widths).all():
            raise _Reached(trial.point)
        return self._weights[:, None] * self._jacobian * self._unit


def _residuals(trial: Trial) -> Array:
    if not trial.is_defined:
        raise _Undefined
    return trial.residuals


def _sizes(economy: Economy, point: Array) -> Array:
    """The ranges' widths, except that a generous range must not dwarf the unknown itself."""
    return np.clip(np.abs(point), 0.01 * economy.widths, economy.widths)


def _slopes(economy: Economy, centre: Trial, share: float) -> Slopes:
    """With steps of this `share` of the ranges, or the opposite ones where those fail."""
    _residuals(centre)
    neighbours = []
    for step in np.diag(share * _sizes(economy, centre.point)):
        points = (centre.point + way * step for way in (1, -1))
        trials = (economy.rough(x, centre) for x in points if economy.contains(x))
        if not (neighbour := next((each for each in trials if each.is_defined), None)):
            raise _Undefined
        neighbours.append(neighbour)
    return Slopes(centre, tuple(neighbours))


def _inverse(jacobian: Array, widths: Array) -> Array:
    """It is NaN if the conditions do not determine the unknowns."""
    scaled = jacobian * widths
    sizes = np.linalg.norm(scaled, axis=1)
    if not sizes.all() or np.linalg.cond(scaled / sizes[:, None]) > 1e6:
        return np.full_like(jacobian, np.nan)
    return np.asarray(np.linalg.inv(jacobian), dtype=float)


def _disagreement(economy: Economy, one: Slopes, other: Slopes) -> float:
    """Relative to the first, in the direction in which that matters most."""
    ratios = _inverse(one.jacobian, economy.widths) @ other.jacobian
    if np.isnan(ratios).any():
        return np.inf
    return float(np.abs(np.linalg.eigvals(ratios) - 1).max())


def _two_sided_slopes(economy: Economy, centre: Trial) -> tuple[Slopes, Slopes]:
    """With the step at which they agree best."""
    tried = {}
    for factor in _STEP_FACTORS:
        ahead, behind = (_slopes(economy, centre, way * factor * _SLOPE_STEP) for way in (1, -1))
        tried[ahead, behind] = _disagreement(economy, ahead, behind)
        if tried[ahead, behind] < _AGREEMENT:
            break
    return min(tried, key=tried.__getitem__)


def _finished(economy: Economy, start: Array) -> Root | None:
    """None unless the conditions come to hold within their errors."""
    centre = economy.rough(start)
    sides = _two_sided_slopes(economy, centre)
    jacobian = (sides[0].jacobian + sides[1].jacobian) / 2
    if not (trial := _by_newton(economy, centre, jacobian)):
        return None
    is_determined = True
    if len(economy.names) > 1:
        # Where one condition follows from the others, the slopes become singular only at a root.
        earlier, sides = sides, _two_sided_slopes(economy, economy.rough(trial.point))
        pairs = product((*sides, earlier[0]), repeat=2)
        is_determined = all(_disagreement(economy, *pair) < _UNDETERMINED for pair in pairs)
    inverse = np.abs([_inverse(side.jacobian, economy.widths) for side in sides]).max(axis=0)
    errors = _CAUTION * inverse @ (trial.errors + np.abs(trial.residuals))
    errors = np.where(is_determined & np.isfinite(errors), errors, np.inf)
    return Root(trial, errors + _ROUNDING * economy.widths, sides[0])


def _by_newton(economy: Economy, trial: Trial, jacobian: Array) -> Trial | None:
    """A trial at the full tolerance whose residuals are within their errors, or negligible."""
    inverse = _inverse(jacobian, economy.widths)
    if np.isnan(inverse).any():
        return None
    negligible = np.abs(jacobian) @ (_NEGLIGIBLE * economy.tol * _sizes(economy, trial.point))
    misses = {}
    for _ in range(_MOST_FINAL_STEPS):
        trial = economy.precise(trial.point - inverse @ trial.residuals, trial)
        misses[trial] = np.max(np.abs(_residuals(trial)) / (trial.errors + negligible))
        if misses[trial] <= _LEFT_OVER:
            break
    best = min(misses, key=misses.__getitem__)
    return best if misses[best] <= 1 else None
