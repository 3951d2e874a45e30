"""Read the numbers, lists and formulas of a model as arrays [today, next, shock node]."""

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from flint import arb

from ...utilities.arrays import Mask
from ...utilities.errors import InputError, located, shown, unknown
from ...utilities.evaluation import precision
from ...utilities.formulas import Formula, parse, plain_number
from . import cancellation, exact
from .exact import ExactArray
from .remembered import origin_of, remembered

# A number, a formula, or nested tuples of them.
Plain = Any


def plain(value: object, place: str, depth: int = 3) -> Plain:
    """An immutable copy of the user's value, in the types that a model file can hold."""
    if isinstance(value, str) or (type(value) in (int, float) and abs(value) < 1e300):  # type: ignore[arg-type]
        return str(value) if isinstance(value, str) else value
    if (
        type(value) is tuple
        and depth
        and {*map(type, value)} == {float}
        and math.isfinite(sum(value))
    ):
        return value
    origin = origin_of(value)
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        if depth == 0 or not value:
            problem = "is a list where a number belongs" if value else "is empty"
            raise InputError(f"{place} = {shown(value)} {problem}")
        entries = (plain(entry, f"{place}[{i}]", depth - 1) for i, entry in enumerate(value))
        return remembered(entries, origin)
    with located(place):
        return plain_number(value)


def shape_of(value: Plain, place: str) -> tuple[int, ...]:
    if not isinstance(value, tuple):
        return ()
    shapes = [shape_of(entry, f"{place}[{i}]") for i, entry in enumerate(value)]
    for index, shape in enumerate(shapes):
        if shape != shapes[0]:
            raise InputError(
                f"{place}[{index}] = {shown(_as_lists(value[index]))} differs in length from "
                f"{place}[0] = {shown(_as_lists(value[0]))}"
            )
    return (len(value), *shapes[0])


def depth_of(value: Plain) -> int:
    return 1 + depth_of(value[0]) if isinstance(value, tuple) and value else 0


def names_in(value: Plain) -> set[str]:
    if isinstance(value, tuple):
        return set().union(*(names_in(entry) for entry in value if isinstance(entry, str | tuple)))
    return parse(value).names() if isinstance(value, str) else set()


def takes_mean(value: Plain) -> bool:
    if isinstance(value, tuple):
        return any(takes_mean(entry) for entry in value if isinstance(entry, str | tuple))
    return isinstance(value, str) and "mean" in value and _has_mean(parse(value))


def _has_mean(formula: Formula) -> bool:
    return formula.operation == "mean" or any(map(_has_mean, formula.operands))


def _as_lists(value: Plain) -> Any:
    return [_as_lists(entry) for entry in value] if isinstance(value, tuple) else value


def constant(value: object, place: str) -> float:
    """A single number, which may be written as a formula such as "1/3"."""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300:
        return float(value)
    return Scope().number(value, place)


def whole_number(value: object, place: str, least: int, most: int) -> int:
    number = constant(value, place)
    if number != round(number) or number < least:
        raise InputError(f"{place} = {shown(value)} must be a whole number, at least {least}")
    if number > most:
        raise InputError(f"{place} = {shown(value)} is past the limit of {most:,}")
    return round(number)


class Scope:
    """The names that formulas may use. Parameters are evaluated on demand, in any order."""

    def __init__(
        self,
        shape: tuple[int, int, int] = (1, 1, 1),
        parameters: Mapping[str, Plain] | None = None,
        shocks: Mapping[str, ExactArray] | None = None,
        possible: Mask | None = None,
        mean: Callable[[ExactArray], ExactArray] | None = None,
    ) -> None:
        """`possible` marks, among the shocks' listed nodes, those that `shape` counts."""
        self._shape, self._possible = shape, possible
        self._parameters = parameters or {}
        self._mean = {"mean": mean} if mean else {}
        self._shocks = shocks or {}
        self._known = dict(self._shocks)
        self._pending: list[str] = []
        self._operations = exact.OPERATIONS

    def look_up(self, name: str) -> ExactArray:
        if name in ("e", "pi"):
            return exact.scalar(arb.pi() if name == "pi" else arb.const_e())
        if name in self._pending:
            raise InputError(f"{' -> '.join([*self._pending, name])} is a circular definition")
        if name not in self._known:
            if name not in self._parameters:
                raise unknown("name", name, self._parameters)
            self._pending.append(name)
            try:
                self._known[name] = self.array(self._parameters[name], name)
            except RecursionError:
                raise InputError("parameters refer to one another too deeply") from None
            self._pending.pop()
        return self._known[name]

    def _previous(self, name: str) -> ExactArray:
        value = self.look_up(name)
        if value.shape[0] > 1 or value.shape[2] > 1:
            raise InputError(f"prev({name}) needs {name} to depend on the state alone")
        return value.swapaxes(0, 1)

    def evaluate(self, formula: Formula) -> ExactArray:
        leaves = {"name": self.look_up, "prev": self._previous}
        values = formula.evaluate(self._operations | leaves | self._mean)
        if self._operations is cancellation.OPERATIONS or all(
            map(exact.is_known_well, values.flat)
        ):
            return values
        finer = copy.copy(self)
        finer._known, finer._operations = dict(self._shocks), cancellation.OPERATIONS
        with precision(cancellation.BITS):
            return np.frompyfunc(cancellation.settled, 2, 1)(values, finer.evaluate(formula))

    def array(self, value: Plain, place: str) -> ExactArray:
        """The value in its most compact shape that broadcasts to [today, next, node]."""
        if isinstance(value, str):
            with located(place):
                return self.evaluate(parse(value))
        shape = shape_of(value, place)
        if not shape:
            return exact.scalar(exact.from_number(value))
        if len(shape) == 3 and self._possible is not None and shape[2] == len(self._possible):
            self._check_shape((*shape[:2], self._shape[2]), place)
            return self.table(value, place)[..., self._possible]
        self._check_shape(shape, place)
        if len(shape) > 1:
            return self.table(value, place).reshape((*shape, 1)[:3])
        entries = [self.array(entry, f"{place}[{i}]") for i, entry in enumerate(value)]
        columns = [
            entry[:, [state if entry.shape[1] > 1 else 0]] for state, entry in enumerate(entries)
        ]
        return np.concatenate(np.broadcast_arrays(*columns), axis=1)

    def table(self, value: Plain, place: str) -> ExactArray:
        """Nested lists of single numbers, in their own shape."""
        table = np.empty(shape_of(value, place), dtype=object)
        for index, entry in np.ndenumerate(np.array(value, dtype=object)):
            if isinstance(entry, str):
                where = place + "".join(f"[{i}]" for i in index)
                single = self.array(entry, where)
                if single.size > 1:
                    raise InputError(f"{where} = {shown(entry)} must be a single number")
                table[index] = single.item()
            else:
                table[index] = exact.from_number(entry)
        return table

    def number(self, value: Plain, place: str) -> float:
        """A single number, rounded."""
        with precision(exact.BITS):
            floats = exact.floats_of(self.array(plain(value, place, 0), place))
        if floats.size > 1:
            raise InputError(f"{place} = {shown(value)} must be a single number")
        exact.require_finite(floats.item(), f"{place} = {shown(value)}")
        return float(floats.item())

    def _check_shape(self, shape: tuple[int, ...], place: str) -> None:
        states, _, nodes = self._shape
        if len(shape) == 1:
            if shape[0] != states:
                raise InputError(
                    f"{place} has {shape[0]} entries, but a list needs one for each state, "
                    f"and the model has {states}; a list by age belongs in [ages]"
                )
        elif any(size not in (1, full) for size, full in zip(shape, self._shape, strict=False)):
            raise InputError(
                f"{place} has shape {shape}, but its axes are [today's state, next state, shock "
                f"node], which here are ({states}, {states}, {nodes})"
            )
