"""The long-run mean of an array [today, next, node]: Σ π(z) P(z, ẑ) w(node) f, where π = π P."""

from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from ...utilities.errors import InputError
from ...utilities.evaluation import precision
from . import exact
from .arrays import Numbers
from .exact import ExactArray

_MOST_RATIONAL_STATES = 30
# A chain that rarely moves has nearly singular equations, which need the second precision.
_BITS = (256, 2048)
_KNOWN_WELL = 1e-40


def long_run_mean(values: ExactArray, P: Numbers, weights: Numbers) -> ExactArray:
    """The caller sets the precision."""
    by_states = values @ weights.exact if values.shape[2] > 1 else values[:, :, 0]
    if by_states.size == 1:
        return exact.scalar(exact.tidy(by_states.item()))
    by_today = (P.exact * by_states).sum(axis=1) if min(by_states.shape) > 1 else by_states.ravel()
    return exact.scalar(exact.tidy(_stationary_shares(P) @ by_today))


@lru_cache(maxsize=16)
def _stationary_shares(P: Numbers) -> ExactArray:
    count = len(P.exact)
    if count <= _MOST_RATIONAL_STATES and all(isinstance(each, fmpq) for each in P.exact.flat):
        try:
            return _balanced(P.exact, fmpq_mat)
        except ZeroDivisionError:
            raise _no_single_mean() from None
    balls = [arb(each) for each in P.exact.flat]
    middles = np.array([each.mid() for each in balls]).reshape(count, count)
    # If each chance is off by a share ε, each of π is off by under 4 n ε (O'Cinneide 1993).
    doubt = max((each.rad() / each.mid()).upper() for each in balls if each.mid() > 0)
    for bits in _BITS:
        with precision(bits):
            try:
                shares = _balanced(middles, arb_mat)
            except ZeroDivisionError:
                continue
            if all(share.rad() < _KNOWN_WELL for share in shares):
                return shares * arb(1, (4 * count * doubt).upper())
    raise _no_single_mean()


def _balanced(P: ExactArray, matrix: type) -> ExactArray:
    """The shares at which as many enter each state as leave it."""
    count, flows = len(P), P.T.copy()
    np.fill_diagonal(flows, 0)
    np.fill_diagonal(flows, -flows.sum(axis=0))
    flows[-1] = 1
    totals = matrix(count, 1, [0] * (count - 1) + [1])
    return np.array(matrix(flows.tolist()).solve(totals).entries())


def _no_single_mean() -> InputError:
    return InputError(
        "mean() needs one long run, but the chain has groups of states that never reach each other"
    )
