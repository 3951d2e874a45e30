"""How a function behaves at an end of (0, ∞), read from its expansion there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import sympy

from ..arithmetic import ZERO, Case, Imprecise, Irregular, Undecided
from .expansions import Expander
from .oscillations import LimitPoint
from .series import Series

T = TypeVar("T")
# Terms in successive attempts. Ordering later terms can split the parameters into cases that do
# not matter, so with parameters they start shorter.
_LENGTHS, _LENGTHS_WITH_PARAMETERS = (2, 4, 8, 14), (1, 2, 4)
_LONGEST_IRREGULAR = 4  # an angle that is still irregular here stays so


@dataclass(frozen=True)
class Behaviour:
    """How a function ends: at a limit, between two limit points, or without bound.

    If it is unbounded, `low` and `high` are limit points of its ratio to `growth`.
    """

    low: LimitPoint
    high: LimitPoint
    growth: sympy.Expr | None = None

    @property
    def limit(self) -> sympy.Expr | None:
        settles = self.growth is None and not self.low.sequence
        return self.low.value if settles else None


def behaviour(expander: Expander, series: Series) -> Behaviour:
    size = expander.size(series)
    if size is None or expander.scale.growth(size.monomial) < 0:
        return Behaviour(LimitPoint(ZERO, ""), LimitPoint(ZERO, ""))
    monomial, k = series.leading
    low, high = expander.oscillations.extremes(k)
    sign = expander.case.sign
    if expander.scale.growth(monomial) > 0:
        if not (sign(low.value) or sign(high.value)):
            raise Undecided("a growing term cannot be told from zero")
        return Behaviour(low, high, expander.scale.expression(monomial))
    if low.sequence and not sign(high.value - low.value):
        raise Undecided("an oscillation cannot be told from a constant")
    return Behaviour(low, high)


class End:
    """One end of (0, ∞), with expansions that lengthen until they answer a question."""

    def __init__(self, case: Case, at_zero: bool, has_parameters: bool) -> None:
        self.at_zero = at_zero
        lengths = _LENGTHS_WITH_PARAMETERS if has_parameters else _LENGTHS
        self._expanders = [Expander(case, length, at_zero) for length in lengths]

    def ask(self, question: Callable[[Expander], T]) -> T:
        for expander in self._expanders[:-1]:
            try:
                return question(expander)
            except Imprecise as reason:
                if isinstance(reason, Irregular) and expander.length >= _LONGEST_IRREGULAR:
                    raise
        return question(self._expanders[-1])


def ending(end: End, expression: sympy.Expr) -> Behaviour:
    return end.ask(lambda expander: behaviour(expander, expander.expand(expression)))


def sign_near(end: End, expression: sympy.Expr) -> int:
    """1 or -1 if it has that sign for all c near the end, else 0."""
    return end.ask(
        lambda expander: expander.oscillations.sign(expander.expand(expression).leading[1])
    )
