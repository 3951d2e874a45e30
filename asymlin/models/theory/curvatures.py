"""How the utilities of one model compare at large arguments, where each u' is about k c^-γ.

The rich are ruled by the least curvature γ within their reach, and the scales k matter only
between utilities of equal curvature. So curvatures are ordered exactly: 2 and 2 + 1e-20 differ.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from ...utilities import InputError, Utility
from ...utilities.arrays import Array, Indices, Mask
from ...utilities.formulas import CONSUMPTION, as_float, is_constant, sign_of
from ..problem import SavingsProblem
from ..reduction import reduction
from .moments import Outcomes, links_of

# An estimated curvature this close to another, relatively, is taken to equal it.
_RESOLUTION = 1e-6
# Values of log c at which scales are compared: far out, yet within reach of a Python function.
_FAR = np.array([60.0, 30.0])


class Curvatures(NamedTuple):
    """`levels` are the distinct curvatures, rising. Each of `utilities` has its `rank` among them.

    `log_scales` are log k. One is NaN if u' has no fixed ratio to the others of its rank.
    """

    utilities: list[Utility]
    levels: list[sympy.Expr]
    ranks: Indices
    log_scales: Array

    @property
    def values(self) -> Array:
        return np.array([as_float(level) for level in self.levels])

    def of_states(self, step: SavingsProblem) -> tuple[Indices, Array]:
        """The rank and log k of the utility of consumption, by state."""
        places = [self.utilities.index(each) for each in step.utilities]
        return self.ranks[places], self.log_scales[places]

    def of(self, utility: Utility) -> tuple[int, float]:
        place = self.utilities.index(utility)
        return int(self.ranks[place]), float(self.log_scales[place])


def all_steps(problem: SavingsProblem) -> list[SavingsProblem]:
    """Each distinct step that is still to be taken, with the last period of a finite horizon."""
    reduced = reduction(problem)
    steps = [reduced.step(age) for age in reduced.changes if age != problem.horizon]
    return steps if problem.horizon is None else [*steps, reduced.last_period]


def distinct_utilities(problem: SavingsProblem) -> list[Utility]:
    """Those of consumption, and then those of the motives, in the reduced model."""
    utilities = list(reduction(problem).distinct_utilities)
    if not problem.has_one_utility:
        utilities += [term.utility for step in all_steps(problem) for term in step.motive_terms]
    return list(dict.fromkeys(utilities))


def utilities_felt(step: SavingsProblem, outcomes: Outcomes) -> list[tuple[Utility, Mask]]:
    """Each utility of a step, with the states where it counts: a motive's through `outcomes`."""
    own = zip(step.utilities, np.eye(step.n_states, dtype=bool), strict=True)
    return [
        *own,
        *((m.utility, np.asarray(links_of(m, outcomes).any(axis=1))) for m in step.motive_terms),
    ]


@lru_cache(maxsize=256)
def power_form(utility: Utility) -> tuple[sympy.Expr, float] | None:
    """γ and log k, if u' is written as k (c + shift)^-γ."""
    if utility.marginal_expression is None:
        return None
    scale, rest = utility.marginal_expression.as_independent(CONSUMPTION, as_Add=False)
    base, exponent = rest.as_base_exp()
    is_power = is_constant(base - CONSUMPTION) and is_constant(exponent)
    if not (is_power and sign_of(exponent) == -1 and sign_of(scale) == 1):
        return None
    return -exponent, as_float(sympy.log(scale))


def estimated_curvature(utility: Utility) -> float:
    if (gamma := utility.tail_exponent) is None:
        raise InputError(
            f"no positive asymptotic exponent was found for {utility}; "
            "if check_utility finds one, pass it as gamma"
        )
    return gamma


def _curvature(utility: Utility) -> sympy.Expr:
    form = power_form(utility)
    return form[0] if form else sympy.Float(estimated_curvature(utility))


def estimated_log_ratio(utility: Utility, other: Utility) -> float:
    """The limit of log(u'/other'), or NaN if the samples do not settle."""
    with np.errstate(all="ignore"):
        far, near = utility.in_logs.log_marginal(_FAR) - other.in_logs.log_marginal(_FAR)
    return float(far) if abs(far - near) < _RESOLUTION else math.nan


def curvatures_of(
    problem: SavingsProblem,
    curvature: Callable[[Utility], sympy.Expr] = _curvature,
    log_ratio: Callable[[Utility, Utility], float] = estimated_log_ratio,
) -> Curvatures:
    """Exact for CRRA and HARA. For others these are estimates, unless proved ones are passed."""
    utilities = distinct_utilities(problem)
    gammas = [curvature(each) for each in utilities]
    levels: list[sympy.Expr] = []
    # Exact numbers go first, so that an estimate joins one of them and not the reverse.
    for gamma in sorted(gammas, key=lambda each: bool(each.is_Float)):
        place = _place(gamma, levels)
        if place == len(levels) or _compared(gamma, levels[place]):
            levels.insert(place, gamma)
    ranks = np.array([_place(gamma, levels) for gamma in gammas])
    forms = [power_form(each) for each in utilities]
    log_scales = np.array([form[1] if form else math.nan for form in forms])
    for rank, level in enumerate(levels):
        members = np.flatnonzero(ranks == rank)
        first = min(members, key=lambda index: forms[index] is None)
        if forms[first] is None:
            far = utilities[first].in_logs.log_marginal(_FAR)[0] + as_float(level) * _FAR[0]
            log_scales[first] = far if np.isfinite(far) else 0
        for index in members:
            if index != first and forms[index] is None:
                log_scales[index] = log_scales[first] + log_ratio(
                    utilities[index], utilities[first]
                )
    exact = [sympy.Rational(f"{float(each):.12g}") if each.is_Float else each for each in levels]
    return Curvatures(utilities, exact, ranks, log_scales)


def _place(gamma: sympy.Expr, levels: list[sympy.Expr]) -> int:
    """That of the first of the rising levels which is not below γ."""
    return bisect_left(levels, 0, key=lambda level: -_compared(gamma, level))


def _compared(gamma: sympy.Expr, other: sympy.Expr) -> int:
    if gamma.is_Float or other.is_Float:
        gap = float(gamma) / float(other) - 1
        if abs(gap) < _RESOLUTION:
            return 0
        return 1 if gap > 0 else -1
    if (sign := sign_of(gamma - other)) is None:
        raise InputError(f"it cannot be told whether the curvatures {gamma} and {other} are equal")
    return sign
