"""Cases with the same answer joined into regions, and those as conditions and in words."""

from collections.abc import Iterator
from typing import TypeVar

import sympy

from ...utilities.formulas import ZERO, is_constant, text_of
from ..verdict import formula_text
from .cases import Case

T = TypeVar("T")
Region = tuple[tuple[sympy.Expr, frozenset[int]], ...]


def grouped(answers: list[tuple[Case, T]]) -> dict[T, list[Region]]:
    """Each distinct answer and its regions, with neighbours such as a < b and a = b joined."""
    groups: dict[T, list[Region]] = {}
    for case, answer in answers:
        regions = groups.setdefault(answer, [])
        region = tuple((difference, frozenset({sign})) for difference, sign in case.conditions)
        while regions and region and _are_neighbours(regions[-1], region):
            difference, joined = region[-1][0], region[-1][1] | regions.pop()[-1][1]
            region = region[:-1] if len(joined) == 3 else (*region[:-1], (difference, joined))
        regions.append(region)
    return groups


def _are_neighbours(left: Region, right: Region) -> bool:
    return len(left) == len(right) and left[:-1] == right[:-1] and left[-1][0] == right[-1][0]


_RELATIONS = {(1,): ">", (0,): "==", (-1,): "<", (0, 1): ">=", (-1, 0): "<=", (-1, 1): "!="}


def _comparisons(region: Region) -> Iterator[tuple[sympy.Expr, sympy.Expr, str]]:
    fixed = [tie.free_symbols for tie, allowed in region if allowed == {0}]
    for difference, allowed in region:
        if (
            allowed != {0}
            and len(difference.free_symbols) == 1
            and difference.free_symbols in fixed
        ):
            continue  # a > 1 adds nothing to a = 2
        terms = sympy.Add.make_args(difference)
        right = -sum((term for term in terms if term.could_extract_minus_sign()), ZERO)
        yield difference + right, right, _RELATIONS[tuple(sorted(allowed))]


def condition(regions: list[Region]) -> sympy.Basic:
    return sympy.Or(
        *(sympy.And(*(sympy.Rel(*parts) for parts in _comparisons(region))) for region in regions)
    )


def _side(expression: sympy.Expr) -> str:
    """As a decimal, unless rounding would move the boundary on to a round number."""
    text = formula_text(expression)
    is_disguised = is_constant(expression) and len(text) < 8 and sympy.Rational(text) != expression
    return text_of(expression) if is_disguised else text


def condition_text(regions: list[Region]) -> str:
    return " or ".join(
        " and ".join(
            f"{_side(left)} {relation.replace('==', '=')} {_side(right)}"
            for left, right, relation in _comparisons(region)
        )
        for region in regions
    )
