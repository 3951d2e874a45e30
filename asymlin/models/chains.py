"""Markov chains that approximate x' = (1 - ρ) mean + ρ x + innovation."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..utilities.arrays import Array
from ..utilities.errors import InputError
from .numbers import constant, remember, trapezoid_weights, trapezoid_width, whole_number
from .shocks import normal_cdf

MAX_STATES = 500


class Chain(NamedTuple):
    """A Markov chain: the `values` of its states, and its `transition` matrix [today, next].

    A problem that is given these very arrays knows the process behind them. So pass `values` as a
    parameter and write ``Y="exp(x)"``: ``np.exp(values)`` is only a list by state.
    """

    values: Array
    transition: Array


class Autoregression(NamedTuple):
    """A process and the chain for it, under the keys of [states]. Pickles name this class."""

    chain: str
    states: int
    rho: float
    innovation_sd: float | None
    unconditional_sd: float | None
    mean: float
    width: float | None = None

    @property
    def sd(self) -> float:
        if self.innovation_sd is None:
            return self.unconditional_sd or 0.0
        return self.innovation_sd / math.sqrt(1 - self.rho**2)

    @property
    def definition(self) -> dict[str, Any]:
        keys = ("chain", "count", *self._fields[2:])
        return {key: value for key, value in zip(keys, self, strict=True) if value is not None}

    def discretised(self) -> Chain:
        settings = self.definition
        return CHAINS[settings.pop("chain")](**settings)

    def unit_values(self) -> Array:
        """The chain's values, in unconditional deviations from the mean."""
        return (self.width or math.sqrt(self.states - 1)) * _unit_grid(self.states)

    def scores(self, today: Array, following: Array) -> Array:
        """[today, next]: the innovation that leads from one unit value to another, over its sd."""
        return (following - self.rho * today[:, None]) / math.sqrt(1 - self.rho**2)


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
    process = _process("rouwenhorst", count, rho, innovation_sd, unconditional_sd, mean)
    count, rho = process.states, process.rho
    # State i counts the switches that are on; each keeps its position with probability (1 + ρ)/2.
    still_on = [np.ones(1)]
    for _ in range(count - 1):
        still_on.append(np.convolve(still_on[-1], [(1 - rho) / 2, (1 + rho) / 2]))
    rows = [np.convolve(still_on[i], still_on[count - 1 - i][::-1]) for i in range(count)]
    return _chain(process, process.sd * math.sqrt(count - 1) * _unit_grid(count), np.array(rows))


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
    process = _process("tauchen", count, rho, innovation_sd, unconditional_sd, mean)
    process = process._replace(width=_checked_width(width))
    grid = process.unit_values()
    edges = np.concatenate([[-np.inf], (grid[:-1] + grid[1:]) / 2, [np.inf]])
    scores = process.scores(grid, edges)
    below, above = (np.vectorize(normal_cdf)(side * scores) for side in (1, -1))
    transition = np.where(scores[:, :-1] < 0, np.diff(below), -np.diff(above))
    return _chain(process, process.sd * grid, transition)


def trapezoid(
    count: int,
    rho: float,
    *,
    innovation_sd: float | None = None,
    unconditional_sd: float | None = None,
    mean: float = 0.0,
    width: float | None = None,
) -> Chain:
    """The accurate chain for an AR(1) process x with normal innovations.

    The values are evenly spaced, and each chance is in proportion to the innovation's density.
    It needs about 5 / sqrt(1 - rho²) states, and from there its error falls very fast.

    Parameters
    ----------
    count, rho, innovation_sd, unconditional_sd, mean
        As in `tauchen`.
    width : float, optional
        As in `tauchen`. By default it grows with `count`, as far as the spacing allows.

    Returns
    -------
    Chain
    """
    process = _process("trapezoid", count, rho, innovation_sd, unconditional_sd, mean)
    if width is None:
        width = trapezoid_width((process.states - 1) * math.sqrt(1 - process.rho**2))
    process = process._replace(width=_checked_width(width))
    grid = process.unit_values()
    return _chain(process, process.sd * grid, trapezoid_weights(process.scores(grid, grid)))


CHAINS: dict[str, Callable[..., Chain]] = {
    "rouwenhorst": rouwenhorst,
    "tauchen": tauchen,
    "trapezoid": trapezoid,
}


def _unit_grid(count: int) -> Array:
    return np.arange(1 - count, count, 2) / (count - 1)


def _checked_width(width: float) -> float:
    if (reach := constant(width, "width")) <= 0:
        raise InputError(f"width = {width} must be positive")
    return reach


def _process(
    chain: str,
    count: int,
    rho: float,
    innovation_sd: float | None,
    unconditional_sd: float | None,
    mean: float,
) -> Autoregression:
    count, rho = whole_number(count, "count", 2, MAX_STATES), constant(rho, "rho")
    if not -1 < rho < 1:
        raise InputError(f"rho = {rho:g} must lie strictly between -1 and 1")
    if (innovation_sd is None) == (unconditional_sd is None):
        raise InputError("give exactly one of innovation_sd and unconditional_sd")
    name = "unconditional_sd" if innovation_sd is None else "innovation_sd"
    if (sd := constant(unconditional_sd if innovation_sd is None else innovation_sd, name)) < 0:
        raise InputError(f"{name} = {sd:g} cannot be negative")
    innovation_sd, unconditional_sd = (None, sd) if innovation_sd is None else (sd, None)
    mean = constant(mean, "mean")
    return Autoregression(chain, count, rho, innovation_sd, unconditional_sd, mean)


def _chain(process: Autoregression, deviations: Array, transition: Array) -> Chain:
    # Smaller probabilities would underflow when multiplied by a shock's weight.
    chain = Chain(process.mean + deviations, np.where(transition < 1e-300, 0, transition))
    for array in chain:
        remember(array, process)
    return chain
