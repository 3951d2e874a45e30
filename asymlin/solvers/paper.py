"""Policy iteration by the endogenous grid method, as Ma and Toda (2022) state it.

The first guess is min{a, c̄a + (1 - c̄)ā}, where c̄ is the asymptotic MPC moved towards one by α,
and ā approximates the wealth at which the borrowing constraint stops binding. Iteration stops
when no node's consumption changes by more than a relative step.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..models import SavingsProblem
from ..utilities import InputError, progress
from ..utilities.arrays import Array
from .egm import Euler, LinearPolicy, Rule, ages_alike, euler_by_age
from .euler import implied_consumption
from .existence import require_positive_consumption
from .iteration import History
from .solution import SameAtEveryAge

_MOST_ITERATIONS = 100_000
# A step this small is rounding: further periods of the same model change nothing.
_SETTLED = 1e-14


@dataclass(frozen=True)
class PaperRun:
    rule_at: Callable[[int], Rule]
    iterations: int
    converged: bool
    reason: str


@np.errstate(all="ignore")
def run_paper(
    problem: SavingsProblem,
    savings: Array,
    tol: float,
    alpha: float,
    limit_mpc: Array | None,
    max_iterations: int | None,
) -> PaperRun:
    if savings[0] != 0:
        raise InputError(f"the paper's method needs a grid that starts at 0, got {savings[0]:g}")
    equations = euler_by_age(problem)
    step = _Step(equations, savings)
    if problem.horizon is not None:
        alike = ages_alike(equations, problem.horizon)
        return _induct(step, problem.horizon, alike, max_iterations or problem.horizon)
    require_positive_consumption(equations[0].branches, equations[0].preferences)
    # The paper's guess needs positive asymptotic MPCs; without them it starts from c = a.
    slope = np.ones(problem.n_states)
    if limit_mpc is not None:
        slope = np.where(limit_mpc > 0, alpha + (1 - alpha) * limit_mpc, alpha or 1.0)
    return _iterate(step, step.first_guess(slope), tol, max_iterations or _MOST_ITERATIONS)


class _Step:
    """From the policy of one age to that of the age before, on a fixed grid of savings."""

    def __init__(self, equations: list[Euler], savings: Array) -> None:
        self._equations, self._savings = equations, savings
        branches = equations[0].branches
        fits = len(equations) == 1 and len(branches.batches(savings.size)) == 1
        self._tomorrow = branches.next_wealth(savings) if fits else None
        self._wealth = np.tile(savings, (branches.n_states, 1))

    def __call__(self, following: LinearPolicy, age: int) -> LinearPolicy:
        euler, savings = self._equations[age % len(self._equations)], self._savings
        preferences, spends_all = euler.preferences, euler.branches.spends_all
        consumption = implied_consumption(
            preferences.utility, euler.branches, following, savings, self._tomorrow
        )
        # A state with nothing to save for consumes all, at whatever nodes.
        consumption[spends_all] = savings + preferences.scale
        return LinearPolicy(consumption + savings * ~spends_all[:, None], consumption)

    def last_period(self) -> LinearPolicy:
        return LinearPolicy(self._wealth, self._wealth)

    def first_guess(self, slope: Array) -> LinearPolicy:
        euler = self._equations[0]
        threshold = implied_consumption(
            euler.preferences.utility, euler.branches, lambda a, _: a, np.zeros(1)
        )
        line = slope[:, None] * self._savings + (1 - slope[:, None]) * threshold
        return LinearPolicy(self._wealth, np.fmin(self._savings, line))


def _iterate(step: _Step, policy: LinearPolicy, tol: float, most: int) -> PaperRun:
    with progress.task("Solving") as task:
        while task.done < most:
            updated = step(policy, 0)
            if not np.isfinite(updated.consumption).all():
                return PaperRun(SameAtEveryAge(policy), task.done, False, _not_finite(task.done))
            change, policy = _change(policy, updated), updated
            task.done += 1
            if change < tol:
                reason = f"The relative step fell below {tol:g}; the error can be much larger."
                return PaperRun(SameAtEveryAge(policy), task.done, True, reason)
    return PaperRun(SameAtEveryAge(policy), most, False, _cut_off(most, change))


def _induct(step: _Step, horizon: int, alike: int, most: int) -> PaperRun:
    history, policy, change = History(step), step.last_period(), math.inf
    history.record(horizon, policy, 0)
    with progress.task("Solving, period by period", horizon) as task:
        for age in reversed(range(horizon)):
            if change <= _SETTLED and age + 1 < alike:
                reason = f"The policy no longer changed after {task.done:,} periods."
                return PaperRun(history.__getitem__, task.done, True, reason)
            if task.done == most:
                return PaperRun(history.__getitem__, most, False, _cut_off(most, change))
            updated = step(policy, age)
            if not np.isfinite(updated.consumption).all():
                return PaperRun(history.__getitem__, task.done, False, _not_finite(task.done))
            change, policy = _change(policy, updated), updated
            # It holds wealth and consumption, each with and without the origin.
            history.record(age, policy, 4 * policy.wealth.nbytes)
            task.done += 1
    reason = "Backward induction went through every period."
    return PaperRun(history.__getitem__, horizon, True, reason)


def _change(old: LinearPolicy, new: LinearPolicy) -> float:
    before, after = old.consumption, new.consumption
    return float(np.abs(np.where(after == before, 0, after / before - 1)).max())


def _not_finite(count: int) -> str:
    return f"Iteration {count + 1:,} gave consumption that is not a finite number."


def _cut_off(count: int, change: float) -> str:
    return f"The limit of {count:,} iterations was reached at a relative step of {change:.2g}."
