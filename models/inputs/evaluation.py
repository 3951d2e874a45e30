"""From a problem's inputs to its arrays.

Each piece is a function of only what it depends on, and small ones are remembered, because a sweep
builds thousands of problems that differ in one or two numbers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy
from flint import arb, fmpq

from ...utilities.arrays import Array
from ...utilities.errors import InputError, located, unknown
from ...utilities.evaluation import enclose, precision
from ...utilities.formulas import parse
from ..numbers import ExactArray, Plain, Scope, exact, normalised
from ..shocks import Shock, extremes_of

NamedShocks = tuple[tuple[str, Shock], ...]
_LARGEST_REMEMBERED = 2000


class Numbers(NamedTuple):
    """Read-only exact values, and the same rounded to floats."""

    exact: ExactArray
    floats: Array
    notices: tuple[str, ...] = ()


def _numbers(values: ExactArray, notices: tuple[str, ...] = ()) -> Numbers:
    values, floats = exact.with_floats(values)
    values.flags.writeable = floats.flags.writeable = False
    return Numbers(values, floats, notices)


@lru_cache(maxsize=4)
def transition_numbers(transition: Plain) -> Numbers:
    with precision(exact.BITS):
        P, notices = normalised(Scope().table(transition, "transition"), "transition")
        return _numbers(P, tuple(notices))


@lru_cache(maxsize=16)
def joint_shocks(shocks: NamedShocks) -> tuple[dict[str, ExactArray], Numbers]:
    """Each shock's value at every joint node, and the weights. The last shock varies fastest."""
    values: dict[str, ExactArray] = {}
    weights, notices = exact.scalar(fmpq(1)).ravel(), []
    with precision(exact.BITS):
        for name, shock in shocks:
            place = f"shocks.{name}.probabilities"
            chances, rounded = normalised(Scope().table(shock.probabilities, place), place)
            notices += rounded
            possible = np.array([chance > 0 for chance in chances])
            outcomes = Scope().table(shock.values, f"shocks.{name}.values")[possible]
            values = {key: np.repeat(earlier, len(outcomes)) for key, earlier in values.items()}
            values[name] = np.tile(outcomes, len(weights))
            weights = np.outer(weights, chances[possible]).ravel()
        numbers = _numbers(weights, tuple(notices))
    if not np.isfinite(numbers.floats).all():
        raise InputError("some joint probabilities of the shocks are below 1e-308")
    return {name: nodes.reshape(1, 1, -1) for name, nodes in values.items()}, numbers


class Trend(NamedTuple):
    """The factor exp(exponent * growth) that removes the trend."""

    growth: Plain
    exponent: sympy.Expr


@dataclass(frozen=True)
class Process:
    """One of β, R and Y, or a parameter, with just the parameters that it uses."""

    name: str
    value: Plain
    parameters: tuple[tuple[str, Plain], ...]
    shocks: NamedShocks
    states: tuple[str, ...]
    trend: Trend | None = None

    @staticmethod
    def within(
        names: Mapping[str, Plain],
        name: str,
        value: Plain,
        shocks: NamedShocks,
        states: tuple[str, ...],
        trend: Trend | None = None,
    ) -> "Process":
        used: dict[str, Plain] = {}
        waiting, random = [(name, value)], dict(shocks)
        while waiting:
            place, entry = waiting.pop()
            with located(place):
                for found in sorted(_names_in(entry).difference(used, random)):
                    if found not in names:
                        raise unknown("name", found, {*names, *random})
                    used[found] = names[found]
                    waiting.append((found, names[found]))
        return Process(name, value, tuple(used.items()), shocks, states, trend)

    def values(self) -> ExactArray:
        """Before detrending. The caller sets the precision."""
        shocks, weights = joint_shocks(self.shocks)
        shape = (len(self.states), len(self.states), len(weights.floats))
        return Scope(shape, dict(self.parameters), shocks).array(self.value, self.name)

    def numbers(self) -> Numbers:
        """Detrended, and checked to be finite and nonnegative."""
        size = len(self.states) ** 2 * len(joint_shocks(self.shocks)[1].floats)
        return (_evaluate if size <= _LARGEST_REMEMBERED else _evaluate.__wrapped__)(self)


def _names_in(value: Plain) -> set[str]:
    if isinstance(value, tuple):
        return set().union(*(_names_in(entry) for entry in value if isinstance(entry, str | tuple)))
    return parse(value).names() if isinstance(value, str) else set()


@lru_cache(maxsize=512)
def _evaluate(process: Process) -> Numbers:
    with precision(exact.BITS):
        if process.trend is None:
            values, name = process.values(), process.name
        else:
            values = replace(process, trend=None).numbers().exact * _factor(process.trend)
            name = f"{process.name} net of growth"
        numbers = _numbers(values)
    if not 0 <= numbers.floats.min() <= numbers.floats.max() < np.inf:
        _refuse(name, numbers.floats, process.states)
    return numbers


@lru_cache(maxsize=512)
def _factor(trend: Trend) -> arb:
    return (enclose(trend.exponent, arb(1)) * Scope().array(trend.growth, "growth").item()).exp()


def _refuse(name: str, floats: Array, states: tuple[str, ...]) -> None:
    today, following, node = np.argwhere(~(np.isfinite(floats) & (floats >= 0)))[0]
    parts = (
        f"from state {states[today]}",
        f"in state {states[following]}",
        f"at shock node {node}",
    )
    where = "".join(f" {part}" for part, size in zip(parts, floats.shape, strict=True) if size > 1)
    value = floats[today, following, node]
    exact.require_finite(value, name + where)
    raise InputError(f"{name} = {value:g}{where} cannot be negative")


@lru_cache(maxsize=512)
def comes_down_to_zero(process: Process) -> bool:
    """Whether the process, tried far into the tails of its shocks, nears or passes zero."""

    def lowest(reach: int) -> arb:
        extremes = tuple((name, extremes_of(shock, reach)) for name, shock in process.shocks)
        values = replace(process, shocks=extremes).values()
        return min((arb(value).mid() for value in values.flat if value != 0), default=arb(1))

    with precision(exact.BITS):
        farther = lowest(10**8)
        return bool(farther < 0 or (farther < 1e-6 and 2 * farther < lowest(10**4)))
