"""What a solution means: the limit of the finite-horizon solutions, unless that is zero."""

import math
from collections.abc import Iterable

import numpy as np

from ..models import SavingsProblem, spectral_radius
from ..models.theory import no_solution_reason
from ..utilities import InputError, Utility
from ..utilities.arrays import Array
from .egm import Coordinates, CubicEuler, Outcomes, Rule

# A radius this close to 1 may be 1 but for rounding, and no iteration could converge on it.
_ROUNDING = 1e-13


class NoSolutionError(InputError):
    """The horizon is infinite, and the finite-horizon solutions fall to zero consumption."""


def require_solvable(problem: SavingsProblem) -> None:
    if not isinstance(problem, SavingsProblem):
        raise InputError(f"expected a SavingsProblem, got {type(problem).__name__}")
    for utility in dict.fromkeys(problem.utilities_at(0)):
        utility.require_values()


def require_finite_utility(problem: SavingsProblem, limit_mpc: Array) -> None:
    """Refuse a model in which it is proved that saving for ever is best, in every state."""
    if not limit_mpc.any() and (reason := no_solution_reason(problem)):
        raise NoSolutionError(reason)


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


def meaning_of_flats(policies: Iterable[tuple[Outcomes, Rule]]) -> str:
    """For the paper's method: a sentence if these outcomes can lead to a flat of their rule."""
    for outcomes, following in policies:
        is_flat = following.choice.is_flat(following.consumption) & (following.savings > 0)
        highest = np.where(is_flat, following.wealth, 0).max(axis=1)
        if ((highest[:, None, None] > outcomes.next_wealth(0, ...)) & (outcomes.inner > 0)).any():
            return (
                " This is not the optimum: households can reach wealth at which they consume "
                "nothing or sit at a kink of u, and the paper's operator then misjudges what that "
                "wealth is worth. The default method finds the optimum."
            )
    return ""


def require_positive_consumption(euler: CubicEuler) -> None:
    """Refuse a risk of never earning again that makes every plan infinitely bad.

    On a path without income wealth is at most a·R·R···, so expected marginal utility is unbounded
    if E[βR^(1-γ); Y = 0] compounds to infinity, where u' or v' behaves like c^-γ at zero.
    """
    equation, outcomes = euler.equation, euler.outcomes
    if not equation.needs_positive_savings:
        return
    utilities = equation.choice.utilities
    felt = [(u, np.array([own is u for own in utilities])) for u in equation.choice.distinct]
    felt += [
        (v.distinct[0], each.risks_zero_wealth(v.at_zero == math.inf))
        for each, v in equation.motives
    ]
    for utility, states in felt:
        if utility.in_logs.log_marginal_at_zero < math.inf or not states.any():
            continue
        gamma = _curvature_at_zero(utility, euler.coordinates)
        if gamma < 1 and outcomes.curve:  # such a u is bounded below, and a tax limits the gains
            continue
        log_return = np.log(outcomes.marginal_return(0, ...))
        terms = np.exp(np.minimum(outcomes.log_weights(np.zeros(1), ...) - gamma * log_return, 600))
        matrix = (outcomes.outer * (terms * (outcomes.Y == 0)).sum(axis=2)).T[states][:, states]
        if np.isfinite(matrix).all() and (radius := spectral_radius(matrix)) > 1 - _ROUNDING:
            raise NoSolutionError(
                f"over spells without income the long-run mean of βR^(1-γ) is {radius:.10g}, which "
                "is not below 1, so the Euler equation has no solution with positive consumption"
            )


def _curvature_at_zero(utility: Utility, coordinates: Coordinates) -> float:
    if utility.crra_gamma is not None:
        return utility.crra_gamma
    is_function, scale = utility.marginal_expression is None, coordinates.scale
    low = math.log(max(coordinates.least, 1e-14 * scale if is_function else 1e-280))
    log_c = np.array([low, (low + math.log(scale)) / 2])
    return float(-np.diff(utility.in_logs.log_marginal(log_c))[0] / (log_c[1] - log_c[0]))
