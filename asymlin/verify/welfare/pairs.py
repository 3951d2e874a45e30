"""The pairs of models whose welfare can be compared.

Choices reveal u only up to a constant. The difference of two values means something only if that
constant cancels, which takes the same preferences and the same expected discounted life.
"""

import numpy as np

from ...models import SavingsProblem
from ...models.reduction import reduction
from ...solvers.value import SumsByState
from ...utilities import InputError, Utility

_SAME = 1e-9
_SAMPLES = np.geomspace(1e-3, 1e6, 28)


def require_comparable(a: SavingsProblem, b: SavingsProblem) -> None:
    if reason := _other_life(a, b) or _other_preferences(a, b) or _other_discounting(a, b):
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


def _other_preferences(a: SavingsProblem, b: SavingsProblem) -> str:
    ending = ", and utilities of different preferences have no common unit"
    for one, other in zip(a.utilities, b.utilities, strict=True):
        if not _is_same(one, other):
            return f"the utility is {one} in A and {other} in B{ending}"
    for name in ("bequest", "wealth_utility"):
        if getattr(a, name) != getattr(b, name):
            return f"their [{name}] tables differ{ending}"
    for age in range((a.horizon or 0) + 1):
        if not np.array_equal(reduction(a).taste(age), reduction(b).taste(age)):
            return f"their tastes differ{ending}"
    return ""


@np.errstate(all="ignore")
def _is_same(one: Utility, other: Utility) -> bool:
    """However each was written."""
    return one == other or np.allclose(
        one.level(_SAMPLES), other.level(_SAMPLES), rtol=1e-12, atol=0, equal_nan=True
    )


def _other_discounting(a: SavingsProblem, b: SavingsProblem) -> str:
    one, other = SumsByState(a).annuity, SumsByState(b).annuity
    if not (differs := ~np.isclose(one, other, rtol=_SAME, atol=0)).any():
        return ""
    age, z = np.argwhere(differs)[0].tolist()
    place = f" in state {a.state_names[z]!r}" * (a.n_states > 1)
    place += f" at age {age}" * (a.horizon is not None)
    return (
        f"they discount the future differently, through β, survival or the chances of the states. "
        f"The expected discounted life{place} is {one[age, z]:.10g} periods in A and "
        f"{other[age, z]:.10g} in B, so the answer would depend on the arbitrary constant in u"
    )
