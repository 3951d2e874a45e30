"""The search for ε(z) and A that need the least income."""

import math
from contextlib import suppress

import numpy as np

from ...utilities.arrays import Array
from ...utilities.rounding import rounded_up
from ..arithmetic import Undecided, WorkLimitReached
from ..certificate import Certificate
from .assumptions import least_return
from .inequality import Inequality

# The shares of the limit MPCs that are tried first.
_FRACTIONS = (0.001, 0.03, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.88, 0.94, 0.98)
# Relative changes of ε in the local search, which ends at about the digits that are printed.
_STEPS = (0.08, 0.04, 0.02, 0.01)
# Tuning state by state costs a pass over the table for each one.
_MOST_STATES_TUNED = 8


class _Search:
    def __init__(self, inequality: Inequality) -> None:
        self._inequality = inequality
        self._delta = least_return(inequality.problem, inequality.states).value * (1 - 1e-8)
        self.best: Certificate | None = None
        self.income = math.inf

    def improves(self, proposal: Array) -> bool:
        epsilon = np.array([float(f"{value:.4g}") for value in proposal])
        if self.income == 0 or epsilon.max() >= 1:
            return False
        try:
            A = rounded_up(self._inequality.threshold(epsilon), 4)
        except Undecided:
            return False
        if math.inf == A:
            return False
        income = A and A * max(0.0, 1 - self._delta * (1 - float(epsilon.max())))
        if not income < self.income:
            return False
        self.income, self.best = income, Certificate(epsilon, A, rounded_up(income, 4))
        return True

    def tune(self, directions: Array) -> None:
        for step in _STEPS:
            for direction in (*directions, *-directions):
                while self.best and self.improves(self.best.epsilon * np.exp(step * direction)):
                    pass


def find_certificate(inequality: Inequality, mpc: Array) -> Certificate | None:
    """The best certificate found within the work limit, whatever income the problem has.

    A fraction of the limit MPCs works for large A. Flatter shapes can work sooner, since they
    compare u' at nearer points.
    """
    states, search = inequality.states, _Search(inequality)
    if not (mpc[states] > 0).all():
        return None
    lowest, highest = mpc[states].min(), mpc[states].max()
    with suppress(WorkLimitReached):
        for flatness in (0, 0.5, 1) if highest > 1.001 * lowest else (0,):
            shape = np.where(states, mpc ** (1 - flatness) * lowest**flatness, 0)
            for fraction in _FRACTIONS:
                search.improves(fraction * shape)
        together = np.ones((1, len(mpc)))
        search.tune(together)
        if 1 < states.sum() <= _MOST_STATES_TUNED:
            search.tune(np.vstack([np.eye(len(mpc))[states], together]))
    return search.best
