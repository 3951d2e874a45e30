"""The matrices K(θ)[z, ẑ] = P[z, ẑ] E[β R^θ], and their spectral radii."""

import math
from typing import Literal

import numpy as np

from ...utilities.arrays import Array, Mask
from ..problem import SavingsProblem, kept_with_problem, require_no_unknowns
from .perron import log_radius, log_sum_exp

# Which outcomes a matrix counts. Only K(0) counts those with R = 0.
Outcomes = Literal["all", "with a return", "without income"]

_MOST_KEPT = 5  # the matrices of one check
_LOG_LARGEST_FLOAT = 709


def compact(array: Array) -> Array:
    """A broadcast array without the axes along which it only repeats itself."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


def log_expectation(problem: SavingsProblem, log_values: Array) -> Array:
    """log(P[z, ẑ] E[value]) from log values [today, next, node]."""
    with np.errstate(divide="ignore"):
        if log_values.shape[2] == 1:
            return np.log(problem.P) + log_values[..., 0]
        return np.log(problem.P) + log_sum_exp(log_values + np.log(problem.weights))


def log_return_powers(problem: SavingsProblem, theta: float) -> Array:
    """log R^θ, where R = 0 contributes nothing whatever θ is."""
    return _log_powers(compact(problem.R), theta)


def _log_powers(R: Array, theta: float) -> Array:
    if R.all():
        return theta * np.log(R)
    return np.where(R > 0, theta * np.log(np.where(R > 0, R, 1)), -np.inf)


@kept_with_problem
def _known_matrices(problem: SavingsProblem) -> dict[tuple[float, Outcomes], Array]:
    require_no_unknowns(problem)
    return {}


def log_moment_matrix(
    problem: SavingsProblem, theta: float, outcomes: Outcomes = "with a return"
) -> Array:
    """Read-only, and kept with the problem: one check asks for the same few matrices repeatedly."""
    known = _known_matrices(problem)
    if (matrix := known.get((theta, outcomes))) is None:
        with np.errstate(divide="ignore"):
            terms = np.log(compact(problem.beta))
        if outcomes == "without income" and problem.curve:
            # Wealth then dwindles, so the return that counts is that on the first unit saved.
            terms = terms + _log_powers(problem.marginal_return(0, ...), theta)
        elif outcomes != "all":
            terms = terms + log_return_powers(problem, theta)
        if outcomes == "without income":
            terms = np.where(compact(problem.Y) == 0, terms, -np.inf)
        matrix = log_expectation(problem, terms)
        matrix.flags.writeable = False
        if len(known) < _MOST_KEPT:
            known[theta, outcomes] = matrix
    return matrix


def links_of(problem: SavingsProblem, outcomes: Outcomes = "with a return") -> Mask:
    """[today][next]: whether one of these outcomes can occur and has βR > 0."""
    return log_moment_matrix(problem, 1, outcomes) > -np.inf


def radius_of(
    problem: SavingsProblem, theta: float, outcomes: Outcomes = "with a return"
) -> float | None:
    """None past the largest float."""
    log_value = log_radius(log_moment_matrix(problem, theta, outcomes))
    return math.exp(log_value) if log_value < _LOG_LARGEST_FLOAT else None


def _exp(log_values: Array | float) -> Array:
    with np.errstate(over="ignore"):
        return np.exp(log_values)


def moment_matrix(problem: SavingsProblem, theta: float) -> Array:
    """The matrix K(θ)[z, ẑ] = P[z, ẑ] E[β R^θ].

    Parameters
    ----------
    problem : SavingsProblem
        Its β and R are those of age 0, net of growth, survival and taste.
    theta : float
        The power of R. Where R = 0, K(0) still counts β, and every other K(θ) counts nothing.

    Returns
    -------
    array
        [today's state][next state].
    """
    return _exp(log_moment_matrix(problem, theta, "all" if theta == 0 else "with a return"))


def return_matrix(problem: SavingsProblem, gamma: float) -> Array:
    """The matrix K(1 - γ), which sets the limit MPCs.

    Parameters
    ----------
    problem : SavingsProblem
        As for `moment_matrix`.
    gamma : float
        The relative risk aversion of the rich. βR^(1-γ) is 0 where R = 0, also at γ = 1.

    Returns
    -------
    array
        [today's state][next state].
    """
    return _exp(log_moment_matrix(problem, 1 - gamma))


def spectral_radii(problem: SavingsProblem, gamma: float | None) -> dict[str, float | None]:
    """The three spectral radii of the theory: the long-run means of β, βR and βR^(1-γ).

    Parameters
    ----------
    problem : SavingsProblem
        As for `moment_matrix`.
    gamma : float or None
        The relative risk aversion of the rich.

    Returns
    -------
    dict
        The keys are "K(0)", "K(1)" and "K(1-gamma)". A radius is None without a γ, or past the
        largest float.
    """
    return {
        "K(0)": radius_of(problem, 0, "all"),
        "K(1)": radius_of(problem, 1),
        "K(1-gamma)": None if gamma is None else radius_of(problem, 1 - gamma),
    }
