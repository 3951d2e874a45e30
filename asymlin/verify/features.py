"""The features that a test model may have, and how to tell that it has one.

A feature is looked for in the arrays that a solver is handed. So a shock to growth counts as one
to β and R as well.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from ..models import SavingsProblem
from ..models.problem import arguments_of
from ..models.reduction import reduction
from ..utilities.arrays import Array
from ..utilities.errors import unknown

FEW_STATES, MANY_STATES = 3, 9
_TODAY, _NEXT, _NODE = range(3)
_ROUNDING = 1e-12

Has = Callable[[SavingsProblem], bool]


class Feature(NamedTuple):
    """`phrase` completes "the model has ...", and `needs` names features that it comes with.

    `drawn` says which random models of `asymlin test` have it: "freely" whichever the dice give
    it, "always" all, "sometimes" a share of them, and "on request" all if it is asked for.
    """

    phrase: str
    is_in: Has
    drawn: Literal["freely", "always", "sometimes", "on request"] = "on request"
    needs: tuple[str, ...] = ()
    excludes: tuple[str, ...] = ()
    is_textbook: bool = False


def _steps(problem: SavingsProblem) -> Iterator[SavingsProblem]:
    return map(problem.at_age, reduction(problem).changes)


def _at_some_age(has: Callable[[SavingsProblem], object]) -> Has:
    return lambda problem: any(map(has, _steps(problem)))


def _varies(names: str, *axes: int) -> Has:
    def has(step: SavingsProblem) -> bool:
        arrays = [getattr(step, name) for name in names.split()]
        return any(np.ptp(array, axis=axis).max() > _ROUNDING for array in arrays for axis in axes)

    return _at_some_age(has)


def _covaries_with_returns(step: SavingsProblem) -> bool:
    surprise: Array = step.R - (step.R @ step.weights)[:, :, None]
    covariances = [(surprise * other) @ step.weights for other in (step.Y, step.beta)]
    return bool(np.abs(covariances).max() > _ROUNDING)


def _is_stated(key: str, absent: object) -> Has:
    return lambda problem: arguments_of(problem)[key] != absent


# A feature comes after those that it needs.
FEATURES = {
    "states": Feature(
        "several Markov states", lambda problem: problem.n_states > 1, "freely", is_textbook=True
    ),
    "risky_returns": Feature("a shock to R", _varies("R", _NODE), "freely"),
    "returns_by_state": Feature("an R by state", _varies("R", _TODAY, _NEXT), "freely"),
    "discount_by_state": Feature("a β by state", _varies("beta", _TODAY, _NEXT), "freely"),
    "log_utility": Feature(
        "log utility",
        lambda problem: problem.utilities_at(0)[-1].crra_gamma == 1,
        "freely",
        is_textbook=True,
    ),
    "income_shock": Feature("a transitory shock to Y", _varies("Y", _NODE), "always"),
    "discount_shock": Feature("a shock to β", _varies("beta", _NODE), "always"),
    "unequal_weights": Feature("nodes of unequal weight", _varies("weights", 0), "always"),
    "previous_state": Feature(
        "an R or Y that depends on today's state",
        _varies("R Y", _TODAY),
        "always",
        needs=("states", "returns_by_state"),
    ),
    "correlated_returns": Feature(
        "an R that covaries with Y or β",
        _at_some_age(_covaries_with_returns),
        "sometimes",
        needs=("risky_returns", "income_shock"),
    ),
    "many_states": Feature(
        f"more than {FEW_STATES} states",
        lambda problem: problem.n_states > FEW_STATES,
        "sometimes",
        needs=("states",),
        is_textbook=True,
    ),
    "zero_income": Feature(
        "an income of zero",
        _at_some_age(lambda step: not step.Y.all()),
        "sometimes",
        needs=("states",),
        excludes=("debt", "debt_rate", "subsistence", "utility_by_state"),
    ),
    "debt": Feature("debt", _is_stated("borrowing_limit", 0), is_textbook=True),
    "growth": Feature("income growth", _is_stated("growth", 0)),
    "survival": Feature("a risk of death", _is_stated("survival", 1)),
    "ages": Feature(
        "income by age", lambda problem: bool(arguments_of(problem)["ages"]), is_textbook=True
    ),
    "subsistence": Feature(
        "a subsistence level",
        lambda problem: bool(reduction(problem).subsistence_by_state.max() > 0),
    ),
    "taste": Feature(
        "tastes by state", _is_stated("taste", 1), needs=("states", "discount_by_state")
    ),
    "utility_by_state": Feature(
        "a utility by state",
        lambda problem: len(set(problem.utilities_at(0))) > 1,
        needs=("states",),
    ),
    "bequest": Feature("a bequest motive", lambda problem: problem.bequest is not None),
    "wealth_utility": Feature(
        "utility from wealth", lambda problem: problem.wealth_utility is not None
    ),
    "labour": Feature("a choice of hours", _is_stated("labour", None)),
    "tax": Feature("a tax on savings", _is_stated("tax", 0)),
    "debt_rate": Feature("a higher rate on debt", _is_stated("R_debt", None)),
}


def features_of(problem: SavingsProblem) -> frozenset[str]:
    return frozenset(name for name, feature in FEATURES.items() if feature.is_in(problem))


def feature_names(names: str | Iterable[str]) -> frozenset[str]:
    listed = [names] if isinstance(names, str) else list(names)
    for name in listed:
        if name not in FEATURES:
            raise unknown("feature", str(name), FEATURES)
    return frozenset(listed)
