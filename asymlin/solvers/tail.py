"""Measure c(a)/a far out, without the theory that the measurement is to be compared with."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..models import SavingsProblem
from ..utilities.arrays import Array
from .adaptive import solve_adaptively
from .existence import require_solvable
from .mesh import checked_tolerance
from .refinement import LENIENCY, Goal
from .solution import Solution, typical_income

_POINTS_PER_DECADE = 10
# Ten short of the range that a solve covers.
_DECADES = 90
# Enough for all but fine wiggles, which then get a second, more lenient attempt.
_FIRST_NODES = 12_000
# In units of income: wiggles at moderate wealth have faded by here.
_TAIL_START = 1e15
# A straight tail has no error but that of the linear solves, so these set how sharp the limit is.
_LINEAR_SHARE = 0.003


@dataclass(frozen=True, eq=False, repr=False)
class TailMeasurement:
    """The share of wealth that is consumed, over many decades of wealth. Made by `measure_tail`.

    Attributes
    ----------
    wealth : ndarray
        Ten levels for each decade.
    ratio : ndarray
        c(a)/a, as [state][wealth].
    converged, error_estimate, reason, iterations
        As for a `Solution`.
    solution : Solution
        The policy that the ratios were read from.
    """

    wealth: Array
    ratio: Array
    converged: bool
    error_estimate: float
    reason: str
    iterations: int
    solution: Solution | None = None

    def __post_init__(self) -> None:
        self.wealth.flags.writeable = self.ratio.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
        self.__post_init__()

    def __repr__(self) -> str:
        last = np.array2string(self.ratio[:, -1], precision=6, threshold=8, separator=", ")
        return (
            f"<TailMeasurement: {'' if self.converged else 'NOT '}converged, c(a)/a = {last} at "
            f"a = {self.wealth[-1]:.3g}, error estimate {self.error_estimate:.1e}>"
        )


def _no_theory() -> None:
    """In place of the limit MPCs."""


def measure_tail(problem: SavingsProblem, tol: float = 3e-5) -> TailMeasurement:
    """Measure c(a)/a far out, with a solver that knows nothing of the theory.

    The first guess is arbitrary, and beyond its grid the policy only continues its own last slope
    in logs. So neither the limit MPCs nor the elasticity of the rich enter the measurement.

    Parameters
    ----------
    problem : SavingsProblem
    tol : float
        The largest relative error in consumption.

    Returns
    -------
    TailMeasurement
        Wealth runs from typical income to 1e90 times that, or as far as floats can follow the
        policy. Wealth and consumption are counted from their least values, at age 0.
    """
    require_solvable(problem)
    tol, scale = checked_tolerance(tol), typical_income(problem)
    goal = Goal(tol, linear_share=_LINEAR_SHARE)
    solution, highest = solve_adaptively(
        problem, replace(goal, most_nodes=_FIRST_NODES), _no_theory
    )
    reason = solution.reason
    if not solution.converged:
        # Fine wiggles at moderate wealth can take any number of nodes, and say nothing of the tail.
        start = _TAIL_START * scale
        second, top = solve_adaptively(problem, replace(goal, strict_from=start), _no_theory)
        if second.error_estimate < solution.error_estimate and top > start:
            solution, highest = second, top
            reason = f"{second.reason} Below wealth {start:.0e} it may be {LENIENCY} times that."
    decades = int(np.clip(math.log10(max(highest / scale, 1)), 1, _DECADES))
    wealth = scale * np.logspace(0, decades, _POINTS_PER_DECADE * decades + 1)
    rule = solution.reduced(0)
    ratio = np.stack([rule(wealth, state) / wealth for state in range(problem.n_states)])
    return TailMeasurement(
        wealth,
        ratio,
        solution.converged,
        solution.error_estimate,
        reason,
        solution.iterations,
        solution,
    )
