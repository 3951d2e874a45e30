"""Whether a policy's errors matter: for the household's welfare, and for mean assets."""

import math
from typing import NamedTuple

import numpy as np

from ...models.theory import oldest_age
from ...results.extras import attempted
from ...results.figures import percent
from ...solvers.distribution import UnsettledError, mean_assets_under
from ...solvers.value import welfare_loss
from ...utilities import progress
from .comparisons import Comparison, Reduced, work_of_following

# The loss varies smoothly with wealth, so a sample of each curve finds its largest value.
_POINTS = 60
# A smaller loss is not worth a figure of its own.
_NO_LOSS = 1e-6
# The work allowed, in nominal seconds. The errors of a policy that passes are of little interest.
_WORK_IF_PASSED, _WORK_OTHERWISE = 1.0, 20.0
_LEFT_OUT = "were left out, since they would take too long in a model of this size"


class Consequences(NamedTuple):
    """What follows from using the audited policy in place of the true one.

    Attributes
    ----------
    welfare_loss : float or None
        The largest share of consumption, in every period, that a household at one of the audited
        points would give up to avoid following the policy from there on.
    mean_assets, true_mean_assets : float or None
        Under the audited policy and under the true one: in the long run, or over all ages. With
        growth they are ratios to permanent income.
    continuation : str
        How the policy was continued beyond its table.
    reason : str
        Why a figure is None.
    """

    welfare_loss: float | None
    mean_assets: float | None
    true_mean_assets: float | None
    continuation: str
    reason: str = ""

    @property
    def sentence(self) -> str:
        """The figures in words."""
        effects = []
        if (loss := self.welfare_loss) is not None:
            size = f"up to {percent(loss)}" if loss > _NO_LOSS else f"under {percent(_NO_LOSS)}"
            effects.append(f"costs {size} of consumption")
        if self.mean_assets is not None:
            means = f"{self.mean_assets:.3g}, against the true {self.true_mean_assets:.3g}"
            effects.append(f"leads to mean assets of {means}")
        found = f"Following the policy {' and '.join(effects)}. {self.continuation}"
        missing = f"Not all consequences are known: {self.reason}."
        return " ".join([found] * bool(effects) + [missing] * bool(self.reason))


def followed(comparison: Comparison, has_top: bool) -> Reduced:
    """The policy at every wealth. A function's points are only a sample, so are not joined."""
    return comparison.joined if _is_joined(comparison, has_top) else comparison.continued


def _is_joined(comparison: Comparison, has_top: bool) -> bool:
    return has_top and not comparison.table.is_from_values


def consequences(comparison: Comparison, has_passed: bool, has_top: bool) -> Consequences | None:
    """None for a policy that is not a finite number."""
    if not math.isfinite(comparison.error.value):
        return None
    solution, policy = comparison.reference, followed(comparison, has_top)
    continuation = _continuation(comparison, _is_joined(comparison, has_top))
    allowed = _WORK_IF_PASSED if has_passed else _WORK_OTHERWISE
    left = allowed - work_of_following(solution, solution.problem.horizon)
    if left < 0:
        return Consequences(None, None, None, continuation, f"they {_LEFT_OUT}")
    audited, true, reason = None, None, f"mean assets {_LEFT_OUT}"
    with progress.task("Weighing the errors"):
        loss, failure = attempted("the true values", lambda: _welfare_loss(comparison, policy))
        # The two distributions take about half as long as the loss.
        if work_of_following(solution, oldest_age(solution.problem)) / 2 <= left:
            audited, true, reason = _mean_assets(comparison, policy)
    if loss is None and not failure:
        failure = ("the true value is not finite, or the sum of losses was not found",)
    reasons = failure + (reason,) * bool(reason)
    return Consequences(loss, audited, true, continuation, "; ".join(reasons))


def _mean_assets(comparison: Comparison, policy: Reduced) -> tuple[float | None, float | None, str]:
    """Under the audited policy and the true one, and why either is missing."""
    try:
        return *mean_assets_under(comparison.reference, policy), ""
    except UnsettledError as error:
        reason = f"mean assets were not found to settle under this policy ({error})"
    try:
        return None, mean_assets_under(comparison.reference, comparison.truth)[1], reason
    except UnsettledError as error:
        return None, None, f"mean assets were not found to settle in the model itself ({error})"


def _welfare_loss(comparison: Comparison, policy: Reduced) -> float | None:
    """At a sample of the points, which includes the one with the largest error."""
    worst, states = comparison.error, comparison.problem.n_states
    ages = {curve.age for curve in comparison.sample} | {worst.age}
    curves, wealth = [curve for curve in comparison.curves if curve.age in ages], {}
    for first in range(0, len(curves), states):
        rows = [
            np.append(curve.surplus[curve.wealth == worst.wealth], curve.thinned(_POINTS).surplus)
            for curve in curves[first : first + states]
        ]
        wealth[curves[first].age] = np.array([np.resize(row, _POINTS + 1) for row in rows])
    losses = welfare_loss(comparison.true_value, policy, wealth)
    largest = np.fmax.reduce(np.hstack(list(losses.values())), axis=None)
    return None if np.isnan(largest) else float(largest)


def _continuation(comparison: Comparison, is_table: bool) -> str:
    ages, horizon = list(comparison.table.by_age), comparison.problem.horizon
    text = (
        "Its ratio to our solution was interpolated between the audited points, and held "
        "constant beyond them"
    )
    if is_table:
        text = (
            "Its points were joined by straight lines, and its ratio to our solution was held "
            "constant beyond them"
        )
    if horizon and (ages[0] > 0 or ages[-1] < horizon):
        audited = f"ages {ages[0]} to {ages[-1]}" if len(ages) > 1 else f"age {ages[0]}"
        text += f"; outside {audited}, our solution took its place"
    return f"{text}."
