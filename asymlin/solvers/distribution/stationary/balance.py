"""The masses on a grid that one period leaves unchanged.

They solve (1 + ε) m - T m = ε m₀, which is the long run from m₀ at the lowest node. That node is
eliminated last, and so is the one small pivot.
"""

import numpy as np

from ....utilities.arrays import Array
from ..census import UnsettledError
from .period import Period

# The ε above. The preconditioner's is larger, since rounding in a residual is divided by it.
_RESTART = 1e-12
_ROUGH_RESTART = 1e-8
# Relative to the mass near each node, and per unit of the tolerance for means.
_RESIDUAL, _LEAST_RESIDUAL = 3e-5, 3e-9
_STALLED_RESIDUAL = 1e-7  # this will do where rounding stops the progress
_GAIN_PER_ROUND = 1e-6
_GOOD_PROFILE = 0.02  # after a smaller residual, the preconditioner is kept
# Without a guess, rounds of elimination alone bring a tail near enough for GMRES.
_NODES_PER_FIRST_ROUND, _MOST_FIRST_ROUNDS = 50, 4
_MOST_ROUNDS = 25
_TINY = 1e-290


def stationary_mass(
    period: Period, shares: Array, faint: Array, tol: float, guess: Array | None = None
) -> Array:
    """[state, node], where the states have these `shares` of the population, for means to `tol`.

    A mass below `faint`, by node, need not be accurate relative to itself.
    """
    shares = shares / shares.sum()
    profile = np.repeat(shares[:, None], len(faint), axis=1)
    if period.is_small:
        return _long_run(period, profile, shares)
    if guess is None:
        for _ in range(min(1 + len(faint) // _NODES_PER_FIRST_ROUND, _MOST_FIRST_ROUNDS)):
            guess = period.relaxed(_long_run(period, profile, shares), 0 * profile)
            profile = _scale_and_profile(guess, shares, faint)[1]
    assert guess is not None
    mass = period.relaxed(guess / guess.sum(), 0 * guess)
    return _iterated(period, mass, shares, faint, max(_RESIDUAL * tol, _LEAST_RESIDUAL))


def _long_run(period: Period, profile: Array, shares: Array) -> Array:
    """By elimination, which is only roughly right unless the period is small."""
    start = np.zeros(profile.shape)
    start[:, 0] = _RESTART * shares
    mass = period.inverse(profile, _RESTART)(start)
    if not (np.isfinite(mass).all() and mass.sum()):
        raise UnsettledError("the equations of the distribution are singular")
    return mass / mass.sum()


def _scale_and_profile(mass: Array, shares: Array, faint: Array | float) -> tuple[Array, Array]:
    """What a residual is measured against, and a positive likeness of the masses."""
    level = np.convolve(np.abs(mass).sum(axis=0), np.ones(5) / 5)[2:-2] + faint
    # Poorer nodes that are nearly empty need no relative accuracy; the tail does.
    level = np.maximum(level, 1e-3 * np.maximum.accumulate(level[::-1])[::-1])
    scale = np.maximum(shares[:, None] * level, _TINY)
    profile = np.abs(mass) + 1e-3 * scale
    return np.maximum(scale, np.maximum.accumulate(profile[:, ::-1], axis=1)[:, ::-1]), profile


def _iterated(period: Period, mass: Array, shares: Array, faint: Array, residual: float) -> Array:
    """Each round takes its scaling, and if need be its preconditioner, from the latest masses."""
    before = np.inf
    for _ in range(_MOST_ROUNDS):
        scale, profile = _scale_and_profile(mass, shares, faint)
        imbalance = mass - period(mass)
        worst = np.abs(imbalance / scale).max()
        if worst < residual or before / 2 < worst < _STALLED_RESIDUAL:
            return mass / mass.sum()
        if before > _GOOD_PROFILE or worst > before / 2:
            inverse = period.inverse(profile, _ROUGH_RESTART)
        before, left = worst, max(_GAIN_PER_ROUND * worst, residual / 2)
        mass = mass - period.iterated(imbalance, scale, inverse, left)
        mass = mass / mass.sum()
    raise UnsettledError("the iteration for the distribution did not converge")
