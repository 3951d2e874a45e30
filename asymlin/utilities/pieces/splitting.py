"""Replace each min, max, abs and piecewise by the branch that it takes, range by range."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import sympy
from flint import arb

from ..errors import InputError, shown
from ..formulas import (
    CONSUMPTION,
    ZERO,
    Formula,
    Kind,
    Undefined,
    enclose,
    is_zero,
    marginal_of,
    nodes,
    precision,
    requirement,
    signs,
    substitute,
)
from ..work_limit import Undecided, spend
from .leading_terms import Sign
from .piece import Piece, place
from .sign_changes import constant_sign, stretches

_MOST_PIECES = 64
_BITS = 256
_TRUE, _FALSE, _GAP, _UNREAL = map(Formula, ("true", "false", "gap", "unreal"))


class _Branch(NamedTuple):
    start: sympy.Expr
    end: sympy.Expr
    formula: Formula


class _Splitter:
    def __init__(self, evaluate: Callable[[Formula], sympy.Expr], sign: Sign) -> None:
        self._evaluate, self._sign = evaluate, sign
        self._may_jump: set[sympy.Expr] = set()  # the ends of the ranges on which a condition holds
        self._seen: set[Formula] = set()
        self._divisors: set[sympy.Expr] = set()

    def is_continuous_at(self, level: sympy.Expr) -> bool:
        """It is, unless a condition switches or a divisor vanishes, as in abs(x)/x."""
        with precision(_BITS):
            values = [enclose(part, enclose(level, arb("nan"))) for part in self._divisors]
            return level not in self._may_jump and all(each > 0 or each < 0 for each in values)

    def _note_divisors(self, formula: Formula) -> None:
        """Of a smooth formula, before they can cancel."""
        if formula in self._seen:
            return
        self._seen.add(formula)
        for operand in formula.operands:
            self._note_divisors(operand)
        if formula.operation in ("reciprocal", "power", "log", "tan") and formula.names():
            with suppress(Undefined):  # then a parameter makes it 0/0, and its limit is taken
                needs = filter(None, map(requirement, nodes(self._evaluate(formula))))
                self._divisors |= {
                    part for part, _ in needs if part.has(CONSUMPTION) and 0 in signs(part)
                }

    def branches(self, whole: _Branch) -> Iterator[_Branch]:
        spend(20)
        formula = whole.formula
        if not formula.has_pieces:
            yield whole
        elif formula.operation == "piecewise":
            value, condition, otherwise = formula.operands
            for part in self.branches(whole._replace(formula=condition)):
                self._may_jump.add(part.start)
                chosen = {_TRUE: value, _FALSE: otherwise}.get(part.formula, part.formula)
                yield from self.branches(part._replace(formula=chosen))
        else:
            yield from self._by_operands(whole, ())

    def _by_operands(self, whole: _Branch, smooth: tuple[Formula, ...]) -> Iterator[_Branch]:
        """`smooth` holds the branches of the first operands."""
        formula = whole.formula
        while len(smooth) < len(formula.operands) and not formula.operands[len(smooth)].has_pieces:
            smooth += (formula.operands[len(smooth)],)
        if len(smooth) == len(formula.operands):
            resolved = Formula(formula.operation, smooth, formula.value)
            self._note_divisors(resolved)
            yield from self._chosen(whole._replace(formula=resolved))
            return
        for part in self.branches(whole._replace(formula=formula.operands[len(smooth)])):
            if part.formula in (_GAP, _UNREAL):
                yield part
            else:
                yield from self._by_operands(
                    part._replace(formula=formula), (*smooth, part.formula)
                )

    def _chosen(self, whole: _Branch) -> Iterator[_Branch]:
        """For an operation whose operands are smooth."""
        operation, (first, *others) = whole.formula.operation, whole.formula.operands
        if operation == "abs":
            difference, choices = first, (Formula("negative", (first,)), first, first)
        elif operation in ("min", "max", "<", "<="):
            second = others[0]
            difference = Formula("sum", (first, Formula("negative", (second,))))
            choices = {
                "min": (first, first, second),
                "max": (second, first, first),
                "<": (_TRUE, _FALSE, _FALSE),
                "<=": (_TRUE, _TRUE, _FALSE),
            }[operation]
        else:
            yield whole._replace(formula=_truth(whole.formula))
            return
        expression = self._evaluate(difference)
        try:
            found = stretches(expression, whole.start, whole.end, self._sign)
        except Undecided as reason:
            raise Undecided(
                f"cannot find the levels of c at which {shown(whole.formula.value)} switches: "
                f"{reason}"
            ) from None
        for start, end, sign in found:
            yield _Branch(start, end, _UNREAL if sign is None else choices[sign + 1])


def _truth(formula: Formula) -> Formula:
    """The value of a logical operation; any other operation as it is."""
    holding = [operand == _TRUE for operand in formula.operands]
    results = {"and": all(holding), "or": any(holding), "not": not holding[0]}
    if formula.operation not in results:
        return formula
    return _TRUE if results[formula.operation] else _FALSE


def pieces_of(
    formula: Formula,
    kind: Kind,
    evaluate: Callable[[Formula], sympy.Expr],
    sign: Sign = constant_sign,
) -> tuple[Piece, ...]:
    """They cover all c > 0, or all c above the level where the formula starts to be real.

    `evaluate` gives a smooth formula's expression. Raises `Undecided` if a splice is not found.
    """
    splitter = _Splitter(evaluate, sign)
    pieces: list[Piece] = []
    gaps = []
    for start, end, branch in list(splitter.branches(_Branch(ZERO, sympy.oo, formula))):
        if branch in (_GAP, _UNREAL):
            if pieces or end is sympy.oo:
                raise _hole(start, end, branch)
            gaps += [(start, end)] if branch == _GAP else []
            continue
        expression = evaluate(branch)
        last = pieces[-1] if pieces else None
        if last and is_zero((last.marginal if last.level is None else last.level) - expression):
            pieces[-1] = last._replace(end=end)
            continue
        level = expression if kind == "formula" else None
        marginal = expression if level is None else marginal_of(level)
        pieces.append(Piece(start, end, marginal, level, splitter.is_continuous_at(start)))
        if len(pieces) > _MOST_PIECES:
            raise InputError(f"the formula has more than {_MOST_PIECES} pieces")
    if gaps and not _is_singular_at_start(pieces[0]):
        raise _hole(*gaps[0], _GAP)
    return tuple(pieces)


def _is_singular_at_start(piece: Piece) -> bool:
    """Then a gap below it is no oversight, as for log(c - 1) where c > 1."""
    try:
        substitute(piece.marginal, {CONSUMPTION: piece.start})
    except Undefined:
        return True
    return False


def _hole(start: sympy.Expr, end: sympy.Expr, branch: Formula) -> InputError:
    where = f"from c = {place(start)} to {place(end)}"
    if branch == _GAP:
        return InputError(f"the pieces leave a gap {where}, where no condition holds")
    return InputError(f"the formula takes a root or logarithm of a negative number {where}")
