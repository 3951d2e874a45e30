"""The textbook model: CRRA utility, constant β and R, and income that follows a Markov chain.

A household that brings assets k into state i at age t has the budget

    c + k' = R k + Y[t][i],    k' >= -borrowing_limit.

With a finite horizon it is born without assets, and consumes everything at the last age.
"""

from typing import NamedTuple

import numpy as np

from ..households.wealth import wealth_distribution
from ..models import SavingsProblem
from ..models.problem import arguments_of
from ..models.theory import newborns, usual_income
from ..tables.policies import budget
from ..utilities import InputError
from ..utilities.arrays import Array
from .features import FEATURES, features_of

# No more than this share of households holds more than this many mean incomes.
FEW_HOUSEHOLDS, MOST_ASSETS = 1e-4, 50
# The distribution is found only roughly, so the share must be well below that.
_ROUGH_TOLERANCE, _MARGIN = 0.01, 0.1


class Textbook(NamedTuple):
    """`Y` is [state], or [age][state] in a finite life, whose `newborns` are shares by state."""

    gamma: float
    beta: float
    R: float
    borrowing_limit: float
    P: Array
    Y: Array
    newborns: Array | None


def textbook_terms(problem: SavingsProblem) -> Textbook:
    """Raises an `InputError` that says what puts a model outside the class."""
    found = features_of(problem) - {"zero_income"}
    for name, feature in FEATURES.items():
        if name in found and not feature.is_textbook:
            raise _outside(f"it has {feature.phrase}")
    for key in ("labour", "tax", "R_debt"):
        if arguments_of(problem)[key]:
            raise _outside(f"it states {key}")
    gamma = problem.utility.crra_gamma if problem.has_one_utility else None
    if gamma is None:
        raise _outside("its utility is not CRRA with one γ")
    steps = [problem.at_age(age) for age in range(problem.horizon or 1)]
    for name in ("beta", "R", "P"):
        values = [
            getattr(step, name) if name == "P" else getattr(step, name).max() for step in steps
        ]
        if np.ptp(values, axis=0).any():
            raise _outside(f"its {name} varies with age")
    limits = np.array([problem.limit_in_force(age) for age in range(len(steps))])
    if np.ptp(limits):
        raise _outside("the debt that can be repaid differs by state or age")
    beta, R = float(problem.beta.max()), float(problem.R.max())
    incomes = np.array([step.Y[0, :, 0] for step in steps])
    terms = Textbook(float(gamma), beta, R, float(limits.max()), problem.P, incomes[0], None)
    if problem.horizon is None:
        if problem.population is not None:
            raise _outside("it has a [population], although nobody dies")
        return terms
    shares, first = _births(problem)
    return terms._replace(Y=np.vstack([first, incomes])[: problem.horizon + 1], newborns=shares)


def _births(problem: SavingsProblem) -> tuple[Array, Array]:
    """By state, the newborns' share and their cash on hand, which is their first income."""
    born, count = newborns(problem), problem.n_states
    shares = np.bincount(born.state, born.share, count).astype(float)
    terms = budget(problem)
    first = np.full(count, born.cash.mean()) if terms is None else np.array(terms.Y, dtype=float)
    if terms is None:
        first[born.state] = born.cash
    if not np.allclose(first[born.state], born.cash):
        raise _outside("its newborns' cash in [population] is not the income of their state")
    return shares, first


def _outside(reason: str) -> InputError:
    return InputError(f"this is not a textbook model: {reason}")


def is_textbook(problem: SavingsProblem) -> bool:
    """Whether it is in the class, and a grid that ends at `MOST_ASSETS` holds its households."""
    try:
        textbook_terms(problem)
        return share_above(problem, MOST_ASSETS * usual_income(problem)) < _MARGIN * FEW_HOUSEHOLDS
    except InputError:
        return False


def share_above(problem: SavingsProblem, assets: float) -> float:
    """Of households, roughly, and at the age when it is largest."""
    return wealth_distribution(problem, tol=_ROUGH_TOLERANCE).beyond(assets).household_share
