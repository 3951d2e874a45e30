"""The sign of an expression near an end of its range, from its leading term.

As x → ∞, f ~ k exp(Σ gᵣ mᵣ), where the mᵣ are powers x^r with r > 0, log x and log log x.
"""

from collections.abc import Callable
from functools import cmp_to_key
from typing import NamedTuple, TypeAlias

import sympy

from ..formulas import CONSUMPTION, ONE, ZERO, applied, exp, power, substitute
from ..work_limit import Undecided, spend

Sign: TypeAlias = Callable[[sympy.Expr], int]  # of an expression without c; or it raises
_LOG, _LOG_LOG = ZERO, -ONE  # their ranks r, below those of the powers


class _Term(NamedTuple):
    scale: sympy.Expr
    growth: dict[sympy.Expr, sympy.Expr]


class _Cancels(Undecided):
    pass


def sign_near(expression: sympy.Expr, end: sympy.Expr, side: int, sign: Sign) -> int:
    """Just above `end` if `side` is 1, and else just below. It may be 0 if the limit is."""
    if end is not sympy.oo:
        expression = substitute(expression, {CONSUMPTION: end + side / CONSUMPTION})
    leading = _Leading(sign)
    try:
        return sign(leading.of(expression).scale)
    except _Cancels:
        # A sum of logarithms has the sign of the product of their arguments, less one.
        ratio = sympy.Mul(*map(_exponential, sympy.Add.make_args(expression)))
    term = leading.of(ratio)
    return leading.direction(term.growth) or sign(term.scale - 1)


def _exponential(term: sympy.Expr) -> sympy.Expr:
    k, varying = term.as_independent(CONSUMPTION, as_Add=False)
    return power(varying.args[0], k) if isinstance(varying, sympy.log) else exp(term)


def _product(left: _Term, right: _Term, exponent: sympy.Expr = ONE) -> _Term:
    growth = dict(left.growth)
    for rank, rate in right.growth.items():
        growth[rank] = growth.get(rank, ZERO) + exponent * rate
    return _Term(left.scale * power(right.scale, exponent), growth)


class _Leading:
    def __init__(self, sign: Sign) -> None:
        self._sign = sign

    def _top(self, growth: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr | None:
        ranks = [rank for rank, rate in growth.items() if self._sign(rate)]
        return max(ranks, key=cmp_to_key(self._order_of_ranks), default=None)

    def _order_of_ranks(self, left: sympy.Expr, right: sympy.Expr) -> int:
        if left != right and not self._sign(left - right):
            raise Undecided("one exponent is written in two ways")
        return self._sign(left - right)

    def direction(self, growth: dict[sympy.Expr, sympy.Expr]) -> int:
        """1 if a term grows without bound, -1 if it vanishes, and else 0."""
        top = self._top(growth)
        return 0 if top is None else self._sign(growth[top])

    def _order(self, left: _Term, right: _Term) -> int:
        return self.direction(_product(left, right, -ONE).growth)

    def of(self, node: sympy.Expr) -> _Term:
        spend(100)
        if not node.has(CONSUMPTION):
            return _Term(node, {})
        if node == CONSUMPTION:
            return _Term(ONE, {_LOG: ONE})
        if node.is_Add:
            return self._of_sum(node)
        if isinstance(node, sympy.log):
            return self._of_logarithm(node.args[0])
        result = _Term(ONE, {})
        if node.is_Mul:
            for factor in node.args:
                result = _product(result, self.of(factor))
        elif isinstance(node, sympy.exp):
            for term in sympy.Add.make_args(node.args[0]):
                result = _product(result, self._of_exponential(term))
        elif node.is_Pow and not node.exp.has(CONSUMPTION):
            result = _product(result, self.of(node.base), node.exp)
        else:
            raise Undecided("no rule gives its sign at an end")
        return result

    def _of_sum(self, total: sympy.Add) -> _Term:
        constant, varying = total.as_independent(CONSUMPTION, as_Add=True)
        terms = [self.of(term) for term in sympy.Add.make_args(varying)]
        if self._sign(constant):
            terms.append(_Term(constant, {}))
        largest = max(terms, key=cmp_to_key(self._order))
        scale = sympy.Add(*(term.scale for term in terms if not self._order(term, largest)))
        if not self._sign(scale):
            raise _Cancels("its leading terms cancel")
        return _Term(scale, largest.growth)

    def _of_logarithm(self, argument: sympy.Expr) -> _Term:
        scale, growth = self.of(argument)
        top = self._top(growth)
        if top is None:
            is_one = not self._sign(scale - 1)
            return self.of(argument - 1) if is_one else _Term(applied(sympy.log, scale), {})
        if top == _LOG_LOG:
            raise Undecided("no rule gives its sign at an end")
        return _Term(growth[top], {_LOG_LOG: ONE} if top == _LOG else {_LOG: top})

    def _of_exponential(self, argument: sympy.Expr) -> _Term:
        scale, growth = self.of(argument)
        if (direction := self.direction(growth)) <= 0:
            return _Term(ONE if direction else exp(scale), {})
        if argument != scale * power(CONSUMPTION, growth.get(_LOG, ZERO)):
            raise Undecided("no rule gives its sign at an end")
        return _Term(ONE, {growth[_LOG]: scale})
