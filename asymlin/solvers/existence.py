"""What a solution means: the limit of the finite-horizon solutions, unless that is zero."""

import math

import numpy as np

from ..models import SavingsProblem, moment_matrix, spectral_radius
from ..utilities import InputError
from ..utilities.arrays import Array
from .egm import CubicEuler, Outcomes

# A radius this close to 1 may be 1 but for rounding, and no iteration could converge on it.
_ROUNDING = 1e-13


class NoSolutionError(InputError):
    """The horizon is infinite, and the finite-horizon solutions fall to zero consumption."""


def require_solvable(problem: SavingsProblem) -> None:
    if not isinstance(problem, SavingsProblem):
        raise InputError(f"expected a SavingsProblem, got {type(problem).__name__}")
    for utility in dict.fromkeys(problem.utilities):
        utility.require_values()


def require_finite_utility(step: SavingsProblem, limit_mpc: Array) -> None:
    """Refuse CRRA with γ < 1 where saving for ever has infinite value in every state."""
    gamma = step.utility.crra_gamma if step.has_one_utility else None
    if gamma is None or gamma >= 1 or limit_mpc.any():
        return
    if spectral_radius(moment_matrix(step, 0)) < 1 - _ROUNDING:
        raise NoSolutionError(
            "γ < 1 and r(K(1-γ)) is not below 1, so utility is unbounded, "
            "and consumption falls to zero as the horizon grows"
        )


def meaning_of_solution(outcomes: Outcomes, is_converged: bool) -> str:
    """A sentence for problems outside the paper's assumptions, and otherwise nothing."""
    payoffs = outcomes.outer * outcomes.inner.sum(axis=2)
    if outcomes.mean_payoff.max() < 1 - _ROUNDING or spectral_radius(payoffs) < 1 - _ROUNDING:
        return ""
    if not is_converged:
        return " Since r(K(1)) ≥ 1, consumption may fall to zero as the horizon grows."
    return (
        " Since r(K(1)) ≥ 1 the Euler equation can have other solutions; "
        "this one is the limit of the finite horizons."
    )


def require_positive_consumption(euler: CubicEuler) -> None:
    """Refuse a risk of never earning again that makes every plan infinitely bad.

    On a path without income wealth is at most a·R·R···, so expected marginal utility is unbounded
    if E[βR^(1-γ); Y = 0] compounds to infinity, where u' behaves like c^-γ at zero.
    """
    outcomes, preferences = euler.outcomes, euler.preferences
    utility, *others = preferences.marginal.distinct
    if others or not outcomes.risks_zero_wealth(preferences.marginal.at_zero == math.inf).any():
        return
    is_function = utility.marginal_expression is None
    low = math.log(max(preferences.least, 1e-14 * outcomes.scale if is_function else 1e-280))
    log_c = np.array([low, (low + math.log(outcomes.scale)) / 2])
    log_marginal = utility.in_logs.log_marginal(log_c)
    gamma = utility.crra_gamma or (log_marginal[0] - log_marginal[1]) / (log_c[1] - log_c[0])
    terms = np.exp(np.minimum(outcomes.log_inner - gamma * np.log(outcomes.R), 600))
    matrix = (outcomes.outer * (terms * (outcomes.Y == 0)).sum(axis=2)).T
    if np.isfinite(matrix).all() and (radius := spectral_radius(matrix)) > 1 - _ROUNDING:
        raise NoSolutionError(
            f"over spells without income the long-run mean of βR^(1-γ) is {radius:.10g}, which is "
            "not below 1, so the Euler equation has no solution with positive consumption"
        )
