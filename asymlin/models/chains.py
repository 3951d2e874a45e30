"""Markov chains that approximate x' = (1 - ρ) mean + ρ x + innovation."""

import math
from typing import NamedTuple

import numpy as np

from ..utilities.arrays import Array
from ..utilities.errors import InputError
from .numbers import constant, whole_number
from .shocks import normal_cdf

MAX_STATES = 500


class Chain(NamedTuple):
    """A Markov chain: the `values` of its states, and its `transition` matrix [today, next]."""

    values: Array
    transition: Array


def rouwenhorst(
    count: int,
    rho: float,
    *,
    innovation_sd: float | None = None,
    unconditional_sd: float | None = None,
    mean: float = 0.0,
) -> Chain:
    """Rouwenhorst's (1995) chain for an AR(1) process x.

    It matches the mean, the variance and the autocorrelation exactly.

    Parameters
    ----------
    count : int
        The number of states.
    rho : float
        The autocorrelation.
    innovation_sd, unconditional_sd : float
        The standard deviation of the innovation, or that of x. Give exactly one.
    mean : float
        The mean of x.

    Returns
    -------
    Chain

    Examples
    --------
    >>> from asymlin import rouwenhorst
    >>> chain = rouwenhorst(2, 0.5, unconditional_sd=0.3)
    >>> chain.values.tolist(), chain.transition.tolist()
    ([-0.3, 0.3], [[0.75, 0.25], [0.25, 0.75]])
    """
    count, rho, sd = _process(count, rho, innovation_sd, unconditional_sd)
    # State i counts the switches that are on; each keeps its position with probability (1 + ρ)/2.
    still_on = [np.ones(1)]
    for _ in range(count - 1):
        still_on.append(np.convolve(still_on[-1], [(1 - rho) / 2, (1 + rho) / 2]))
    rows = [np.convolve(still_on[i], still_on[count - 1 - i][::-1]) for i in range(count)]
    return _chain(sd * math.sqrt(count - 1) * _unit_grid(count), mean, np.array(rows))


def tauchen(
    count: int,
    rho: float,
    *,
    innovation_sd: float | None = None,
    unconditional_sd: float | None = None,
    mean: float = 0.0,
    width: float = 3.0,
) -> Chain:
    """Tauchen's (1986) chain for an AR(1) process x with normal innovations.

    Parameters
    ----------
    count : int
        The number of states.
    rho : float
        The autocorrelation.
    innovation_sd, unconditional_sd : float
        The standard deviation of the innovation, or that of x. Give exactly one.
    mean : float
        The mean of x.
    width : float
        How many unconditional deviations the even grid reaches to each side of the mean.

    Returns
    -------
    Chain
    """
    count, rho, sd = _process(count, rho, innovation_sd, unconditional_sd)
    if (reach := constant(width, "width")) <= 0:
        raise InputError(f"width = {width} must be positive")
    grid = reach * _unit_grid(count)
    edges = np.concatenate([[-np.inf], (grid[:-1] + grid[1:]) / 2, [np.inf]])
    scores = (edges - rho * grid[:, None]) / math.sqrt(1 - rho**2)
    below, above = (np.vectorize(normal_cdf)(side * scores) for side in (1, -1))
    return _chain(sd * grid, mean, np.where(scores[:, :-1] < 0, np.diff(below), -np.diff(above)))


def _unit_grid(count: int) -> Array:
    return np.arange(1 - count, count, 2) / (count - 1)


def _process(
    count: int, rho: float, innovation_sd: float | None, unconditional_sd: float | None
) -> tuple[int, float, float]:
    count, rho = whole_number(count, "count", 2, MAX_STATES), constant(rho, "rho")
    if not -1 < rho < 1:
        raise InputError(f"rho = {rho:g} must lie strictly between -1 and 1")
    if (innovation_sd is None) == (unconditional_sd is None):
        raise InputError("give exactly one of innovation_sd and unconditional_sd")
    name = "unconditional_sd" if innovation_sd is None else "innovation_sd"
    if (sd := constant(unconditional_sd if innovation_sd is None else innovation_sd, name)) < 0:
        raise InputError(f"{name} = {sd:g} cannot be negative")
    return count, rho, sd if innovation_sd is None else sd / math.sqrt(1 - rho**2)


def _chain(deviations: Array, mean: float, transition: Array) -> Chain:
    # Smaller probabilities would underflow when multiplied by a shock's weight.
    chain = Chain(constant(mean, "mean") + deviations, np.where(transition < 1e-300, 0, transition))
    for array in chain:
        array.flags.writeable = False
    return chain
