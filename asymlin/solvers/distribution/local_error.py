"""How wrong a policy may be, up to each level of wealth.

A solution's `error_estimate` is the worst at any wealth, up to 1e100. On the grids of another
problem that is often far beyond every household. A refined solution c* then shows where it is:

    error(a) = the largest |c / c* - 1| up to the wealth a, plus the error of c*.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...utilities.arrays import Array
from ...utilities.progress import task
from ..egm import Rule
from ..existence import NoSolutionError
from ..methods import solve
from ..solution import Solution, typical_income

_LEVELS = np.logspace(-3, 100, 413)  # of wealth, in units of income
_CAUTION = 1.5  # the largest gap may lie between the points that are compared


@dataclass(frozen=True, eq=False)
class LocalError:
    """Of a `solution` that kept the grids of a start, and was meant to meet `tol`."""

    solution: Solution
    tol: float

    def up_to(self, wealth: Array | float) -> Array | float:
        """The relative error in consumption, in any state and at any age."""
        if self._by_level is None:
            return self.solution.error_estimate
        return np.interp(wealth, *self._by_level)

    @cached_property
    def _by_level(self) -> tuple[Array, Array] | None:
        """Levels of wealth and the errors there, or None if one number serves for all."""
        solution, problem = self.solution, self.solution.problem
        if solution.converged:
            return None
        try:
            with task("Measuring the policy's error"):
                refined = solve(problem, self.tol, start=solution)
        except NoSolutionError:
            return None
        levels = typical_income(problem) * _LEVELS
        gaps = np.zeros(len(levels))
        for age in range((problem.horizon or 0) + 1):
            rules = solution.reduced(age), refined.reduced(age)
            for state in range(problem.n_states):
                wealth, gap = _gaps(*rules, state)
                # Each gap counts from the level below it, so that interpolation never lowers it.
                below = np.maximum(levels.searchsorted(wealth) - 1, 0)
                np.maximum.at(gaps, below, gap)
        errors = _CAUTION * np.maximum.accumulate(gaps) + refined.error_estimate
        return levels, np.fmin(errors, solution.error_estimate)


@np.errstate(all="ignore")
def _gaps(rule: Rule, refined: Rule, state: int) -> tuple[Array, Array]:
    """Wealth at and between the nodes of both, and the relative gap in consumption there."""
    nodes = np.union1d(rule.wealth[state], refined.wealth[state])
    wealth = np.append(nodes, (nodes[1:] + nodes[:-1]) / 2)
    own, better = rule(wealth, state), refined(wealth, state)
    return wealth, np.where(own == better, 0, np.abs(own / better - 1))
