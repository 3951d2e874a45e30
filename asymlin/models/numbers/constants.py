"""The single numbers in [parameters], for use in the other tables of a model file."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy

from ...utilities.errors import InputError, located, unknown
from ...utilities.formulas import constant_of, expression_of, parse, plain_name, plain_number

_DEEPEST = 20  # parameters defined through one another


class Constants:
    def __init__(self, parameters: Mapping[str, Any], by_age: Iterable[str] = ()) -> None:
        self._by_age = frozenset(by_age)
        self.parameters = {plain_name(name): value for name, value in parameters.items()}
        self._known: dict[str, sympy.Expr] = {}

    def _of_formula(self, text: str, pending: tuple[str, ...]) -> sympy.Expr:
        for name in sorted(parse(text).names() - self._known.keys()):
            if name not in self.parameters:
                raise unknown("name", name, self.parameters)
            if name in pending or len(pending) > _DEEPEST:
                raise InputError(f"{' -> '.join([*pending, name])} is circular or too deep")
            with located(name):
                value = plain_number(self.parameters[name])
                is_text = isinstance(value, str)
                self._known[name] = (
                    self._of_formula(str(value), (*pending, name))
                    if is_text
                    else constant_of(value)
                )
        return expression_of(text, self._known)

    def varies_with_age(self, value: Any) -> bool:
        """Whether the value uses a name of [ages], directly or through parameters."""
        return bool(self._by_age and self._by_age & self.reached(value))

    def reached(self, value: Any) -> set[str]:
        """The names that the value uses, directly or through parameters."""
        seen: set[str] = set()
        waiting = [value]
        while waiting:
            if isinstance(entry := waiting.pop(), list | tuple):
                waiting += entry
            elif isinstance(entry, str):
                names = parse(entry).names() - seen
                seen |= names
                waiting += [self.parameters.get(name) for name in names]
        return seen

    def lists_in(self, value: Any) -> dict[str, Any]:
        """The lists by state that the value uses, directly or through parameters."""
        used = {name: self.parameters.get(name) for name in sorted(self.reached(value))}
        return {name: each for name, each in used.items() if isinstance(each, list | tuple)}

    def with_parameters(self, parameters: Mapping[str, Any]) -> "Constants":
        return Constants({**self.parameters, **parameters}, self._by_age)

    def _resolved(self, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [self._resolved(entry) for entry in value]
        if isinstance(value, str) and parse(value).names() and not self.varies_with_age(value):
            return plain_number(self._of_formula(value, ()))
        return value

    def filled(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """The table with parameters' values in place of their names.

        Formulas that vary with age are left for the problem to evaluate.
        """
        result = {}
        for key, value in table.items():
            with located(key):
                result[key] = self._resolved(value)
        return result
