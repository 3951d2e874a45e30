"""The pairs of models whose welfare can be compared.

Choices reveal u only up to a constant. The difference of two values means something only if that
constant cancels, which takes the same preferences and the same expected discounted life. All of
this is compared as evaluated, so it does not matter how a model is written.
"""

import numpy as np

from ...models import SavingsProblem
from ...models.motives import MOTIVES
from ...models.problem import work_of
from ...models.reduction import reduction
from ...models.theory import compact
from ...utilities import InputError, Utility
from ...utilities.arrays import Array, Mask
from .constants import (
    constants_of,
    discounts,
    mean_of_nodes,
    motive_utilities,
    motive_weights,
    where_felt,
)
from .incomes import first_income, income_power

_SAME, _ROUNDING = 1e-9, 1e-14
_SAMPLES = np.geomspace(1e-3, 1e6, 28)
_NO_UNIT = ", and utilities of different preferences have no common unit"


def require_comparable(a: SavingsProblem, b: SavingsProblem) -> None:
    preferences = _other_work, _other_utility, _other_discounting, _other_motives
    for check in (_other_life, *preferences, _other_constants):
        if reason := check(a, b):
            raise InputError(f"the welfare of A and B cannot be compared: {reason}")


def _other_life(a: SavingsProblem, b: SavingsProblem) -> str:
    if a.horizon != b.horizon:
        one, other = ("infinite" if p.horizon is None else p.horizon for p in (a, b))
        return (
            f"the horizon is {one} in A and {other} in B, and what a longer life is worth depends "
            "on the arbitrary constant in u"
        )
    if a.n_states != b.n_states:
        return (
            f"A has {a.n_states} state{'s' * (a.n_states > 1)} and B has {b.n_states}, so they do "
            "not match. To remove a risk, keep the states and give them the same income"
        )
    if a.state_names != b.state_names and set(a.state_names) == set(b.state_names):
        return "they list the same states in different orders"
    return ""


def _other_work(a: SavingsProblem, b: SavingsProblem) -> str:
    """Wages and the limit on hours may differ, since they are not preferences."""
    for age in _ages(a) if a.labour or b.labour else ():
        one, other = (work_of(reduction(each).period(age))[0] for each in (a, b))
        if one is None or other is None:
            return f"only {'A' if a.labour else 'B'} has a choice of hours{_NO_UNIT}"
        if one.consumption_share != other.consumption_share:
            return f"labour.consumption_share is not the same in both{_NO_UNIT}"
        for name in ("frisch", "weight"):
            if _differs(
                getattr(one, name).floats.ravel(), getattr(other, name).floats.ravel()
            ).any():
                return f"labour.{name}{_at_age(a, age)} is not the same in both{_NO_UNIT}"
    return ""


def _other_utility(a: SavingsProblem, b: SavingsProblem) -> str:
    varies = a.utility_varies_with_age or b.utility_varies_with_age
    for age in _ages(a) if varies else [0]:
        for one, other in zip(a.utilities_at(age), b.utilities_at(age), strict=True):
            if not _is_same(one, other):
                place = _at_age(a, age) * varies
                return f"the utility{place} is {one} in A and {other} in B{_NO_UNIT}"
    for age in _ages(a):
        if _differs(reduction(a).taste(age), reduction(b).taste(age)).any():
            return f"their tastes differ{_NO_UNIT}"
    return ""


@np.errstate(all="ignore")
def _is_same(one: Utility, other: Utility) -> bool:
    """However each was written."""
    return one == other or np.allclose(
        one.level(_SAMPLES), other.level(_SAMPLES), rtol=1e-12, atol=0, equal_nan=True
    )


def _other_discounting(a: SavingsProblem, b: SavingsProblem) -> str:
    """β and survival each: their product alone leaves open who is alive, and who bequeaths."""
    for age in range(1 if a.horizon is None else a.horizon):
        survival = [
            mean_of_nodes(reduction(each).step(age), compact(reduction(each).survival(age)))
            for each in (a, b)
        ]
        taste = reduction(a).taste
        others = survival[0] * taste(age + 1 if a.horizon else 0) / taste(age)[:, None]
        beta = [discounts(each, age) / np.where(others > 0, others, 1) for each in (a, b)]
        for name, (one, other) in (("survival", survival), ("β", beta)):
            for today, later in np.argwhere(_differs(one, other) & _in_both(a, b, age))[:1]:
                move = f" from state {a.state_names[today]!r} to {a.state_names[later]!r}"
                place = move * bool(np.ptp(one) or np.ptp(other)) + _at_age(a, age)
                return (
                    f"they discount the future differently: {name}{place} is "
                    f"{one[today, later]:.10g} in A and {other[today, later]:.10g} in B, so the "
                    "answer would depend on the arbitrary constant in utility"
                )
    return ""


@np.errstate(all="ignore")
def _other_motives(a: SavingsProblem, b: SavingsProblem) -> str:
    for name in MOTIVES:
        motives = getattr(a, name), getattr(b, name)
        levels = [_motive_levels(each, name) for each in (a, b)]
        for age in _ages(a) if any(motives) else ():
            weights = [motive_weights(each, name, age)[:, :, None] for each in (a, b)]
            one, other = (np.where(w > 0, w * v, 0) for w, v in zip(weights, levels, strict=True))
            if all(motives) and motives[0].of != motives[1].of and one.any():
                cause = f"it is of {motives[0].of} in A and of {motives[1].of} in B"
            elif (differs := _differs(one, other).any(axis=2)).any():
                is_felt = [each.any() for each in weights]
                if all(is_felt) and not (differs & _in_both(a, b, age)).any():
                    continue
                cause = "its weight times v is not the same"
                if not all(is_felt):
                    cause = f"only {'A' if is_felt[0] else 'B'} has this motive"
            else:
                continue
            return f"their [{name}] tables differ: {cause}{_at_age(a, age)}{_NO_UNIT}"
    return ""


def _motive_levels(problem: SavingsProblem, name: str) -> Array:
    """v as [today, next, sample]."""
    if getattr(problem, name) is None:
        return np.zeros((1, 1, 1))
    levels = np.array([v.level(_SAMPLES) for v in motive_utilities(problem, name)])
    return where_felt(problem, name, levels)


def _other_constants(a: SavingsProblem, b: SavingsProblem) -> str:
    """With equal preferences, the chances of the states and permanent income may still matter."""
    for constant in constants_of(a, b):
        one, other = (
            constant.worth(each) * first_income(each) ** (income_power(each) * constant.is_relative)
            for each in (a, b)
        )
        rounding = _ROUNDING * one[np.isfinite(one)].max(initial=0)
        for age, z in np.argwhere(_differs(one, other, rounding))[:1]:
            place = f" in state {a.state_names[z]!r}" * (a.n_states > 1) + _at_age(a, age)
            if constant.is_relative:
                return (
                    f"[{constant.name}] values wealth relative to permanent income, and the "
                    f"prospects{place} differ in permanent income or in the chances of the "
                    "states, so the answer would depend on the arbitrary constant in v"
                )
            return (
                "they discount the future differently, through the chances of the states. Adding "
                f"1 to [{constant.name}]{constant.scope} is "
                f"worth {one[age, z]:.10g}{place} in A and {other[age, z]:.10g} in B, so the "
                "answer would depend on that arbitrary constant"
            )
    return ""


def _ages(problem: SavingsProblem) -> range:
    return range((problem.horizon or 0) + 1)


def _at_age(problem: SavingsProblem, age: int) -> str:
    return "" if problem.horizon is None else f" at age {age}"


def _in_both(a: SavingsProblem, b: SavingsProblem, age: int) -> Mask:
    """The moves [today, next] that are possible in both models."""
    return (reduction(a).period(age).P > 0) & (reduction(b).period(age).P > 0)


def _differs(one: Array, other: Array, rounding: float = 0) -> Mask:
    return ~np.isclose(one, other, rtol=_SAME, atol=rounding, equal_nan=True)
