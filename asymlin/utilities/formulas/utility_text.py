"""The text of a utility, such as `u(x) = x^(1-γ)/(1-γ)`, as expressions for u' and u."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import sympy

from ..errors import InputError, shown
from ..work_limit import DEFAULT_WORK_LIMIT, WorkLimitReached, limited
from .expressions import evaluated, text_of
from .limits import at_value
from .nodes import CONSUMPTION
from .notation import plain_formula, plain_name
from .operations import Singular
from .syntax import Formula, checked_name, parse

Kind = Literal["marginal", "formula"]

_ARGUMENTS = r"(?P<arguments>[\w\s,;]+)"
_LEFT_SIDES = [
    re.compile(pattern)
    for pattern in (
        rf"\s*(?P<name>\w+)\s*(?P<primes>['′’]*)\s*(?:\({_ARGUMENTS}\))?\s*:?=(?!=)",  # u'(c) =
        rf"\s*@\({_ARGUMENTS}\)",  # MATLAB
        rf"\s*lambda\s{_ARGUMENTS}:",  # Python
        rf"\s*\(?{_ARGUMENTS}\)?\s*->",  # Julia
    )
]
_NAMES_OF_LEVEL = ("u", "U", "v")


@dataclass(frozen=True)
class UtilityText:
    """The right side, as written and as a tree, and the name that consumption has in it.

    `other_arguments` are the further names on the left side, as L in `u(c, L) =`.
    """

    written: str
    formula: Formula
    variable: str
    other_arguments: tuple[str, ...] = ()

    @property
    def parameters(self) -> set[str]:
        return self.formula.names() - {self.variable}

    def moved(self, origin: sympy.Expr) -> str:
        """The text of x -> u(origin + x)."""
        variable = self.variable
        shifted = f"({variable} + ({text_of(origin)}))"
        text = re.sub(rf"(?<![\w.]){variable}\b", shifted, plain_formula(self.written))
        return text if variable == "c" else f"{variable} -> {text}"

    def check_names(self, values: Mapping[str, sympy.Expr]) -> None:
        free = self.parameters - values.keys()
        if free and self.variable not in self.formula.names():
            raise InputError(
                f"{shown(self.written)} does not contain {self.variable}; write consumption as "
                f"{self.variable}, or name it on a left side, as in u(x) = log(x)"
            )
        if "c" in free:
            raise InputError(f"consumption is {self.variable} here, so c needs a value")
        for comparison in self.formula.comparisons():
            if self.variable not in comparison.names():
                raise InputError(
                    f"the condition {shown(comparison.value)} is not about {self.variable}; "
                    f"compare {self.variable} with a constant, as in {self.variable} < 1"
                )

    def expression(
        self, kind: Kind, values: Mapping[str, sympy.Expr], formula: Formula
    ) -> sympy.Expr:
        """The formula, or a smooth branch of it. Parameters without a value stay symbols."""
        symbols = {name: sympy.Symbol(name, positive=True) for name in self.parameters - {*values}}
        symbols[self.variable] = CONSUMPTION
        with suppress(Singular):
            return evaluated(formula, {**values, **symbols})
        # Some values make it 0/0. The others go in first, and then each limit is taken.
        pending = {name: sympy.Dummy(name, real=True) for name in sorted(values)}
        expression = evaluated(formula, {**pending, **symbols})
        for name in sorted(values):
            with suppress(Singular):
                others = {other: dummy for other, dummy in pending.items() if other != name}
                expression = evaluated(formula, {**values, **others, **symbols})
                pending = others
        for name, dummy in pending.items():
            try:
                with limited(DEFAULT_WORK_LIMIT):
                    expression = at_value(
                        expression,
                        dummy,
                        values[name],
                        is_level=kind == "formula",
                        is_piece=self.formula.has_pieces,
                    )
            except WorkLimitReached:
                raise InputError(
                    f"the formula divides by zero at this value of {name}, and no limit was found"
                ) from None
        return expression


@lru_cache(maxsize=256)
def read_utility(text: str, kind: Kind) -> UtilityText:
    left = next(filter(None, (pattern.match(text) for pattern in _LEFT_SIDES)), None)
    if left is None:
        return UtilityText(text, parse(text, is_utility=True), "c")
    name, primes = (left.groupdict().get(key) for key in ("name", "primes"))
    if primes and (kind == "formula" or len(primes) > 1):
        advice = "give it as the marginal" if len(primes) == 1 else "give u or u'"
        raise InputError(f"the left side {shown(left[0].strip())} is a derivative of u; {advice}")
    if name in _NAMES_OF_LEVEL and not primes and kind == "marginal":
        raise InputError(
            f"the left side {shown(left[0].strip())} is u itself; give it as the formula"
        )
    arguments = [plain_name(each) for each in re.split("[,;]", left["arguments"] or "c")]
    variable = "c" if "c" in arguments else checked_name(arguments[0])
    written = text[left.end() :].strip()
    others = tuple(each for each in dict.fromkeys(arguments) if each not in (variable, ""))
    return UtilityText(written, parse(written, is_utility=True), variable, others)
