"""Policy iteration by the endogenous grid method, as Ma and Toda (2022) state it.

The first guess is min{a, c̄a + (1 - c̄)ā}, where c̄ is the asymptotic MPC moved towards one by α,
and ā approximates the wealth at which the borrowing constraint stops binding. Iteration stops
when no node's consumption changes by more than a relative step.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..models import SavingsProblem
from ..utilities.arrays import Array
from .egm import Branches, LinearPolicy
from .euler import implied_consumption


@dataclass(frozen=True)
class PaperRun:
    wealth: Array
    consumption: Array
    following: LinearPolicy | None
    iterations: int
    converged: bool
    reason: str


def run_paper(
    problem: SavingsProblem,
    branches: Branches,
    savings: Array,
    tol: float,
    slope: Array,
    max_iterations: int,
) -> PaperRun:
    """`slope` is that of the first guess, which a finite horizon replaces by c = a."""
    wealth = np.tile(savings, (problem.n_states, 1))
    consumption = wealth
    if problem.horizon is None:
        consumption = _first_guess(problem, branches, savings, slope)
    tomorrow = branches.next_wealth(savings) if len(branches.parts(savings.size)) == 1 else None
    following, step, count = None, math.inf, 0
    while count < min(max_iterations, math.inf if problem.horizon is None else problem.horizon):
        policy = LinearPolicy(wealth, consumption)
        updated = implied_consumption(problem, branches, policy.consume, savings, tomorrow)
        if not np.isfinite(updated[~branches.spends_all]).all():
            reason = f"Iteration {count + 1:,} gave consumption that is not a finite number."
            return PaperRun(wealth, consumption, following, count, False, reason)
        # A state with nothing to save for consumes all, at whatever nodes.
        updated[branches.spends_all] = savings + branches.scale
        step = float(np.abs(np.where(updated == consumption, 0, updated / consumption - 1)).max())
        following, consumption, count = policy, updated, count + 1
        wealth = consumption + savings * ~branches.spends_all[:, None]
        if problem.horizon is None and step < tol:
            reason = f"The relative step fell below {tol:g}; the error can be much larger."
            return PaperRun(wealth, consumption, None, count, True, reason)
    if count == problem.horizon:
        reason = "Backward induction went through every period."
        return PaperRun(wealth, consumption, following, count, True, reason)
    reason = f"The limit of {count:,} iterations was reached at a relative step of {step:.2g}."
    return PaperRun(wealth, consumption, following, count, False, reason)


def _first_guess(
    problem: SavingsProblem, branches: Branches, savings: Array, slope: Array
) -> Array:
    threshold = implied_consumption(problem, branches, lambda a, _: a, np.zeros(1))
    line = slope[:, None] * savings + (1 - slope[:, None]) * threshold
    return np.fmin(savings, line)
