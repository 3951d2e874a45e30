"""Policy iteration by the endogenous grid method, as Ma and Toda (2022) state it.

The first guess is min{a, c̄a + (1 - c̄)ā}, where c̄ is the asymptotic MPC moved towards one by α,
and ā approximates the wealth at which the borrowing constraint stops binding. Iteration stops
when no node's consumption changes by more than a relative step.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..models import SavingsProblem
from ..models.reduction import reduction
from ..utilities import InputError, progress
from ..utilities.arrays import Array
from .egm import CubicEuler, LinearPolicy, Rule, ages_alike, euler_by_age
from .existence import meaning_of_flats, require_positive_consumption
from .iteration import History
from .solution import SameAtEveryAge

_MOST_ITERATIONS = 100_000
# A step this small is rounding: further periods of the same model change nothing.
_SETTLED = 1e-14
# Of a very long life, so many of the last ages show whether the result is the optimum.
_AGES_SEARCHED = 1000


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
        ages = problem.horizon + (not reduction(problem).ends_with_nothing)
        run = _induct(step, ages, ages_alike(equations), max_iterations or ages)
        return _with_its_meaning(run, equations, problem.horizon)
    require_positive_consumption(equations[0])
    # The paper's guess needs positive asymptotic MPCs; without them it starts from c = a.
    slope = np.ones(problem.n_states)
    if limit_mpc is not None:
        slope = np.where(limit_mpc > 0, alpha + (1 - alpha) * limit_mpc, alpha or 1.0)
    run = _iterate(step, step.first_guess(slope), tol, max_iterations or _MOST_ITERATIONS)
    return _with_its_meaning(run, equations, 1)


def _with_its_meaning(run: PaperRun, equations: list[CubicEuler], steps: int) -> PaperRun:
    if not equations[0].coordinates.has_flats:
        return run
    ages = range(steps)[-_AGES_SEARCHED:]
    pairs = ((equations[age].outcomes, run.rule_at(age + 1)) for age in ages)
    return replace(run, reason=run.reason + meaning_of_flats(pairs))


class _Step:
    """From the policy of one age to that of the age before, on a fixed grid of savings."""

    def __init__(self, equations: list[CubicEuler], savings: Array) -> None:
        self._equations, self._savings = equations, savings
        self.spending_all = LinearPolicy.spending_all(equations[-1].equation.choice, savings)

    def __call__(self, following: LinearPolicy, age: int) -> LinearPolicy:
        euler, savings = self._equations[age], self._savings
        consumption = euler.equation.consumption(following, savings)
        # A state with nothing to save for consumes all, at whatever nodes.
        spends_all = euler.equation.spends_all
        consumption[spends_all] = savings + euler.coordinates.scale
        choice = euler.equation.choice
        wealth = choice.wealth(savings * ~spends_all[:, None], consumption)
        return LinearPolicy(choice, wealth, consumption)

    def first_guess(self, slope: Array) -> LinearPolicy:
        threshold = self._equations[0].equation.consumption(self.spending_all, np.zeros(1))
        line = slope[:, None] * self._savings + (1 - slope[:, None]) * threshold
        last = self.spending_all
        return LinearPolicy(last.choice, last.wealth, np.fmin(self._savings, line))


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
    """Nothing is saved at age `horizon`, and the first `alike` ages have the same equation."""
    history, policy, change = History[LinearPolicy](), step.spending_all, math.inf
    policy_at = partial(history.at, earlier=step)
    history.record(horizon, policy, 0)
    with progress.task("Solving, period by period", horizon) as task:
        for age in reversed(range(horizon)):
            if change <= _SETTLED and age + 1 < alike:
                reason = f"The policy no longer changed after {task.done:,} periods."
                return PaperRun(policy_at, task.done, True, reason)
            if task.done == most:
                return PaperRun(policy_at, most, False, _cut_off(most, change))
            updated = step(policy, age)
            if not np.isfinite(updated.consumption).all():
                return PaperRun(policy_at, task.done, False, _not_finite(task.done))
            change, policy = _change(policy, updated), updated
            # It holds wealth and consumption, each with and without the origin.
            history.record(age, policy, 4 * policy.wealth.nbytes)
            task.done += 1
    reason = "Backward induction went through every period."
    return PaperRun(policy_at, horizon, True, reason)


def _change(old: LinearPolicy, new: LinearPolicy) -> float:
    """Consumption that stays at zero gives NaN, which `fmax` passes over."""
    changes = np.abs(new.consumption / old.consumption - 1)
    return float(np.fmax.reduce(changes, axis=None, initial=0))


def _not_finite(count: int) -> str:
    return f"Iteration {count + 1:,} gave consumption that is not a finite number."


def _cut_off(count: int, change: float) -> str:
    return f"The limit of {count:,} iterations was reached at a relative step of {change:.2g}."
