"""Measure the limit of c(a)/a without the theory, and judge a stated limit against it.

Where the theory's limit is zero, the elasticity of consumption is judged too.

A limit agrees if it lies within the measurement's uncertainty, and that is narrow. It disagrees if
it lies well outside. Anything else is unknown.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...models.theory import can_reach, compact, excess_return, links_of
from ...proofs_checks import ProblemReport
from ...proofs_checks.reports import obstacle_to_solving
from ...proofs_checks.verdict import Verdict, fails, holds, unknown
from ...results.figures import percent
from ...solvers import TailMeasurement, measure_tail
from ...utilities import InputError, Utility
from ...utilities.arrays import Array
from .elasticity import Elasticities, elasticity_verdict, measured_elasticities
from .extrapolation import NEGLIGIBLE_LAG, Limit, extrapolated

# Relative gaps below this are not held against a limit, however precise the measurement.
_AGREEMENT = 1e-4
# With a wider relative uncertainty, a limit that is off by 1% could pass.
_WIDEST = 3e-3
# The same for a limit of zero, as a share of the last c(a)/a.
_WIDEST_AT_ZERO = 0.03
# A failure needs a gap of this many uncertainties.
_CLEAR_GAP = 3
_LARGEST_ERROR = 1e-3
_LEAST_DECADES = 6
# A slowly varying factor in u' can put marginal value this far from a power of wealth.
_SCALE_MARGIN = 100


class Slopes(NamedTuple):
    """The measured limits and their absolute uncertainties, by state; None if not measured."""

    tail: TailMeasurement | None
    measured: Array | None
    uncertainty: Array | None
    verdict: Verdict
    elasticities: Elasticities | None = None


def measure_slopes(theory: ProblemReport, claim: Array | None = None) -> Slopes:
    """Solve, and compare with the `claim` or else with the theory's limits."""
    if obstacle := obstacle_to_solving(theory):
        return Slopes(None, None, None, unknown(f"Not solved: {obstacle}."))
    try:
        tail = measure_tail(theory.problem)
    except InputError as error:
        return Slopes(None, None, None, unknown(f"Not solved: {error}."))
    return judge_tail(theory, tail, claim)


def judge_tail(theory: ProblemReport, tail: TailMeasurement, claim: Array | None) -> Slopes:
    """The verdict is that of the worst state."""
    if not tail.error_estimate < _LARGEST_ERROR:
        return Slopes(tail, None, None, unknown(f"The solve did not converge. {tail.reason}"))
    if not all(_dwarfs_income(step, tail.wealth[-1]) for step in _steps(theory.problem)):
        verdict = unknown(
            f"The solve reaches only to wealth {tail.wealth[-1]:.3g}, where income still matters."
        )
        return Slopes(tail, tail.ratio[:, -1].copy(), np.full(len(tail.ratio), np.inf), verdict)
    varies_regularly = theory.checks["regular_variation"].status == "holds"
    found = _inherited(theory.problem, _measured(theory, tail, varies_regularly))
    elasticities = measured_elasticities(tail)
    shortfall = _shortfall(theory, tail, elasticities)
    elasticities = elasticities._replace(uncertainty=elasticities.uncertainty + shortfall)
    for z in np.flatnonzero(shortfall * (not theory.problem.has_one_utility)):
        if not found[z].falls_to_zero:
            found[z] = Limit(float(tail.ratio[z, -1]), np.inf)
    measured, uncertainty = (np.array([limit[part] for limit in found]) for part in (0, 1))
    stated = theory.asymptotic_mpc if claim is None else claim
    if stated is None:
        verdict = unknown("Without an asymptotic exponent there is no limit to compare with.")
        return Slopes(tail, measured, uncertainty, verdict, elasticities)
    verdicts = [
        _swings(tail, z, stated[z], varies_regularly) or _compared(tail, z, found[z], stated[z])
        for z in range(len(found))
    ]
    if slow := _slow_return(theory.problem, tail):
        for state, (limit, verdict) in enumerate(zip(found, verdicts, strict=True)):
            is_premature = limit.falls_to_zero and verdict.status == "fails"
            if is_premature or verdict.status == "unknown":
                verdicts[state] = unknown(f"{verdict.detail} {slow.detail}")
    if theory.asymptotic_mpc is not None:
        for z in np.flatnonzero((stated == 0) & (theory.asymptotic_mpc > 0)):
            if verdicts[z].status == "holds":
                text = f"{theory.asymptotic_mpc[z]:.3g}"
                verdicts[z] = unknown(f"The measurement cannot tell 0 from the formula's {text}.")
    if (doubt := _nearly_equal_curvatures(theory, tail)) is not None:
        verdicts = [doubt if each.status == "fails" else each for each in verdicts]
    if varies_regularly and theory.asymptotic_elasticity is not None:
        for z in np.flatnonzero(theory.asymptotic_mpc == 0):
            value, spread = elasticities.value[z], elasticities.uncertainty[z]
            formula = theory.asymptotic_elasticity[z]
            second = elasticity_verdict(value, spread, formula, shortfall[z] > 0)
            if second.status == "fails":
                second = slow or second
            worse = max(verdicts[z], second, key=severity)
            verdicts[z] = replace(worse, detail=f"{verdicts[z].detail} {second.detail}")
    gaps = np.abs(measured - stated) / np.maximum(stated, tail.ratio[:, -1]).clip(min=1e-300)
    worst = max(range(len(found)), key=lambda z: (severity(verdicts[z]), gaps[z]))
    verdict = in_state(verdicts, worst, theory.problem.state_names)
    return Slopes(tail, measured, uncertainty, verdict, elasticities)


def _shortfall(theory: ProblemReport, tail: TailMeasurement, measured: Elasticities) -> Array:
    """By state, how much further the elasticity must fall beyond the last wealth solved, or 0.

    In the end, marginal value falls no faster than that of any state or utility within reach,
    however small its chance or weight. The result is only ever added to an uncertainty.
    """
    limits, problem = theory.rich_limits, theory.problem
    if limits is None:
        gammas, least = np.ones(problem.n_states), np.ones(problem.n_states)
    else:
        curvatures = limits.curvatures
        gammas = curvatures.values[curvatures.of_states(reduction(problem).step())[0]]
        least = curvatures.values[limits.rank]
    if problem.horizon is None:
        links, highest = links_of(problem), gammas * (measured.value + measured.uncertainty)
        for exponent in np.unique(highest[highest < gammas]):
            least = np.where(can_reach(links, highest == exponent), least.clip(max=exponent), least)
    excess = measured.value - least / gammas
    if limits is not None:
        # A term that has yet to take over must still be the smaller one. If the solution's marginal
        # value is far below it, the solution has left it out, and gets no benefit of the doubt.
        log_a = np.log(tail.wealth[-1])
        log_c = log_a + np.log(tail.ratio[:, -1].clip(min=1e-300))
        log_k = limits.curvatures.of_states(reduction(problem).step())[1]
        promised = limits.log_scale[0] - limits.exponent[0] * log_a
        excess[log_k - gammas * log_c < promised - np.log(_SCALE_MARGIN)] = 0
    return np.where(excess > measured.uncertainty + _AGREEMENT, excess, 0)


def _nearly_equal_curvatures(theory: ProblemReport, tail: TailMeasurement) -> Verdict | None:
    """Two such utilities act as if their curvatures were equal, over any range that floats hold."""
    gaps = np.diff(theory.rich_limits.curvatures.values) if theory.rich_limits else np.array([])
    if not (gaps * np.log10(tail.wealth[-1] / tail.wealth[0]) < _LEAST_DECADES).any():
        return None
    return unknown(
        f"Two curvatures differ by only {gaps.min():.2g}, so c(a)/a nears its limit only far "
        f"beyond the solve's last wealth, {tail.wealth[-1]:.0e}."
    )


def _slow_return(problem: SavingsProblem, tail: TailMeasurement) -> Verdict | None:
    """Where the marginal return is still falling, a power of wealth is not yet the final one."""
    far = tail.wealth[len(tail.wealth) // 2 :]
    lag = excess_return(problem, far)[0]
    if lag < NEGLIGIBLE_LAG:
        return None
    return unknown(
        f"At a = {far[0]:.0e} the marginal return is still {lag:.2g} above its limit, so the "
        "approach is too slow to see."
    )


def severity(verdict: Verdict) -> int:
    return ("holds", "unknown", "fails").index(verdict.status)


def in_state(verdicts: Sequence[Verdict], state: int, names: Sequence[str]) -> Verdict:
    """One state's verdict, which names the state if the others' statuses differ."""
    verdict = verdicts[state]
    if all(other.status == verdict.status for other in verdicts):
        return verdict
    return Verdict(verdict.status, verdict.evidence, f"State {names[state]}: {verdict.detail}")


def _measured(theory: ProblemReport, tail: TailMeasurement, varies_regularly: bool) -> list[Limit]:
    utilities, limits = reduction(theory.problem).step().utilities, theory.rich_limits
    found, return_lag = [], excess_return(theory.problem, tail.wealth)
    for utility, row in zip(utilities, tail.ratio, strict=True):
        gamma = (
            limits.curvatures.values[limits.curvatures.of(utility)[0]] if limits else theory.gamma
        )
        if gamma is None or utility.crra_gamma is not None:
            found.append(extrapolated(tail.wealth, row, tail.error_estimate, None, return_lag))
        elif varies_regularly:
            excess = partial(_beyond_power, utility, gamma)
            found.append(extrapolated(tail.wealth, row, tail.error_estimate, excess, return_lag))
        else:  # The exponent of u' need never reach γ, so nothing can be read off there.
            found.append(Limit(float(row[-1]), np.inf))
    return found


def _beyond_power(utility: Utility, gamma: float, log_c: Array) -> Array:
    return utility.in_logs.log_marginal(log_c) + gamma * log_c


def _steps(problem: SavingsProblem) -> list[SavingsProblem]:
    return [reduction(problem).step(age) for age in reduction(problem).changes]


def _dwarfs_income(step: SavingsProblem, wealth: float) -> bool:
    """Whether this wealth is far above any income even after the worst return."""
    R = compact(step.return_at_infinity)
    return bool(wealth * R.min(where=R > 0, initial=1) > 10**_LEAST_DECADES * compact(step.Y).max())


def _inherited(problem: SavingsProblem, limits: list[Limit]) -> list[Limit]:
    """A state's limit is no surer than that of any state it can reach.

    However rare that outcome, it comes to dominate at some wealth if consumption falls there.
    """
    links = np.any([links_of(step) for step in _steps(problem)], axis=0)
    doubts = np.array([each.uncertainty / each.value if each.value else 1 for each in limits])
    if not problem.has_one_utility:
        # A more curved state may consume ever less without ruling the others: see `_shortfall`.
        doubts[[each.falls_to_zero for each in limits]] = 0
    widest = doubts.copy()
    for level in np.unique(doubts[doubts > _AGREEMENT]):
        widest[can_reach(links, doubts >= level)] = level
    return [
        each
        if each.falls_to_zero or not each.value
        else each._replace(uncertainty=each.value * doubt)
        for each, doubt in zip(limits, widest, strict=True)
    ]


def _compared(tail: TailMeasurement, state: int, found: Limit, stated: float) -> Verdict:
    last, top = tail.ratio[state, -1], f"a = {tail.wealth[-1]:.0e}"
    if found.falls_to_zero:
        seen = f"c(a)/a is {last:.2g} at {top}, and keeps falling like a power of a"
        if stated == 0:
            return holds(f"{seen}.", "numerical")
        if stated > last:
            return fails(f"{seen}; the limit is not {stated:.6g}.", "numerical")
        return unknown(f"{seen}; it has yet to pass {stated:.6g}.")
    if found.uncertainty == np.inf:
        return unknown(f"c(a)/a is {last:.6g} at {top}, but may still change beyond that.")
    seen = f"The limit measured up to {top} is {found.value:.7g} ± {found.uncertainty:.1g}"
    gap, allowed = abs(found.value - stated), max(found.uncertainty, _AGREEMENT * stated)
    if gap > _CLEAR_GAP * allowed:
        return fails(f"{seen}, not {stated:.7g}.", "numerical")
    if gap > allowed:
        return unknown(f"{seen}, which neither confirms nor rules out {stated:.7g}.")
    if found.uncertainty > (_WIDEST * stated or _WIDEST_AT_ZERO * last):
        return unknown(f"{seen}, too wide to confirm {stated:.7g}.")
    return holds(f"{seen}.", "numerical")


def _swings(
    tail: TailMeasurement, state: int, stated: float, varies_regularly: bool
) -> Verdict | None:
    """A failure if c(a)/a crosses the middle of its range again and again, undamped.

    Under regular variation such swings are known to fade in the end.
    """
    start = len(tail.wealth) // 2
    ratio = tail.ratio[state, start:]
    low, high = ratio.min(), ratio.max()
    if (
        varies_regularly
        or not stated
        or high - low <= max(_AGREEMENT, 3 * tail.error_estimate) * high
    ):
        return None
    sides = np.round((ratio - low) / (high - low) * 2)
    earlier, later = np.array_split(np.abs(ratio - stated), 2)
    if np.count_nonzero(np.diff(sides[sides != 1])) < 3 or later.max() < 0.9 * earlier.max():
        return None
    ends = [
        f"{percent(abs(end / stated - 1), 3)} {'above' if end > stated else 'below'}"
        for end in (low, high)
    ]
    return fails(
        f"c(a)/a oscillates between {ends[0]} and {ends[1]} the stated limit, without dying out, "
        f"over a = {tail.wealth[start]:.0e} to {tail.wealth[-1]:.0e}.",
        "numerical",
    )
