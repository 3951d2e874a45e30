"""Judge a measured c(a)/a against a limit.

The theorem is about c(a)/a, whose approach may be as slow as 1/log a. So a gap counts against the
limit only once the measurement has settled and u' itself has reached its asymptotic exponent.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models import SavingsProblem, asymptotic_mpc
from ..proofs_checks.verdict import Verdict, fails, holds, unknown
from ..solvers import TailMeasurement
from ..utilities.arrays import Array

AGREEMENT = 1e-4
# A gap that is explained and shrinking is agreement only if it is also this small.
_LARGEST_EXPLAINED_GAP = 0.1
_LEAST_DECADES = 6


def judge_slopes(
    problem: SavingsProblem,
    tail: TailMeasurement,
    limits: Array,
    gamma: float | None,
    *,
    varies_regularly: bool,
) -> Verdict:
    """The verdict of the worst state. If u' `varies_regularly`, its lag is known to fade."""
    if not tail.converged and not tail.error_estimate < 1e-3:
        return unknown(f"The solve did not converge. {tail.reason}")
    if tail.wealth[-1] < 10**_LEAST_DECADES * tail.wealth[0]:
        return unknown(f"The solve reaches only to wealth {tail.wealth[-1]:.3g}.")
    tolerance = max(AGREEMENT, 3 * tail.error_estimate)
    far = slice(len(tail.wealth) // 2, None)
    lags = _utility_lag(problem, tail, gamma)
    paths = [
        _Path(tail.wealth[far], ratio[far], limit, lag, tolerance)
        for ratio, limit, lag in zip(tail.ratio, limits, lags, strict=True)
    ]
    verdicts = [path.verdict(varies_regularly) for path in paths]
    worst = max(range(len(paths)), key=lambda z: (severity(verdicts[z]), paths[z].relative_gap))
    return in_state(verdicts, worst, problem.state_names)


def severity(verdict: Verdict) -> int:
    return ("holds", "unknown", "fails").index(verdict.status)


def in_state(verdicts: Sequence[Verdict], state: int, names: Sequence[str]) -> Verdict:
    """One state's verdict, which names the state if the others' statuses differ."""
    verdict = verdicts[state]
    if all(other.status == verdict.status for other in verdicts):
        return verdict
    return Verdict(verdict.status, verdict.evidence, f"State {names[state]}: {verdict.detail}")


def _utility_lag(problem: SavingsProblem, tail: TailMeasurement, gamma: float | None) -> Array:
    """How far the limit formula moves when γ gives way to the exponents that u' has out there."""
    lag = np.zeros(problem.n_states)
    if gamma is None or problem.utility.crra_gamma is not None:
        return lag
    consumption = (tail.wealth * tail.ratio.min(axis=0))[3 * len(tail.wealth) // 4 :]
    with np.errstate(all="ignore"):
        drops = problem.utility.log_marginal(consumption / 1.5) - problem.utility.log_marginal(
            consumption * 1.5
        )
    exponents = drops / np.log(1.5**2)
    if not (np.isfinite(exponents) & (exponents > 0)).all():
        return lag + np.inf
    limit = asymptotic_mpc(problem, gamma)
    for exponent in np.linspace(exponents.min(), exponents.max(), 3):
        lag = np.maximum(lag, np.abs(asymptotic_mpc(problem, float(exponent)) - limit))
    return lag


@dataclass(frozen=True)
class _Path:
    """One state's c(a)/a over the far half of the measured range, evenly spaced in log a."""

    wealth: Array
    ratio: Array
    limit: float
    lag: float
    tolerance: float

    @property
    def gaps(self) -> tuple[float, float]:
        """The largest distance from the limit near the start and near the end."""
        distance, size = np.abs(self.ratio - self.limit), len(self.ratio) // 4
        return float(distance[:size].max()), float(distance[-size:].max())

    @property
    def relative_gap(self) -> float:
        return self.gaps[1] / self.limit if self.limit else 0.0

    def verdict(self, varies_regularly: bool) -> Verdict:
        early, late = self.gaps
        noise = self.tolerance * max(self.limit, self.ratio[-1])
        span = f"a = {self.wealth[0]:.0e} to {self.wealth[-1]:.0e}"
        if late <= self.tolerance * self.limit:
            start = self.wealth[-(len(self.ratio) // 4)]
            return holds(
                f"c(a)/a is within {self.relative_gap:.1e} of the limit, relatively, from "
                f"a = {start:.0e} to {self.wealth[-1]:.0e}.",
                "numerical",
            )
        position = self._position()
        is_small = late <= _LARGEST_EXPLAINED_GAP * self.limit
        is_explained = late <= 2 * self.lag + noise
        if self._keeps_swinging(noise):
            low, high = (self._offset(value) for value in (self.ratio.min(), self.ratio.max()))
            detail = f"c(a)/a oscillates between {low} and {high}, without dying out, over {span}."
            return (
                unknown(detail)
                if varies_regularly or not self.limit
                else fails(detail, "numerical")
            )
        is_fading = varies_regularly and (late < 0.95 * early or self.relative_gap < 0.01)
        if is_small and is_explained and is_fading:
            return holds(
                f"c(a)/a is {position}, the gap due to u' not yet having reached its exponent.",
                "numerical",
            )
        if self._heads_for_limit(noise):
            return holds(
                f"c(a)/a is {position}, and closes in on it steadily over {span}.", "numerical"
            )
        if late > noise + 2 * self.lag + 10 * np.ptp(self.ratio):
            return fails(f"c(a)/a has settled over {span}, but is {position}.", "numerical")
        cause = "u' has not reached its exponent there" if is_explained else "it has not settled"
        return unknown(f"c(a)/a is {position}, but {cause}.")

    def _offset(self, ratio: float) -> str:
        if not self.limit:
            return f"{ratio:.2g} above"
        return (
            f"{abs(ratio / self.limit - 1) * 100:.3g}% {'above' if ratio > self.limit else 'below'}"
        )

    def _position(self) -> str:
        limit = "the limit" if self.limit else "the limit 0"
        return f"{self._offset(self.ratio[-1])} {limit} at a = {self.wealth[-1]:.0e}"

    def _keeps_swinging(self, noise: float) -> bool:
        """Whether the path crosses the middle half of its range again and again, undamped."""
        low, reach = self.ratio.min(), np.ptp(self.ratio)
        if reach <= noise:
            return False
        sides = np.round((self.ratio - low) / reach * 2)
        earlier, later = np.array_split(np.abs(self.ratio - self.limit), 2)
        return bool(
            np.count_nonzero(np.diff(sides[sides != 1])) >= 3 and later.max() > 0.9 * earlier.max()
        )

    def _heads_for_limit(self, noise: float) -> bool:
        """Whether the gap shrinks, and a geometric continuation of it ends near zero."""
        first, middle, last = self.ratio[[0, len(self.ratio) // 2, -1]] - self.limit
        if not abs(last) < abs(middle) < abs(first) or first * last < 0:
            return False
        if not self.limit and last > 0:
            # A power of a keeps its rate of decay, and a power of log a keeps 71% of it.
            return bool(np.log(middle / last) > max(0.65 * np.log(first / middle), 0.1))
        bend = (first - middle) - (middle - last)
        if not abs(last) < abs(first) / 2 or bend * first <= 0:
            return False
        return bool(abs(last - (middle - last) ** 2 / bend) <= abs(last) / 4 + noise)
