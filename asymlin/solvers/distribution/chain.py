"""Where the exogenous chain spends its time, and what households earn there."""

import numpy as np

from ...models import SavingsProblem
from ...models.theory import closed_classes, compact
from ...utilities.arrays import Array


def state_shares(P: Array) -> Array:
    """The stationary distribution; among several, the one reached from equal shares."""
    classes, size = closed_classes(P), len(P)
    entered = np.full(size, 1 / size)
    transient = np.setdiff1d(np.arange(size), np.concatenate(classes))
    if transient.size and len(classes) > 1:
        leaving = np.eye(transient.size) - P[np.ix_(transient, transient)]
        entered += np.linalg.solve(leaving.T, entered[transient]) @ P[transient]
    shares = np.zeros(size)
    for members in classes:
        shares[members] = entered[members].sum() * _irreducible(P[np.ix_(members, members)])
    return shares / shares.sum()


def _irreducible(P: Array) -> Array:
    """Grassmann, Taksar and Heyman's elimination, which never subtracts: rare states stay exact."""
    P, shares = P.copy(), np.ones(len(P))
    for last in range(len(P) - 1, 0, -1):
        P[:last, last] /= P[last, :last].sum()
        P[:last, :last] += np.outer(P[:last, last], P[last, :last])
    for state in range(1, len(P)):
        shares[state] = shares[:state] @ P[:state, state]
    return shares / shares.sum()


def mean_income(problem: SavingsProblem, shares: Array) -> float:
    """Over households whose states have these shares."""
    Y = compact(problem.Y)
    expected = Y @ problem.weights if Y.shape[2] > 1 else Y[:, :, 0]
    return float(shares @ (problem.P * expected).sum(axis=1))


def usual_income(problem: SavingsProblem) -> float:
    """Mean income at age 0, with the states in their stationary shares; 1 if there is none."""
    return max(mean_income(problem, state_shares(problem.P)), 0) or 1.0


def starting_cash(problem: SavingsProblem) -> float:
    """A cohort's by default: mean income, on top of any balance that subsistence requires."""
    return usual_income(problem) + max(float(-problem.limit_in_force().min()), 0)
