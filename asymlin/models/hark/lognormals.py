"""The lognormal shocks behind an agent's nodes, where HARK built the nodes from them.

PermShk is lognormal with mean 1. TranShk is IncUnemp with the chance UnempPrb, and otherwise a
lognormal shock that is scaled to keep the mean at 1.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...utilities import InputError
from ...utilities.arrays import Array
from ..numbers import origin_of
from ..shocks import Shock
from .incomes import Income

LISTS = ("PermShk", "TranShk", "chance")
_TRANSITORY = (
    "jobless * IncUnemp + (1 - jobless) * TranShkEmployed * (1 - UnempPrb * IncUnemp) "
    "/ (1 - UnempPrb)"
)


class LognormalIncome(NamedTuple):
    """The numbers of one age, under HARK's names. Pickles name this class."""

    PermShkStd: float
    PermShkCount: int
    TranShkStd: float
    TranShkCount: int
    UnempPrb: float
    IncUnemp: float


def lognormal_income(agent: Any, age: int, incomes: list[Income]) -> LognormalIncome | None:
    """None unless the agent's parameters give exactly the nodes that it has in every state."""
    try:
        stated = _stated(agent, age)
        expected = _outcomes(_income(stated))
    except (AttributeError, IndexError, TypeError, ValueError, ZeroDivisionError, InputError):
        return None
    for found in map(_outcomes, incomes):
        if found.shape != expected.shape or not np.allclose(found, expected, rtol=1e-8, atol=0):
            return None
    return stated


def _stated(agent: Any, age: int) -> LognormalIncome:
    def number(name: str) -> float:
        value = getattr(agent, name)
        return float((value[age] if isinstance(value, list | np.ndarray) else value) or 0)

    is_retired = 0 < agent.T_retire <= age
    has_own_risk = is_retired and not isinstance(agent.UnempPrb, list)
    risk = [number(name + "Ret" * has_own_risk) for name in ("UnempPrb", "IncUnemp")]
    shocks: list[Any] = []
    for name in ("PermShk", "TranShk"):
        sigma = 0.0 if is_retired else number(f"{name}Std")
        shocks += [sigma, int(number(f"{name}Count")) if sigma else 1]
    return LognormalIncome._make([*shocks, *risk])


def _income(stated: LognormalIncome) -> Income:
    permanent = np.array(Shock.lognormal(stated.PermShkCount, stated.PermShkStd).values)
    employed = np.array(Shock.lognormal(stated.TranShkCount, stated.TranShkStd).values)
    chance, benefit = stated.UnempPrb, stated.IncUnemp
    transitory = np.append(employed * (1 - chance * benefit) / (1 - chance), benefit)
    chances = np.append(np.full(len(employed), (1 - chance) / len(employed)), chance)
    return Income(
        np.tile(chances, len(permanent)) / len(permanent),
        np.repeat(permanent, len(transitory)),
        np.tile(transitory, len(permanent)),
    )


def _outcomes(income: Income) -> Array:
    """Those that can occur, in a fixed order."""
    table = np.array([income.chances, income.transitory, income.permanent])[:, income.chances > 0]
    return table[:, np.lexsort(table.round(9))]


def with_lognormal_shocks(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The same problem, with named distributions in place of the lists that HARK made of them."""
    parameters, ages, shocks = (dict(arguments[key]) for key in ("parameters", "ages", "shocks"))
    if "income" not in shocks:
        return dict(arguments)
    fixed = parameters | {"chance": shocks.pop("income").probabilities}
    origins = [list(map(origin_of, ages.get(name, [fixed.get(name)]))) for name in LISTS]
    if not all(isinstance(each, LognormalIncome) for by_age in origins for each in by_age):
        return dict(arguments)
    for name in (*LISTS, "outcome"):
        parameters.pop(name, None)
        ages.pop(name, None)
    # A list that is the same at all ages is stated once, so the longest knows every age.
    by_age = max(origins, key=len)
    for name, entries in zip(LognormalIncome._fields, zip(*by_age, strict=True), strict=True):
        if len(set(entries)) > 1:
            ages[name] = entries
        else:
            parameters[name] = entries[0]
    shocks |= {
        "PermShk": Shock.lognormal("PermShkCount", "PermShkStd"),
        "TranShkEmployed": Shock.lognormal("TranShkCount", "TranShkStd"),
        "jobless": Shock((0, 1), ("1 - UnempPrb", "UnempPrb")),
    }
    parameters["TranShk"] = _TRANSITORY
    return {**arguments, "parameters": parameters, "ages": ages, "shocks": shocks}
