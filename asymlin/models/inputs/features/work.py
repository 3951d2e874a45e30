"""The numbers of a choice of hours, at one age.

Net spending c - wage · n can be negative, and so can wealth. The reduced model counts both from
minus an *allowance*: the most that can be earned, or without a limit on hours, more than any debt.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from ....utilities import InputError, Utility
from ....utilities.errors import located, shown
from ....utilities.evaluation import precision
from ....utilities.formulas import CONSUMPTION, ONE, power, substitute, text_of
from ...labour import Labour
from ...numbers import ONE as UNIT
from ...numbers import ZERO, Factor, Numbers, Plain, difference, exact, first_entry, product
from ..processes import Processes

# Stands for earnings without a limit. It is far beyond where the search for a natural limit begins.
_UNLIMITED = fmpq(10**60)


@dataclass(frozen=True, eq=False)
class Work:
    """Numbers are by state, or one for all. `weight` is per unit of today's taste.

    With a `consumption_share`, `utility` is the u of consumption and leisure together.
    """

    wage: Numbers
    max_hours: Numbers | None
    frisch: Numbers = UNIT
    weight: Numbers = UNIT
    consumption_share: sympy.Rational | None = None
    utility: Utility | None = None
    allowance: Numbers = ZERO

    def __getstate__(self) -> dict[str, Any]:
        """Arb's balls cannot be pickled. A stored policy needs none, and problems are rebuilt."""
        rounded = {
            name: Numbers(numbers.floats.astype(object), numbers.floats)
            for name, numbers in vars(self).items()
            if isinstance(numbers, Numbers)
        }
        return vars(self) | rounded

    def with_allowance(self, deepest_debt: float | None) -> "Work":
        """If the `deepest_debt` is not yet known, the allowance is the most that can be earned."""
        wage = self.wage.exact.ravel()
        with precision(exact.BITS):
            if self.max_hours is not None:
                allowance = wage * self.max_hours.exact.ravel()
            else:
                beyond = _UNLIMITED if deepest_debt is None else exact.from_number(deepest_debt)
                allowance = np.where(self.wage.floats.ravel() > 0, wage + beyond, wage)
            return replace(self, allowance=difference(allowance, "labour: the largest earnings"))

    def in_state(self, state: int) -> "Work":
        own: dict[str, Any] = {
            name: Numbers(numbers.exact.ravel()[[state]], numbers.floats.ravel()[[state]])
            for name, numbers in vars(self).items()
            if isinstance(numbers, Numbers) and numbers.floats.size > 1
        }
        return replace(self, **own)


def evaluate_work(
    labour: Labour, process: Processes, utility: Utility | None, taste: Numbers
) -> Work:
    """`utility` is the problem's, if it has the same at all states and ages."""

    def by_state(name: str, value: Plain) -> Numbers:
        numbers = process.by_state(name, value, "today's state")
        wrong = numbers.floats < 0 if name == "wage" else numbers.floats <= 0
        if wrong.any():
            number, where = first_entry(numbers.floats, wrong, process.states)
            rule = "cannot be negative" if name == "wage" else "must be positive"
            raise InputError(f"{name} = {number:g}{where} {rule}")
        return numbers

    with located("labour"):
        given = {name: by_state(name, value) for name, value in labour.definition.items()}
        if "frisch" in given:
            weight = product([Factor(given.get("weight", UNIT)), Factor(taste, fmpq(-1))])
            return Work(given["wage"], given.get("max_hours"), given["frisch"], weight)
        share, ages = given["consumption_share"], process.ages
        uses_ages = ages & dict(process("", labour.consumption_share).parameters).keys()
        if share.floats.size > 1 or uses_ages or not share.floats.item() < 1:
            raise InputError(
                f"consumption_share = {shown(labour.consumption_share)} must be one number "
                "between 0 and 1"
            )
        if utility is None or utility.crra_gamma is None:
            raise InputError("consumption_share needs one CRRA utility, for all states and ages")
        alpha = sympy.Rational(repr(share.floats.item()))
        if isinstance(value := share.exact.item(), fmpq):
            alpha = sympy.Rational(int(value.p), int(value.q))
        return Work(given["wage"], UNIT, consumption_share=alpha, utility=utility)


@lru_cache(maxsize=64)
def without_work(utility: Utility, consumption_share: sympy.Rational) -> Utility:
    """u(c^α): the utility of those who do not work, such as the rich."""
    if utility.level_expression is not None:
        composite = {CONSUMPTION: CONSUMPTION**consumption_share}
        return Utility.from_formula(text_of(substitute(utility.level_expression, composite)))
    gamma = 1 - consumption_share * (ONE - utility.risk_aversion_expression)
    scale = consumption_share * substitute(utility.marginal_expression, {CONSUMPTION: ONE})
    return Utility.from_marginal(text_of(scale * power(CONSUMPTION, -gamma)))
