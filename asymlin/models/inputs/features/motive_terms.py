"""Bequests and utility from wealth as outcomes in which everything is consumed at once.

Each adds E[β v(R s + Y)] to this period's utility of savings s, with its own β, R and Y:

    of          β                                        R    Y
    savings     weight · E chance                        1    0
    estate      weight · chance · discount · Γ^(1-γ)     R    0
    cash        the same                                 R    Y

The chance is that of death for a bequest. For utility from wealth it is that of survival, or 1 if
savings are enjoyed at once. The lower end of v's domain is moved to zero and taken out of Y, so a
HARA function becomes CRRA, and R s + Y ≥ 0 is all that the borrowing limit must ensure.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy
from flint import fmpq

from ....utilities import InputError, Utility
from ....utilities.arrays import Mask
from ....utilities.domains import lower_end, translated
from ....utilities.evaluation import precision
from ...motives import Motive, by_state
from ...numbers import ONE, ZERO, Numbers, difference, exact, first_entry, numbers_of
from ..processes import Processes

_SAMPLED_WEALTH = np.logspace(-3, 3, 61)
_ROUNDING = 1e-12


class Term(NamedTuple):
    """One motive with one v. `beta` is filled in from `weight` and `chance` by the period.

    If v is not `bounded` below, as with CARA, it sets no limit on debt.
    """

    name: str
    of: str
    utility: Utility
    bounded: bool
    weight: Numbers
    chance: Numbers
    R: Numbers
    Y: Numbers
    beta: Numbers = ZERO

    def counts(self, P: Numbers) -> Mask:
        """The outcomes [today, next, node] in which v is enjoyed."""
        return (P.floats[..., None] > 0) & (self.weight.floats > 0) & (self.chance.floats > 0)

    def is_felt(self, P: Numbers) -> bool:
        return bool((self.beta.floats * P.floats[..., None].astype(bool)).any())

    def in_last_period(self) -> "Term":
        """Death is then certain."""
        is_enjoyed = self.name == "bequest" or self.of == "savings"
        return self._replace(chance=ONE if is_enjoyed else ZERO)


class Surroundings(NamedTuple):
    """What a motive needs of its period."""

    P: Numbers
    weights: Numbers
    survival: Numbers
    R: Numbers
    Y: Numbers


def terms_of(name: str, motive: Motive, processes: Processes, at: Surroundings) -> Iterator[Term]:
    """One term for each distinct v."""
    states, is_immediate = processes.states, motive.of == "savings"
    if is_immediate:
        weight = processes.by_state("weight", motive.weight, "today's state when of = 'savings'")
    else:
        weight = processes("weight", motive.weight).numbers(signed=True)
    if (negative := weight.floats < 0).any():
        value, where = first_entry(weight.floats, negative, states)
        raise InputError(f"weight = {value:g}{where} cannot be negative")
    chance, utilities = _chance(name, is_immediate, at), by_state(motive.utility, len(states))
    R, income = ONE if is_immediate else at.R, at.Y if motive.of == "cash" else ZERO
    for utility in {id(each): each for each in utilities}.values():
        applies = np.array([each is utility for each in utilities])[:, None]
        share = weight if applies.all() else numbers_of(np.where(applies, weight.exact, fmpq(0)))
        end = lower_end(utility)
        v = falling(translated(utility, end or sympy.S.Zero))
        with precision(exact.BITS):
            Y = (
                difference(income.exact - exact.from_expression(end), "its argument")
                if end
                else income
            )
        share = share.swapped if is_immediate else share
        yield Term(name, motive.of, v, end is not None, share, chance, R, Y)


def _chance(name: str, is_immediate: bool, at: Surroundings) -> Numbers:
    if name != "bequest":
        return ONE if is_immediate else at.survival
    with precision(exact.BITS):
        death = difference(1 - at.survival.exact, "the chance of death").compacted
        if not is_immediate or death.floats.shape[1:] == (1, 1):
            return death
        by_next_state = (death.exact * at.weights.exact).sum(axis=2)
        mean = (at.P.exact * by_next_state).sum(axis=1)
        return difference(mean[:, None, None], "the chance of death")


def require_domain(term: Term, P: Numbers) -> None:
    """Saving nothing must be allowed."""
    if (term.counts(P) & (term.Y.floats < 0)).any():
        raise InputError(
            f"{term.name}: v is defined only above a positive level, which a household that saves "
            "nothing does not reach; a hara shift must not be negative here"
        )


@lru_cache(maxsize=256)
def falling(v: Utility) -> Utility:
    """Refuse a v whose slope is seen not to fall. `check` gives the verdict for all wealth."""
    if v.in_logs.flaw:
        raise InputError(f"{v.in_logs.flaw}, for {v}")
    values = v.log_marginal(_SAMPLED_WEALTH)
    with np.errstate(invalid="ignore"):
        rises = np.diff(values) > _ROUNDING * (1 + np.abs(values[:-1]))
    if np.isnan(values).any() or values[0] == -np.inf:
        raise InputError(f"v' must be positive, but is not for {v}")
    if rises.any() or not values[-1] < values[0]:
        raise InputError(f"v' must fall as wealth rises, but does not for {v}")
    return v
